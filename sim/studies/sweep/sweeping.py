"""Runs every policy at every point of a grid of settings."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ohmnode.sim.execution.checkpoints import Journal
from ohmnode.sim.execution.cluster import cluster_at
from ohmnode.sim.execution.pool import LocalPool, Pool, outcomes, worker_count
from ohmnode.sim.execution.tasks import Entrant, Task, enter
from ohmnode.sim.policy.policy import Decide
from ohmnode.sim.scenario.loading import with_settings
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.studies.compare import Policies, named_policies
from ohmnode.sim.studies.sweep.axes import Places, checked_axes, read_grid
from ohmnode.sim.studies.sweep.grid import count_of, refuse_too_many
from ohmnode.sim.studies.sweep.table import Axis, Cell, Sweep
from ohmnode.sim.support.cache import digest
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.progress import Progress, unreported

MOST_WARNINGS = 8


def sweep(
    scenario: Scenario,
    grid: Mapping[str, Sequence[object] | str],
    policies: Policies | str | Decide | None = None,
    *,
    engine: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = True,
    progress: Progress = unreported,
) -> Sweep:
    """Runs the grid. A key's values are a sequence, or a text such as "1,5,10 ohm" or "1..10 ohm lin 10".

    A cell that fails holds its error. Finished cells are kept on disk, and not run again if `resume` is true.
    """
    if scheduler is not None and workers is not None:
        raise InputError("--workers counts this machine's, and --scheduler has its own. Give only one.")
    workers = worker_count(workers)
    lists = read_grid(scenario, grid)
    counts = {key: count_of(values) for key, values in lists.items()}
    refuse_too_many(counts, len(named_policies(scenario, policies)))
    axes, sample = checked_axes(scenario, lists)
    points = math.prod(len(axis.settings) for axis in axes)
    named = named_policies(sample, policies)
    entrants = [enter(sample, name, policy, engine, points * len(named)) for name, policy in named.items()]

    sheet = _Sheet(scenario, axes, entrants, engine, progress)
    with LocalPool(workers) if scheduler is None else cluster_at(scheduler, progress) as pool:
        sheet.fill(pool, resume, threads=max(workers // (points * len(entrants)), 1))
    return sheet.finished()


class _Slot(NamedTuple):
    number: int
    cell: Cell
    key: str | None  # in the journal
    entrant: Entrant


class _Sheet:
    """A sweep's cells while they are being filled."""

    def __init__(
        self,
        scenario: Scenario,
        axes: tuple[Axis, ...],
        entrants: list[Entrant],
        engine: str | None,
        progress: Progress,
    ) -> None:
        self._scenario, self._axes, self._entrants = scenario, axes, entrants
        self._engine = engine  # as asked: the engine that is chosen changes once the kernels are on disk
        self._progress = progress
        self._journal = Journal([scenario.name, scenario.settings, sorted(axis.key for axis in axes)])
        self._total = math.prod(len(axis.settings) for axis in axes) * len(entrants)
        self._cells: dict[int, Cell] = {}
        self._resumed = 0
        self._warnings = dict.fromkeys(scenario.warnings)

    def fill(self, pool: Pool, resume: bool, threads: int) -> None:
        tick = partial(self._report, pool)
        for slot, (figures, error, drew) in outcomes(pool, self._unfinished(pool, resume, threads), tick):
            if self._files_hold(slot.entrant) and slot.key and figures and not drew:
                self._journal.add(slot.key, figures)
            self._cells[slot.number] = replace(slot.cell, figures=figures, error=error)

    def finished(self) -> Sweep:
        cells = tuple(self._cells[number] for number in range(self._total))
        names = tuple(entrant.name for entrant in self._entrants)
        done = Sweep(
            scenario=self._scenario, axes=self._axes, policies=names, cells=cells, resumed=self._resumed
        )
        return replace(done, warnings=(*self._journal.warnings, *self._gathered_warnings(done)))

    def _unfinished(self, pool: Pool, resume: bool, threads: int) -> Iterator[tuple[_Slot, Task, Entrant]]:
        """The cells that must be run. Those that were run before, or that do not load, are filled in here."""
        stored = self._journal.read() if resume else {}
        numbers = itertools.count()
        for places in itertools.product(*(range(len(axis.settings)) for axis in self._axes)):
            self._report(pool)
            try:
                scenario = self._scenario_at(places)
            except InputError as error:
                for entrant in self._entrants:
                    self._cells[next(numbers)] = Cell(places, entrant.name, error=str(error))
                continue
            content = digest(scenario, scenario.warnings, self._engine)
            for entrant in self._entrants:
                key = entrant.identity and digest(content, entrant.name, entrant.identity)
                slot = _Slot(next(numbers), Cell(places, entrant.name), key, entrant)
                if key in stored:
                    self._cells[slot.number] = replace(slot.cell, figures=stored[key])
                    self._resumed += 1
                else:
                    yield slot, entrant.task(scenario, threads), entrant

    def _files_hold(self, entrant: Entrant) -> bool:
        changed = entrant.changed_files()
        for file in changed:
            warning = (
                f"{file}, which `{entrant.name}` names, changed during the sweep. If the policy reads it, "
                "its cells may mix two versions. Those that finished since are not saved."
            )
            self._warnings[warning] = None
        return not changed

    def _scenario_at(self, places: Places) -> Scenario:
        overrides = {axis.key: axis.settings[place] for axis, place in zip(self._axes, places, strict=True)}
        scenario = with_settings(self._scenario, overrides)
        self._warnings.update(dict.fromkeys(scenario.warnings))
        return scenario

    def _report(self, pool: Pool) -> None:
        done = len(self._cells)
        self._progress(f"Sweep, {done:,} of {self._total:,} cells", (done + pool.under_way()) / self._total)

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
        if len(warnings) > MOST_WARNINGS:
            warnings[MOST_WARNINGS:] = [f"{len(warnings) - MOST_WARNINGS:,} more warnings are left out."]
        return warnings
