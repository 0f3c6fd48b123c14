"""Sizes a key for a given risk, from the least value that each year needs."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ohmnode.sim.execution.cluster import open_pool
from ohmnode.sim.execution.tasks import Planned, Task, carry_out
from ohmnode.sim.policy.policy import Decide
from ohmnode.sim.results.result import Result
from ohmnode.sim.scenario.loading import ACTUAL
from ohmnode.sim.scenario.lookup import setting_value
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.studies.risk.needs import USUAL_ROUNDS, Bracket, find_needs
from ohmnode.sim.studies.risk.result import Risk
from ohmnode.sim.studies.risk.sizing import LEAST_YEARS, RiskSizing
from ohmnode.sim.studies.risk.statistics import value_for_risk
from ohmnode.sim.studies.risk.study import assess, trials_for
from ohmnode.sim.studies.risk.tolerances import Tolerances
from ohmnode.sim.studies.risk.trials import NOMINAL, Trial, Trials
from ohmnode.sim.studies.sizing.notation import DIGITS
from ohmnode.sim.studies.sizing.ranges import Between, read_scales
from ohmnode.sim.studies.sizing.sizer import sized_keys
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.progress import Progress, unreported
from ohmnode.sim.support.units import Unreadable, read_quantity

USUAL_NODES = 16
LEAST_CHECKED_RISK, MOST_RISK = 0.02, 0.5
CHECKED_KEYS = ("battery.capacity", "battery.capacitance")
OUTLIER = 1.15  # the size with a year, over the size without it


def size_for_risk(
    scenario: Scenario,
    keys: str | Sequence[str],
    requirements: str | Sequence[str],
    policy: str | Decide,
    risk: str | float,
    between: Between | None = None,
    tolerances: Tolerances | None = None,
    *,
    nodes: int | None = None,
    engine: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = True,
    progress: Progress = unreported,
) -> RiskSizing:
    opening, chance, (key, *others) = (
        open_pool(workers, scheduler, progress),
        _read_risk(risk),
        sized_keys(scenario, keys),
    )
    if others:
        raise InputError("--risk sizes one key. Give --find once, and the other key's value with --set.")
    key_range = read_scales(scenario, [key], between)[key]
    scale, notation = key_range.scale, key_range.notation
    if scale.is_whole or scale.is_linear or key.startswith(("frame", "duration", "harvest.duration")):
        raise InputError(
            f"--find {key}: --risk sizes an amount of hardware, such as battery.capacity or harvest.peak. "
            "For a count of cells, size battery.capacity, and divide it by one cell's."
        )
    trials = trials_for(
        scenario, policy, requirements, tolerances, nodes, engine, resume, USUAL_NODES, USUAL_ROUNDS
    )
    if (spread := trials.spreads.get(key.removeprefix(ACTUAL))) and (".." in spread or "%" not in spread):
        raise InputError(f'{key} is being sized, so its tolerance must be a share of it, such as "10 %".')
    start = math.sqrt(max(scale.low, 1e-6 * scale.high) * scale.high)
    with suppress(InputError):
        start = setting_value(scenario, key)[0] or start

    with opening as pool:
        brackets = find_needs(trials, pool, key, key_range, start, progress)
        value = _value([brackets[node] for node in trials.drawn], chance)
        if value is not None:
            step = 10 ** (math.floor(math.log10(value / notation.size)) + 1 - DIGITS) * notation.size
            value = scale.rounded(math.ceil(value / step - 1e-9) * step)
        settings = ((key, notation.setting(scale.high if value is None else value)),)
        try:
            trials.scenario_at(settings)
        except InputError as error:
            raise InputError(
                f"That risk needs {key} = {settings[0][1]}, which the node cannot take. {error}"
            ) from None
        there = assess(
            trials, pool, settings, lambda _, share: progress("Running the years at that size", share)
        )
    sizing = RiskSizing(
        scenario=trials.record.scenario,
        key=key,
        unit=key_range.unit,
        notation=notation,
        between=(scale.low, scale.high),
        asked_risk=chance,
        value=value,
        needs=[bracket.passes for bracket in brackets[NOMINAL]],
        there=there,
        result=_worst_result(trials, there, progress),
    )
    warnings = [*there.warnings, *_warnings(sizing, brackets[NOMINAL])]
    return replace(sizing, warnings=tuple(warnings))


def _read_risk(risk: str | float) -> float:
    try:
        chance = read_quantity(str(risk), ("share", "number")).value
    except Unreadable:
        chance = math.nan
    if not 1e-6 <= chance <= MOST_RISK:
        raise InputError(
            f'--risk {risk}: give a chance a year, above 0 and up to {MOST_RISK:.0%}, such as "5 %".'
        )
    return chance


def _value(brackets: Sequence[Sequence[Bracket]], chance: float) -> float | None:
    """None if some node fails in some year at every value."""
    needs = np.array([[each.passes for each in years] for years in brackets], float)
    return None if np.isnan(needs).any() else value_for_risk(needs, chance)


def _worst_result(trials: Trials, there: Risk, progress: Progress) -> Result:
    place = there.by_year.index(there.worst)
    node = replace(there.worst.scenario, seed=trials.seed_of(Trial((), NOMINAL, place)))
    task = Task(trials.record.plan_for(there.scenario, trials.record.years[place]), trials.snapshot)

    def on_node(planned: Planned) -> Result:
        return planned._replace(scenario=node, policy=planned.policy_on(node)).simulate()

    return carry_out(task, on_node, progress)[0]


def _warnings(sizing: RiskSizing, brackets: Sequence[Bracket]) -> Iterator[str]:
    """The limits of the method."""
    if not sizing.found:
        return
    years, chance = sizing.there.by_year, sizing.asked_risk
    if at_an_end := [year.name for year, each in zip(years, brackets, strict=True) if each.fails is None]:
        yield (
            f"{len(at_an_end)} of the years, first {at_an_end[0]}, would do with the low end of the range or "
            "less, so the answer says little. --risk is for a key of which more is better. See --between."
        )
    if sizing.risk is None:
        return
    if sizing.key not in CHECKED_KEYS or not all(
        each.metric == "brownouts" for each in sizing.there.requirements
    ):
        yield (
            "The method was checked only for a store's size against brown-outs, so take the risk as a guide."
        )
    if chance < LEAST_CHECKED_RISK:
        yield (
            f"A risk under {LEAST_CHECKED_RISK:.0%} is an extrapolation, which no record has been long "
            "enough to check."
        )
    if len(years) < 10:
        yield (
            f"The risk is right on average over records, and {len(years)} years are few: about 8% of such "
            "records give a size for 5% that fails in over 15% of years. Take 15 years if you can."
        )
    if len(years) > LEAST_YEARS and (whole := _value([brackets], chance)):
        worst = max(range(len(years)), key=lambda place: brackets[place].passes or 0.0)
        rest = _value([[*brackets[:worst], *brackets[worst + 1 :]]], chance)
        if rest and (whole > OUTLIER * rest or years[worst].looks_filled_in):
            why = ", whose weather looks filled in" * years[worst].looks_filled_in
            yield (
                f"{years[worst].name} is an outlier{why}. Without it the answer is {1 - rest / whole:.0%} "
                "less."
            )
