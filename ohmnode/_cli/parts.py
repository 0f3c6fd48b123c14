"""`ohmnode parts`: the built-in stores, chargers, radios and microcontrollers."""

from typing import Annotated

import typer

from ohmnode._cli.options import AsJson
from ohmnode._cli.terminal import console, print_json
from ohmnode.node.parts import Part, all_parts
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.formatting import either, quoted

HEADINGS = {"battery": "Stores", "charger": "Chargers", "radio": "Radios", "mcu": "Microcontrollers"}
TEXT_WIDTH = 65  # 80 with the names
CURVES = ("battery.ocv", "charger.efficiency", "radio.currents")  # each starts a line of its own
MARKS = {"checked": "", "second-hand": "*", "assumed": "?"}


def command(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="Show only this part.")] = None,
    as_json: AsJson = False,
) -> None:
    """List the built-in parts, with their figures and where those come from."""
    parts = [part for part in all_parts() if name is None or part.name == name.lower()]
    if not parts:
        names = list(dict.fromkeys(part.name for part in all_parts()))
        raise InputError(f"There is no part named {quoted(name)}. The parts are {either(names, 'and')}.")
    if as_json:
        print_json({"parts": [_as_json(part) for part in parts]})
        return
    screen = console()
    for table, heading in HEADINGS.items():
        if chosen := [part for part in parts if part.table == table]:
            screen.print(f'{heading}: use one with {table}.part = "{chosen[0].name}"\n', style="bold")
        for part in chosen:
            _print_part(part)
    screen.print("* second-hand   ? assumed: measure yours")
    screen.print("A key in the scenario overrides the part's figure.")


def _print_part(part: Part) -> None:
    from rich.table import Table
    from rich.text import Text

    figures = {
        key: f"{key.partition('.')[2]} {part.shown(key)}{MARKS[part.trust[key]]}" for key in part.figures
    }
    curves = [figures.pop(key) for key in CURVES if key in figures]
    grid = Table.grid(padding=(0, 2))
    grid.add_column(width=max(len(each.name) for each in all_parts()))
    grid.add_column(max_width=TEXT_WIDTH)
    grid.add_row(Text(part.name, "bold"), part.title)
    grid.add_row("", "; ".join(figures.values()))
    for curve in curves:
        grid.add_row("", curve)
    grid.add_row("", Text(f"Source: {part.source}. {part.note}".rstrip(), "dim"))
    console().print(grid, "")


def _as_json(part: Part) -> dict[str, object]:
    return {
        "name": part.name,
        "key": f"{part.table}.part",
        "title": part.title,
        "source": part.source,
        "note": part.note,
        "settings": part.figures,
        "trust": part.trust,
    }
