"""Whether a file is a profiler's export of a node's draw, and not a log of a panel's current."""

import re
from pathlib import Path

import numpy as np

from ohmnode.sim.support.errors import InputError
from ohmnode.sim.traces.options import Reading
from ohmnode.sim.traces.profile.columns import (
    OWN_FILES,
    is_current,
    likely_currents,
    open_table,
    value_columns,
)
from ohmnode.sim.traces.reader.cells import names
from ohmnode.sim.traces.reader.cells.timestamps import stamp
from ohmnode.sim.traces.reader.columns.column import named_column
from ohmnode.sim.traces.reader.read import naming_the_file
from ohmnode.sim.traces.reader.text.table import Table
from ohmnode.sim.traces.reader.time.time_columns import TEXT_ROLES, TimeColumns, find_time_columns
from ohmnode.sim.traces.sources import locate
from ohmnode.sim.traces.trace import Trace

LONGEST_STEP_S = 1.001
_PPK2_HEADER = re.compile(rb"Timestamp\(ms\),Current\(uA\)(,D0-D7|,D\d)*\r?\n")


def is_from_ppk2(path: Path) -> bool:
    """By its first line alone, so that millions of rows need not be read twice."""
    locate(path)
    with naming_the_file(path), path.open("rb") as file:
        return bool(_PPK2_HEADER.match(file.read(100)))


def is_profile(path: Path, reading: Reading) -> bool:
    """Whether it holds a current that is not named as a harvest, sampled each second or faster."""
    if path.suffix.lower() in OWN_FILES:
        return True
    try:
        with naming_the_file(locate(path).path):
            table, fmt = open_table(path, reading, [])
            time = find_time_columns(table, fmt)
            every, numeric = value_columns(table, fmt, time)
    except InputError:
        return False
    if reading.column is not None and (chosen := named_column(every, reading.column)):
        numeric = [chosen]
    if reading.unit is not None and not is_current(reading.unit):
        return False
    currents = likely_currents(numeric) or (numeric if reading.unit else [])
    return any(not names.HARVEST.search(c.words) for c in currents) and _step_s(table, time) < LONGEST_STEP_S


def may_be_profile(trace: Trace) -> bool:
    """Whether a file that was read as a harvest, from its volts and amps, may be a node's draw."""
    electrical = trace.format == "Joulescope" or is_current(trace.file_unit)
    named = names.HARVEST.search(names.words(trace.column))
    return electrical and not named and trace.step_s < LONGEST_STEP_S


def _step_s(table: Table, time: TimeColumns) -> float:
    """The usual step between the first rows."""
    for role, column in time.roles.items():
        if role in TEXT_ROLES:
            clocks_s = (found and found.clock_s for found in map(stamp, table.sample(column)[:100]))
            seconds = np.array([clock_s for clock_s in clocks_s if clock_s])
        elif role in ("elapsed", "unix"):
            seconds = table.sample_numbers(column)[:100] * (time.unit_s or 1.0)
        else:
            continue
        if (steps_s := np.abs(np.diff(seconds))).any():
            return float(np.median(steps_s))
    return np.inf
