"""Cuts a scenario's weather into years from midsummer to midsummer, each with other weather to learn from."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ohmnode.node.clock import day_of_year
from ohmnode.sim.inputs.harvest import TraceWeather
from ohmnode.sim.inputs.weather import Weather
from ohmnode.sim.inputs.window import (
    Span,
    calendar_years,
    dates_text,
    has_year,
    left_out,
    whole_years,
    within,
)
from ohmnode.sim.scenario.loading import whole_record, with_settings
from ohmnode.sim.scenario.lookup import value_of
from ohmnode.sim.scenario.overlap import is_in_sample
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.formatting import either, human_duration
from ohmnode.sim.traces.trace import DAY_S, YEAR_S

NORTH, SOUTH = "07-01", "01-01"
MOST_MISSING = 0.1  # of a year that still counts as whole
LEAST_TRAINING_S = 7 * DAY_S
MORE_YEARS = "For real years, see docs/risk.md; `ohmnode init years` writes made-up ones to try."


class Year(NamedTuple):
    name: str  # "2012/13"; in the south "2012"
    span: Span  # in the record


@dataclass(frozen=True)
class Record:
    scenario: Scenario  # with all of its weather
    years: tuple[Year, ...]
    warnings: tuple[str, ...]

    @property
    def weather(self) -> TraceWeather:
        return _weather(self.scenario)

    def looks_filled_in(self, year: Year) -> bool:
        return bool(within(self.weather.filled_in_s, year.span))

    def node_in(self, scenario: Scenario, year: Year) -> Scenario:
        """That year of this scenario, or of one that differs from it in other keys than its dates."""
        weather = _part(_weather(scenario), *year)
        frames = weather.frames(scenario.plant.frame_s)
        return replace(scenario, harvest=weather, frames=frames, runs=1, train=(), assumed=None)

    def plan_for(self, scenario: Scenario, year: Year) -> Scenario:
        """The same for the nominal node, with weather to learn from that lacks that year."""
        nominal = scenario.planned_for
        weather, scored = _weather(nominal), self.node_in(nominal, year)
        sources = nominal.train
        if not sources and not weather.typical:
            is_one = len(self.years) == 1  # else the ends are left out: a planner would pad them to years
            sources = (
                weather if is_one else _part(weather, "", (self.years[0].span[0], self.years[-1].span[1])),
            )
        train = tuple(piece for each in sources for piece in _without(each, _weather(scored)))
        return replace(scored, train=train, in_sample=False)


def record_of(scenario: Scenario) -> Record:
    """The years within the scenario's own dates, if those pick out some; otherwise all of its trace."""
    weather = scenario.harvest
    if not (isinstance(weather, TraceWeather) and weather.calendar):
        raise InputError(
            f"{scenario.name}: a risk is counted over years of weather, with dates, in harvest.trace. "
            + MORE_YEARS
        )
    whole = whole_record(scenario)
    midsummer, start = midsummer_of(_weather(whole)), value_of(scenario, "harvest.start")
    has_length = any(value_of(scenario, key) for key in ("harvest.duration", "duration"))
    picks_years = has_year(start) or (has_length and weather.duration_s > 1.5 * YEAR_S)
    warnings = []
    if weather.typical:
        whole = with_settings(whole, {"harvest.start": midsummer})
    elif picks_years and whole_years(weather, midsummer):
        whole = with_settings(scenario, {"frames": None})
        if weather.left_out:
            unused = either(weather.left_out, "and")
            warnings.append(f"This weather was not run, because of harvest.start or its duration: {unused}.")
    elif has_length or value_of(scenario, "frames") or start not in (None, midsummer):
        warnings.append("The scenario's own start and length are set aside: each year runs from midsummer.")
    if whole.train and _may_hide_a_year(whole):
        whole = with_settings(whole, {"harvest.train": None})
        warnings.append("harvest.train holds the weather that is scored, so the other years stand in for it.")
    years, remarks = _years(_weather(whole), midsummer)
    if not _part(_weather(whole), *years[0]).frames(whole.plant.frame_s):
        raise InputError(f"{scenario.name}: frame.length is longer than a year. Shorten it.")
    return Record(whole, years, (*whole.warnings, *warnings, *remarks))


def _may_hide_a_year(scenario: Scenario) -> bool:
    """Whether harvest.train holds the record's own data under other dates, by which it cannot be left out."""
    weather = _weather(scenario)
    by_date = any([*_without(each, weather)] != [each] for each in scenario.train)
    no_fading = replace(scenario, channel=replace(scenario.channel, gains=None))
    return not by_date and is_in_sample(no_fading, no_fading)


def _years(weather: TraceWeather, midsummer: str) -> tuple[tuple[Year, ...], list[str]]:
    """The whole ones, and warnings that name what is left over."""
    if weather.typical:
        count = round(weather.duration_s / YEAR_S)
        names = (
            [f"typical year {number + 1}" for number in range(count)] if count > 1 else ["the typical year"]
        )
        spans = [(number * YEAR_S, min((number + 1) * YEAR_S, weather.duration_s)) for number in range(count)]
        return tuple(map(Year, names, spans)), []
    years: list[Year] = []
    spans, warnings = whole_years(weather, midsummer), []
    for span in spans:
        first, last = calendar_years(weather, span)
        name = str(first) if first == last else f"{first}/{last % 100:02}"
        name += f" ({len(years) + 1})" * any(name == each.name for each in years)
        missing_s = sum(high - low for low, high in within(weather.gaps_s, span))
        if missing_s > MOST_MISSING * YEAR_S:
            warnings.append(f"{name} is left out: {human_duration(missing_s)} of its weather are missing.")
        else:
            years.append(Year(name, span))
    if not years:
        opening = "1 July" if midsummer == NORTH else "1 January"
        lacks = " without long gaps" * bool(spans)
        raise InputError(
            f"{weather.name} runs from {weather.dates}, and holds no whole year from {opening}{lacks}, which "
            f"is the least that a risk needs. {MORE_YEARS}"
        )
    if rest := [dates_text(weather, each) for each in left_out(weather, spans)]:
        warnings.append(
            f"A year runs from midsummer, so these ends of the weather were not run: {either(rest, 'and')}."
        )
    return tuple(years), warnings


def midsummer_of(weather: TraceWeather) -> str:
    """By the site's latitude, or else by which solstice has more light."""
    if weather.site.latitude is not None:
        return SOUTH if weather.site.latitude < 0 else NORTH
    days, clock = weather.frames(DAY_S), weather.clock
    if days < 365:
        return NORTH
    dates = day_of_year(clock.day + np.arange(days), clock.leap_days)
    daily_w, summer = weather.frame_harvest_w(DAY_S, 0, days), np.cos(2 * np.pi * (dates - 172) / 365.25)
    return SOUTH if daily_w[summer < -0.7].mean() > 1.1 * daily_w[summer > 0.7].mean() else NORTH


def _without(training: Weather, scored: TraceWeather) -> Iterator[Weather]:
    """The training weather before and after the dates that are scored, wherever it is from."""
    if not (isinstance(training, TraceWeather) and training.calendar) or training.typical or scored.typical:
        yield training
        return
    opens, closes = scored.date_at(0.0), scored.date_at(scored.duration_s)
    low_s = high_s = 0.0
    ends_s = [*(at_s for at_s, _ in training.calendar[1:]), training.duration_s]
    for (at_s, date), end_s in zip(training.calendar, ends_s, strict=True):
        low, high = (at_s + (each - date).total_seconds() for each in (opens, closes))
        if (low := max(low, at_s)) < (high := min(high, end_s)):
            low_s, high_s = low_s if high_s else low, high
    if not high_s:
        yield training
        return
    pieces = (0.0, low_s), (high_s, training.duration_s)
    yield from (_part(training, "", each) for each in pieces if each[1] - each[0] >= LEAST_TRAINING_S)


@lru_cache(maxsize=128)
def _part(weather: TraceWeather, name: str, span: Span) -> TraceWeather:
    """Nodes with the same panel share each year, and so its frames."""
    return weather.part(span, name)


def _weather(scenario: Scenario) -> TraceWeather:
    assert isinstance(scenario.harvest, TraceWeather)
    return scenario.harvest
