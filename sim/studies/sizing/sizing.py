"""The result of a sizing, as a verdict and as JSON."""

from dataclasses import dataclass
from typing import Any

from ohmnode.sim.results.result import Figures, Result
from ohmnode.sim.results.verdict import joined
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.studies.sizing.notation import Notation, described
from ohmnode.sim.studies.sizing.requirements import Requirement
from ohmnode.sim.studies.wording import part_text, recommendation
from ohmnode.sim.support.formatting import either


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
        return joined(self.scenario, self.lost_service, self._answer_text(), *self.caveats)

    def _answer_text(self) -> str:
        scenario, promise = self.scenario, either([each.promise for each in self.requirements], "and")
        if not self.found:
            ranges = " and ".join(
                part_text(scenario, key, f"{self.text(key, low)} to {self.text(key, high)}")
                for key, (low, high) in self.between.items()
            )
            return f"No size will do: {ranges} does not give a node that {promise} with `{self.policy}`."
        then = f"with `{self.policy}` the node then {promise}{self._deciding_text()}."
        if self.value is not None:
            least = self.described(self.keys[0], self.answers[0].values[self.keys[0]])
            return f"{recommendation(scenario, self.keys[0], least, or_more=self.monotone)}: {then}"
        ends = dict.fromkeys(
            " with ".join(part_text(scenario, *each) for each in self.settings(step).items())
            for step in (self.answers[0], self.answers[-1])
        )
        return f"Use {', or '.join(ends)}{', or a pair between them' * (len(self.answers) > 2)}: {then}"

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
        return described(self.scenario, key, self.notations[key], value, self.keys)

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
            "risk": None,
            "needs": None,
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
