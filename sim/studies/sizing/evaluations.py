"""Tries values against the requirements, in every year of the weather."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from ohmnode.sim.execution.pool import Pool, outcomes
from ohmnode.sim.execution.snapshot import PolicySnapshot
from ohmnode.sim.execution.tasks import Task
from ohmnode.sim.inputs.weather import Weather
from ohmnode.sim.results.result import Figures
from ohmnode.sim.scenario.loading import weather_years, with_settings
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.studies.sizing.requirements import Requirement
from ohmnode.sim.studies.sizing.sizing import Step, setting_text
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.progress import Progress

Point = tuple[float, ...]  # a value for each key
UNBROKEN = "all years in a row"


@dataclass
class Trials:
    scenario: Scenario
    units: Mapping[str, str]  # of each key
    requirements: Sequence[Requirement]
    snapshot: PolicySnapshot
    pool: Pool
    workers: int
    progress: Progress
    expected: int  # about how many steps there will be
    steps: dict[Point, Step] = field(default_factory=dict)
    years: dict[Point, dict[str | None, Figures]] = field(default_factory=dict)

    def passes(self, points: Sequence[Point]) -> list[bool | None]:
        """For each point, whether it meets the requirements; None if the scenario cannot take it."""
        fresh = [point for point in points if point not in self.steps]
        for (point, year), (figures, error, _) in outcomes(self.pool, self._work(fresh), self._report):
            if figures is None:
                settings = ", ".join(f"{key} = {text}" for key, text in self._settings(point).items())
                raise InputError(f"At {settings}: {error}")
            self.years[point][year] = figures
        for point in fresh:
            if point not in self.steps:
                self.steps[point] = self.step_in(point, self.worst(point))
        return [None if self.steps[point].error else self.steps[point].met for point in points]

    def spans(self, point: Point) -> dict[str | None, Scenario]:
        """Each year by its name, or the whole scenario under None if it has only one.

        Each year starts with the initial charge, which hides a winter that spans the New Year; so the years
        are also run in a row.
        """
        scenario = with_settings(self.scenario, self._settings(point))
        years = weather_years(scenario)
        if len(years) < 2:
            return {None: scenario}
        spans: dict[str | None, Scenario] = {}
        for number, year in enumerate(years, 1):
            name = year.harvest.name if isinstance(year.harvest, Weather) else ""
            spans[name if name not in spans else f"{name} ({number})"] = year
        outlasts_a_year = scenario.frames > max(year.frames for year in years)
        if outlasts_a_year and any(each.holds_over_any_span for each in self.requirements):
            spans[UNBROKEN] = scenario
        return spans

    def worst(self, point: Point) -> str | None:
        """The span that does worst. The years in a row are blamed only if each year alone would do."""
        failing = [year for year in self.years[point] if not self._meets(point, year)]
        if failing == [UNBROKEN]:
            return UNBROKEN
        return self.worst_year(point)

    def worst_year(self, point: Point) -> str | None:
        years = [year for year in self.years[point] if year != UNBROKEN]
        return min(years, key=lambda year: self.standing(point, year))

    def standing(self, point: Point, year: str | None) -> tuple[bool, float, float, float, float]:
        """Sorts the worst first."""
        figures = self.years[point][year]
        margin = min(each.margin(figures) for each in self._applying(year))
        return self._meets(point, year), margin, figures["uptime"], figures["min_battery_j"], figures["score"]

    def step_in(self, point: Point, year: str | None) -> Step:
        met = all(self._meets(point, each) for each in self.years[point])
        return Step(values=self._values(point), met=met, figures=self.years[point][year], year=year)

    def _applying(self, year: str | None) -> list[Requirement]:
        return [each for each in self.requirements if year != UNBROKEN or each.holds_over_any_span]

    def _meets(self, point: Point, year: str | None) -> bool:
        return all(each.is_met(self.years[point][year]) for each in self._applying(year))

    def _work(self, points: list[Point]) -> Iterator[tuple[tuple[Point, str | None], Task]]:
        for point in points:
            try:
                spans = self.spans(point)
            except InputError as error:
                self.steps[point] = Step(values=self._values(point), met=False, error=str(error))
                continue
            self.years[point] = {year: {} for year in spans}  # in order, whichever finishes first
            threads = max(self.workers // (len(points) * len(spans)), 1)
            for year, scenario in spans.items():
                yield (point, year), Task(scenario, self.snapshot, threads)

    def _values(self, point: Point) -> dict[str, float]:
        return dict(zip(self.units, point, strict=True))

    def _settings(self, point: Point) -> dict[str, str]:
        return {key: setting_text(value, self.units[key]) for key, value in self._values(point).items()}

    def _report(self) -> None:
        tried = len(self.years)
        self.progress(f"Sizing, step {tried}", tried / max(self.expected, tried + 2))
