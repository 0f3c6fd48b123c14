"""The events of a first run at their exact times, as a table or a CSV file."""

import csv
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from ohmnode.sim.support.files import as_csv_text, written_whole

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = ["time_s", "event", "battery_j", "detail"]
Event = tuple[float, str, float, str]
Timeline = list[Event]


class Events(Protocol):
    """A timeline, or something that takes its events as they come."""

    def append(self, event: Event, /) -> None: ...


def timeline_table(timeline: Timeline) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(timeline, columns=COLUMNS)


def write_timelines(path: Path, timelines: Mapping[str, "pd.DataFrame"]) -> None:
    import pandas as pd

    table = pd.concat({as_csv_text(name): each for name, each in timelines.items()}, names=["policy"])
    table.droplevel(1).to_csv(path, lineterminator="\n")


@dataclass
class _Rows:
    write: Callable[[list[object]], object]
    policy: str

    def append(self, event: Event) -> None:
        self.write([self.policy, *event[:3], as_csv_text(event[3])])


@contextmanager
def timeline_csv(path: Path) -> Iterator[Callable[[str], Events]]:
    """Yields a maker of `Events`, for a policy's name, that writes each event as it comes."""
    with (
        written_whole(path) as draft,
        draft.open("w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["policy", *COLUMNS])
        yield lambda policy: _Rows(writer.writerow, as_csv_text(policy))
