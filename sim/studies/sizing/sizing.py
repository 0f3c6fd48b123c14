"""The result of a sizing, as a verdict and as JSON."""

import math
from dataclasses import dataclass
from typing import Any

from ohmnode.mpy_port.model.battery import voltage_at
from ohmnode.sim.results.result import Figures, Result
from ohmnode.sim.scenario.loading import cell_count, is_level, setting_value
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.studies.sizing.notation import Notation
from ohmnode.sim.studies.sizing.requirements import Requirement
from ohmnode.sim.support.formatting import either, rounded_up


@dataclass(frozen=True, kw_only=True)
class Step:
    """One sizing evaluation. It has `figures`, or an `error` if the scenario is invalid at its values."""

    values: dict[str, float]  # in SI
    met: bool
    figures: Figures | None = None  # of its worst run; for an answer, of the run that sets it
    year: str | None = None  # that run's name, if there are several: a year, or "all years in a row"
    measured: tuple[float | None, ...] = ()  # for each requirement, its worst value in any run
    error: str | None = None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sizing:
    scenario: Scenario  # before any key is changed
    keys: tuple[str, ...]  # one or two
    units: dict[str, str]  # SI
    notations: dict[str, Notation]
    between: dict[str, tuple[float, float]]  # where each key was looked for
    requirements: tuple[Requirement, ...]
    policy: str
    steps: tuple[Step, ...]  # in the order tried
    answers: tuple[Step, ...]  # the least value, or the frontier by rising first key; empty if nothing meets
    frontier: list[dict[str, float]]  # their values, which also meet the requirements if typed in SI
    shown: Step  # the answer, or the middle of the frontier, or else the step that came nearest
    result: Result  # at `shown`, in the run that it names
    monotone: bool  # whether every larger value that was tried meets the requirements too
    worst_year: str | None = None  # the worst single year, even if a longer run sets the answer
    lost_service: str = ""  # a sentence, if the node browns out or falls silent at an answer
    caveats: tuple[str, ...] = ()  # sentences, such as that there is no margin
    warnings: tuple[str, ...] = ()

    @property
    def found(self) -> bool:
        return bool(self.answers)

    @property
    def value(self) -> float | None:
        """The least value of a single key, in SI."""
        return self.frontier[0][self.keys[0]] if self.found and len(self.keys) == 1 else None

    @property
    def verdict(self) -> str:
        """The answer, after any service that is lost there, and before any lack of margin."""
        return " ".join(filter(None, [self.lost_service, self._answer_text(), *self.caveats]))

    def _answer_text(self) -> str:
        wanted = " and ".join(each.text for each in self.requirements)
        if not self.found:
            ranges = " and ".join(
                f"{key} from {self.text(key, low)} to {self.text(key, high)}"
                for key, (low, high) in self.between.items()
            )
            return f"With `{self.policy}`, no {ranges} meets {wanted}."
        year = self._deciding_text()
        if self.value is not None:
            least = self.described(self.keys[0], self.answers[0].values[self.keys[0]])
            least += " a cell" * (self.keys[0] == "battery.capacity" and cell_count(self.scenario) > 1)
            return f"With `{self.policy}`, the least {self.keys[0]} that meets {wanted} is {least}{year}."
        ends = dict.fromkeys(self.label(step) for step in (self.answers[0], self.answers[-1]))
        pairs = ("from " if len(ends) > 1 else "at ") + " to ".join(ends)
        return f"With `{self.policy}`, the frontier that meets {wanted} lies {pairs}{year}."

    def _deciding_text(self) -> str:
        names = list(dict.fromkeys(step.year for step in self.answers if step.year))
        if not names:
            return ""
        if names == [self.worst_year]:
            return f"; the worst year is {self.worst_year}"
        alone = f", and the worst single year is {self.worst_year}"
        return f"; it is set by {either(names, 'and')}{alone * bool(self.worst_year and len(names) == 1)}"

    def text(self, key: str, value: float) -> str:
        return self.notations[key].readable(value)

    def described(self, key: str, value: float) -> str:
        """As text. Joules are also given, rounded up, in mAh for a capacity and in volts for a level."""
        text, storage = self.text(key, value), self.scenario.plant.storage
        if self.notations[key].unit != "J" or value <= 0:
            return text
        if key == "battery.capacity" and "battery.voltage" not in self.keys:
            charge_mah = rounded_up(value / setting_value(self.scenario, key, "1 mAh")[0])
            return f"{text} ({'about ' * bool(storage.ocv_v)}{charge_mah} mAh)"
        if is_level(key) and storage.voltage_varies and len(self.keys) == 1:
            return f"{text} ({math.ceil(round(1e3 * voltage_at(storage, value), 6)) / 1e3:g} V)"
        return text

    def settings(self, step: Step) -> dict[str, str]:
        """The overrides with which `run` gives this step."""
        return {key: self.text(key, value) for key, value in step.values.items()}

    def label(self, step: Step) -> str:
        return ", ".join(f"{key} = {text}" for key, text in self.settings(step).items())

    def to_json(self) -> dict[str, Any]:
        answer: dict[str, Any]
        if len(self.keys) == 1:
            answer = {"key": self.keys[0], "value": self.value, "unit": self.units[self.keys[0]]}
            answer["set"] = self.settings(self.shown) if self.found else None
            answer["result"] = self.result.to_json() if self.found else None
            answer["deciding_run"] = self.shown.year if self.found else None
        else:
            answer = {"frontier": self.frontier, "units": self.units}
            answer["sets"] = [self.settings(step) for step in self.answers]
            answer["results"] = [step.figures for step in self.answers]
            answer["deciding_runs"] = [step.year for step in self.answers]
        return answer | {
            "policy": self.policy,
            "verdict": self.verdict,
            "monotone": self.monotone,
            "worst_year": self.worst_year,
            "between": {key: list(ends) for key, ends in self.between.items()},
            "steps": [self._step_json(step) for step in self.steps],
            "warnings": list(self.warnings),
        }

    def _step_json(self, step: Step) -> dict[str, Any]:
        measured = {each.metric: value for each, value in zip(self.requirements, step.measured, strict=False)}
        tried = {"si": step.values, "met": step.met, "year": step.year, "measured": measured}
        return tried | ({} if step.error is None else {"error": step.error})

    def __repr__(self) -> str:
        return f"<Sizing of {self.scenario.name}: {self.verdict}>"
