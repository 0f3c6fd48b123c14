"""The result of a risk study, as a verdict and as JSON."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ohmnode.sim.results.gauge import gauge_of
from ohmnode.sim.results.life import can_go_down
from ohmnode.sim.results.metrics import span_text
from ohmnode.sim.results.result import Figures
from ohmnode.sim.results.verdict import delivers_nothing, has_long_silence, joined, lost_service
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.studies.risk.statistics import share_ci95
from ohmnode.sim.studies.sizing.requirements import Requirement
from ohmnode.sim.studies.spans import KeySpan
from ohmnode.sim.studies.wording import key_name

SLIGHT = 0.05  # a sensitivity that the draws could give by chance


@dataclass(frozen=True, kw_only=True)
class YearOutcome:
    name: str
    failed_share: float  # of the drawn nodes
    looks_filled_in: bool
    # These are of the scenario's own node.
    scenario: Scenario
    failed: bool
    result: Figures
    cause: str
    store: list[float]  # its lowest share of the store, about day by day


@dataclass(frozen=True, kw_only=True)
class Effect:
    """What one tolerance does."""

    span: KeySpan
    sensitivity: float  # about the share of the difference between nodes that it explains
    more_is_worse: bool
    failed_shares: tuple[float, float]  # of the nodes in the lower and in the upper half of its range


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Risk:
    scenario: Scenario  # with all of its weather
    policy: str
    requirements: tuple[Requirement, ...]
    spreads: dict[str, str]  # the tolerances, as they were given
    nodes: int
    by_year: tuple[YearOutcome, ...]
    worst: YearOutcome
    effects: tuple[Effect, ...]  # the greatest first
    is_typical: bool
    resumed: int = 0  # how many node-years an earlier study had finished
    warnings: tuple[str, ...] = ()

    @property
    def years(self) -> int:
        return len(self.by_year)

    @property
    def failed_share(self) -> float:
        return sum(year.failed_share for year in self.by_year) / self.years

    @property
    def failed_ci95(self) -> tuple[float, float]:
        return share_ci95(self.failed_share, self.years)

    @property
    def worst_year(self) -> str:
        return self.worst.name

    @property
    def sensitivity(self) -> dict[str, float]:
        return {each.span.key: each.sensitivity for each in self.effects}

    @property
    def is_about_brownouts(self) -> bool:
        return all(each.metric == "brownouts" and not each.is_total for each in self.requirements)

    @property
    def verdict(self) -> str:
        return joined(self.scenario, self._headline(), self._odds(), self.worst_cause, *self.caveats())

    @property
    def worst_cause(self) -> str:
        return self.worst.cause.replace("The cause", f"In {self.worst_year} the cause", 1) * self.worst.failed

    def failing(self, many: bool = False) -> str:
        """What follows "it" or "they"."""
        if not self.is_about_brownouts:
            return f"miss{'es' * (not many)} {' or '.join(each.text for each in self.requirements)}"
        sags = any(year.result["failure_cause"] == "sag" for year in self.by_year)
        return f"{'brown' if sags else 'run'}{'s' * (not many)} out"

    def _headline(self) -> str:
        winters = f"{'typical ' * self.is_typical}{'winter' if self.is_about_brownouts else 'year'}"
        if self.years == 1:
            every = f"the {winters}" if self.is_typical else f"the one {winters}, {self.worst_year}"
        else:
            every = f"all {self.years} {winters}s"
        if not self.failed_share:
            wanted = " and ".join(each.text for each in self.requirements)
            text = f"lasts {every}" if self.is_about_brownouts else f"meets {wanted} in {every}"
            if can_go_down(self.scenario) and self.is_about_brownouts:
                lowest = gauge_of(self.worst.scenario).lowest_text(self.worst.result["min_battery_j"])
                text += f", and falls to {lowest}" + f" in {self.worst_year}" * (self.years > 1)
        elif self.years == 1:
            text = f"{self.failing()} in {every}"
        else:
            count = self.failed_share * self.years
            shown = f"{count:.2g}" if count < 1 else f"{count:.1f}".removesuffix(".0")
            text = f"{self.failing()} in {shown} of {self.years} {winters}s, worst in {self.worst_year}"
        if self.years == 1 and 0 < self.failed_share < 1:
            text = f"{self.failing()} in {every}, for {self.failed_share:.0%} of the nodes"
        return f"With `{self.policy}` it {text}{self._what_matters()}."

    def _what_matters(self) -> str:
        if not self.effects:
            return ""
        if self.effects[0].sensitivity < SLIGHT:
            return "; no tolerance makes a clear difference"
        return f"; {key_name(self.scenario, self.effects[0].span.key)} matters most"

    def _odds(self) -> str:
        own = sum(year.failed for year in self.by_year)
        nodes = f"That is over {self.nodes:,} nodes" + " within the tolerances" * bool(self.effects)
        nodes += (
            f"; the scenario's own {self.failing()} in {own or 'none'}."
            if self.years > 1 and self.failed_share
            else "."
        )
        low, high = self.failed_ci95
        if self.is_typical:
            odds = "A typical year has no bad winter, so this gives no odds: those need real years."
        elif self.failed_share:
            odds = (
                f"The chance for one year is {percent(self.failed_share)}, and may be {percent(low)} to "
                f"{percent(high)}."
            )
        else:
            odds = (
                f"From {self.years} year{'s' * (self.years > 1)}, the chance may still be as high as "
                f"{high:.0%}."
            )
        return f"{nodes} {odds}" if self.nodes > 1 else odds

    def caveats(self) -> Iterator[str]:
        """Weather that is in doubt, and service that is lost although the requirements are met."""
        doubtful = [year for year in self.by_year if year.looks_filled_in]
        if named := [year.name for year in doubtful if year.failed_share or year is self.worst]:
            yield f"Weather in {named[0]} looks filled in."
        met = [year for year in self.by_year if not year.failed]
        if lost := [year for year in met if lost_service(year.result)]:
            year = min(lost, key=lambda each: (not delivers_nothing(each.result), each.result["uptime"]))
            yield f"In {year.name} the node {lost_service(year.result)}, although it meets the requirements."
        elif not any(each.metric == "longest_silence_s" for each in self.requirements):
            silent = [year for year in met if has_long_silence(year.scenario, year.result)]
            if silent:
                year = max(silent, key=lambda each: each.result["longest_silence_s"])
                yield (
                    f"It stays up by falling silent, for {span_text(year.result['longest_silence_s'])} in "
                    f"{year.name}."
                )

    def to_json(self) -> dict[str, Any]:
        by_year = [
            {
                "year": year.name,
                "failed_share": year.failed_share,
                "failed": year.failed,
                "looks_filled_in": year.looks_filled_in,
                "result": year.result,
            }
            for year in self.by_year
        ]
        return {
            "years": self.years,
            "nodes": self.nodes,
            "failed_share": self.failed_share,
            "failed_ci95": list(self.failed_ci95),
            "worst_year": self.worst_year,
            "by_year": by_year,
            "sensitivity": self.sensitivity,
            "policy": self.policy,
            "resumed": self.resumed,
            "verdict": self.verdict,
            "warnings": list(self.warnings),
        }

    def __repr__(self) -> str:
        return f"<Risk of {self.scenario.name}: {self.verdict}>"


def percent(share: float) -> str:
    """Never 0% or 100% for a share that is not."""
    if 0 < share < 0.001:
        return "under 0.1%"
    return f"{share:.1%}" if 0 < share < 0.01 else f"{min(share, 0.99) if share < 1 else 1:.0%}"
