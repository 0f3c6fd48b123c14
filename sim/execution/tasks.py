"""One policy on one scenario: the unit of work that studies give to their workers."""

from base64 import b64encode
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ohmnode.sim.engines.simulation import simulate
from ohmnode.sim.execution.dependencies import recording_reads
from ohmnode.sim.execution.random_state import random_state, using_random_state
from ohmnode.sim.execution.snapshot import PolicySnapshot
from ohmnode.sim.planning.catalogue import plan
from ohmnode.sim.results.result import Figures, Result
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.progress import Progress, unreported

RUN_SCORES = "run_scores"  # among a task's figures, if it asks for them: 64-bit floats, in base 64
MOST_RUN_SCORES = 10_000  # past this they are the means of so many batches, which pair just as well


class Task(NamedTuple):
    scenario: Scenario
    policy: PolicySnapshot
    threads: int = 1
    with_run_scores: bool = False


class Outcome(NamedTuple):
    figures: Figures | None = None
    error: str | None = None
    is_repeatable: bool = True  # false if the policy drew at random, or read what its fingerprint lacks


def perform(task: Task, progress: Progress = unreported) -> Outcome:
    """An error becomes this task's outcome, so that other tasks go on."""
    try:
        result, is_repeatable = _simulate(task, progress)
        runs = {RUN_SCORES: _encoded(result.scores)} if task.with_run_scores else {}
        return Outcome(result.to_json() | runs, is_repeatable=is_repeatable)
    except InputError as error:
        return Outcome(error=str(error))
    except (Exception, SystemExit) as error:
        return Outcome(error=f"{type(error).__name__}: {error}")


def _encoded(scores: Floats) -> str:
    if len(scores) > MOST_RUN_SCORES:
        scores = np.array([batch.mean() for batch in np.array_split(scores, MOST_RUN_SCORES)])
    return b64encode(scores.astype("<f8").tobytes()).decode()


def result_of(task: Task, progress: Progress = unreported) -> Result:
    return _simulate(task, progress)[0]


def _simulate(task: Task, progress: Progress) -> tuple[Result, bool]:
    scenario, policy, threads, _ = task
    planned = replace(plan(scenario, policy.load(), progress), name=policy.name)
    run = partial(simulate, scenario, planned, engine=policy.engine, workers=threads, progress=progress)
    if policy.random_state is None or policy.engine == "batch":  # compiled code neither draws nor reads
        return run(), True
    with using_random_state(policy.random_state), recording_reads() as reads:
        return run(), random_state() == policy.random_state and reads <= policy.data_files.keys()
