"""Fills the gaps in a trace: with zero, the last value, or a typical day."""

import math

import numpy as np
from numpy.typing import NDArray

from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.traces.steps import Steps
from ohmnode.sim.traces.trace import DAY_S, HOUR_S

NEARBY_DAYS = 4  # before a gap, and as many after it
FINEST_FILL_S = HOUR_S / 6
MIN_KNOWN_S = 1e-6


def zeroed(steps: Steps) -> Steps:
    return Steps(steps.edges_s, np.where(np.isnan(steps.values), 0.0, steps.values))


def held(steps: Steps) -> Steps:
    """Each gap keeps the value before it; one at the very start takes the first value."""
    known = ~np.isnan(steps.values)
    if known.all():
        return steps
    latest = np.maximum.accumulate(np.where(known, np.arange(len(known)), np.argmax(known)))
    return Steps(steps.edges_s, steps.values[latest])


def typical_light(steps: Steps, step_s: float) -> Steps:
    """Fills gaps from nearby days. A gap stays at a time of day that none of them has."""
    return by_time_of_day(steps, step_s, nearby_only=True)


def typical_air(steps: Steps, step_s: float) -> Steps:
    return held(by_time_of_day(steps, step_s, nearby_only=False))


def by_time_of_day(steps: Steps, step_s: float, nearby_only: bool) -> Steps:
    """Each gap gets the mean of that time of day on the nearest days that have it, if any do."""
    missing = np.isnan(steps.values)
    if not missing.any():
        return steps
    slots = max(1, round(DAY_S / max(step_s, FINEST_FILL_S)))
    days = math.ceil(steps.edges_s[-1] / DAY_S)
    cuts_s = np.arange(days * slots + 1, dtype=np.float64) * (DAY_S / slots)
    area, known_s = (np.diff(sums).reshape(days, slots) for sums in running_sums(steps, cuts_s))
    usual = np.column_stack([_nearby_means(area[:, slot], known_s[:, slot]) for slot in range(slots)])
    if nearby_only:  # or a winter's nights would get the light of summer evenings
        usual[~_seen_nearby(known_s > MIN_KNOWN_S)] = np.nan

    # Long gaps are cut at the slots, so that each piece can follow the time of day.
    cuts_inside_s = cuts_s[cuts_s < steps.edges_s[-1]]
    in_gaps_s = cuts_inside_s[missing[np.searchsorted(steps.edges_s, cuts_inside_s, "right") - 1]]
    pieces = cut_at(steps, in_gaps_s)
    holes = np.flatnonzero(np.isnan(pieces.values))
    pieces.values[holes] = usual.ravel()[np.searchsorted(cuts_s, pieces.edges_s[holes], "right") - 1]
    return pieces


def running_sums(steps: Steps, times_s: Floats) -> tuple[Floats, Floats]:
    """The integral up to each time, and the seconds up to it that are not missing."""
    widths_s = np.diff(steps.edges_s)
    area = np.append(0.0, np.cumsum(np.nan_to_num(steps.values) * widths_s))
    known_s = np.append(0.0, np.cumsum(np.isfinite(steps.values) * widths_s))
    return np.interp(times_s, steps.edges_s, area), np.interp(times_s, steps.edges_s, known_s)


def cut_at(steps: Steps, times_s: Floats) -> Steps:
    """A copy with an edge at each of these times too."""
    edges_s = np.union1d(steps.edges_s, times_s)
    return Steps(edges_s, steps.values[np.searchsorted(steps.edges_s, edges_s[:-1], "right") - 1])


def _nearby_means(area: Floats, known_s: Floats) -> Floats:
    """For each day, the mean over the known days on either side of it."""
    known = np.flatnonzero(known_s > MIN_KNOWN_S)
    if not len(known):
        return np.full(len(area), np.nan)
    middle = np.searchsorted(known, np.arange(len(area)))
    low, high = (middle - NEARBY_DAYS).clip(0), (middle + NEARBY_DAYS).clip(max=len(known))
    areas, seconds = (np.append(0.0, np.cumsum(each[known])) for each in (area, known_s))
    return np.asarray((areas[high] - areas[low]) / (seconds[high] - seconds[low]))


def _seen_nearby(known: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """For each day and slot, whether any of the logged days on either side has that slot."""
    logged = np.flatnonzero(known.any(axis=1))
    days = np.arange(len(known))
    low = (np.searchsorted(logged, days) - NEARBY_DAYS).clip(0)
    high = (np.searchsorted(logged, days, "right") + NEARBY_DAYS).clip(max=len(logged))
    counts = np.vstack([np.zeros(known.shape[1], int), np.cumsum(known[logged], axis=0)])
    return np.asarray(counts[high] > counts[low])
