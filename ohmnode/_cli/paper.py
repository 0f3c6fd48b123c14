from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ohmnode._cli import options
from ohmnode._cli.terminal import console, print_json, progress_bar
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.files import written_whole

if TYPE_CHECKING:
    from ohmnode.sim.studies.paper.exhibit import Exhibit

Folder = Annotated[Path, typer.Option("--out", "-o", metavar="DIR", help="The folder to write in.")]
Runs = Annotated[
    int | None,
    typer.Option(
        "--runs", metavar="N", help="Monte Carlo runs a point. Default: the paper's 1,000 and 10,000."
    ),
]
KINDS = ("png", "pdf", "csv", "toml")
MAX_RUNS = 10**6


def command(folder: Folder, runs: Runs = None, as_json: options.AsJson = False) -> None:
    """Redraw the paper's figures and table, each with its data and its scenario."""
    if runs is not None and not 1 <= runs <= MAX_RUNS:
        raise InputError(f"--runs {runs}: give a count from 1 to {MAX_RUNS:,}.")
    _make_folder(folder)

    from ohmnode._report.paper import paper_figure
    from ohmnode.sim.studies.paper.exhibits import NAMES, exhibits

    paths = {name: {kind: folder / f"{name}.{kind}" for kind in KINDS} for name in NAMES}
    made = {}
    with ExitStack() as stack:
        drafts = {
            path: stack.enter_context(written_whole(path)) for name in NAMES for path in paths[name].values()
        }
        for name, exhibit in exhibits(runs, stack.enter_context(progress_bar())):
            png, pdf, csv, toml = (drafts[path] for path in paths[name].values())
            figure = paper_figure(exhibit)
            figure.savefig(png)
            figure.savefig(pdf, metadata={"CreationDate": None})
            csv.write_text(exhibit.csv_text(), encoding="utf-8")
            toml.write_text(exhibit.toml_text(), encoding="utf-8")
            made[name] = exhibit

    if as_json:
        print_json({"figures": {name: _to_json(exhibit, paths[name]) for name, exhibit in made.items()}})
    else:
        _print(made, folder)


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot make this folder: {error.strerror}. Give another to -o."
        ) from None


def _to_json(exhibit: "Exhibit", paths: dict[str, Path]) -> dict[str, object]:
    return {
        "in_paper": exhibit.in_paper,
        "title": exhibit.title,
        "runs": exhibit.scenario.runs,
        "open_settings": dict(exhibit.open_settings),
        "files": {kind: str(path) for kind, path in paths.items()},
    }


def _print(made: dict[str, "Exhibit"], folder: Path) -> None:
    from rich.table import Table

    from ohmnode._report.paper import table_rows

    screen = console()
    listing = Table("name", "in the paper", "shows", box=None, pad_edge=False)
    for name, exhibit in made.items():
        listing.add_row(name, exhibit.in_paper, exhibit.title)
    screen.print(listing)
    for exhibit in (each for each in made.values() if each.is_table):
        heading, *rows = table_rows(exhibit)
        times = Table(*heading, box=None, pad_edge=False)
        for row in rows:
            times.add_row(*row)
        screen.print(f"\n{exhibit.title}, here (and in the paper)", times)
    screen.print(f"\nEach is in {folder} as PNG, PDF and CSV. Its TOML names what the paper leaves open.")
