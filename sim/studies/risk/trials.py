"""Runs nodes through years on a pool of workers, and keeps each outcome so that a study can resume."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from ohmnode.sim.execution.checkpoints import Checkpoint
from ohmnode.sim.execution.pool import Pool, outcomes
from ohmnode.sim.execution.snapshot import PolicySnapshot
from ohmnode.sim.execution.tasks import Task
from ohmnode.sim.results.result import Figures
from ohmnode.sim.scenario.loading import with_settings
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.studies.risk.jobs import RunNodes
from ohmnode.sim.studies.risk.tolerances import drawn_shares, span_of
from ohmnode.sim.studies.risk.years import Record
from ohmnode.sim.studies.sizing.requirements import Requirement
from ohmnode.sim.studies.spans import on_actual_node
from ohmnode.sim.support.cache import digest
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.progress import Progress

NOMINAL = -1  # in the place of a drawn node's number
MOST_NODES, MOST_SAMPLES = 16, 4_000_000  # in one task: each node may have its own copy of the weather

Settings = tuple[tuple[str, str], ...]


class Trial(NamedTuple):
    """One node in one year."""

    settings: Settings  # for the plan and the node alike, such as a size that is tried
    node: int
    year: int
    in_full: bool = False


class Trials:
    def __init__(
        self,
        record: Record,
        spreads: dict[str, str],
        nodes: int,
        requirements: tuple[Requirement, ...],
        snapshot: PolicySnapshot,
        engine: str | None,
        resume: bool,
    ) -> None:
        self.record, self.spreads, self.requirements, self.snapshot = record, spreads, requirements, snapshot
        scenario = record.scenario
        self.shares = drawn_shares(len(spreads), nodes, scenario.seed)
        self.drawn = range(nodes) if spreads or nodes > 1 else range(NOMINAL, 0)
        self.resumed = 0
        self._checkpoint = Checkpoint(["risk", scenario.name, scenario.settings])
        self._stored = self._checkpoint.read() if resume else {}
        asked = scenario, [*spreads.items()], record.years, requirements, engine
        self._study = digest(asked, snapshot.name, snapshot.fingerprint)

    @property
    def warnings(self) -> list[str]:
        return [*self._checkpoint.warnings]

    def scenario_at(self, settings: Settings) -> Scenario:
        return with_settings(self.record.scenario, dict(settings)) if settings else self.record.scenario

    def run(self, pool: Pool, trials: Iterable[Trial], progress: Progress) -> dict[Trial, Figures]:
        """`progress` is told the share of these that is done."""
        keys = {trial: digest(self._study, trial) for trial in trials}
        found = {trial: self._stored[key] for trial, key in keys.items() if key in self._stored}
        self.resumed += len(found)
        work = self._tasks([trial for trial in keys if trial not in found])
        for batch, outcome in outcomes(pool, work, lambda: progress("", len(found) / len(keys))):
            if outcome.figures is None:
                settings = "".join(f" at {key} = {text}" for key, text in batch[0].settings)
                raise InputError(f"In {self.record.years[batch[0].year].name}{settings}: {outcome.error}")
            found.update(zip(batch, outcome.figures["nodes"], strict=True))
            for trial in batch if self._checkpoint.is_safe(self.snapshot, outcome) else ():
                self._checkpoint.add(keys[trial], found[trial])
        return found

    def _tasks(self, trials: Sequence[Trial]) -> Iterator[tuple[list[Trial], Task]]:
        """Each node is built once, and each task plans once."""
        record, in_order = self.record, sorted(trials, key=lambda each: (each.settings, not each.in_full))
        # A policy that CPython runs may keep a state, which must not pass from node to node.
        keeps_state = self.snapshot.random_state is not None and self.snapshot.engine == "events"
        at_once = min(
            max(MOST_SAMPLES // len(record.weather.harvest_w.values), 1), 1 if keeps_state else MOST_NODES
        )
        for (settings, in_full), group in groupby(in_order, lambda each: (each.settings, each.in_full)):
            scenario, years_of = self.scenario_at(settings), dict[int, set[int]]()
            for trial in group:
                years_of.setdefault(trial.node, set()).add(trial.year)
            spans = [span_of(scenario, key, spread, check=False) for key, spread in self.spreads.items()]
            numbers = sorted(years_of)
            for first in range(0, len(numbers), at_once):
                built = {
                    number: scenario
                    if number == NOMINAL or not spans
                    else with_settings(scenario, on_actual_node(spans, self.shares[number].tolist()))
                    for number in numbers[first : first + at_once]
                }
                for place, year in enumerate(record.years):
                    if batch := [
                        Trial(settings, each, place, in_full) for each in built if place in years_of[each]
                    ]:
                        nodes = (
                            replace(record.node_in(built[trial.node], year), seed=self.seed_of(trial))
                            for trial in batch
                        )
                        job = RunNodes(tuple(nodes), self.requirements, in_full)
                        yield batch, Task(record.plan_for(scenario, year), self.snapshot, job=job)

    def seed_of(self, trial: Trial) -> int:
        """Each node has its own random draws in each year, and the same at every size."""
        return self.record.scenario.seed + (trial.node - NOMINAL) * len(self.record.years) + trial.year
