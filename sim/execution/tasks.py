"""One policy on one scenario: the unit of work that studies give to their workers."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ohmnode.sim.engines.simulation import simulate
from ohmnode.sim.execution.dependencies import recording_reads
from ohmnode.sim.execution.random_state import random_state, using_random_state
from ohmnode.sim.execution.snapshot import PolicySnapshot
from ohmnode.sim.planning.catalogue import plan
from ohmnode.sim.results.result import Figures, Result
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.progress import Progress, unreported


class Task(NamedTuple):
    scenario: Scenario
    policy: PolicySnapshot
    threads: int = 1


class Outcome(NamedTuple):
    figures: Figures | None = None
    error: str | None = None
    is_repeatable: bool = True  # false if the policy drew at random, or read what its fingerprint lacks


def perform(task: Task, progress: Progress = unreported) -> Outcome:
    """An error becomes this task's outcome, so that other tasks go on."""
    try:
        result, is_repeatable = _simulate(task, progress)
        return Outcome(result.to_json(), is_repeatable=is_repeatable)
    except InputError as error:
        return Outcome(error=str(error))
    except (Exception, SystemExit) as error:
        return Outcome(error=f"{type(error).__name__}: {error}")


def result_of(task: Task, progress: Progress = unreported) -> Result:
    return _simulate(task, progress)[0]


def _simulate(task: Task, progress: Progress) -> tuple[Result, bool]:
    scenario, policy, threads = task
    planned = replace(plan(scenario, policy.load(), progress), name=policy.name)
    run = partial(simulate, scenario, planned, engine=policy.engine, workers=threads, progress=progress)
    if policy.random_state is None or policy.engine == "batch":  # compiled code neither draws nor reads
        return run(), True
    with using_random_state(policy.random_state), recording_reads() as reads:
        return run(), random_state() == policy.random_state and reads <= policy.data_files.keys()
