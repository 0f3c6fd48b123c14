"""Turns logged timestamps into sorted intervals, and repairs common clock faults."""

from calendar import isleap, monthrange
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.traces.options import Reading
from ohmnode.sim.traces.reader.cells.units import SUNLIGHT
from ohmnode.sim.traces.reader.formats.publishers import Format
from ohmnode.sim.traces.reader.rows import Rows
from ohmnode.sim.traces.reader.time.clock import LEAP_YEAR, Times
from ohmnode.sim.traces.reader.timeline.time_zones import onto_standard_time
from ohmnode.sim.traces.reader.timeline.typical_year import (
    YEAR_JUMP_S,
    as_one_year,
    long_steps,
    month_start_offset_s,
)
from ohmnode.sim.traces.trace import DAY_S, HOUR_S, YEAR_S, Mark, as_date, since_1970_s

SHARE_BEFORE_STAMP = {"start": 0.0, "middle": 0.5, "end": 1.0}
DATE_RANGE_S = (since_1970_s(datetime(1800, 1, 1)), since_1970_s(datetime(2200, 1, 1)))
LONGEST_S = 400 * YEAR_S
UNSET_CLOCK_S = 10 * YEAR_S


@dataclass
class Timeline:
    edges_s: Floats  # from 0; each value holds until the next
    series: dict[str, Floats]
    step_s: float
    calendar: tuple[Mark, ...] = ()
    start_of_day_s: float = 0.0
    utc_offset_s: float | None = None
    typical: bool = False
    stamps: str = "start"


def build_timeline(rows: Rows, fmt: Format, reading: Reading) -> Timeline:
    """Adds a warning to `rows.warnings` for each repair."""
    times, count = rows.times, len(rows.lines)
    if times is None:
        assert reading.step_s is not None
        return Timeline(np.arange(count + 1, dtype=np.float64) * reading.step_s, rows.series, reading.step_s)
    if times.dated:
        _drop_outlier_dates(rows, times)
    _check_range(rows, times)
    earlier, later = times.seconds[:-1], times.seconds[1:]
    if not times.of_day and (later < earlier).sum() > (later > earlier).sum():
        _take(rows, times, slice(None, None, -1))  # newest first
    if times.of_day:
        times.seconds = _past_midnights(times.seconds)
    step_s = _step_s(rows, times, reading)
    own_offset_s = (times.offset_s or 0.0) if times.in_utc else 0.0
    open_s = month_start_offset_s(times.seconds + own_offset_s if own_offset_s else times.seconds)
    offset_s = onto_standard_time(rows, times, fmt, reading, step_s) if times.dated else None

    said = reading.stamps or _stated_convention(rows, times, fmt, step_s)
    to_middle_s = (0.5 - SHARE_BEFORE_STAMP[said or "start"]) * step_s
    if fmt.late_s:
        times.seconds = times.seconds + fmt.late_s
    typical = times.dated and _onto_one_year(rows, times, fmt, to_middle_s, step_s)
    stamps = said or _stamps_by_months(rows, open_s if typical else None, step_s, reading.key_prefix)
    if not said and not (typical and open_s) and _is_on_half_hours(rows, times, step_s, offset_s):
        stamps = "middle"
        rows.warnings.append(
            "its hourly stamps are at half past, so each was taken as the middle of its hour. Set "
            f"{reading.key_prefix}stamps if that is wrong."
        )
    before_s = SHARE_BEFORE_STAMP[stamps] * step_s
    if times.dated:
        _drop_unset_clock(rows, times)
    if not (times.seconds[1:] > times.seconds[:-1]).all():
        _put_in_order(rows, times, reading)
    leaps = _close_leap_days(times, step_s, before_s) if times.dated else []

    first_s = float(times.seconds[0])
    since_s = times.seconds - first_s
    if times.dated:
        since_s.round(6, out=since_s)  # all that a float holds of a date
    if reading.step_s is None:
        step_s = _usual_step_s(since_s) or step_s
    elif len(long_steps(since_s, 1.5 * step_s)):
        rows.warnings.append(
            f"{reading.key_prefix}step is its usual step already, so the rows keep their stamps and the "
            "holes between them."
        )
    edges_s = np.append(since_s, since_s[-1] + _last_step_s(times, step_s))
    if stamps == "end":
        edges_s = np.append(0.0, since_s + step_s)
    opening_s = first_s - before_s
    marks = [(0.0, opening_s)] + [(at_s, opening_s + at_s + DAY_S * n) for n, at_s in enumerate(leaps, 1)]
    return Timeline(
        edges_s,
        rows.series,
        step_s,
        tuple((at_s, as_date(clock_s)) for at_s, clock_s in marks) if times.dated else (),
        opening_s % DAY_S if times.dated or times.of_day else 0.0,
        offset_s,
        typical and abs(float(edges_s[-1]) - YEAR_S) < HOUR_S,
        stamps,
    )


def _stated_convention(rows: Rows, times: Times, fmt: Format, step_s: float) -> str | None:
    """Where in its interval a stamp falls, by the format or the file."""
    if step_s > 0.9 * DAY_S and not fmt.ends_days:
        return "start"
    if rows.columns["value"].named(fmt.snapshots):
        return "middle"
    return fmt.stamps or ("end" if times.ends else None)


def _is_on_half_hours(rows: Rows, times: Times, step_s: float, offset_s: float | None) -> bool:
    """Weather data stamped as Solargis does. A logger or India's clock may be at half past by chance."""
    column = rows.columns["value"]
    is_weather = times.dated and bool(column.kind in SUNLIGHT or column.description)
    hourly = step_s == HOUR_S and (offset_s or 0) % HOUR_S == 0
    return is_weather and hourly and bool((times.seconds % HOUR_S == HOUR_S / 2).all())


def _take(rows: Rows, times: Times, which: slice | NDArray[np.intp] | NDArray[np.bool_]) -> None:
    times.seconds, rows.lines = times.seconds[which], rows.lines[which]
    rows.series = {role: values[which] for role, values in rows.series.items()}


def _check_range(rows: Rows, times: Times) -> None:
    low_s, high_s = (
        DATE_RANGE_S if times.dated else (times.seconds[0] - LONGEST_S, times.seconds[0] + LONGEST_S)
    )
    outside = ~((times.seconds >= low_s) & (times.seconds <= high_s))
    if outside.any():
        raise InputError(
            f"line {rows.lines[outside.argmax()]}: its time is centuries away. Correct or delete it."
        )


def _past_midnights(seconds: Floats) -> Floats:
    midnights = np.cumsum(np.diff(seconds, prepend=seconds[0]) < -DAY_S / 2, dtype=np.float64)
    return seconds + DAY_S * midnights


def _past_new_years(seconds: Floats) -> Floats:
    """For dates without a year: a step back of over half a year starts the next one."""
    years = np.cumsum(np.diff(seconds, prepend=seconds[0]) < -YEAR_S / 2, dtype=np.float64)
    year_s = YEAR_S
    if isleap(as_date(float(np.median(seconds))).year):  # 29 February must stay in its year
        years -= years[np.abs(seconds - since_1970_s(datetime(LEAP_YEAR, 2, 29, 12))).argmin()]
        year_s += DAY_S
    moved_s = seconds + year_s * years
    return moved_s if (np.diff(moved_s) > -DAY_S).all() else seconds  # unsorted rows cross no New Year


def _last_step_s(times: Times, step_s: float) -> float:
    """The length of the last interval: the usual step, or its own month in monthly data."""
    if not (times.dated and 28 * DAY_S <= step_s <= 31 * DAY_S):
        return step_s
    last = as_date(float(times.seconds[-1]))
    return monthrange(last.year, last.month)[1] * DAY_S if last.day == 1 else step_s


def _usual_step_s(seconds: Floats) -> float | None:
    steps_s = np.diff(seconds)
    if len(steps_s) and np.ptp(steps_s) == 0:  # an even log needs no median
        steps_s = steps_s[:1]
    if (steps_s < 0).any():
        steps_s = np.diff(np.sort(seconds))
    usual = (steps_s > 0) & (steps_s < YEAR_JUMP_S)
    if not usual.all():
        steps_s = steps_s[usual if usual.any() else steps_s > 0]
    return float(f"{np.median(steps_s, overwrite_input=True):.9g}") if len(steps_s) else None


def _step_s(rows: Rows, times: Times, reading: Reading) -> float:
    """The usual step. Where the user gives another, the rows are spaced by that instead."""
    logged_s, given_s, key = _usual_step_s(times.seconds), reading.step_s, reading.key_prefix + "step"
    if given_s is None:
        if logged_s is None:
            cause = "it has a single row" if len(rows.lines) == 1 else "all its rows have the same time"
            raise InputError(
                f'{cause}, so its length is unknown. Set {key} to the time between rows, such as "1 h".'
            )
        return logged_s
    agrees = logged_s is not None and abs(logged_s / given_s - 1) < 0.01
    if logged_s is not None and not agrees:
        rows.warnings.append(
            f"its stamps are {logged_s:.6g} s apart, but the rows were spaced as {key} says."
        )
    if not (agrees and times.dated):
        times.seconds = times.seconds[0] + np.arange(len(rows.lines)) * given_s
        _check_range(rows, times)
    return given_s


def _stamps_by_months(rows: Rows, open_s: float | None, step_s: float, key_prefix: str) -> str:
    """Infers a typical year's timestamp convention from the first stamp of each month."""
    if open_s == step_s:
        rows.warnings.append(
            "its months start one step after midnight, so each stamp was taken to end its interval. Set "
            f"{key_prefix}stamps if that is wrong."
        )
        return "end"
    return "middle" if open_s == step_s / 2 else "start"


def _onto_one_year(rows: Rows, times: Times, fmt: Format, to_middle_s: float, step_s: float) -> bool:
    """Dates a year whose months come from different years in one year. Whether it is typical."""
    year = as_one_year(times.seconds, fmt.typical, to_middle_s, step_s)
    if year is None:
        if times.yearless:
            times.seconds = _past_new_years(times.seconds)
        return times.yearless
    _take(rows, times, year[0])
    times.seconds = year[1]
    return True


def _drop_outlier_dates(rows: Rows, times: Times) -> None:
    """Drops single rows dated years from both neighbours, as a clock glitch or a typo leaves them."""
    jumps = long_steps(times.seconds, YEAR_JUMP_S)
    lone = jumps[1:][np.diff(jumps) == 1]
    strays = lone[np.abs(times.seconds[lone + 1] - times.seconds[lone - 1]) <= 2 * DAY_S]
    if 0 < len(strays) <= len(times.seconds) / 20:
        rows.warnings.append(
            f"{len(strays):,} rows dated years from their neighbours were left out, the first on line "
            f"{rows.lines[strays[0]]}."
        )
        _take(rows, times, np.delete(np.arange(len(times.seconds)), strays))


def _drop_unset_clock(rows: Rows, times: Times) -> None:
    """Drops rows logged before the clock was set, which count from 1970 or 2000."""
    if np.ptp(times.seconds) < UNSET_CLOCK_S:
        return
    in_order_s = np.sort(times.seconds)
    last = int(np.diff(in_order_s).argmax())
    if in_order_s[last + 1] - in_order_s[last] > UNSET_CLOCK_S and last < len(in_order_s) / 10:
        unset = times.seconds <= in_order_s[last]
        rows.warnings.append(
            f"{last + 1:,} rows dated years before the rest were left out, the first on line "
            f"{rows.lines[unset.argmax()]}."
        )
        _take(rows, times, ~unset)


def _put_in_order(rows: Rows, times: Times, reading: Reading) -> None:
    backward = np.flatnonzero(np.diff(times.seconds) < 0) + 1
    line = rows.lines[backward[0]] if len(backward) else 0
    retraced = int((times.seconds < np.maximum.accumulate(times.seconds)).sum()) if len(backward) else 0
    order = np.argsort(times.seconds, kind="stable")
    if len(backward):
        _take(rows, times, order)
    firsts = np.flatnonzero(np.diff(times.seconds, prepend=-np.inf) > 0)
    repeats = len(times.seconds) - len(firsts)
    differing = int(((np.diff(times.seconds) == 0) & (np.abs(np.diff(rows.series["value"])) > 0)).sum())
    # A few long stretches that go over old times again are no disorder, but a second run of the clock.
    conflicting = differing > len(firsts) / 4 if times.dated else differing > 0 or not repeats
    if retraced > 10 * len(backward) and conflicting:
        key = reading.key_prefix + "step"
        if reading.step_s is None:
            raise InputError(
                f"line {line}: the time goes back and runs over the same stretch again, as after a restart "
                f"or with a second sensor. Split the file there, or set {key} to take the rows as they come."
            )
        _take(rows, times, np.argsort(order))
        times.seconds = times.seconds[0] + np.arange(len(rows.lines)) * reading.step_s
        rows.warnings.append(f"its time goes back on line {line}, but the rows were spaced as {key} says.")
        return
    if len(backward):
        rows.warnings.append(f"its rows were put in order of time; line {line} is the first out of order.")
    if repeats:
        rows.warnings.append(f"{repeats:,} rows repeat a time, and were averaged with it.")
        times.seconds, rows.lines = times.seconds[firsts], rows.lines[firsts]
        rows.series = {role: _means(values, firsts) for role, values in rows.series.items()}


def _means(values: Floats, firsts: NDArray[np.intp]) -> Floats:
    known = np.add.reduceat(np.isfinite(values).astype(int), firsts)
    return np.asarray(np.add.reduceat(np.nan_to_num(values), firsts) / np.where(known, known, np.nan))


def _close_leap_days(times: Times, step_s: float, before_s: float) -> list[float]:
    """Where an absent 29 February was closed up, from the start."""
    long = long_steps(times.seconds, DAY_S)
    holes = long[np.abs(times.seconds[long + 1] - times.seconds[long] - step_s - DAY_S) < 1]
    noons = [as_date(float(times.seconds[at + 1]) - before_s - DAY_S / 2) for at in holes]
    leaps = [at + 1 for at, noon in zip(holes, noons, strict=True) if (noon.month, noon.day) == (2, 29)]
    for at in leaps:
        times.seconds[at:] -= DAY_S
    return [float(times.seconds[at] - times.seconds[0]) for at in leaps]
