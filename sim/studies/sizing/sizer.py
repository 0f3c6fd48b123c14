"""Finds the least value of a key that meets requirements, or the frontier of two keys."""

from collections.abc import Sequence
from dataclasses import replace

from ohmnode.sim.execution.cluster import open_pool
from ohmnode.sim.execution.pool import worker_count
from ohmnode.sim.execution.snapshot import take_snapshot
from ohmnode.sim.execution.tasks import Task, result_of
from ohmnode.sim.planning.catalogue import misfit, usual_policies
from ohmnode.sim.planning.parameters import check_parameters
from ohmnode.sim.policy.loader import policy_name
from ohmnode.sim.policy.policy import Decide
from ohmnode.sim.results.warnings import CUT_SEASON
from ohmnode.sim.scenario.loading import ACTUAL, with_settings
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.studies.sizing.evaluations import LENGTH_KEYS, Evaluations, Point
from ohmnode.sim.studies.sizing.finder import Finder
from ohmnode.sim.studies.sizing.headline import caveats, service_lost
from ohmnode.sim.studies.sizing.notation import Notation
from ohmnode.sim.studies.sizing.ranges import Between, read_scales
from ohmnode.sim.studies.sizing.requirements import EXAMPLES, Requirement, read_requirement
from ohmnode.sim.studies.sizing.runs import CONTINUOUS, plan_runs
from ohmnode.sim.studies.sizing.sizing import Sizing
from ohmnode.sim.studies.sizing.warnings import answer_warnings, weather_warnings
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.progress import Progress, unreported

USUAL_STEPS = {1: 30, 2: 140}  # by the number of keys
MORE_JOULES = (1.0, 1.002, 1.005, 1.01, 1.02, 1.05, 1.1, 1.2)


def default_policy(scenario: Scenario) -> str:
    return usual_policies(scenario)[0] if misfit("table", scenario) else "table"


def size(
    scenario: Scenario,
    keys: str | Sequence[str],
    requirements: str | Sequence[str],
    policy: str | Decide,
    between: Between | None = None,
    *,
    engine: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = unreported,
) -> Sizing:
    """The policy is planned afresh at every step. If nothing meets the requirements, `found` is false."""
    opening, keys = open_pool(workers, scheduler, progress), sized_keys(scenario, keys)
    wanted = tuple(read_requirement(text, scenario) for text in _listed(requirements))
    if not wanted:
        raise InputError(f"Nothing is required. Give --require, such as {EXAMPLES}.")
    ranges = read_scales(scenario, keys, between)
    scales = [each.scale for each in ranges.values()]
    units = {key: each.unit for key, each in ranges.items()}
    notations = {key: each.notation for key, each in ranges.items()}
    workers, expected = worker_count(workers), USUAL_STEPS[len(keys)]
    snapshot = take_snapshot(
        _longest_run(scenario, keys, wanted), policy_name(policy), policy, engine, expected
    )

    tried = {key: notations[key].setting(ranges[key].scale.high) for key in keys if ".parameters." in key}
    check_parameters(
        with_settings(scenario, tried) if tried else scenario, {snapshot.name: snapshot.parameters}
    )

    with opening as pool:
        evaluations = Evaluations(scenario, notations, wanted, snapshot, pool, workers, progress, expected)
        finder = Finder(evaluations)
        answers = finder.frontier(*scales) if len(scales) == 2 else finder.least(scales[0])
        frontier = [_in_si(evaluations, point) for point in answers]
    shown = answers[len(answers) // 2] if answers else _nearest(evaluations)
    runs, deciding = evaluations.runs(shown), finder.deciding_run(shown)
    result = result_of(Task(runs[deciding], snapshot, workers), progress)

    sizing = Sizing(
        scenario=scenario,
        keys=tuple(keys),
        units=units,
        notations=notations,
        frontier=frontier,
        between={key: (scale.low, scale.high) for key, scale in zip(keys, scales, strict=True)},
        requirements=wanted,
        policy=snapshot.name,
        steps=tuple(evaluations.steps.values()),
        answers=tuple(evaluations.step_in(point, finder.deciding_run(point)) for point in answers),
        shown=evaluations.step_in(shown, deciding),
        result=result,
        monotone=not finder.reversals,
        worst_year=finder.worst_year(shown).name,
        lost_service=service_lost(evaluations, answers),
        caveats=tuple(caveats(evaluations, answers, finder.failing, runs)),
    )
    joins_years = any(run.name == CONTINUOUS for run in runs)
    warnings = [
        *scenario.warnings,
        *result.scenario.warnings,
        *finder.warnings,
        *weather_warnings(runs, wanted),
        *(each for each in result.warnings if each != CUT_SEASON or not joins_years),
        *answer_warnings(sizing),
    ]
    return replace(sizing, warnings=tuple(dict.fromkeys(warnings)))


def sized_keys(scenario: Scenario, given: str | Sequence[str]) -> list[str]:
    keys = _listed(given)
    if len(keys) not in (1, 2):
        raise InputError("--find: give one key, such as battery.capacity, or two for their frontier.")
    for key in keys:
        if key.startswith(f"{ACTUAL}battery."):
            raise InputError(f"--find {key}: a battery is sized for both nodes. Sweep it with --vary {key}.")
        scenario.require_not_actual("--find", key)
    return keys


def _listed(texts: str | Sequence[str]) -> list[str]:
    return [texts] if isinstance(texts, str) else list(dict.fromkeys(texts))


def _longest_run(scenario: Scenario, keys: Sequence[str], requirements: Sequence[Requirement]) -> Scenario:
    """What the engine is chosen for. A requirement that cannot be tested is refused here, before any run."""
    if not {*LENGTH_KEYS, "frame.length"}.isdisjoint(keys):  # each candidate has a length of its own
        return scenario
    return max(plan_runs(scenario, requirements).values(), key=lambda each: each.frames)


def _in_si(evaluations: Evaluations, point: Point) -> dict[str, float]:
    """An answer's values. A cell in mAh has another curve if typed in joules, so it may then need more."""
    key, values = "battery.capacity", dict(zip(evaluations.notations, point, strict=True))
    if (
        key not in values
        or evaluations.notations[key].unit == "J"
        or not evaluations.scenario.plant.storage.ocv_v
    ):
        return values
    in_joules = replace(
        evaluations, notations={**evaluations.notations, key: Notation("J")}, steps={}, figures={}
    )
    tried = (values | {key: float(f"{values[key] * more:.6g}")} for more in MORE_JOULES)
    return next((each for each in tried if in_joules.passes([tuple(each.values())])[0]), values)


def _nearest(evaluations: Evaluations) -> Point:
    """The point that missed by least."""
    if not evaluations.figures:
        raise InputError(next(step.error for step in evaluations.steps.values()))
    return max(evaluations.figures, key=lambda point: evaluations.rank(point, evaluations.worst_run(point)))
