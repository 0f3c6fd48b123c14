"""The result of a tuning, as a verdict and as JSON."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from ohmnode.mpy_port.model.battery import voltage_at
from ohmnode.node.objective import FRESHNESS_UNIT
from ohmnode.node.state_of_charge import share_at
from ohmnode.sim.results.metrics import score_text
from ohmnode.sim.results.result import Result
from ohmnode.sim.results.verdict import joined, lost_service
from ohmnode.sim.studies.tuning.free_keys import LADDER
from ohmnode.sim.support.formatting import either


class ShownRung(NamedTuple):
    share: float  # of the store
    level_j: float
    millivolts: int | None  # at rest; None where the voltage does not tell the level
    minutes: float


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Tuning:
    tuned: dict[str, str]  # as `--set` takes them
    result: Result  # with them, on the scenario's own run
    before: Result  # without them
    failed_trials: tuple[str, ...]  # the copies of the training weather in which it still browns out
    at_an_end: tuple[str, ...] = ()  # the keys that came out at an end of their range
    makes_no_difference: bool = False

    @property
    def rungs(self) -> list[ShownRung]:
        """Of a tuned ladder, from the top down."""
        scenario = self.result.scenario.planned_for
        storage, minutes = scenario.plant.storage, scenario.plant.frame_s / 60
        return [
            ShownRung(
                share_at(storage, level_j),
                level_j,
                round(1e3 * voltage_at(storage, level_j)) if storage.voltage_varies else None,
                frames * minutes,
            )
            for level_j, frames in (scenario.rules.ladder if LADDER in self.tuned else ())
        ]

    @property
    def verdict(self) -> str:
        def outcome(result: Result) -> str:
            lost = lost_service(result.to_json())
            unit = f" {FRESHNESS_UNIT}" * (result.score_unit == FRESHNESS_UNIT)
            return score_text(result.score, result.score_unit) + unit + f", and the node {lost}" * bool(lost)

        weather = "that it was tuned on" if self.result.in_sample else "that it was not tuned on"
        return joined(
            self.result.scenario,
            f"In weather {weather}, the tuned `{self.result.policy}` scores {outcome(self.result)}.",
            f"With the scenario's own settings it scores {outcome(self.before)}.",
        )

    @property
    def warnings(self) -> list[str]:
        warnings = [*self.result.scenario.warnings, *self.result.warnings]
        if self.result.in_sample:
            warnings.append(
                "It was tuned on the weather that it is scored on, so another year may give less. "
                'Set harvest.train to other years, or to "earlier".'
            )
        if self.makes_no_difference:
            warnings.append(
                f"Nothing was tuned: `{self.result.policy}` scores the same at every value of "
                f"{either([*self.tuned], 'and')}."
            )
        warnings += [
            f"{key} came out at an end of its range, so a wider one in --free may score more."
            for key in self.at_an_end
        ]
        if self.failed_trials:
            copies = either(self.failed_trials, "and")
            warnings.append(f"The tuned settings still brown out in the training weather {copies}.")
        elif self.result.score < self.before.score and not self.before.brownouts:
            warnings.append("The tuned settings give up score in this run, to do better in a worse year.")
        return warnings

    def to_json(self) -> dict[str, Any]:
        return {
            "tuned": self.tuned,
            "result": self.result.to_json(),
            "before": self.before.to_json(),
            "rungs": [rung._asdict() for rung in self.rungs],
            "verdict": self.verdict,
            "warnings": self.warnings,
        }

    def __repr__(self) -> str:
        return f"<Tuning {self.tuned}: {self.verdict}>"
