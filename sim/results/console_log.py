"""What an emulated program prints, as a text file with the time of each line."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ohmnode.sim.results.frame_log import dates_at
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.files import written_whole

CHUNK_LINES = 2000


@contextmanager
def console_file(path: Path, scenario: Scenario) -> Iterator[Callable[[float, str], None]]:
    """Yields the function that takes a line. Where the weather has no dates, the time is in seconds."""
    waiting: list[tuple[float, str]] = []
    with written_whole(path) as draft, draft.open("w", encoding="utf-8", errors="replace") as file:

        def write() -> None:
            dates = dates_at(scenario, np.array([time_s for time_s, _ in waiting]))
            for stamp, (time_s, line) in zip(np.datetime_as_string(dates, "ms"), waiting, strict=True):
                file.write(f"{f'{time_s:.3f} s' if stamp == 'NaT' else stamp.replace('T', ' ')}  {line}\n")
            waiting.clear()

        def take(time_s: float, line: str) -> None:
            waiting.append((time_s, line))
            if len(waiting) >= CHUNK_LINES:
                write()

        yield take
        write()
