"""One policy on one scenario: the piece of work that studies hand to their workers."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ohmnode.sim.engines.choice import check_engine, choose_engine
from ohmnode.sim.engines.compile_check import engine_for_users
from ohmnode.sim.engines.simulation import simulate
from ohmnode.sim.execution.fingerprint import fingerprint, is_installed
from ohmnode.sim.execution.generators import Generators, drawing_from, generators_now
from ohmnode.sim.execution.named_files import files_named, version_of
from ohmnode.sim.execution.parcels import PickledParcel, SourceParcel, files_to_send, sources_of
from ohmnode.sim.execution.pickling import pickled
from ohmnode.sim.planning.catalogue import CATALOGUE, check_policy, plan
from ohmnode.sim.policy.policy import Decide
from ohmnode.sim.results.result import Figures, Result
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.cache import digest
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.progress import Progress, unreported

Parcel = SourceParcel | PickledParcel


@dataclass(frozen=True)
class Entrant:
    """A policy as it was when the study began, so that an edit meanwhile cannot mix two versions."""

    name: str
    engine: str
    policy: str | Decide  # a built-in's name, or the user's function
    parcel: str | Parcel | None  # makes a copy for each task; None if it cannot be copied
    identity: str | None  # changes with all that it does; None if that cannot be told
    travels: bool = True  # whether it would be the same in another process
    generators: Generators | None = None  # as a `run` of the user's policy would start with them
    files: Mapping[Path, str] = field(default_factory=dict)  # the version of each that it names

    def task(self, scenario: Scenario, threads: int = 1) -> "Task":
        return Task(scenario, self.name, self.policy, self.engine, threads, self.generators)

    def changed_files(self) -> list[Path]:
        return [file for file, version in self.files.items() if version_of(file) != version]


@dataclass(frozen=True)
class Task:
    scenario: Scenario
    name: str
    policy: str | Decide | Parcel
    engine: str
    threads: int = 1
    generators: Generators | None = None


class Outcome(NamedTuple):
    figures: Figures | None = None
    error: str | None = None
    drew: bool = False  # from the global generators, so that another sweep may get other figures


def enter(scenario: Scenario, name: str, policy: str | Decide, engine: str | None, repeats: int) -> Entrant:
    """Readies a policy for `repeats` scenarios like this one, or refuses it."""
    check_engine(engine)
    check_policy(policy, scenario)
    if isinstance(policy, str) and policy in CATALOGUE:
        alike = plan(scenario, "greedy")  # every built-in suits the same engine, and this one needs no plan
        return Entrant(name, engine or choose_engine(scenario, alike, repeats), policy, policy, policy)
    with drawing_from(generators_now()):  # a file that seeds them must not do so for the next policy
        return _enter_users(scenario, name, policy, engine, repeats)


def _enter_users(
    scenario: Scenario, name: str, policy: str | Decide, engine: str | None, repeats: int
) -> Entrant:
    found, loaded = generators_now(), set(sys.modules)
    planned = replace(plan(scenario, policy), name=name)
    generators = generators_now()
    mark = fingerprint(planned.decide)
    engine = engine_for_users(scenario, planned, engine, repeats)

    sources = sources_of(planned.source) if planned.source else None
    texts = mark.texts | (sources.texts if sources else set())
    files = {file: version_of(file) for file in files_named(texts, {Path.cwd(), *mark.folders})}
    # What the file did to the generators as it loaded, such as seeding them, is part of the policy.
    moved = [after for before, after in zip(found, generators, strict=True) if after != before]
    identity = digest(mark.digest, [(file.name, version) for file, version in files.items()], moved)
    entrant = partial(Entrant, name, engine, planned.decide, generators=generators, files=files)

    if sources and planned.source:
        function, sent = str(policy).rpartition(":")[2], files_to_send(planned.source, sources)
        identity = digest(identity, function, sent)
        # A worker can load the file itself, unless the caller holds a module of it, perhaps changed.
        if all(map(is_installed, sources.imports & loaded)):
            source = SourceParcel(planned.source, function, sent, identity, found)
            return entrant(source, None if mark.looks_up else identity, travels=not mark.looks_up)
    copy = pickled(planned.decide, mark)
    parcel = PickledParcel(copy) if copy else None
    return entrant(parcel, identity if mark.is_complete else None, travels=parcel is not None)


def packed(task: Task, entrant: Entrant) -> Task:
    """The task with a policy that can be copied, if there is one."""
    return task if entrant.parcel is None else replace(task, policy=entrant.parcel)


def result_of(task: Task, progress: Progress = unreported) -> Result:
    return _simulated(task, progress)[0]


def _simulated(task: Task, progress: Progress) -> tuple[Result, bool]:
    """With whether it drew from the global generators."""
    policy = task.policy.open(task.scenario, task.engine) if isinstance(task.policy, Parcel) else task.policy
    planned = replace(plan(task.scenario, policy, progress), name=task.name)
    run = partial(
        simulate, task.scenario, planned, engine=task.engine, workers=task.threads, progress=progress
    )
    if task.generators is None or task.engine == "batch":
        return run(), False
    with drawing_from(task.generators):
        return run(), generators_now() != task.generators


def perform(task: Task, progress: Progress = unreported) -> Outcome:
    """Whatever goes wrong is this task's outcome, and spoils no other."""
    try:
        result, drew = _simulated(task, progress)
        return Outcome(result.to_json(), drew=drew)
    except InputError as error:
        return Outcome(error=str(error))
    except (Exception, SystemExit) as error:
        return Outcome(error=f"{type(error).__name__}: {error}")
