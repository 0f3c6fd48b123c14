"""Converts timestamps to standard time, without daylight saving time."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.traces.options import Reading
from ohmnode.sim.traces.reader.cells.timestamps import zone_offset_s
from ohmnode.sim.traces.reader.formats.publishers import Format
from ohmnode.sim.traces.reader.rows import Rows
from ohmnode.sim.traces.reader.time.clock import Times
from ohmnode.sim.traces.trace import DAY_S, HOUR_S, as_date

SUNDAY = 6
CLOCK_CHANGE_MONTHS = (3, 4, 9, 10, 11)


def onto_standard_time(
    rows: Rows, times: Times, fmt: Format, reading: Reading, step_s: float
) -> float | None:
    """Takes summer time out of the stamps, and gives their offset from UTC if that is known."""
    offset_s = fmt.site.utc_offset_s if times.offset_s is None else times.offset_s
    declared_s = None if times.in_utc else offset_s
    if reading.timezone is not None:
        offset_s = zone_offset_s(reading.timezone) if reading.timezone not in ("CET", "EET", "WET") else None
        if None not in (offset_s, declared_s) and offset_s != declared_s:
            rows.warnings.append(f"its own time zone was overruled by {reading.key_prefix}timezone.")
        if offset_s is None:
            zone = _zone(reading)
            if declared_s is not None:  # a weather file keeps its clock, whatever the place's clocks do
                return declared_s
            year = as_date(float(times.seconds[0])).year
            offsets = (zone.utcoffset(datetime(year, month, 1)) or timedelta() for month in (1, 7))
            offset_s = min(offsets).total_seconds()
            if not times.in_utc and step_s < 0.9 * DAY_S:
                times.seconds, times.in_utc = _wall_to_utc(rows, times.seconds, zone), True
    if times.in_utc:
        times.seconds = times.seconds + (offset_s or 0.0)
    elif offset_s is None and step_s <= HOUR_S:
        _undo_clock_changes(rows, times, step_s, reading.key_prefix + "timezone", bool(reading.store_v))
    return offset_s


def _zone(reading: Reading) -> ZoneInfo:
    try:
        return ZoneInfo(reading.timezone or "")
    except (KeyError, ValueError, OSError):
        raise InputError(
            f'{reading.key_prefix}timezone = "{reading.timezone}" is no time zone. Give one such as '
            '"Europe/Berlin", "UTC" or "+01:00".'
        ) from None


def _wall_to_utc(rows: Rows, seconds: Floats, zone: ZoneInfo) -> Floats:
    whole = pd.DatetimeIndex(np.floor(seconds).astype(np.int64).astype("datetime64[s]"))
    # In the hour that comes twice, a stamp no later than one before it belongs to the second pass.
    first_pass = seconds > np.append(-np.inf, np.maximum.accumulate(seconds)[:-1])
    local = whole.tz_localize(zone, ambiguous=first_pass, nonexistent="NaT")
    if local.hasnans:
        raise InputError(
            f"line {rows.lines[local.isna().argmax()]}: clocks in {zone.key} skip that time, so this one "
            'does not follow summer time. Give the time zone as an offset, such as "+01:00".'
        )
    return np.asarray(local.tz_convert(None).to_numpy("datetime64[s]").astype(np.int64) + seconds % 1)


def _undo_clock_changes(rows: Rows, times: Times, step_s: float, key: str, loses_rows: bool) -> None:
    """An hour skipped or repeated early on a Sunday in spring or autumn."""
    jumps_s = np.diff(times.seconds)
    jumps_s -= step_s
    slack_s = min(max(step_s / 2, 60), 900)
    changes: list[tuple[int, float]] = []
    long = np.flatnonzero((jumps_s > HOUR_S / 2) | (jumps_s < -HOUR_S / 2))
    for at in long[np.abs(np.abs(jumps_s[long]) - HOUR_S) <= slack_s]:
        date, jump_s = as_date(float(times.seconds[at])), float(np.sign(jumps_s[at])) * HOUR_S
        in_season = date.weekday() == SUNDAY and date.month in CLOCK_CHANGE_MONTHS and date.hour < 4
        steady = (np.abs(jumps_s[max(at - 2, 0) : at + 3]) > HOUR_S / 2).sum() == 1
        if in_season and steady and (not changes or changes[-1][1] != jump_s):
            changes.append((int(at) + 1, jump_s))
    # In a node's log, one lost or repeated packet looks the same.
    if not changes or (
        loses_rows
        and all((np.abs(jumps_s - jump_s) <= slack_s).sum() > len(changes) for _, jump_s in changes)
    ):
        return
    dates = ", ".join(f"{as_date(float(times.seconds[at])):%Y-%m-%d}" for at, _ in changes)
    rows.warnings.append(
        f"its clock changes on {dates}; it was put on standard time. Set {key} if that is wrong."
    )
    times.seconds = times.seconds - (HOUR_S if changes[0][1] < 0 else 0.0)
    for row, jump_s in changes:
        times.seconds[row:] -= jump_s
