"""Runs every policy at every point of a grid of settings."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ohmnode.sim.execution.checkpoints import Checkpoint
from ohmnode.sim.execution.cluster import open_pool
from ohmnode.sim.execution.pool import Pool, outcomes, worker_count
from ohmnode.sim.execution.snapshot import PolicySnapshot, take_snapshot
from ohmnode.sim.execution.tasks import Task
from ohmnode.sim.planning.parameters import check_parameters
from ohmnode.sim.policy.policy import Decide
from ohmnode.sim.scenario.loading import with_settings
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.studies.compare import Policies, named_policies
from ohmnode.sim.studies.sweep.axes import Places, checked_axes, read_grid
from ohmnode.sim.studies.sweep.comparability import incomparable_warning
from ohmnode.sim.studies.sweep.grid import count_of, refuse_too_many
from ohmnode.sim.studies.sweep.pairing import paired, with_run_scores
from ohmnode.sim.studies.sweep.result import Axis, Cell, Sweep
from ohmnode.sim.support.cache import digest
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.formatting import either
from ohmnode.sim.support.progress import Progress, unreported

MAX_WARNINGS = 8


def sweep(
    scenario: Scenario,
    grid: Mapping[str, Sequence[object] | str],
    policies: Policies | str | Decide | None = None,
    *,
    baseline: str | None = None,
    engine: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = True,
    progress: Progress = unreported,
) -> Sweep:
    """Runs the grid. A key's values are a sequence, or a text such as "1,5,10 ohm" or "1..10 ohm lin 10".

    A cell that fails holds its error. Finished cells are kept on disk, and not run again if `resume` is true.
    Gaps are to the policy `baseline`, which is the first unless it is named.
    """
    opening, workers = open_pool(workers, scheduler, progress), worker_count(workers)
    lists = read_grid(scenario, grid)
    counts = {key: count_of(values) for key, values in lists.items()}
    refuse_too_many(counts, len(named_policies(scenario, policies)))
    axes, sample = checked_axes(scenario, lists)
    points = math.prod(len(axis.settings) for axis in axes)
    named = named_policies(sample, policies)
    if baseline is not None and baseline not in named:
        raise InputError(f"--baseline {baseline}: it is not among the policies, {either([*named], 'and')}.")
    snapshots = [
        take_snapshot(sample, name, policy, engine, points * len(named)) for name, policy in named.items()
    ]

    check_parameters(sample, {each.name: each.parameters for each in snapshots})
    runner = _Runner(scenario, axes, snapshots, baseline or snapshots[0].name, engine, progress)
    with opening as pool:
        runner.run(pool, resume, threads=max(workers // (points * len(snapshots)), 1))
    return runner.finished(sample.until_down)


class _PendingCell(NamedTuple):
    number: int
    cell: Cell
    key: str | None  # in the checkpoint
    policy: PolicySnapshot


class _Runner:
    """Runs a sweep's cells, and saves each to the checkpoint as it finishes."""

    def __init__(
        self,
        scenario: Scenario,
        axes: tuple[Axis, ...],
        snapshots: list[PolicySnapshot],
        baseline: str,
        engine: str | None,
        progress: Progress,
    ) -> None:
        self._scenario, self._axes, self._snapshots = scenario, axes, snapshots
        self._engine = engine  # as asked: the engine that is chosen changes once the kernels are on disk
        self._baseline, self._progress = baseline, progress
        self._checkpoint = Checkpoint([scenario.name, scenario.settings, sorted(axis.key for axis in axes)])
        self._total = math.prod(len(axis.settings) for axis in axes) * len(snapshots)
        self._cells: dict[int, Cell] = {}
        self._resumed = 0
        self._warnings = dict.fromkeys(scenario.warnings)

    def run(self, pool: Pool, resume: bool, threads: int) -> None:
        tick = partial(self._report, pool)
        for pending, outcome in outcomes(pool, self._unfinished(pool, resume, threads), tick):
            if self._checkpoint.is_safe(pending.policy, outcome) and pending.key and outcome.figures:
                self._checkpoint.add(pending.key, outcome.figures)
            self._keep(pending.number, replace(pending.cell, figures=outcome.figures, error=outcome.error))

    def finished(self, until_down: bool) -> Sweep:
        cells = tuple(self._cells[number] for number in range(self._total))
        names = tuple(policy.name for policy in self._snapshots)
        done = Sweep(
            scenario=self._scenario,
            axes=self._axes,
            policies=names,
            baseline=self._baseline,
            cells=cells,
            until_down=until_down,
            resumed=self._resumed,
        )
        has_packets = self._scenario.plant.radio.has_packets
        incomparable = [incomparable_warning(key, has_packets) for key in done.incomparable_keys]
        return replace(
            done, warnings=(*incomparable, *self._checkpoint.warnings, *self._gathered_warnings(done))
        )

    def _unfinished(self, pool: Pool, resume: bool, threads: int) -> Iterator[tuple[_PendingCell, Task]]:
        """The cells that must be run. Those that were run before, or that do not load, are filled in here."""
        stored = self._checkpoint.read() if resume else {}
        numbers = itertools.count()
        for places in itertools.product(*(range(len(axis.settings)) for axis in self._axes)):
            self._report(pool)
            try:
                scenario = self._scenario_at(places)
            except InputError as error:
                for policy in self._snapshots:
                    self._keep(next(numbers), Cell(places, policy.name, error=str(error)))
                continue
            content = digest(scenario, scenario.warnings, self._engine)
            for policy in self._snapshots:
                key = policy.fingerprint and digest(content, policy.name, policy.fingerprint)
                pending = _PendingCell(next(numbers), Cell(places, policy.name), key, policy)
                if key in stored:
                    self._keep(pending.number, replace(pending.cell, figures=stored[key]))
                    self._resumed += 1
                else:
                    yield pending, Task(scenario, policy, threads, with_run_scores)

    def _keep(self, number: int, cell: Cell) -> None:
        """A point's cells are paired as soon as all are there, which frees the scores of their runs."""
        self._cells[number] = cell
        first = number - number % len(self._snapshots)
        numbers = range(first, first + len(self._snapshots))
        if all(each in self._cells for each in numbers):
            point = [self._cells[each] for each in numbers]
            figures = paired({each.policy: each.figures for each in point}, self._baseline)
            self._cells.update(
                zip(numbers, (replace(each, figures=figures[each.policy]) for each in point), strict=True)
            )

    def _scenario_at(self, places: Places) -> Scenario:
        overrides = {axis.key: axis.settings[place] for axis, place in zip(self._axes, places, strict=True)}
        scenario = with_settings(self._scenario, overrides)
        self._warnings.update(dict.fromkeys(scenario.warnings))
        return scenario

    def _report(self, pool: Pool) -> None:
        done = len(self._cells)
        self._progress(f"Sweep, {done:,} of {self._total:,} cells", (done + pool.partly_done()) / self._total)

    def _gathered_warnings(self, done: Sweep) -> list[str]:
        """Each warning once, with where it applies unless that is everywhere."""
        cells: dict[str, list[Cell]] = {}
        for cell in done.cells:
            for warning in cell.figures["warnings"] if cell.figures else ():
                if warning not in self._warnings:
                    cells.setdefault(warning, []).append(cell)
        warnings = list(self._warnings)
        for warning, (first, *others) in cells.items():
            more = f" and {len(others):,} more" if others else ""
            everywhere = len(others) + 1 == self._total
            warnings.append(warning if everywhere else f"{done.label(first)}{more}: {warning}")
        if len(warnings) > MAX_WARNINGS:
            warnings[MAX_WARNINGS:] = [f"{len(warnings) - MAX_WARNINGS:,} more warnings are left out."]
        return warnings
