"""Sizing evaluations: each simulates one candidate in all its runs, and tests the requirements."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from ohmnode.sim.execution.pool import Pool, outcomes
from ohmnode.sim.execution.snapshot import PolicySnapshot
from ohmnode.sim.execution.tasks import Task
from ohmnode.sim.results.result import Figures
from ohmnode.sim.scenario.loading import with_settings
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.studies.sizing.notation import Notation
from ohmnode.sim.studies.sizing.requirements import Requirement
from ohmnode.sim.studies.sizing.runs import Run, Runs, plan_runs
from ohmnode.sim.studies.sizing.sizing import Step
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.progress import Progress

Point = tuple[float, ...]  # a candidate: a value for each key
LENGTH_KEYS = {
    "frames",
    "duration",
    "harvest.duration",
}  # a run is not lengthened while one of these is sized


@dataclass
class Evaluations:
    """Evaluates candidates, and keeps the results."""

    scenario: Scenario
    notations: Mapping[str, Notation]  # of each key
    requirements: Sequence[Requirement]
    snapshot: PolicySnapshot
    pool: Pool
    workers: int
    progress: Progress
    expected: int  # about how many steps there will be
    steps: dict[Point, Step] = field(default_factory=dict)
    figures: dict[Point, dict[Run, Figures]] = field(default_factory=dict)

    def passes(self, points: Sequence[Point]) -> list[bool | None]:
        """For each point, whether it meets the requirements; None if the scenario is invalid there."""
        fresh = [point for point in points if point not in self.steps]
        for (point, run), (figures, error, _) in outcomes(self.pool, self._work(fresh), self._report):
            if figures is None:
                settings = ", ".join(f"{key} = {text}" for key, text in self._settings(point).items())
                raise InputError(f"At {settings}: {error}")
            self.figures[point][run] = figures
        for point in fresh:
            if point not in self.steps:
                self.steps[point] = self.step_in(point, self.worst_run(point))
        return [None if self.steps[point].error else self.steps[point].met for point in points]

    def scenario_at(self, point: Point) -> Scenario:
        return with_settings(self.scenario, self._settings(point))

    def runs(self, point: Point) -> Runs:
        """Built again at each call, as the weather of every candidate would fill the memory."""
        return plan_runs(self.scenario_at(point), self.requirements, LENGTH_KEYS.isdisjoint(self.notations))

    def worst_run(self, point: Point) -> Run:
        """A single year that fails, if one does; otherwise the run with the least margin."""
        year = self.worst_year(point)
        if not year.meets(self.figures[point][year]):
            return year
        return min(self.figures[point], key=lambda run: self.rank(point, run))

    def worst_year(self, point: Point) -> Run:
        years = [run for run in self.figures[point] if run.is_year]
        return min(years, key=lambda run: self.rank(point, run))

    def rank(self, point: Point, run: Run) -> tuple[float, ...]:
        """A sort key that puts the worst first. In a tie, a whole year comes first."""
        figures = self.figures[point][run]
        levels = run.margin(figures), figures["uptime"], figures["min_battery_j"]
        is_whole_year = run.is_year and run.share == 1
        return run.meets(figures), *(round(each, 9) for each in levels), not is_whole_year, figures["score"]

    def step_in(self, point: Point, run: Run) -> Step:
        """The evaluation of a point, with the figures of one of its runs."""
        results = self.figures[point]
        return Step(
            values=self._values(point),
            met=all(each.meets(figures) for each, figures in results.items()),
            figures=results[run],
            year=run.name,
            measured=tuple(self._worst_value(point, each) for each in self.requirements),
        )

    def label(self, point: Point) -> str:
        pairs = zip(self.notations.items(), point, strict=True)
        return ", ".join(f"{key} = {notation.readable(value)}" for (key, notation), value in pairs)

    def _worst_value(self, point: Point, requirement: Requirement) -> float | None:
        results = self.figures[point].items()
        judged = [run.judged(requirement, each) for run, each in results if requirement in run.requirements]
        return requirement.measured(min(judged, key=requirement.margin))

    def _work(self, points: list[Point]) -> Iterator[tuple[tuple[Point, Run], Task]]:
        for point in points:
            try:
                runs = {run: scenario for run, scenario in self.runs(point).items() if run.requirements}
            except InputError as error:
                self.steps[point] = Step(values=self._values(point), met=False, error=str(error))
                continue
            self.figures[point] = {run: {} for run in runs}  # in order, whichever finishes first
            threads = max(self.workers // (len(points) * len(runs)), 1)
            for run, scenario in runs.items():
                yield (point, run), Task(scenario, self.snapshot, threads)

    def _values(self, point: Point) -> dict[str, float]:
        return dict(zip(self.notations, point, strict=True))

    def _settings(self, point: Point) -> dict[str, str]:
        return {key: self.notations[key].setting(value) for key, value in self._values(point).items()}

    def _report(self) -> None:
        tried = len(self.figures)
        self.progress(f"Sizing, step {tried}", tried / max(self.expected, tried + 2))
