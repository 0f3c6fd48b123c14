"""One policy on one scenario: the unit of work that studies give to their workers."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeVar

from ohmnode.sim.engines.simulation import simulate
from ohmnode.sim.execution.dependencies import recording_reads
from ohmnode.sim.execution.random_state import random_state, using_random_state
from ohmnode.sim.execution.snapshot import PolicySnapshot
from ohmnode.sim.planning.catalogue import plan
from ohmnode.sim.policy.policy import Policy
from ohmnode.sim.results.result import Figures, Result
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.progress import Progress, unreported

T = TypeVar("T")


class Planned(NamedTuple):
    """A task once its policy is planned."""

    scenario: Scenario
    policy: Policy
    engine: str
    threads: int
    progress: Progress

    def simulate(self) -> Result:
        return simulate(
            self.scenario, self.policy, engine=self.engine, workers=self.threads, progress=self.progress
        )

    def policy_on(self, node: Scenario) -> Policy:
        """The same firmware on a node that may differ. One that knows the future knows that node too."""
        if node is self.scenario:
            return self.policy
        if self.policy.foresee:
            return plan(node, self.policy.name, self.progress)
        return replace(self.policy, assumed_storage=self.scenario.planned_for.plant.storage)


def figures_of(planned: Planned) -> Figures:
    return planned.simulate().to_json()


class Task(NamedTuple):
    scenario: Scenario
    policy: PolicySnapshot
    threads: int = 1
    job: Callable[[Planned], Figures] = figures_of  # it is pickled for a worker


class Outcome(NamedTuple):
    figures: Figures | None = None
    error: str | None = None
    is_repeatable: bool = True  # false if the policy drew at random, or read what its fingerprint lacks


def perform(task: Task, progress: Progress = unreported) -> Outcome:
    """An error becomes this task's outcome, so that other tasks go on."""
    try:
        figures, is_repeatable = carry_out(task, task.job, progress)
        return Outcome(figures, is_repeatable=is_repeatable)
    except InputError as error:
        return Outcome(error=str(error))
    except (Exception, SystemExit) as error:
        return Outcome(error=f"{type(error).__name__}: {error}")


def result_of(task: Task, progress: Progress = unreported) -> Result:
    return carry_out(task, Planned.simulate, progress)[0]


def carry_out(task: Task, job: Callable[[Planned], T], progress: Progress) -> tuple[T, bool]:
    """What a job gives in this thread, and whether it would give that again."""
    scenario, snapshot, threads, _ = task
    policy = replace(plan(scenario, snapshot.load(), progress), name=snapshot.name)
    planned = Planned(scenario, policy, snapshot.engine, threads, progress)
    if snapshot.random_state is None or snapshot.engine == "batch":  # compiled code neither draws nor reads
        return job(planned), True
    with using_random_state(snapshot.random_state), recording_reads() as reads:
        return job(planned), random_state() == snapshot.random_state and reads <= snapshot.data_files.keys()
