import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ohmnode._cli import options
from ohmnode._cli.terminal import complain, print_json, progress_bar, resume_hint_on_ctrl_c, warn
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.files import written_whole

if TYPE_CHECKING:
    from ohmnode.sim.studies.sweep.result import Sweep

MAX_FAILURES = 10
Varied = Annotated[
    list[str],
    typer.Option(
        "--vary",
        metavar="KEY=VALUES",
        help='A list, "1,5,10 ohm", or a range: "0..10 ohm lin 11", "10 J..10 kJ log 7", "0..10 ohm step 2". '
        "Repeat it for a grid.",
    ),
]
Out = Annotated[Path | None, typer.Option("--out", metavar="FILE.csv", help="Write a row for each cell.")]
Baseline = Annotated[
    str | None,
    typer.Option("--baseline", metavar="NAME", help="The policy that gaps are to. Default: the first."),
]


def command(
    scenario_name: options.ScenarioName,
    varied: Varied,
    policies: options.Policies = None,
    baseline: Baseline = None,
    settings: options.Settings = None,
    actual: options.Actual = None,
    engine: options.EngineName = None,
    out: Out = None,
    report: options.ReportPath = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    fresh: options.Fresh = False,
    as_json: options.AsJson = False,
) -> None:
    """Run a grid of settings. If it is stopped, the same command resumes."""
    from ohmnode._cli.studies import check_writable, load_with, print_sweep
    from ohmnode.sim.studies.sweep.grid import first_setting
    from ohmnode.sim.studies.sweep.sweeping import sweep

    overrides = options.overrides(settings, actual)
    grid = _grid(varied, overrides)
    scenario = load_with(scenario_name, overrides, {key: first_setting(key, grid[key]) for key in grid})
    check_writable(out, report)
    # A user's policy may print, which must not spoil the JSON.
    with resume_hint_on_ctrl_c(), redirect_stdout(sys.stderr), progress_bar() as progress:
        done = sweep(
            scenario,
            grid,
            options.policy_names(policies),
            baseline=baseline,
            engine=engine,
            workers=workers,
            scheduler=scheduler,
            resume=not fresh,
            progress=progress,
        )
    try:
        _write(done, out, report)
    finally:  # even with a full disk, the answer is not lost
        if as_json:
            print_json(done.to_json())
        else:
            print_sweep(done)
        _print_warnings(done)
    if done.failed:
        raise typer.Exit(1)


def _write(done: "Sweep", out: Path | None, report: Path | None) -> None:
    from ohmnode._cli.studies import write_report

    if out:
        with written_whole(out) as draft:
            done.write_csv(draft)
    write_report(report, lambda pages: pages.sweep_report(done))


def _grid(varied: list[str], overrides: dict[str, str]) -> dict[str, str]:
    grid: dict[str, str] = {}
    for each in varied:
        key, equals, values = (part.strip() for part in each.partition("="))
        if not (key and equals):
            raise InputError(
                f'--vary {each}: give KEY=VALUES, such as --vary battery.resistance="1,5,10 ohm".'
            )
        if key in grid or key in overrides:
            raise InputError(f"--vary {each}: {key} is given twice. Put all its values in one --vary.")
        grid[key] = values
    return grid


def _print_warnings(done: "Sweep") -> None:
    if done.resumed:
        complain(
            f"{done.resumed:,} of {len(done.cells):,} cells were finished before; --fresh runs them again."
        )
    warn(done.warnings)
    failed = done.failed
    for cell in failed[:MAX_FAILURES]:
        complain(f"failed: {done.label(cell)}: {cell.error}")
    if len(failed) > MAX_FAILURES:
        complain(f"{len(failed) - MAX_FAILURES:,} more cells failed; --out and --json give each one's error.")
