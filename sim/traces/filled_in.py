"""Finds the stretches of a long record that its publisher may have filled in."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ohmnode.sim.support.arrays import Floats, stretches
from ohmnode.sim.traces.gaps import running_sums
from ohmnode.sim.traces.steps import Steps
from ohmnode.sim.traces.trace import DAY_S, YEAR_S, Trace

LEAST_DAYS = 5  # in a row
DARK_SHARE = 0.2  # of the season's median day; in 55 real years, no five days in a row stayed under 0.3
SEASON_DAYS = 20  # to either side
POLAR_SHARE = 0.02  # of the brightest season: in a dimmer one, a dark day is usual
MOST_REPEATED = 0.5  # of the record: with more, it is made of alike days on purpose


class FilledIn(NamedTuple):
    span: tuple[float, float]
    sign: str  # what shows it, to follow its dates


@lru_cache(maxsize=16)
def filled_in(trace: Trace) -> list[FilledIn]:
    """Days in a row that are far too dark for the season, or that are all the same. Gaps do not count."""
    if trace.unit not in ("W/m2", "W") or trace.typical or not trace.calendar:
        return []
    if trace.duration_s < YEAR_S / 2 or trace.step_s > DAY_S:
        return []
    edges_s = np.arange(-trace.start_of_day_s % DAY_S, trace.duration_s + 1.0, DAY_S)
    area, known_s = map(np.diff, running_sums(Steps(trace.edges_s, trace.values), edges_s))
    means = np.where(known_s > 0.9 * DAY_S, area / DAY_S, np.nan)
    usual = _seasonal_medians(means)
    is_lit = usual > POLAR_SHARE * usual.max()
    is_dark = is_lit & (means < DARK_SHARE * usual)
    found = [
        FilledIn(
            (float(edges_s[low]), float(edges_s[high])),
            f"has {max(means[low:high].sum(), 0) / usual[low:high].sum():.0%} of the season's usual light",
        )
        for low, high in stretches(is_dark)
        if high - low >= LEAST_DAYS
    ]
    repeats = is_lit[1:] & ~is_dark[1:] & np.isclose(means[1:], means[:-1], rtol=1e-7, atol=0.0)
    if repeats.mean() > MOST_REPEATED:
        return []
    return found + [
        FilledIn((float(edges_s[low]), float(edges_s[high + 1])), "is the same on each day")
        for low, high in stretches(repeats)
        if high + 1 - low >= LEAST_DAYS
    ]


def _seasonal_medians(means: Floats) -> Floats:
    """For each day, the median of the known days near its date in all years; 0 if there are none."""
    weeks = (np.arange(len(means)) % 365.25 // 7).astype(int)
    known = np.flatnonzero(np.isfinite(means))
    apart = np.abs((known - 7 * np.arange(53)[:, None] - 3 + 182.625) % 365.25 - 182.625)
    medians = [np.median(means[known[near]]) if near.any() else 0.0 for near in apart <= SEASON_DAYS]
    return np.asarray(np.take(medians, weeks))
