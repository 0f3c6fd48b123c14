"""Detects a typical meteorological year (TMY), and dates its months in a single year."""

import numpy as np
from numpy.typing import NDArray

from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.traces.trace import DAY_S, TYPICAL_YEAR, YEAR_S

YEAR_JUMP_S = 300 * DAY_S  # between the months of a typical year
MAX_JUMPS = 12


def long_steps(seconds: Floats, least_s: float) -> NDArray[np.intp]:
    """The rows after which the time jumps by more than `least_s`, either way."""
    if len(seconds) < 2 or np.ptp(seconds) <= least_s:  # spares a long log a copy
        return np.empty(0, np.intp)
    steps_s = np.diff(seconds)
    return np.flatnonzero(np.abs(steps_s, out=steps_s) > least_s)


def month_start_offset_s(seconds: Floats) -> float | None:
    """How long after the turn of a month its first row is stamped, as the jumps between years show."""
    jumps = long_steps(seconds, YEAR_JUMP_S)
    if not 0 < len(jumps) <= MAX_JUMPS:
        return None
    firsts_s = seconds[jumps + 1]
    lates_s = firsts_s - _months(firsts_s + DAY_S).astype("datetime64[s]").astype(np.int64)
    lates_s = np.sort(lates_s[lates_s < DAY_S])
    return float(lates_s[len(lates_s) // 2]) if len(lates_s) else None


def as_one_year(
    seconds: Floats, declared: bool, to_middle_s: float, step_s: float
) -> tuple[NDArray[np.intp], Floats] | None:
    """The rows of the typical year and their times in it, or None if it is none.

    `declared` says that the file's format is one for typical years.
    """
    jumps = len(long_steps(seconds, YEAR_JUMP_S))
    if jumps > MAX_JUMPS or not (jumps or declared):
        return None
    # On another clock than the one it was made on, its months turn some hours off the calendar's.
    open_s = month_start_offset_s(seconds)
    for shift_s in ([] if open_s is None else [step_s / 2 - open_s]) + [to_middle_s]:
        moved_s, leap_day = _moved(seconds, shift_s)
        if not jumps and (leap_day.any() or np.ptp(seconds) < YEAR_S - 2 * DAY_S):
            return None  # a real year, or a part of one, in a typical year's format
        kept = np.flatnonzero(~leap_day)
        steps_s = np.diff(moved_s[kept])
        seamless = declared or jumps > 2 or (steps_s < 1.5 * step_s).all()
        if len(kept) and (steps_s > 0).all() and seamless:
            return kept, moved_s[kept]
        kept = kept[np.argsort(moved_s[kept], kind="stable")]  # it was sorted by date, or starts in summer
        if _is_whole_year(moved_s[kept], step_s):
            return kept, moved_s[kept]
    return None


def _months(seconds: Floats) -> NDArray[np.datetime64]:
    return np.floor(seconds).astype(np.int64).astype("datetime64[s]").astype("datetime64[M]")


def _moved(seconds: Floats, shift_s: float) -> tuple[Floats, NDArray[np.bool_]]:
    """Each time in the typical year, and whether it is on a 29 February that has no place there."""
    months = _months(seconds + shift_s)
    opens_s = months.astype("datetime64[s]").astype(np.int64)
    moved = np.datetime64(f"{TYPICAL_YEAR}-01") + (months - months.astype("datetime64[Y]"))
    moved_s = seconds + (moved.astype("datetime64[s]").astype(np.int64) - opens_s)
    february = months.astype(np.int64) % 12 == 1
    leap_day = february & (seconds + shift_s - opens_s >= 28 * DAY_S)
    # pvlib dates the midnight that ends a leap year's 28 February on 1 March.
    last_s = moved_s[february & ~leap_day].max(initial=-np.inf)
    of_the_28th = leap_day & (moved_s - DAY_S > last_s)
    moved_s[of_the_28th] -= DAY_S
    return moved_s, leap_day & ~of_the_28th


def _is_whole_year(seconds: Floats, step_s: float) -> bool:
    even = (np.abs(np.diff(seconds) - step_s) < step_s / 2).all()
    return bool(even and abs(len(seconds) * step_s - YEAR_S) < step_s)
