"""The result of a fit, as a verdict and as JSON."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from ohmnode.sim.results.verdict import joined
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.studies.fitting.checks import Departure, noise_v
from ohmnode.sim.studies.fitting.course import Course
from ohmnode.sim.studies.fitting.free_keys import FreeKey
from ohmnode.sim.studies.fitting.readings import Readings, real_weather
from ohmnode.sim.studies.wording import key_name
from ohmnode.sim.support.formatting import day_text, either, human


class FittedKey(NamedTuple):
    free: FreeKey
    value: float  # in SI, as is `interval`
    interval: tuple[float, float]
    is_settled: bool

    @property
    def key(self) -> str:
        return self.free.span.key

    def text(self, value: float) -> str:
        return self.free.span.notation.rounded_text(value)


class HeldOut(NamedTuple):
    rms_v: float
    dark_rms_v: float | None  # None if no row is dark
    baseline_rms_v: float
    baseline: str
    brownouts: int  # the model's


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit:
    scenario: Scenario  # with the fitted values, ready for `run`, `risk` and `build`
    given: Scenario
    node: Scenario  # the fitted one, through the days of the log
    policy: str
    log_name: str
    column: str
    keys: tuple[FittedKey, ...]
    readings: Readings
    course: Course
    course_before: Course  # with the scenario's own values
    rms_v: float  # over the rows that are not held out
    rms_before_v: float
    held_out: HeldOut | None
    departures: tuple[Departure, ...]
    silences: tuple[tuple[float, float], ...]
    doubts: tuple[str, ...] = ()  # sentences for the verdict
    warnings: tuple[str, ...] = ()

    @property
    def fitted(self) -> dict[str, float]:
        return {each.key: each.value for each in self.keys}

    @property
    def intervals(self) -> dict[str, tuple[float, float]]:
        return {each.key: each.interval for each in self.keys}

    @property
    def settings(self) -> dict[str, str]:
        """The fitted values, as `--set` takes them."""
        return {each.key: each.free.span.notation.readable(each.value) for each in self.keys}

    @property
    def beats_baseline(self) -> bool:
        return self.held_out is None or self.held_out.rms_v < self.held_out.baseline_rms_v

    @property
    def follows_log(self) -> bool:
        """False for a fit that is no better than a steady voltage, or that leaves a working node down."""
        known, course = slice(self.readings.fitted), self.course
        volts, is_down = (
            self.readings.volts[known],
            course.is_down[course.frames_at(self.readings.times_s[known])],
        )
        is_near = self.rms_v < max(float(volts.std()), 2 * noise_v(volts))
        return not self.keys or bool(is_near and is_down.mean() < 0.5)

    @property
    def is_bad_news(self) -> bool:
        return bool(self.departures or self.doubts or not (self.beats_baseline and self.follows_log))

    def day(self, time_s: float) -> str:
        return day_text(real_weather(self.node).date_at(time_s))

    @property
    def verdict(self) -> str:
        return joined(self.scenario, *self._findings(), *self.doubts)

    def _findings(self) -> Iterator[str]:
        if not self.follows_log:
            yield (
                "No values of these keys make the model follow this log, so those that came nearest mean "
                f"nothing. It reads {self.readings.volts.min():.3g} to {self.readings.volts.max():.3g} V: "
                "check --column and --unit, the site's weather, --policy and the rest of the scenario."
            )
            return
        values = [
            f"{key_name(self.scenario, each.key)} is {each.text(each.value)}"
            + (f" (not {each.text(each.free.before)})" if each.free.before is not None else "")
            for each in self.keys
            if each.is_settled
        ]
        if values:
            yield f"By the log, {either(values, 'and')}."
        model, held = "The fitted model" if self.keys else "The model", self.held_out
        if held is None:
            before = f", where the scenario's own values give {human(self.rms_before_v, 'V')}" * bool(
                self.keys
            )
            yield f"{model} is within {human(self.rms_v, 'V')} rms of the log{before}."
            yield "No rows were held out, so that is no test of a forecast: see --until." * bool(self.keys)
        else:
            since = self.day(self.readings.times_s[self.readings.fitted])
            dark = "" if held.dark_rms_v is None else f" ({human(held.dark_rms_v, 'V')} in the dark)"
            error = f"within {human(held.rms_v, 'V')} rms{dark} of the held-out log from {since}"
            simple = f"{held.baseline}, {human(held.baseline_rms_v, 'V')}"
            yield f"{model} is {error}, which {'beats' if self.beats_baseline else 'does not beat'} {simple}."
            if held.brownouts:
                yield (
                    f"It browns out {'once' if held.brownouts == 1 else f'{held.brownouts} times'} in that "
                    "part."
                )
        if self.departures:
            first, others = self.departures[0], len(self.departures) - 1
            side = (
                f"up to {human(abs(first.error_v), 'V')} {'under' if first.error_v < 0 else 'over'} the model"
            )
            again = f", and {'once' if others == 1 else f'{others} times'} more after that" * bool(others)
            yield f"The node left its course on {self.day(first.start_s)}, by {side}{again}."

    def to_json(self) -> dict[str, Any]:
        date_at = real_weather(self.node).date_at

        def dates(start_s: float, end_s: float) -> dict[str, str]:
            return {
                name: date_at(at_s).isoformat(timespec="seconds")
                for name, at_s in (("start", start_s), ("end", end_s))
            }

        return {
            "fitted": self.fitted,
            "set": self.settings,
            "intervals": {key: list(ends) for key, ends in self.intervals.items()},
            "rms_v": self.rms_v,
            "held_out": self.held_out and self.held_out._asdict(),
            "departures": [dates(*each[:2]) | {"error_v": each.error_v} for each in self.departures],
            "silences": [dates(*each) for each in self.silences],
            "rows": len(self.readings.volts),
            "column": self.column,
            "policy": self.policy,
            "verdict": self.verdict,
            "warnings": list(self.warnings),
        }

    def __repr__(self) -> str:
        return f"<Fit of {self.scenario.name}: {self.verdict}>"
