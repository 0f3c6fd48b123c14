"""Builds the stand-ins for a board, or runs the emulated Pico."""

import signal
import subprocess
import sys
from pathlib import Path
from typing import Annotated

import typer

from ohmnode.hil.standins import HERE, emulated_pico, standins_folder
from ohmnode.sim.support.errors import InputError

Folder = Annotated[Path | None, typer.Argument(help="Default: $OHMNODE_BOARDS, or else .boards")]
app = typer.Typer(help=__doc__, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


@app.command()
def build(
    folder: Folder = None,
    unix_only: Annotated[bool, typer.Option("--unix-only", help="Only the 32-bit MicroPython.")] = False,
) -> None:
    """Build a 32-bit MicroPython and the emulated Pico. What is there already is kept."""
    options = ["--unix-only"] if unix_only else []
    raise typer.Exit(subprocess.call(["bash", HERE / "build.sh", *options, folder or standins_folder()]))


@app.command()
def pico(
    folder: Folder = None,
    flash: Annotated[Path | None, typer.Option(help="An image that keeps the board's files.")] = None,
) -> None:
    """Print the port of an emulated Pico, and run it until Ctrl-C, which is a power cut."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with emulated_pico(folder or standins_folder(), flash) as board:
        print(board.port, flush=True)
        raise typer.Exit(board.process.wait())


if __name__ == "__main__":
    try:
        app(prog_name="python -m ohmnode.hil.standins")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
