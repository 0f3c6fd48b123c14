"""Joins several traces into one."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from itertools import combinations, pairwise

import numpy as np

from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.formatting import human_duration
from ohmnode.sim.traces.trace import DAY_S, HOUR_S, SAME_PLACE_DEG, Mark, Site, Trace, since_1970_s

MEAN_YEAR_S = 365.2425 * DAY_S
CLOCK_SLACK_S = 2 * HOUR_S  # what a time zone's width does to solar time anyway


def join(traces: Sequence[Trace]) -> Trace:
    """One record's files go in order of date; typical years and other sites go end to end, as listed."""
    first = traces[0]
    if len(traces) == 1:
        return first
    for other in traces:
        if other.unit != first.unit:
            raise InputError(
                f"{first.name} is in {first.unit} and {other.name} is in {other.unit}, so they cannot "
                "join. List files of one kind."
            )
    repeats = [_repeat_warning(*pair) for pair in combinations(traces, 2) if _same_data(*pair)]
    warnings = [*repeats, *(warning for trace in traces for warning in trace.warnings)]
    in_order = _in_order(traces)
    if in_order:
        traces = in_order
        pauses_s = [_pause_by_date_s(before, after) for before, after in pairwise(traces)]
    else:
        pauses_s = [_pause_by_clock_s(before, after) for before, after in pairwise(traces)]
        if not repeats and all(trace.calendar and not trace.typical for trace in traces):
            names = ", ".join(trace.name for trace in traces)
            warnings.append(f"{names} overlap in time or differ in place, so they were put end to end.")
    lacking = [trace.name for trace in traces if trace.air_c is None]
    if 0 < len(lacking) < len(traces):
        warnings.append(f"{lacking[0]} has no air temperature, so the joined trace has none.")
    return replace(_laid_out(traces, pauses_s), warnings=tuple(dict.fromkeys(warnings)))


def _same_data(one: Trace, other: Trace) -> bool:
    """Whether two traces hold the same values for the same period, as a copy or another export does."""
    if len(one.values) != len(other.values) or bool(one.calendar) != bool(other.calendar):
        return False
    if one.calendar and abs(one.date_at(0) - other.date_at(0)).total_seconds() >= min(
        DAY_S, one.duration_s / 2
    ):
        return False
    return np.allclose(one.values, other.values, rtol=0.0, atol=0.01 * abs(one.mean), equal_nan=True)


def _repeat_warning(one: Trace, other: Trace) -> str:
    same = (
        f"{one.name} is listed more than once"
        if one.name == other.name
        else f"{one.name} and {other.name} hold the same data"
    )
    return (
        f"{same}, so the run repeats that weather and is {human_duration(other.duration_s)} longer "
        f"each time. List it once, unless you want that."
    )


def _in_order(traces: Sequence[Trace]) -> list[Trace] | None:
    """The traces by date and on one clock, if they are parts of one record."""
    site = traces[0].site
    if not all(t.calendar and not t.typical and _same_place(t.site, site) for t in traces):
        return None
    ordered = sorted((_on_clock(trace, site) for trace in traces), key=lambda trace: trace.date_at(0))
    for before, after in pairwise(ordered):
        if -_hole_s(before, after) > min(before.duration_s, after.duration_s) / 2:
            return None
    return ordered


def _same_place(one: Site, other: Site) -> bool:
    pairs = ((one.latitude, other.latitude), (one.longitude, other.longitude))
    return all(a is None or b is None or abs(a - b) < SAME_PLACE_DEG for a, b in pairs)


def _on_clock(trace: Trace, site: Site) -> Trace:
    if site.utc_offset_s is None or trace.site.utc_offset_s is None:
        return trace
    shift_s = site.utc_offset_s - trace.site.utc_offset_s
    return replace(
        trace,
        calendar=tuple((at_s, date + timedelta(seconds=shift_s)) for at_s, date in trace.calendar),
        start_of_day_s=(trace.start_of_day_s + shift_s) % DAY_S,
        site=replace(
            trace.site, utc_offset_s=site.utc_offset_s, seen_sun_ahead_s=trace.site.sun_ahead_s - shift_s
        ),
    )


def _hole_s(before: Trace, after: Trace) -> float:
    return since_1970_s(after.date_at(0)) - since_1970_s(before.date_at(before.duration_s))


def _pause_by_date_s(before: Trace, after: Trace) -> float:
    """The time between two parts of a record, less any whole years that were not asked for."""
    hole_s = _hole_s(before, after)
    years = int((hole_s + 2 * DAY_S) // MEAN_YEAR_S)
    if years < 1:
        return hole_s
    hole_s -= round(years * MEAN_YEAR_S / DAY_S) * DAY_S
    return hole_s - round(hole_s / DAY_S) * DAY_S if abs(hole_s) < 2 * DAY_S else hole_s


def _pause_by_clock_s(before: Trace, after: Trace) -> float:
    """The wait that keeps the time of day running on; negative where less is lost by an overlap."""
    if min(before.duration_s, after.duration_s) < DAY_S or not (before.calendar and after.calendar):
        return 0.0
    late_s = after.solar_start_of_day_s - before.solar_start_of_day_s - before.duration_s
    late_s = (late_s + DAY_S / 2) % DAY_S - DAY_S / 2
    return late_s if abs(late_s) > CLOCK_SLACK_S else 0.0


def _laid_out(traces: Sequence[Trace], pauses_s: list[float]) -> Trace:
    edges: list[Floats] = []
    values: list[Floats] = []
    air: list[Floats] = []
    calendar: list[Mark] = []
    end_s = 0.0
    for trace, pause_s in zip(traces, [0.0, *pauses_s], strict=True):
        start_s = end_s + pause_s
        if pause_s > 1e-6:
            edges.append(np.array([end_s]))
            values.append(np.array([np.nan]))
            air.append(np.array([np.nan]))
        kept = int(np.searchsorted(trace.edges_s[1:], -pause_s, "right"))  # the earlier file wins an overlap
        edges.append(np.maximum(trace.edges_s[kept:-1] + start_s, end_s))
        values.append(trace.values[kept:])
        if trace.air_c is not None:
            air.append(trace.air_c[kept:])
        calendar += [(start_s + at_s, date) for at_s, date in trace.calendar]
        end_s = start_s + trace.duration_s
    weights = [trace.duration_s for trace in traces]
    return replace(
        traces[0],
        name=" + ".join(trace.name for trace in traces),
        edges_s=np.concatenate([*edges, [end_s]]),
        values=np.concatenate(values),
        air_c=np.concatenate(air) if all(trace.air_c is not None for trace in traces) else None,
        direct=None,
        diffuse=None,
        calendar=tuple(calendar) if all(trace.calendar for trace in traces) else (),
        typical=all(trace.typical for trace in traces),
        made_up=any(trace.made_up for trace in traces),
        samples=sum(trace.samples for trace in traces),
        missing=sum(trace.missing for trace in traces),
        mean=float(np.average([trace.mean for trace in traces], weights=weights)),
    )
