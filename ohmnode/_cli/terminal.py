"""Standard output holds the answer; standard error holds progress, warnings and errors."""

import json
import sys
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ohmnode.sim.support.progress import Progress

if TYPE_CHECKING:
    from rich.console import Console

QUIET_S = 0.7  # work shorter than this shows no progress
LOG_EVERY_S = 5.0
PIPE_WIDTH = 200  # a pipe has no edge, so tables are not squeezed


def console() -> "Console":
    """Standard output, where users' text is never taken for markup."""
    from rich.console import Console

    width = None if sys.stdout.isatty() else PIPE_WIDTH
    return Console(markup=False, highlight=False, emoji=False, width=width)


def print_json(answer: Mapping[str, object]) -> None:
    json.dump(answer, sys.stdout, indent=2, allow_nan=False)
    print()


def print_facts(facts: Iterable[tuple[str, str]]) -> None:
    from rich.table import Table

    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="bold", no_wrap=True)
    for name, text in facts:
        grid.add_row(name, "".join(letter if letter.isprintable() else "?" for letter in text))
    console().print(grid)


def complain(message: str) -> None:
    print(message, file=sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    for warning in dict.fromkeys(warnings):
        complain(f"warning: {warning}")


@contextmanager
def resume_hint_on_ctrl_c() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        complain("Stopped. The finished runs are kept, and the same command resumes.")
        raise


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar on a terminal, and an occasional line in a log."""
    if not sys.stderr.isatty():
        yield _progress_lines()
        return

    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    line = bar.add_task("", total=1.0, visible=False)
    show_from = time.monotonic() + QUIET_S

    def report(task: str, share: float) -> None:
        bar.update(line, description=task, completed=min(share, 0.999), visible=time.monotonic() > show_from)

    with bar:
        yield report


def _progress_lines() -> Progress:
    due = time.monotonic() + LOG_EVERY_S

    def report(task: str, share: float) -> None:
        nonlocal due
        if time.monotonic() > due:
            due = time.monotonic() + LOG_EVERY_S
            complain(f"{task}: {share:.0%}")

    return report
