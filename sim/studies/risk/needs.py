"""Finds the least value of a key that each node needs in each year. All are bisected side by side."""

from dataclasses import dataclass
from functools import cache

from ohmnode.sim.execution.pool import Pool
from ohmnode.sim.scenario.loading import can_take
from ohmnode.sim.studies.risk.trials import NOMINAL, Trial, Trials
from ohmnode.sim.studies.sizing.ranges import KeyRange
from ohmnode.sim.studies.sizing.search import PRECISION, SMALLEST_SHARE, Scale
from ohmnode.sim.support.progress import Progress

USUAL_ROUNDS = 12
DRAWN_PRECISION = 0.01  # their errors average out


@dataclass
class Bracket:
    """All start from one value, so that nodes often try the same size, and share its plan."""

    scale: Scale
    precision: float
    fails: float | None = None  # the greatest value that was seen to
    passes: float | None = None  # and the least
    leap: float = 1.5

    def next(self, start: float) -> float | None:
        """None once it is narrow, or has reached an end of the range."""
        low, high = max(self.scale.low, SMALLEST_SHARE * self.scale.high), self.scale.high
        if self.fails is not None and self.passes is not None:
            is_wide = self.passes > self.fails * (1 + self.precision)
            return self.scale.middle(self.fails, self.passes) if is_wide else None
        if self.fails is not None:
            return min(self.scale.rounded(self.fails * self.leap), high) if self.fails < high else None
        if self.passes is not None:
            return max(self.scale.rounded(self.passes / self.leap), low) if self.passes > low else None
        return min(max(self.scale.rounded(start), low), high)

    def note(self, value: float, passed: bool) -> None:
        if (self.fails, self.passes) != (None, None):
            self.leap = min(self.leap**2, 100.0)
        self.fails, self.passes = (self.fails, value) if passed else (value, self.passes)


def find_needs(
    trials: Trials, pool: Pool, key: str, key_range: KeyRange, start: float, progress: Progress
) -> dict[int, list[Bracket]]:
    """For the nominal node and each drawn one, a bracket for each year."""
    brackets = {
        node: [
            Bracket(key_range.scale, PRECISION if node == NOMINAL else DRAWN_PRECISION)
            for _ in trials.record.years
        ]
        for node in (NOMINAL, *trials.drawn)
    }

    def settings(value: float) -> tuple[tuple[str, str]]:
        return ((key, key_range.notation.setting(value)),)

    @cache
    def is_valid(value: float) -> bool:
        """A value that the scenario cannot take, such as a store under its restart level, does not do."""
        return can_take(trials.record.scenario, dict(settings(value)))

    rounds = 0
    while asked := {
        Trial(settings(value), node, year): value
        for node, years in brackets.items()
        for year, bracket in enumerate(years)
        if (value := bracket.next(start)) is not None
    }:
        rounds += 1

        def report(_: str, share: float, done: int = rounds) -> None:
            doing = f"Sizing each year for {trials.snapshot.name}, step {done} of about {USUAL_ROUNDS}"
            progress(doing, (done - 1 + share) / max(USUAL_ROUNDS, done + 1))

        found = trials.run(pool, [trial for trial, value in asked.items() if is_valid(value)], report)
        for trial, value in asked.items():
            brackets[trial.node][trial.year].note(value, trial in found and found[trial]["met"])
    return brackets
