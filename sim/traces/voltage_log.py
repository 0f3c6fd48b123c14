"""Reads a node's log of its store's voltage. Each row is a reading at an instant, so a lost one is no gap."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.traces.options import Reading
from ohmnode.sim.traces.reader.columns.store_voltage import plausible_v
from ohmnode.sim.traces.reader.read import file_rows, naming_the_file
from ohmnode.sim.traces.reader.timeline.intervals import build_timeline
from ohmnode.sim.traces.sources import locate
from ohmnode.sim.traces.trace import DAY_S, clock_s

MAX_ROWS = 2_000_000


@dataclass(frozen=True)
class VoltageLog:
    name: str
    column: str
    clock_s: Floats  # rising; since 1970, on the log's own clock
    volts: Floats
    utc_offset_s: float | None  # None if the stamps name no time zone
    is_daily: bool  # its rows have dates and no times, so each is the mean of its day
    made_up: bool
    warnings: tuple[str, ...]


def read_log(path: Path, reading: Reading) -> VoltageLog:
    """`reading.store_v` tells the store's voltage from other columns, and volts from millivolts."""
    name, reading = locate(path).name, replace(reading, stamps="start")
    assert reading.store_v
    with naming_the_file(path):
        rows, fmt = file_rows(path, reading)
        if not 2 <= len(rows.lines) <= MAX_ROWS:
            raise InputError(f"it has {len(rows.lines):,} rows, and a log needs from 2 to {MAX_ROWS:,}.")
        unit = rows.columns["value"].parsed_unit
        assert rows.times and unit
        if rows.times.yearless:
            raise InputError('its dates have no year, which places a log in the weather. Write "2024-03-01".')
        # Before rows with the same time are averaged.
        volts, (low_v, high_v) = rows.series["value"] * unit.scale, plausible_v(reading.store_v)
        is_glitch = (volts <= 0) | (volts > high_v) | ((volts < low_v) & _is_lone(volts, low_v))
        if is_glitch.any():
            rows.warnings.append(
                f"{is_glitch.sum():,} readings that the store cannot have had were left out, the first on "
                f"line {rows.lines[is_glitch.argmax()]}."
            )
        rows.series["value"] = np.where(is_glitch, np.nan, volts)
        if np.ptp(rows.times.seconds) == 0:
            raise InputError("all its rows have the same time.")
        line = build_timeline(rows, fmt, reading)
    known = np.isfinite(line.series["value"])
    times_s = clock_s(line.calendar, line.edges_s[:-1])[known]
    return VoltageLog(
        name=name,
        column=rows.label,
        clock_s=times_s,
        volts=line.series["value"][known],
        utc_offset_s=line.utc_offset_s,
        is_daily=not (times_s % DAY_S).any(),
        made_up=fmt.made_up,
        warnings=tuple(f"{name}: {warning}" for warning in rows.warnings),
    )


def _is_lone(volts: Floats, low_v: float) -> np.ndarray:
    """Whether a row's neighbours are not low: a store that is truly flat stays so."""
    is_low = np.pad(volts < low_v, 1)
    return np.asarray(~is_low[:-2] & ~is_low[2:])
