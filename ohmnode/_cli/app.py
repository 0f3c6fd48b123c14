"""The `ohmnode` command. Its modules import heavy libraries only when they run, so help comes at once."""

import atexit
import gc
import io
import os
import signal
import sys
from importlib import import_module
from typing import Annotated

import typer

from ohmnode import __version__
from ohmnode._cli.terminal import complain
from ohmnode.sim.support.errors import InputError

COMMANDS = (
    *("init", "run", "risk", "size", "tune", "emulate", "flash", "fit"),
    *("trace", "parts", "sweep", "build", "hil", "paper"),
)
BAD_INPUT = 2

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for name in COMMANDS:
    app.command(name)(import_module(f"ohmnode._cli.{name}").command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"ohmnode {__version__}")
        raise typer.Exit


@app.callback()
def _front(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Simulate an energy-harvesting node, compare policies, and put the best one on a board."""


def _restart_in_utf8_mode() -> None:
    """In an ASCII locale, a name with an accent could be neither opened nor written into a report."""
    if sys.getfilesystemencoding() == "ascii" and os.environ.get("PYTHONUTF8") != "1":
        os.execve(sys.executable, [sys.executable, *sys.orig_argv[1:]], {**os.environ, "PYTHONUTF8": "1"})


def main() -> None:
    _restart_in_utf8_mode()
    gc.set_threshold(50_000)  # by default, the collector walks the libraries again and again as they load
    atexit.register(gc.freeze)  # and once more at the exit
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that drafts are cleared away, as on Ctrl-C
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # not every terminal has µ
    try:
        try:
            app(prog_name="ohmnode")
        finally:
            sys.stdout.flush()
    except InputError as error:
        complain(str(error))
    except MemoryError:
        complain(
            "There is not enough memory for this. Use fewer frames or runs, or a policy that plans less."
        )
    except OSError as error:
        complain(f"{error.filename or 'Input or output failed'}: {error.strerror or error}.")
        sys.stdout = io.StringIO()  # or Python would try to flush it again
    sys.exit(BAD_INPUT)
