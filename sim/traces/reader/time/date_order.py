"""Whether 01/02/2024 is in January or February."""

import re

import numpy as np

from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.traces.reader.cells.timestamps import Stamps
from ohmnode.sim.traces.reader.text.table import Table
from ohmnode.sim.traces.trace import DAY_S


def with_date_order(table: Table, column: int, stamps: Stamps) -> Floats:
    """The one order of day and month that the user, the header or the dates themselves allow."""
    if len(stamps.times_s) == 1:
        return stamps.times_s[0]
    day_first, month_first, year_first = stamps.times_s
    hint = re.search(r"(dd\W?mm)|(mm\W?dd)\W?yy", table.names[column].lower())
    if order := table.reading.dates:
        return day_first if order == "day-first" else month_first
    counts = [int(np.isfinite(times_s).sum()) for times_s in stamps.times_s]
    if counts[2] == max(counts) > 0:  # two-digit years, which change less often than days do
        spans_s = [
            np.nanmax(t) - np.nanmin(t) if n == counts[2] else np.inf
            for t, n in zip(stamps.times_s, counts, strict=True)
        ]
        if spans_s[2] * 40 < min(spans_s[:2]):
            return year_first
    if counts[0] != counts[1] and not _is_typo(day_first, month_first):
        return day_first if counts[0] > counts[1] else month_first
    differing = np.flatnonzero(np.isfinite(day_first) & (day_first != month_first))
    if hint or not len(differing):
        return month_first if hint and hint[2] else day_first
    text = table.cell(differing[0], column)
    if re.match(r"\d+\. ?\d+\.", text):  # no country writes the month first with dots
        return day_first
    raise InputError(
        f'line {table.line(differing[0])}: "{text}" may have the day or the month first, and the dates '
        f'in the file do not settle it. Set {table.reading.key_prefix}dates to "day-first" or "month-first".'
    )


def _is_typo(*orders_s: Floats) -> bool:
    """Whether one or two rows alone decide the order, and scatter consecutive days over months."""
    fewer, more = sorted((times_s[np.isfinite(times_s)] for times_s in orders_s), key=len)
    return len(more) - len(fewer) <= len(fewer) / 20 and bool(np.ptp(more) > 10 * np.ptp(fewer) + 2 * DAY_S)
