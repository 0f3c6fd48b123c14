"""Finds where a file has no rows, and marks that time as a gap or a night."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.support.formatting import human_duration
from ohmnode.sim.traces.reader import daylight
from ohmnode.sim.traces.reader.formats.publishers import Format
from ohmnode.sim.traces.trace import DAY_S, HOUR_S, Trace

SHORTEST_GAP_S = HOUR_S  # a shorter wait for the next row is only an uneven step


def is_even(widths_s: Floats, step_s: float) -> bool:
    return bool(((widths_s > 0.95 * step_s) & (widths_s < 1.05 * step_s)).mean() >= 0.85)


def longest_hold_s(widths_s: Floats, step_s: float, even: bool, fmt: Format) -> float:
    """The longest time between rows that is not a gap."""
    usual_s = 1.5 * step_s if even else max(10 * step_s, 3 * float(np.quantile(widths_s, 0.9)))
    return max(usual_s, SHORTEST_GAP_S, fmt.holds_s)


def with_gaps(trace: Trace, widths_s: Floats, longest_s: float, stamps_end: bool) -> Trace:
    """Where rows are absent, the adjacent value keeps one step, and the rest becomes a gap."""
    long = np.flatnonzero(widths_s > longest_s)
    if trace.unit != "W/m2":  # inverters log no nights
        long = long[(trace.values[long] != 0) | (widths_s[long] >= DAY_S)]
    if not len(long):
        return trace
    cuts_s = trace.edges_s[long + 1] - trace.step_s if stamps_end else trace.edges_s[long] + trace.step_s
    at = long if stamps_end else long + 1
    return _each_series(trace, np.insert(trace.edges_s, long + 1, cuts_s), lambda v: np.insert(v, at, np.nan))


def with_omitted_nights(trace: Trace, widths_s: Floats, stamps_end: bool) -> Trace | None:
    """The trace with a night of 0 after each day, if the file has rows only by day. Otherwise None."""
    gapped = with_gaps(trace, widths_s, daylight.NIGHT_RANGE_S[0] + trace.step_s / 2, stamps_end)
    filled = None if gapped is trace else daylight.fill_omitted_nights(gapped)
    if filled is None:
        return None
    last_night_s = -filled.duration_s % DAY_S
    if not daylight.NIGHT_RANGE_S[0] <= last_night_s <= np.diff(filled.edges_s)[filled.values == 0].max():
        return filled  # the log starts or stops within a day
    edges_s = np.append(filled.edges_s, filled.duration_s + last_night_s)
    whole = _each_series(filled, edges_s, lambda values: np.append(values, np.nan))
    return replace(whole, values=np.append(filled.values, 0.0))


def trimmed(trace: Trace) -> Trace:
    known = np.isfinite(trace.values)
    first, last = int(known.argmax()), len(known) - int(known[::-1].argmax())
    if trace.typical or (first, last) == (0, len(known)):  # a typical year must stay whole to wrap round
        return trace
    start_s, end_s = float(trace.edges_s[first]), float(trace.edges_s[last])
    lost = {"start": start_s, "end": trace.duration_s - end_s}
    told = " and ".join(f"{human_duration(lost_s)} at the {side}" for side, lost_s in lost.items() if lost_s)
    later = tuple((at_s - start_s, date) for at_s, date in trace.calendar if start_s < at_s < end_s)
    return replace(
        _each_series(trace, trace.edges_s[first : last + 1] - start_s, lambda values: values[first:last]),
        calendar=((0.0, trace.date_at(start_s)), *later) if trace.calendar else (),
        start_of_day_s=(trace.start_of_day_s + start_s) % DAY_S,
        warnings=(*trace.warnings, f"missing values were trimmed: {told}."),
    )


def _each_series(trace: Trace, edges_s: Floats, change: Callable[[Floats], Floats]) -> Trace:
    air_c, direct, diffuse = (
        None if v is None else change(v) for v in (trace.air_c, trace.direct, trace.diffuse)
    )
    if air_c is not None and np.isnan(air_c).all():
        air_c = None
    return replace(
        trace, edges_s=edges_s, values=change(trace.values), air_c=air_c, direct=direct, diffuse=diffuse
    )


def gap_report(trace: Trace) -> list[str]:
    gaps_s = trace.gaps()
    if not len(gaps_s):
        return []
    lengths_s = gaps_s[:, 1] - gaps_s[:, 0]
    where = trace.label_at(float(gaps_s[lengths_s.argmax(), 0]))
    if len(gaps_s) == 1:
        return [f"it has a gap of {human_duration(lengths_s[0])}, from {where}."]
    return [
        f"it has {len(gaps_s):,} gaps, {human_duration(lengths_s.sum())} in all; the longest is "
        f"{human_duration(lengths_s.max())}, from {where}."
    ]
