"""A trace's months and its darkest week."""

from typing import NamedTuple

import numpy as np

from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.traces.gaps import running_sums
from ohmnode.sim.traces.steps import Steps
from ohmnode.sim.traces.trace import DAY_S, HOUR_S, Trace

WEEK_S = 7 * DAY_S
MIN_COVERED = 0.9  # a week with more missing could be dark only for that reason


class Stretch(NamedTuple):
    start_s: float
    mean: float | None  # None if nothing of it is known
    covered: float  # the share of it that is not missing


def monthly_means(trace: Trace) -> dict[str, Stretch]:
    """By "2013-01", or "01" in a typical year. Empty for a trace without dates."""
    if not trace.calendar:
        return {}
    first, last = (np.datetime64(trace.date_at(time_s), "M") for time_s in (0.0, trace.duration_s))
    months = np.arange(first, last + np.timedelta64(2, "M"))
    corners_s = np.array([*(at_s for at_s, _ in trace.calendar), trace.duration_s])
    # Each stretch of the calendar maps dates to times by a plain shift.
    opens_s = trace.clock_s(corners_s[:-1])
    clock_s = np.column_stack([opens_s, opens_s + np.diff(corners_s)]).ravel()
    cuts_s = np.interp(months.astype("datetime64[s]").astype(float), clock_s, np.repeat(corners_s, 2)[1:-1])
    area, known_s = (np.diff(running) for running in _running(trace, cuts_s))
    sliver_s = min(2 * HOUR_S, trace.duration_s / 10)  # where stamps spill over the turn of a month
    return {
        str(month)[5 if trace.typical else 0 :]: Stretch(
            float(cuts_s[i]),
            float(area[i] / known_s[i]) if known_s[i] > 1e-9 * length_s else None,
            float(known_s[i] / length_s),
        )
        for i, (month, length_s) in enumerate(zip(months, np.diff(cuts_s), strict=False))
        if length_s > sliver_s
    }


def darkest_week(trace: Trace) -> Stretch | None:
    """The seven days from a midnight with the least mean; in a typical year they may span the new year."""
    first_s = -trace.start_of_day_s % DAY_S
    starts_s = np.arange(first_s, trace.duration_s - (0 if trace.typical else WEEK_S) + 1e-3, DAY_S)
    opens, closes = _running(trace, starts_s), _running(trace, starts_s + WEEK_S)
    wrapped = _running(trace, (starts_s + WEEK_S - trace.duration_s).clip(0))
    area, known_s = (closes[i] + wrapped[i] - opens[i] for i in range(2))
    whole = np.flatnonzero(known_s >= MIN_COVERED * WEEK_S)
    if not len(whole):
        return None
    least = whole[np.argmin(area[whole] / known_s[whole])]
    return Stretch(
        float(starts_s[least]), float(area[least] / known_s[least]), float(known_s[least] / WEEK_S)
    )


def _running(trace: Trace, times_s: Floats) -> tuple[Floats, Floats]:
    return running_sums(Steps(trace.edges_s, trace.values), times_s)
