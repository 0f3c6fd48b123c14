"""Turns trace files into a run's harvest, given the panel and the dates to run."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from ohmnode.sim.inputs.weather import Weather
from ohmnode.sim.inputs.window import (
    Span,
    blackout_spans,
    calendar_within,
    calendar_years,
    cut,
    darkened,
    dates_text,
    is_cut_short,
    left_out,
    partial_spans,
    span,
    within,
    yearly_spans,
)
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.formatting import human_duration
from ohmnode.sim.traces import gaps
from ohmnode.sim.traces.filled_in import FilledIn, filled_in
from ohmnode.sim.traces.join import join
from ohmnode.sim.traces.options import Panel, Reading, Window
from ohmnode.sim.traces.sources import NAMED_YEARS, Source, locate, read_source
from ohmnode.sim.traces.steps import Steps
from ohmnode.sim.traces.trace import DAY_S, Trace

__all__ = ["NAMED_YEARS", "TraceWeather", "load_earlier", "load_weather", "load_years"]

RATED_W_PER_M2 = 1000.0
MOST_NAMED = 3


@dataclass(frozen=True, eq=False)
class TraceWeather(Weather):
    """Weather from a trace, with where it lies in the trace."""

    dates: str = field(default="", compare=False)
    is_partial: bool = field(default=False, compare=False)  # a year or season that the trace cuts short
    missed_s: float = field(default=0.0, compare=False)  # how long before the trace's start that began
    left_out: tuple[str, ...] = field(default=(), compare=False)  # the dates that no year or season covers
    gaps_s: tuple[Span, ...] = field(default=(), compare=False)  # where the trace has no data
    filled_in_s: tuple[Span, ...] = field(default=(), compare=False)  # where its data look filled in

    def part(self, seen: Span, name: str = "") -> "TraceWeather":
        """The weather between two times, from 0 s."""
        return replace(
            self,
            harvest_w=cut(self.harvest_w, *seen),
            air_c=self.air_c and cut(self.air_c, *seen),
            start_of_day_s=(self.start_of_day_s + seen[0]) % DAY_S,
            start=self.start and self.date_at(seen[0]),
            calendar=calendar_within(self, seen),
            name=name or self.name,
            seasons=1,
            dates=dates_text(self, seen),
            gaps_s=within(self.gaps_s, seen),
            filled_in_s=within(self.filled_in_s, seen),
        )


def load_weather(sources: Sequence[str | Path], reading: Reading, panel: Panel, window: Window) -> Weather:
    """The harvest of a run. A `str` is a named year and a `Path` a file; several join into one trace."""
    return _load(sources, reading, panel, window, yearly=False)[0]


def load_earlier(sources: Sequence[str | Path], reading: Reading, panel: Panel, window: Window) -> Weather:
    """The part of the joined trace that comes before the window."""
    trace = _joined(tuple(map(locate, sources)), reading, panel.tilt_deg, panel.azimuth_deg)
    if trace.typical:
        raise InputError(
            f'"earlier" needs real years, and {trace.name} is a typical one. Give other files to learn from.'
        )
    if (start_s := span(trace, window)[0]) < DAY_S:
        raise InputError(
            f'"earlier" is the part of {trace.name} before harvest.start, which is less than a day. '
            'Set harvest.start to a later date with its year, such as "2016-07-01".'
        )
    return load_weather(sources, reading, panel, Window(duration_s=start_s, gaps=window.gaps))


def load_years(
    sources: Sequence[str | Path], reading: Reading, panel: Panel, window: Window
) -> list[Weather]:
    """The window in each year of the joined trace, in order, with those that its ends cut short."""
    return _load(sources, reading, panel, window, yearly=True)


def _load(
    sources: Sequence[str | Path], reading: Reading, panel: Panel, window: Window, yearly: bool
) -> list[Weather]:
    if not sources:
        raise InputError('harvest.trace is an empty list. Give a file, or a named year such as "greensboro".')
    if panel.azimuth_deg is not None and panel.tilt_deg is None:
        raise InputError(
            'harvest.azimuth does nothing to a flat panel. Set harvest.tilt too, such as "30 deg".'
        )
    trace = _joined(tuple(map(locate, sources)), reading, panel.tilt_deg, panel.azimuth_deg)
    if yearly and trace.typical and len(sources) > 1:  # each repeats itself, and does not lead into the next
        return [load_weather([source], reading, panel, window) for source in sources]
    return list(_scaled(_unscaled(trace, window, yearly), _watts_per_unit(trace, panel) * panel.efficiency))


@lru_cache(maxsize=2)
def _scaled(years: tuple[Weather, ...], watts_each: float) -> tuple[Weather, ...]:
    """Scenarios with the same panel share their weather, so it is read-only."""
    scaled = []
    for weather in years:
        harvest_w = weather.harvest_w.values * watts_each
        harvest_w.flags.writeable = False
        scaled.append(replace(weather, harvest_w=Steps(weather.harvest_w.edges_s, harvest_w)))
    return tuple(scaled)


@lru_cache(maxsize=16)
def _joined(
    sources: tuple[Source, ...], reading: Reading, tilt_deg: float | None, azimuth_deg: float | None
) -> Trace:
    return join([_on_panel(read_source(source, reading), tilt_deg, azimuth_deg) for source in sources])


def _on_panel(trace: Trace, tilt_deg: float | None, azimuth_deg: float | None) -> Trace:
    if trace.tilted and tilt_deg is not None:
        raise InputError(
            f'{trace.name}: "{trace.column}" is already on a tilted plane, and harvest.tilt would tilt it '
            "again. Leave harvest.tilt out, or use a file of horizontal irradiance."
        )
    if not tilt_deg:
        return trace
    from ohmnode.sim.traces.tilt import tilted

    return tilted(trace, tilt_deg, azimuth_deg)


def _watts_per_unit(trace: Trace, panel: Panel) -> float:
    peak = None if panel.peak_w is None else panel.peak_w / RATED_W_PER_M2
    scales = {"harvest.area": panel.area_m2, "harvest.peak": peak, "harvest.per_lux": panel.per_lux_w}
    given = {key: scale for key, scale in scales.items() if scale is not None}
    holds, suited, example = {
        "W/m2": ("irradiance", ["harvest.area", "harvest.peak"], 'harvest.peak = "1 W"'),
        "lx": ("lux", ["harvest.per_lux"], 'harvest.per_lux = "0.1 uW"'),
    }.get(trace.unit, ("power", [], ""))
    if unsuited := [key for key in given if key not in suited]:
        instead = f", and set {' or '.join(suited)}" if suited else "; harvest.efficiency scales it"
        raise InputError(
            f"{trace.name} holds {holds}, so {unsuited[0]} does not apply. Leave it out{instead}."
        )
    if len(given) > 1:
        raise InputError("harvest.area and harvest.peak both give the panel's size. Keep one of them.")
    if suited and not given:
        raise InputError(
            f"{trace.name} holds {holds}. To turn it into power, set {' or '.join(suited)}, such as "
            f"{example}."
        )
    return next(iter(given.values()), 1.0)


@lru_cache(maxsize=16)
def _unscaled(trace: Trace, window: Window, yearly: bool) -> tuple[Weather, ...]:
    """The weather in the trace's own unit, which every size of panel shares."""
    values = 1e-3 * 10 ** (trace.values / 10) if trace.unit == "dBm" else trace.values.clip(0)
    raw = Steps(trace.edges_s, values)
    known = gaps.typical_light(raw, trace.step_s) if window.gaps == "typical" else raw
    light = gaps.held(known) if window.gaps == "hold" else gaps.zeroed(known)
    air = None if trace.air_c is None else gaps.typical_air(Steps(trace.edges_s, trace.air_c), trace.step_s)
    whole = yearly_spans(trace, window) if yearly else [span(trace, window)]
    partial = dict(partial_spans(trace, window)) if yearly else {}
    spans = sorted([*whole, *partial])
    unused = tuple(
        f"{dates_text(trace, gap)} ({human_duration(gap[1] - gap[0])})" for gap in left_out(trace, spans)
    )
    is_a_season = window.start is not None and window.duration_s is not None
    seasons = len(yearly_spans(trace, window)) if is_a_season and not yearly else 1
    years, suspect = [], filled_in(trace)
    for seen in spans:
        is_partial, dates = seen in partial or is_cut_short(trace, window, seen), dates_text(trace, seen)
        name = trace.name if len(spans) == 1 else dates if is_partial else _year_name(trace, seen)
        dark, unseen = _blackouts(trace, window, seen)
        years.append(
            TraceWeather(
                darkened(cut(light, *seen), dark),
                None if air is None else cut(air, *seen),
                start_of_day_s=(trace.solar_start_of_day_s + seen[0]) % DAY_S,
                start=trace.date_at(seen[0]) if trace.calendar else None,
                leap_days=_has_leap_days(trace),
                calendar=calendar_within(trace, seen),
                site=trace.site,
                made_up=trace.made_up,
                typical=trace.typical,
                name=name,
                seasons=seasons,
                warnings=(
                    *trace.warnings,
                    *_fill_warnings(trace, window, cut(known, *seen)),
                    *(_filled_in_warnings(trace, [each for each in suspect if within([each.span], seen)])),
                    *unseen,
                ),
                dates=dates,
                is_partial=is_partial,
                missed_s=partial.get(seen, 0.0),
                left_out=unused,
                gaps_s=within(trace.gaps().tolist(), seen),
                filled_in_s=within([each.span for each in suspect], seen),
            )
        )
    return tuple(years)


def _has_leap_days(trace: Trace) -> bool:
    return not (trace.typical or any((date.month, date.day) == (3, 1) for _, date in trace.calendar[1:]))


def _blackouts(trace: Trace, window: Window, seen: Span) -> tuple[list[Span], list[str]]:
    """The dark spans, and a warning for each blackout that misses the run."""
    dark, warnings = [], []
    for date, length_s in window.blackouts:
        spans = blackout_spans(trace, date, length_s, seen)
        dark += spans
        if not spans:
            warnings.append(
                f'{trace.name}: the blackout on "{date}" falls outside the run, so it does nothing.'
            )
    return dark, warnings


def _year_name(trace: Trace, seen: Span) -> str:
    first, last = calendar_years(trace, seen)
    return str(first) if first == last else f"{first}-{last}"


def _filled_in_warnings(trace: Trace, found: list[FilledIn]) -> list[str]:
    """The longest few."""
    longest = sorted(sorted(found, key=lambda each: each.span[0] - each.span[1])[:MOST_NAMED])
    named = [f"{dates_text(trace, each.span)} {each.sign}" for each in longest]
    named += [f"{len(found) - MOST_NAMED} more"] * (len(found) > MOST_NAMED)
    return [
        f"{trace.name}: some weather looks filled in, and it can decide the answer: {'; '.join(named)}. "
        "Check it against another source."
    ] * bool(found)


def _fill_warnings(trace: Trace, window: Window, seen: Steps) -> list[str]:
    warnings = []
    percent = float(100 * np.diff(seen.edges_s)[np.isnan(seen.values)].sum() / seen.edges_s[-1])
    if percent and window.gaps == "typical":
        warnings.append(
            f"{trace.name}: {percent:.2g} % of the run is at times of day that no nearby day has, and was "
            "filled with zero."
        )
    if percent and window.gaps is None:
        warnings.append(
            f"{trace.name}: gaps make up {percent:.2g} % of the run, and were "
            'filled with zero. Set harvest.gaps to "zero", "hold" or "typical" to choose.'
        )
    if trace.unit == "W" and (below := int((trace.values < 0).sum())):
        warnings.append(f"{trace.name}: {below:,} negative powers were taken as no harvest.")
    return warnings
