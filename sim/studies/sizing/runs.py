"""The runs that one candidate size must pass: each year, the years in a row, and any longer run needed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ohmnode.sim.inputs.harvest import TraceWeather
from ohmnode.sim.inputs.sources import Levels
from ohmnode.sim.inputs.weather import Weather
from ohmnode.sim.results.result import Figures
from ohmnode.sim.scenario.loading import weather_years, with_settings
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.scenario.sections.run import MAX_FRAMES
from ohmnode.sim.studies.sizing.requirements import Requirement
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.formatting import human_duration

CONTINUOUS = "all years in a row"
ROUNDING = 1e-9
SET_BY_THE_END = ("uptime", "brownouts", "min_battery_j", "min_voltage_v")  # of a run until the node is down


@dataclass(frozen=True)
class Run:
    """A stretch of weather, and the requirements that apply to it."""

    name: str | None  # None for the scenario's only year
    requirements: tuple[Requirement, ...]
    is_year: bool = True  # False for a run that is made beside the years, and is longer
    share: float = 1.0  # of a whole year or season, if the trace cuts this one short
    missed_s: float = 0.0  # how long before the trace's start it began
    lengthened_for: Requirement | None = None  # what made it longer than the scenario asks

    def judged(self, requirement: Requirement, figures: Figures) -> Figures:
        """The figures to test. A partial year counts as a whole one in which nothing else went wrong."""
        if requirement.metric == "uptime" and self.share < 1:
            return figures | {"uptime": 1 - (1 - figures["uptime"]) * self.share}
        if requirement.metric == "first_brownout_s" and figures["first_brownout_s"] is not None:
            return figures | {"first_brownout_s": figures["first_brownout_s"] + self.missed_s}
        return figures

    def meets(self, figures: Figures) -> bool:
        return all(each.is_met(self.judged(each, figures)) for each in self.requirements)

    def margin(self, figures: Figures) -> float:
        return min(each.margin(self.judged(each, figures)) for each in self.requirements)


Runs = dict[Run, Scenario]


def plan_runs(scenario: Scenario, requirements: Sequence[Requirement], may_lengthen: bool = True) -> Runs:
    """Every run that the requirements need, and any partial year that none applies to.

    Refuses a requirement that names a longer time than the weather can give.
    """
    if scenario.until_down:
        return {Run(None, tuple(requirements)): _for_required_life(scenario, requirements)}
    runs = _yearly_runs(scenario, tuple(requirements))
    whole = [each for run, each in runs.items() if run.share == 1 and run.requirements]
    if not (may_lengthen and _repeats(scenario)):
        check_length(max(whole, key=lambda each: each.frames), requirements, may_lengthen)
        return runs
    run_s = min(each.duration_s for each in whole)
    longest = max(requirements, key=lambda each: each.needed_s(run_s))
    if longest.needed_s(run_s) <= run_s * (1 + ROUNDING):
        return runs

    # Totals keep the scenario's own length: 1,000 packets in ten years would ask less than in one.
    totals = tuple(each for each in requirements if each.is_total)
    others = tuple(each for each in requirements if not each.is_total)
    kept = {run: each for run, each in runs.items() if not run.is_year}
    kept |= {Run(run.name, totals): each for run, each in runs.items() if run.is_year and totals}
    for name, year in _named_years(_lengthened(scenario, longest, longest.needed_s(run_s))).items():
        repeated = f"{name or 'the weather'} repeated for {human_duration(year.duration_s)}"
        kept[Run(repeated if totals else name, others, is_year=not totals, lengthened_for=longest)] = year
    return kept


def is_partial(scenario: Scenario) -> bool:
    """Whether it runs to the end of a year or season that its trace cuts short."""
    return (
        isinstance(scenario.harvest, TraceWeather) and scenario.harvest.is_partial and not unrun_s(scenario)
    )


def unrun_s(scenario: Scenario) -> float:
    """How much of its weather the `frames` key leaves out."""
    weather, frame_s = scenario.harvest, scenario.plant.frame_s
    return (weather.frames(frame_s) - scenario.frames) * frame_s if isinstance(weather, Weather) else 0.0


def _for_required_life(scenario: Scenario, requirements: Sequence[Requirement]) -> Scenario:
    """A run until the node is down needs to last only as long as the life that is required, if one is."""
    lives = [each for each in requirements if each.metric == "first_brownout_s" and each.bound > 0]
    if lives:
        longest = max(lives, key=lambda each: each.bound)
        return _lengthened(scenario, longest, longest.bound)
    for each in requirements:
        if each.metric in SET_BY_THE_END:
            raise InputError(
                f'--require "{each.text}" needs a length of time, and this run lasts until the node is down. '
                'Require a life too, such as "first_brownout_s>=10 year", or set duration.'
            )
    return scenario


def _yearly_runs(scenario: Scenario, requirements: tuple[Requirement, ...]) -> Runs:
    """Each year starts from battery.initial, which hides a dark spell across two, so they also run joined."""
    years, runs = _named_years(scenario), {}
    first = next(year for year in years.values() if not _missed_s(year))
    for name, year in years.items():
        # `frames` may end a year before the point at which the trace starts.
        is_skipped = _missed_s(year) and unrun_s(first)
        if year is first or not (is_partial(year) or _missed_s(year)):
            runs[Run(name, requirements)] = year
        else:
            applying = tuple(each for each in requirements if each.can_fail_early and not is_skipped)
            whole_s = year.duration_s + _missed_s(year) if _missed_s(year) else first.duration_s
            runs[Run(name, applying, share=year.duration_s / whole_s, missed_s=_missed_s(year))] = year
    not_totals = tuple(each for each in requirements if not each.is_total)
    if not_totals and scenario.frames > max(year.frames for year in years.values()):
        runs[Run(CONTINUOUS, not_totals, is_year=False)] = scenario
    return runs


def _named_years(scenario: Scenario) -> dict[str | None, Scenario]:
    years = weather_years(scenario)
    if len(years) < 2:
        return {None: scenario}
    named: dict[str | None, Scenario] = {}
    for number, year in enumerate(years, 1):
        name = year.harvest.name if isinstance(year.harvest, Weather) else ""
        named[name if name not in named else f"{name} ({number})"] = year
    return named


def _missed_s(scenario: Scenario) -> float:
    return scenario.harvest.missed_s if isinstance(scenario.harvest, TraceWeather) else 0.0


def _repeats(scenario: Scenario) -> bool:
    """Whether the harvest is known for any length of run: levels, a typical year or a constant."""
    harvest = scenario.harvest
    if isinstance(harvest, Levels):
        return True
    if isinstance(harvest, TraceWeather):
        return harvest.typical
    return not scenario.train and not np.ptp(harvest.harvest_w.values)


def check_length(scenario: Scenario, requirements: Sequence[Requirement], may_lengthen: bool) -> None:
    harvest, run_s = scenario.harvest, scenario.duration_s
    # What is left over after the last whole frame is no reason to refuse.
    held_s = harvest.duration_s if isinstance(harvest, Weather) and not unrun_s(scenario) else run_s
    for requirement in requirements:
        if requirement.needed_s(run_s) <= held_s * (1 + ROUNDING):
            continue
        short_s = requirement.bound - run_s
        by = f", {human_duration(short_s)} too short" if short_s > 0 else ", and must be longer than that"
        remedy = (
            " Only harvest.levels, a constant harvest and a typical year can be repeated. Give more weather, "
            "raise any harvest.duration or frames that shortens it, or require a shorter time."
        )
        raise InputError(
            f'--require "{requirement.text}" cannot be tested: the run lasts {human_duration(run_s)}{by}.'
            + remedy * may_lengthen
        )


def _lengthened(scenario: Scenario, requirement: Requirement, needed_s: float) -> Scenario:
    harvest, frame_s = scenario.harvest, scenario.plant.frame_s
    frames = math.ceil(min(needed_s / frame_s, 1e18) * (1 - ROUNDING))
    needs = f'--require "{requirement.text}" needs a run of {human_duration(needed_s)}'
    if frames * scenario.runs > MAX_FRAMES:
        raise InputError(
            f"{needs}. That is {frames * scenario.runs:,} frames over all runs, and a sizing lengthens a "
            f"scenario to at most {MAX_FRAMES:,}. Lower runs, lengthen frame.length, or require a "
            "shorter time."
        )
    settings: dict[str, object] = {"frames": frames}
    if isinstance(harvest, TraceWeather):
        settings["harvest.duration"] = f"{frames * frame_s!r} s"
    elif isinstance(harvest, Weather):
        settings |= {"harvest.levels": [f"{float(harvest.harvest_w.values[0])!r} W"], "harvest.efficiency": 1}
    try:
        return with_settings(scenario, settings)
    except InputError as error:
        raise InputError(f"{needs}. {error}") from None
