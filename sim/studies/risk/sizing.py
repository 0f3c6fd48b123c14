"""The result of sizing for a risk, as a verdict and as JSON."""

import math
from dataclasses import dataclass
from typing import Any

from ohmnode.sim.results.result import Result
from ohmnode.sim.results.verdict import joined
from ohmnode.sim.scenario.lookup import setting_value, values_of
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.studies.risk.result import Risk
from ohmnode.sim.studies.sizing.notation import Notation, described
from ohmnode.sim.studies.wording import part_text, recommendation

LEAST_YEARS = 3  # with fewer, the spread between years is all assumed


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RiskSizing:
    scenario: Scenario  # with all of its weather, before the key is changed
    key: str
    unit: str  # SI
    notation: Notation
    between: tuple[float, float]
    asked_risk: float
    value: float | None  # in SI; None if some year fails at every value
    needs: list[float | None]  # the least value in each year, for the scenario's own node
    there: Risk  # the years at that value, or else at the top of the range
    result: Result  # the worst of them
    warnings: tuple[str, ...] = ()

    @property
    def found(self) -> bool:
        return self.value is not None

    @property
    def frontier(self) -> list[dict[str, float]]:
        return [] if self.value is None else [{self.key: self.value}]

    @property
    def risk(self) -> float | None:
        """None where the weather gives no percentage, and the value is only a margin."""
        return None if self.there.years < LEAST_YEARS or self.there.is_typical else self.asked_risk

    @property
    def worst_year(self) -> str:
        """The one that needs most."""
        pairs = zip(self.needs, self.there.by_year, strict=True)
        return max(pairs, key=lambda pair: pair[0] or float("inf"))[1].name

    def text(self, value: float) -> str:
        return described(self.scenario, self.key, self.notation, value, [self.key])

    @property
    def verdict(self) -> str:
        there = self.there
        if self.value is None:
            largest = part_text(self.scenario, self.key, self.text(self.between[1]))
            failing = [year.name for year in there.by_year if year.failed_share]
            where = f" in {len(failing)} of {there.years} years, worst in {there.worst_year}" * bool(failing)
            headline = (
                f"No size will do: with `{there.policy}` and {largest}, it still {there.failing()}{where}."
            )
            return joined(self.scenario, headline, there.worst_cause)
        use = recommendation(self.scenario, self.key, self.text(self.value), or_more=False)
        most = max(need or 0.0 for need in self.needs)
        own = " for the scenario's own node" * bool(there.effects)
        worst = (
            f"The worst of {there.years} years, {self.worst_year}," if there.years > 1 else self.worst_year
        )
        needs = f"{worst[0].upper()}{worst[1:]} needs {self.text(most)}{own}."
        if self.risk is None:
            few = (
                "a typical year has no bad winter"
                if there.is_typical
                else f"{LEAST_YEARS} years are the least"
            )
            headline = (
                f"{use}, with `{there.policy}`. That is only a margin, and no risk can be put on it: {few}."
            )
        else:
            within = ", within its tolerances," * bool(there.effects)
            chance = f"{100 * self.risk:.3g}% of years, or one in {1 / self.risk:,.0f}"
            headline = (
                f"{use}: with `{there.policy}` the node{within} then {there.failing()} in about {chance}."
            )
        return joined(self.scenario, headline, self._cells(self.value), needs, *there.caveats())

    def _cells(self, value: float) -> str:
        """A part comes in one size, so more capacity is more of them."""
        values = values_of(self.scenario)
        if self.key != "battery.capacity" or self.key not in values.parts:
            return ""
        count: int = math.ceil(values["battery.parallel"] * value / setting_value(self.scenario, self.key)[0])
        return f"That takes {count} of the {values.parts[self.key].name} in parallel." * (count > 1)

    def to_json(self) -> dict[str, Any]:
        return {
            "key": self.key,
            "value": self.value,
            "unit": self.unit,
            "set": None if self.value is None else {self.key: self.notation.readable(self.value)},
            "result": self.result.to_json() if self.found else None,
            "risk": self.risk,
            "needs": self.needs,
            "year_names": [year.name for year in self.there.by_year],
            "worst_year": self.worst_year,
            "nodes": self.there.nodes,
            "sensitivity": self.there.sensitivity,
            "policy": self.there.policy,
            "between": {self.key: list(self.between)},
            "resumed": self.there.resumed,
            "verdict": self.verdict,
            "warnings": list(self.warnings),
        }

    def __repr__(self) -> str:
        return f"<Sizing of {self.scenario.name}: {self.verdict}>"
