"""A policy as it was when a study began, so that an edit during the study cannot mix two versions."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from ohmnode.sim.engines.choice import check_engine, choose_engine
from ohmnode.sim.engines.compile_check import engine_for_user_policy
from ohmnode.sim.execution.dependencies import file_version, is_library, named_files, recording_reads
from ohmnode.sim.execution.random_state import random_state, using_random_state
from ohmnode.sim.execution.serialisation import PickledPolicy, Serialiser
from ohmnode.sim.planning.catalogue import CATALOGUE, check_policy, misfit, plan
from ohmnode.sim.planning.parameters import BUILT_IN
from ohmnode.sim.policy.loader import load_function
from ohmnode.sim.policy.policy import Decide
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.bytecode import names_by_instruction, nested, strings_in
from ohmnode.sim.support.cache import digest
from ohmnode.sim.support.errors import InputError


class PolicyFile(NamedTuple):
    """A FILE.py:FUNCTION, which a task can load afresh as `run` does."""

    path: Path
    function: str
    sources: Mapping[Path, bytes]  # the file, and the user's modules that it imports
    random_state: tuple[bytes, bytes]  # before loading, which may draw from it

    def load(self) -> Decide:
        for file, source in self.sources.items():
            if file.read_bytes() != source:
                raise InputError(f"{file} changed while it was being run. Run the command again.")
        with using_random_state(self.random_state):
            return load_function(str(self.path), self.function)


@dataclass(frozen=True)
class PolicySnapshot:
    name: str
    engine: str
    policy: str | PickledPolicy | PolicyFile | Decide  # the user's own function only if it cannot be copied
    fingerprint: str | None  # changes with its code and data; None if in doubt, and then it is never resumed
    random_state: tuple[bytes, bytes] | None = None  # as a `run` of a user's policy would start
    data_files: Mapping[Path, str] = field(default_factory=dict)  # the version of each
    file: PolicyFile | None = None
    parameters: tuple[str, ...] = ()

    @property
    def is_portable(self) -> bool:
        """Whether it would behave the same in another process."""
        return isinstance(self.policy, str | PickledPolicy | PolicyFile)

    def load(self) -> str | Decide:
        """A built-in's name, or a new copy of the user's policy, so that no state passes between tasks."""
        return self.policy.load() if isinstance(self.policy, PickledPolicy | PolicyFile) else self.policy


def take_snapshot(
    scenario: Scenario, name: str, policy: str | Decide, engine: str | None, repeats: int
) -> PolicySnapshot:
    """Checks a policy, and chooses its engine for `repeats` scenarios like this one."""
    check_engine(engine)
    check_policy(policy, scenario)
    if isinstance(policy, str) and policy in CATALOGUE:
        # Every built-in suits the same engine, and these two need no plan.
        alike = plan(scenario, "fixed" if misfit("greedy", scenario) else "greedy")
        engine = engine or choose_engine(scenario, alike, repeats)
        return PolicySnapshot(name, engine, policy, policy, parameters=(*BUILT_IN.get(policy, ()),))
    with using_random_state():  # a file that seeds the generators must not do so for the next policy
        before, imported_before = random_state(), set(sys.modules)
        with recording_reads() as reads:
            planned = replace(plan(scenario, policy), name=name)
        function = planned.function or planned.decide
        after, pickled = random_state(), Serialiser(function)
        engine = engine_for_user_policy(scenario, planned, engine, repeats)

    sources = {path: path.read_bytes() for path in reads if path and path.suffix == ".py" and path.is_file()}
    code = [each for path, source in sources.items() for each in nested(compile(source, path, "exec"))]
    imports = {name.partition(".")[0] for name in names_by_instruction(code)["IMPORT_NAME"]}
    file = None
    # Loading the file elsewhere would miss the caller's changes to a module that it had already imported.
    if planned.source and not pickled.imports_late and all(map(is_library, imports & imported_before)):
        file = PolicyFile(planned.source, str(policy).rpartition(":")[2], sources, before)

    data = named_files({*pickled.strings, *strings_in(code), *map(str, sources)}) | (reads - sources.keys())
    versions = {path: file_version(path) for path in data if path}
    is_known = pickled.fingerprint and (pickled.copy or (file and None not in reads))
    fingerprint = digest(pickled.fingerprint, sources, versions) if is_known else None
    portable = pickled.copy or file
    return PolicySnapshot(
        name, engine, portable or function, fingerprint, after, versions, file, (*planned.parameters,)
    )
