"""AM and PM in a column of their own."""

import re

import numpy as np

from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.traces.reader.cells.kinds import TEXT
from ohmnode.sim.traces.reader.cells.units import normalised
from ohmnode.sim.traces.reader.text.table import Cells, Table
from ohmnode.sim.traces.trace import DAY_S, HOUR_S

NOON_S = DAY_S / 2
_OPENS_S = {"am?|vorm|午前|上午|오전": 0.0, "pm?|nachm|午後|下午|오후": NOON_S}


def find_am_pm(table: Table, time_columns: set[int]) -> int | None:
    for column in range(table.width):
        cells = table.sample(column) if table.kind(column) == TEXT else []
        marks = [cell for cell in cells if not np.isnan(_opens_s(cell))]
        # A lone "A" is also amps, or a flag.
        spelled = any(len(mark) > 1 or not mark.isascii() for mark in marks)
        name = re.sub(r"[\W_]", "", normalised(table.names[column]))
        placed = name in ("ampm", "ap") or (column - 1 in time_columns and not name)
        if len(marks) > 0.9 * len(cells) and (spelled or placed):
            return column
    return None


def on_24_hours(seconds: Floats, cells: Cells, column: int) -> Floats:
    """NaN for a row without its mark, unless its hour is past 12."""
    marks = cells.labels[column]
    opens_s = np.array([_opens_s(str(mark)) for mark in marks.categories])[marks.codes]
    of_day_s = seconds % DAY_S
    return np.where(of_day_s < NOON_S + HOUR_S, seconds - of_day_s + of_day_s % NOON_S + opens_s, seconds)


def _opens_s(cell: str) -> float:
    mark = re.sub(r"[.\s]", "", normalised(cell))
    return next((at_s for spelling, at_s in _OPENS_S.items() if re.fullmatch(spelling, mark)), np.nan)
