"""Policies that ran on one scenario, and what the figures of them share."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from ohmnode._report.history import History, history_of
from ohmnode._report.style import LineStyle, line_styles
from ohmnode.sim.results.result import Result
from ohmnode.sim.results.verdict import best_policy
from ohmnode.sim.scenario.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Comparison:
    scenario: Scenario  # with the frames of the longest run
    results: Mapping[str, Result]

    @cached_property
    def best(self) -> str:
        return best_policy(self.results)

    @cached_property
    def line_styles(self) -> dict[str, LineStyle]:
        return line_styles(self.results)

    @cached_property
    def histories(self) -> dict[str, History]:
        return {name: history_of(result, self.scenario) for name, result in self.results.items()}

    @property
    def first_run_note(self) -> str:
        many = self.scenario.runs > 1 and self.scenario.is_random
        return f" This is the first of {self.scenario.runs:,} runs." if many else ""
