"""The part of a trace that a run sees: its start, its duration and its blackouts."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime
from itertools import pairwise
from typing import Protocol

import numpy as np

from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.formatting import human_duration
from ohmnode.sim.traces.gaps import cut_at
from ohmnode.sim.traces.options import Window
from ohmnode.sim.traces.steps import Steps
from ohmnode.sim.traces.trace import DAY_S, HOUR_S, YEAR_S, Mark, Trace

MAX_STEPS = 5 * 10**7  # of a typical year repeated
SLACK_S = DAY_S / 2  # stamps and time zones move a year's ends by up to this much
SPILL_S = 2 * HOUR_S  # how far a year's stamps may reach into its neighbours
WHOLE_YEAR_S = YEAR_S - 2 * DAY_S
_DATE = re.compile(r"(?:(\d{4})-)?(\d{1,2})-(\d{1,2})")

Span = tuple[float, float]


class Dated(Protocol):
    """A trace, or the weather that is cut from one."""

    @property
    def name(self) -> str: ...
    @property
    def calendar(self) -> tuple[Mark, ...]: ...
    @property
    def typical(self) -> bool: ...
    @property
    def duration_s(self) -> float: ...
    def date_at(self, time_s: float) -> datetime: ...


def span(trace: Trace, window: Window) -> Span:
    """Where the window starts and ends on the trace; a typical year's end may lie past its own."""
    start_s = 0.0 if window.start is None else _starts_s(trace, window.start)[0]
    if window.duration_s is None:
        return start_s, trace.duration_s + (start_s if trace.typical else 0.0)
    end_s = start_s + window.duration_s
    if trace.typical:
        if end_s / trace.duration_s * len(trace.values) > MAX_STEPS:
            raise InputError(
                f"harvest.duration = {_days(window.duration_s)} repeats {trace.name} past the limit of "
                f"{MAX_STEPS:,} samples. Give a shorter duration."
            )
        return start_s, end_s
    fitted = _fitted(trace, start_s, window.duration_s)
    if fitted is None:
        since = f" from {window.start}" if window.start else ""
        raise InputError(
            f"harvest.duration = {_days(window.duration_s)} is more than the "
            f"{_days(trace.duration_s - start_s)} that {trace.name} holds{since}. Only a typical year wraps "
            "round: shorten the duration, or list the file that follows too in harvest.trace."
        )
    return fitted


def yearly_spans(trace: Trace, window: Window) -> list[Span]:
    """The window in each year that holds all of it; the window itself unless two years do."""
    if not _recurs(trace, window) or trace.duration_s < 1.01 * YEAR_S:
        return [span(trace, window)]
    years = _years(trace, window)
    if window.duration_s is not None:
        spans = [found for start_s, _ in years if (found := _fitted(trace, start_s, window.duration_s))]
    else:
        spans = [(low, high) for low, high in years if high - low >= WHOLE_YEAR_S]
    return spans if len(spans) > 1 else [span(trace, window)]


def partial_spans(trace: Trace, window: Window) -> list[tuple[Span, float]]:
    """The years or seasons that the trace's ends cut short, each with the time that it lacks at its start."""
    if trace.typical or not _recurs(trace, window):
        return []
    years, whole = _years(trace, window), yearly_spans(trace, window)
    if window.duration_s is None:
        partial = [year for year in years if not any(low <= year[0] < high for low, high in whole)]
    else:
        late_s = [start_s for start_s, _ in years if not _fitted(trace, start_s, window.duration_s)]
        partial = [(start_s, trace.duration_s) for start_s in late_s]
    found = [(each, 0.0) for each in partial]
    if window.start is not None and (first_s := years[0][0]) > SLACK_S:
        times_s = _times_s(trace, window.start, "harvest.start", before_s=YEAR_S + DAY_S)
        if (earlier_s := times_s[0]) < 0:
            end_s = first_s if window.duration_s is None else earlier_s + window.duration_s
            found.insert(0, ((0.0, end_s), -earlier_s))
    return [((low, high), missed_s) for (low, high), missed_s in found if high - low > SLACK_S]


def is_cut_short(trace: Trace, window: Window, seen: Span) -> bool:
    """Whether harvest.start turned a year or more of weather into less than a year."""
    is_open_ended = window.start is not None and window.duration_s is None
    return is_open_ended and seen[1] - seen[0] < WHOLE_YEAR_S <= trace.duration_s


def whole_years(trace: Dated, start: str) -> list[Span]:
    """Each whole year from a day such as "07-01"."""
    if trace.duration_s < WHOLE_YEAR_S:
        return []
    return [(low, high) for low, high in _years(trace, Window(start)) if high - low >= WHOLE_YEAR_S]


def has_year(start: str | None) -> bool:
    return start is not None and _parse(start, "harvest.start")[0] is not None


def calendar_years(trace: Dated, seen: Span) -> tuple[int, int]:
    """The first and the last."""
    margin_s = min(SLACK_S, (seen[1] - seen[0]) / 2)
    return trace.date_at(seen[0] + margin_s).year, trace.date_at(seen[1] - margin_s).year


def calendar_within(trace: Dated, seen: Span) -> tuple[Mark, ...]:
    low, high = seen
    later = [(at_s - low, date) for at_s, date in trace.calendar if low < at_s < high]
    return ((0.0, trace.date_at(low)), *later) if trace.calendar else ()


def within(spans: Iterable[Sequence[float]], seen: Span) -> tuple[Span, ...]:
    """What the span `seen` holds of others, measured from its start."""
    start_s, end_s = seen
    clipped = ((max(low, start_s), min(high, end_s)) for low, high in spans)
    return tuple((low - start_s, high - start_s) for low, high in clipped if high > low)


def left_out(trace: Dated, spans: list[Span]) -> list[Span]:
    """The stretches of the trace that no span covers."""
    covered_s = spans[0][0] if trace.typical else 0.0  # a typical year goes once round from the start
    end_s, gaps = covered_s + trace.duration_s, []
    for low, high in [*sorted(spans), (end_s, end_s)]:
        if low - covered_s > min(SLACK_S, 0.01 * trace.duration_s):
            gaps.append((covered_s, low))
        covered_s = max(covered_s, high)
    return gaps


def dates_text(trace: Dated, seen: Span) -> str:
    """Such as "1 Jul 2018 to 31 Dec 2018"; with times of day if it is short, and no year if it is typical."""
    low, high = seen
    if not trace.calendar:
        return f"{human_duration(low)} to {human_duration(high)}"
    is_short = bool(high - low < 2 * DAY_S)
    ends_s = seen if is_short else (low + SPILL_S, high - SPILL_S)
    ends = [trace.date_at(time_s % trace.duration_s if trace.typical else time_s) for time_s in ends_s]
    shape = "%b" + " %Y" * (not trace.typical) + " %H:%M" * is_short
    return " to ".join(f"{date.day} {date:{shape}}" for date in ends)


def _recurs(trace: Trace, window: Window) -> bool:
    """Whether the window means the same days of every year, in a trace of a year or more."""
    return bool(trace.calendar) and not has_year(window.start) and trace.duration_s >= WHOLE_YEAR_S


def _years(trace: Dated, window: Window) -> list[Span]:
    """From each start of the window to the next, or to the trace's end."""
    opening = trace.date_at(SLACK_S)
    starts_s = _starts_s(trace, window.start or f"{opening.month}-{min(opening.day, 28)}")
    if window.start is None and starts_s[0] > SLACK_S:
        starts_s.insert(0, 0.0)
    return list(pairwise([*starts_s, trace.duration_s]))


def cut(steps: Steps, start_s: float, end_s: float) -> Steps:
    """The steps between two times, from 0 s; past their end they begin again."""
    edges_s, values = steps.edges_s, steps.values
    period_s = edges_s[-1]
    if (start_s, end_s) == (0.0, period_s):
        return steps
    laps = math.ceil(end_s / period_s - 1e-9)
    if laps > 1:
        starts_s = edges_s[:-1] + period_s * np.arange(laps)[:, None]
        edges_s, values = np.append(starts_s, laps * period_s), np.tile(values, laps)
    first = int(np.searchsorted(edges_s, start_s, "right")) - 1
    last = min(int(np.searchsorted(edges_s, end_s, "left")), len(values))
    return Steps(
        np.concatenate([[start_s], edges_s[first + 1 : last], [end_s]]) - start_s, values[first:last]
    )


def blackout_spans(trace: Trace, date: str, length_s: float, seen: Span) -> list[Span]:
    """Each time that a blackout falls within the span `seen`, measured from that span's start."""
    times_s = _times_s(trace, date, "harvest.blackouts", before_s=length_s)
    if trace.typical:
        laps = range(-1, math.ceil(seen[1] / trace.duration_s) + 1)
        times_s = [time_s + lap * trace.duration_s for time_s in times_s for lap in laps]
    return [*within(((time_s, time_s + length_s) for time_s in times_s), seen)]


def darkened(steps: Steps, spans: list[Span]) -> Steps:
    """The steps, with zero in each span."""
    if not spans:
        return steps
    pieces = cut_at(steps, np.ravel(spans))
    for low, high in np.searchsorted(pieces.edges_s, spans):
        pieces.values[low:high] = 0.0
    return pieces


def _fitted(trace: Trace, start_s: float, duration_s: float) -> Span | None:
    """None if it runs past the end. Stamps can move a year's ends by up to a step, and the span follows."""
    over_s = max(start_s + duration_s - trace.duration_s, 0.0)
    if over_s > min(start_s, trace.step_s, HOUR_S) + 1e-9 * trace.duration_s:
        return None
    start_s = max(start_s - over_s, 0.0)
    return start_s, start_s + duration_s


def _starts_s(trace: Dated, text: str) -> list[float]:
    times_s = _times_s(trace, text, "harvest.start", before_s=DAY_S - 1)
    # A few minutes of a day at either end of the trace do not count as that day.
    whole = [time_s for time_s in times_s if SPILL_S - DAY_S < time_s < trace.duration_s - SPILL_S]
    times_s = [max(time_s, 0.0) for time_s in whole or times_s]
    if not times_s:
        last = trace.date_at(max(trace.duration_s - 1, 0.0))
        shape = "%m-%d" if trace.typical else "%Y-%m-%d"
        raise InputError(
            f'harvest.start = "{text}" is not in {trace.name}, which runs from {trace.date_at(0):{shape}} '
            f"to {last:{shape}}. Give a date that it holds."
        )
    return times_s


def _times_s(trace: Dated, text: str, key: str, before_s: float) -> list[float]:
    """Each time at which a date begins, from `before_s` ahead of the trace to its end."""
    year, month, day = _parse(text, key)
    if not trace.calendar:
        raise InputError(f'{key} = "{text}" needs dates, and {trace.name} has none. Leave {key} out.')
    ends_s = [at_s for at_s, _ in trace.calendar[1:]] + [trace.duration_s]
    times_s = []
    for (at_s, opening), end_s in zip(trace.calendar, ends_s, strict=True):
        reach = math.ceil((end_s - at_s) / YEAR_S)
        years = range(opening.year - 1, opening.year + reach + 1) if year is None or trace.typical else [year]
        for each in years:
            with suppress(ValueError):  # 29 February, in most years
                time_s = at_s + (datetime(each, month, day) - opening).total_seconds()
                if at_s - (min(before_s, SLACK_S) if at_s else before_s) <= time_s < end_s:
                    times_s.append(time_s)
    times_s.sort()
    return [time_s for i, time_s in enumerate(times_s) if i == 0 or time_s - times_s[i - 1] > DAY_S]


def _parse(text: str, key: str) -> tuple[int | None, int, int]:
    if found := _DATE.fullmatch(text.strip()):
        year, month, day = int(found[1]) if found[1] else None, int(found[2]), int(found[3])
        with suppress(ValueError):
            datetime(2000 if year is None else year, month, day)
            return year, month, day
    raise InputError(f'{key} = "{text}" is not a date. Give month and day, "10-01", or "2013-10-01".')


def _days(seconds: float) -> str:
    return f"{seconds / DAY_S:.6g} d" if seconds >= DAY_S else f"{seconds:.6g} s"
