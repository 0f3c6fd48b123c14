"""The events of a first run at their exact times, as a table or a CSV file."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from ohmnode.sim.support.files import as_csv_text

if TYPE_CHECKING:
    import pandas as pd

Timeline = list[tuple[float, str, float, str]]


def timeline_table(timeline: Timeline) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(timeline, columns=["time_s", "event", "battery_j", "detail"])


def write_timelines(path: Path, timelines: Mapping[str, "pd.DataFrame"]) -> None:
    import pandas as pd

    table = pd.concat({as_csv_text(name): each for name, each in timelines.items()}, names=["policy"])
    table.droplevel(1).to_csv(path, lineterminator="\n")
