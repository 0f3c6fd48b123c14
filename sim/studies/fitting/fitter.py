"""Fits a scenario's keys to a node's log, and tests the fit on the rows that are held out."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from ohmnode.mpy_port.model.battery import voltage_at
from ohmnode.sim.execution.pool import LocalPool, outcomes, worker_count
from ohmnode.sim.execution.snapshot import take_snapshot
from ohmnode.sim.execution.tasks import Planned, Task, carry_out
from ohmnode.sim.planning.catalogue import CATALOGUE, FUTURE, misfit
from ohmnode.sim.planning.parameters import check_parameters
from ohmnode.sim.policy.loader import policy_name
from ohmnode.sim.policy.policy import Decide
from ohmnode.sim.results.result import Figures
from ohmnode.sim.scenario.loading import with_settings
from ohmnode.sim.scenario.lookup import value_of
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.studies.fitting import checks, warnings
from ohmnode.sim.studies.fitting.course import Course, course_of, in_days_of
from ohmnode.sim.studies.fitting.free_keys import Free, free_keys
from ohmnode.sim.studies.fitting.least_squares import Descent, Problem, uncertainty
from ohmnode.sim.studies.fitting.readings import Readings, placed, real_weather
from ohmnode.sim.studies.fitting.result import Fit, FittedKey, HeldOut
from ohmnode.sim.studies.spans import on_actual_node
from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.progress import Progress, unreported
from ohmnode.sim.traces.options import Reading
from ohmnode.sim.traces.trace import clock_s
from ohmnode.sim.traces.voltage_log import VoltageLog, read_log

RUNS_A_KEY = 150  # about
ROBUST_SHARE = 0.03  # of the store's range of voltage


def plain_policy(scenario: Scenario) -> str:
    """What plain firmware does."""
    return "greedy" if misfit("fixed", scenario) else "fixed"


def fit(
    scenario: Scenario,
    path: Path,
    free: Free = (),
    until: str | date | None = None,
    policy: str | Decide | None = None,
    reading: Reading | None = None,
    *,
    engine: str | None = None,
    workers: int | None = None,
    progress: Progress = unreported,
) -> Fit:
    """The policy is planned once, for the scenario as it is given: that is what the node was flashed with."""
    workers, policy, storage = worker_count(workers), policy or plain_policy(scenario), scenario.plant.storage
    real_weather(scenario)
    if not storage.voltage_varies:
        raise InputError(
            f"{scenario.name}: its store's voltage does not follow its level, so a log of it shows nothing. "
            "Give the cell's curve in battery.ocv, or a battery.part."
        )
    if isinstance(policy, str) and policy in CATALOGUE and CATALOGUE[policy].off_board == FUTURE:
        raise InputError(
            f"`{policy}` knows the future, so no node has run it. Name the policy that this one ran."
        )
    keys = tuple(free_keys(scenario, free))
    store_v = max(voltage_at(storage, 0.0), storage.cutoff_v), voltage_at(storage, storage.capacity_j)
    log = read_log(path, replace(reading or Reading(), store_v=store_v, key_prefix="--"))
    dated, readings, remarks = placed(scenario, log, until)
    repeats = max(RUNS_A_KEY * len(keys), 1)
    node = in_days_of(dated, readings, float(readings.volts[0]))
    snapshot = take_snapshot(node, policy_name(policy), policy, engine, repeats)
    check_parameters(scenario, {snapshot.name: snapshot.parameters})

    range_v = store_v[1] - store_v[0]
    problem = Problem(dated, readings.before_held_out(dated.plant.frame_s), keys, ROBUST_SHARE * range_v)
    task = Task(scenario.planned_for, snapshot)
    shares = _best(problem, task, workers, progress) if keys else problem.start

    def finish(planned: Planned) -> Fit:
        return _tested(scenario, problem, readings, shares, log, remarks, range_v, planned)

    return carry_out(task, finish, progress)[0]


def _best(problem: Problem, task: Task, workers: int, progress: Progress) -> Floats:
    """The same descents on any number of workers."""
    work = [
        (number, task._replace(job=Descent(problem, starts)))
        for number, starts in enumerate(problem.starts())
    ]
    ends: dict[int, Figures] = {}
    with LocalPool(workers) as pool:
        for number, outcome in outcomes(pool, work, lambda: progress("Fitting", len(ends) / len(work))):
            if outcome.figures is None:
                raise InputError(str(outcome.error))
            ends[number] = outcome.figures
    best = ends[min(sorted(ends), key=lambda number: ends[number]["cost"])]
    spans = [key.span for key in problem.keys]
    pairs = zip(spans, best["shares"], strict=True)
    return np.array([span.share_of(span.notation.rounded(span.value_at(share))) for span, share in pairs])


def _tested(
    given: Scenario,
    problem: Problem,
    readings: Readings,
    shares: Floats,
    log: VoltageLog,
    remarks: list[str],
    range_v: float,
    planned: Planned,
) -> Fit:
    keys, known = problem.keys, slice(readings.fitted)
    found = uncertainty(problem, planned, shares, checks.noise_v(readings.volts)) if keys else None
    fitted = tuple(
        FittedKey(
            key,
            key.span.notation.rounded(key.span.value_at(shares[place])),
            (
                key.span.value_at(max(shares[place] - reach, 0.0)),
                key.span.value_at(min(shares[place] + reach, 1.0)),
            ),
            is_settled=place not in (*found.unseen, *found.confounded),
        )
        for place, (key, reach) in enumerate(
            zip(keys, found.half_widths.tolist() if found else (), strict=True)
        )
        if found
    )
    actual = with_settings(problem.scenario, on_actual_node([key.span for key in keys], shares.tolist()))
    course, before = (course_of(planned, each, readings) for each in (actual, problem.scenario))
    errors_v, errors_before_v = (
        each.at(readings.times_s, readings.is_daily) - readings.volts for each in (course, before)
    )
    node = in_days_of(actual, readings, float(readings.volts[0]))
    fit = Fit(
        scenario=given,
        given=given,
        node=node,
        policy=planned.policy.name,
        log_name=log.name,
        column=log.column,
        keys=fitted,
        readings=readings,
        course=course,
        course_before=before,
        rms_v=checks.rms(errors_v[known]),
        rms_before_v=checks.rms(errors_before_v[known]),
        held_out=_held_out(node, course, readings, errors_v),
        departures=tuple(checks.departures(course, readings, range_v, is_fitted=bool(keys))),
        silences=tuple(checks.silences(readings)),
    )
    if not fit.follows_log:
        fit = replace(fit, keys=tuple(each._replace(is_settled=False) for each in fitted), departures=())
    doubts = list(warnings.about_the_scale(fit, range_v))
    doubts += warnings.about_the_clock(fit, log, is_to_scale=not doubts)
    doubts += warnings.about_the_keys(fit, found) if found else ()
    doubts += warnings.about_outages(fit)
    every = [*problem.scenario.warnings, *log.warnings, *remarks, *(each.warning for each in doubts)]
    return replace(
        fit,
        scenario=_with_values(given, fit.settings, log),
        doubts=tuple(each.headline for each in doubts if each.headline),
        warnings=tuple(dict.fromkeys(every)),
    )


def _with_values(scenario: Scenario, settings: dict[str, str], log: VoltageLog) -> Scenario:
    """Figures from a made-up log stay labelled in the file that is written."""
    made_up = (
        {"made_up": [*dict.fromkeys([*(value_of(scenario, "made_up") or ()), "log"])]} if log.made_up else {}
    )
    return with_settings(scenario, {**settings, **made_up})


def _held_out(node: Scenario, course: Course, readings: Readings, errors_v: Floats) -> HeldOut | None:
    if readings.fitted == len(errors_v):
        return None
    held = slice(readings.fitted, None)
    dark_v = errors_v[held][checks.is_dark(course, readings)[held]]
    baseline, baseline_v = checks.best_baseline(
        readings, clock_s(real_weather(node).calendar, readings.times_s)
    )
    return HeldOut(
        rms_v=checks.rms(errors_v[held]),
        dark_rms_v=checks.rms(dark_v) if len(dark_v) else None,
        baseline_rms_v=baseline_v,
        baseline=baseline,
        brownouts=int((course.brownouts_s >= readings.times_s[readings.fitted - 1]).sum()),
    )
