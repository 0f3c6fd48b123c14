"""Places a log's readings in a scenario's weather."""

from dataclasses import dataclass
from datetime import date, datetime

import numpy as np

from ohmnode.sim.inputs.harvest import TraceWeather
from ohmnode.sim.inputs.window import Span, dates_text, has_year
from ohmnode.sim.scenario.loading import whole_record
from ohmnode.sim.scenario.lookup import value_of
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.formatting import day_text
from ohmnode.sim.traces.trace import DAY_S, as_date, since_1970_s
from ohmnode.sim.traces.voltage_log import VoltageLog

LEAST_ROWS = 10
JUMP, LEAST_JUMP_V = 8, 0.02  # times the usual step between readings, and more: a faulty one


@dataclass(frozen=True)
class Readings:
    """The rows of a log that lie within the scenario's dates."""

    span: Span  # in the scenario's weather: whole frames, from the first reading to the last
    times_s: Floats  # from the span's start; a daily mean is at its noon
    volts: Floats
    is_daily: bool
    fitted: int  # how many come before the rows that are held out

    def before_held_out(self, frame_s: float) -> "Readings":
        end_s = self.times_s[self.fitted - 1] + self.is_daily * DAY_S / 2
        span = self.span[0], min(self.span[0] + (end_s // frame_s + 1) * frame_s, self.span[1])
        return Readings(
            span, self.times_s[: self.fitted], self.volts[: self.fitted], self.is_daily, self.fitted
        )


def real_weather(scenario: Scenario) -> TraceWeather:
    weather = scenario.harvest
    if not (isinstance(weather, TraceWeather) and weather.calendar) or weather.typical:
        kind = (
            "a typical year" if isinstance(weather, TraceWeather) and weather.typical else "no dated weather"
        )
        raise InputError(
            f"{scenario.name} has {kind}, and a log is compared through the weather of its own days. Set "
            "harvest.trace to a download for the site and those dates."
        )
    return weather


def placed(
    scenario: Scenario, log: VoltageLog, until: str | date | None
) -> tuple[Scenario, Readings, list[str]]:
    """The scenario whose weather holds the log, the readings in it, and warnings.

    A season without a year, such as from "10-01", gives way to the whole trace if the log is not in it.
    """
    weather = real_weather(scenario)
    clock_s = log.clock_s + (DAY_S / 2 if log.is_daily else _clock_shift_s(log, weather))
    times_s = _times_in(scenario, clock_s)
    if np.isfinite(times_s).sum() < LEAST_ROWS and not has_year(value_of(scenario, "harvest.start")):
        scenario = whole_record(scenario)
        weather, times_s = real_weather(scenario), _times_in(scenario, clock_s)
    inside, dates = np.isfinite(times_s), dates_text(weather, (0.0, scenario.duration_s))
    if inside.sum() < LEAST_ROWS:
        if len(inside) < LEAST_ROWS:
            raise InputError(f"{log.name} has {len(inside)} readings, and a fit needs {LEAST_ROWS} or more.")
        cut = ", or change harvest.start and harvest.duration" if weather.left_out else ""
        raise InputError(
            f"{log.name} runs from {day_text(as_date(clock_s[0]))} to {day_text(as_date(clock_s[-1]))}, and "
            f"the scenario's weather from {dates}, which holds {inside.sum() or 'none'} of its readings. "
            f"Give harvest.trace the log's dates{cut}."
        )
    warnings = []
    if not inside.all():
        warnings.append(
            f"{log.name}: {(~inside).sum():,} of {len(inside):,} readings lie outside the scenario's "
            f"weather, {dates}, and were left out."
        )
    volts = log.volts[inside]
    if abs(volts[0] - np.median(volts[1:4])) > LEAST_JUMP_V + JUMP * np.quantile(np.abs(np.diff(volts)), 0.9):
        warnings.append(
            f"{log.name}: its first reading, {volts[0]:.4g} V, is far from the next ones, and was left out: "
            "the model starts at the level that the first one shows."
        )
        inside[inside.argmax()] = False
    times_s, clock_s, frame_s = times_s[inside], clock_s[inside], scenario.plant.frame_s
    if (np.diff(times_s) <= 0).any():
        raise InputError(
            f"{scenario.name}: its weather holds the log's dates twice. Give one file for each date."
        )
    half_s = log.is_daily * DAY_S / 2
    first = min(max(round((times_s[0] - half_s) / frame_s), 0), scenario.frames - 1)
    last = min(int((times_s[-1] + half_s) // frame_s) + 1, scenario.frames)
    fitted = len(times_s) if until is None else _rows_before(clock_s, until, log.name)
    span = first * frame_s, max(last, first + 1) * frame_s
    return scenario, Readings(span, times_s - span[0], log.volts[inside], log.is_daily, fitted), warnings


def _clock_shift_s(log: VoltageLog, weather: TraceWeather) -> float:
    """Where either names no time zone, the two are taken to share a clock."""
    own_s, weathers_s = log.utc_offset_s, weather.site.utc_offset_s
    return 0.0 if own_s is None or weathers_s is None else weathers_s - own_s


def _times_in(scenario: Scenario, clock_s: Floats) -> Floats:
    """NaN for a moment that the run does not hold."""
    calendar, times_s = real_weather(scenario).calendar, np.full(len(clock_s), np.nan)
    ends_s = [*(at_s for at_s, _ in calendar[1:]), np.inf]
    for (at_s, opening), end_s in reversed([*zip(calendar, ends_s, strict=True)]):
        placed_s = clock_s - since_1970_s(opening) + at_s
        times_s = np.where(
            (placed_s >= at_s) & (placed_s < min(end_s, scenario.duration_s)), placed_s, times_s
        )
    return times_s


def _rows_before(clock_s: Floats, until: str | date, name: str) -> int:
    try:
        moment = datetime.fromisoformat(str(until).strip()).replace(tzinfo=None)
    except ValueError:
        raise InputError(f'--until {until} is not a date. Give one such as "2024-03-01".') from None
    rows = int(np.searchsorted(clock_s, since_1970_s(moment)))
    if rows < LEAST_ROWS or rows == len(clock_s):
        fault = "holds nothing out" if rows == len(clock_s) else f"leaves {rows} readings before it"
        raise InputError(
            f"--until {until} {fault}: within the weather, {name} runs from {day_text(as_date(clock_s[0]))} "
            f"to {day_text(as_date(clock_s[-1]))}. Give a date between them."
        )
    return rows
