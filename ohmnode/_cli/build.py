import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ohmnode._cli import options
from ohmnode._cli.terminal import console, print_json, progress_bar, warn

if TYPE_CHECKING:
    from ohmnode.hil.build.builder import Build
    from ohmnode.sim.support.progress import Progress


def _write_template(path: Path | None) -> None:
    if path:
        from ohmnode.hil.build.hardware import write_template

        write_template(path)
        console().print(
            f"Wrote {path}, for a Pico. Edit it for your circuit, then pass it as --hardware {path}."
        )
        raise typer.Exit


Hardware = Annotated[
    Path | None,
    typer.Option(
        "--hardware", metavar="FILE.py", help="Your drivers, to run standalone. With [board], ours."
    ),
]
Folder = Annotated[Path, typer.Option("-o", "--out", metavar="DIR", help="Where to write the files.")]
Template = Annotated[
    Path | None,
    typer.Option(
        "--template",
        metavar="FILE.py",
        callback=_write_template,
        is_eager=True,
        help="Write a commented hardware file for a Pico, and do nothing else.",
    ),
]


def command(
    scenario_name: options.ScenarioName,
    policy: options.OnePolicy,
    folder: Folder,
    hardware: Hardware = None,
    settings: options.Settings = None,
    as_json: options.AsJson = False,
    template: Template = None,
) -> None:
    """Write exactly the files that go on a board."""
    from ohmnode.hil.build.folder import write_build

    with progress_bar() as progress:
        made = built(scenario_name, settings, policy, hardware, progress)
    write_build(made, folder)
    if as_json:
        print_json(made.manifest())
        return
    out = console()
    for path, data in sorted(made.files.items()):
        out.print(f"{len(data):>9,}  {path}", soft_wrap=True)
    out.print(*made.notes, f"Wrote {described(made)} to {folder}{os.sep}", sep="\n", soft_wrap=True)


def built(
    scenario_name: str, settings: list[str] | None, policy: str, hardware: Path | None, progress: "Progress"
) -> "Build":
    import sys
    from contextlib import redirect_stdout

    from ohmnode.hil.build.builder import build, plan_for_board
    from ohmnode.sim.scenario.loading import load

    scenario = load(scenario_name, options.overrides(settings))
    with redirect_stdout(sys.stderr):  # a user's policy may print
        planned = plan_for_board(scenario, policy, progress)
    has_board = bool(scenario.board and scenario.board.declared)
    made = build(scenario, planned, hardware, reference=has_board and not hardware)
    warn([*scenario.warnings, *planned.warnings, *made.warnings])
    return made


def described(made: "Build") -> str:
    return (
        f"build {made.fingerprint} of `{made.policy}` ({len(made.files)} files, {made.total_bytes:,} bytes)"
    )
