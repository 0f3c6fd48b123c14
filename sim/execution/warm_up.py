"""In a first comparison, another core compiles what the last policies need while this one starts."""

import threading
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from ohmnode.mpy_port.policies.statistical import statistical
from ohmnode.mpy_port.policies.table import table
from ohmnode.sim.engines.batch import compiled_decision
from ohmnode.sim.engines.choice import kernel_name
from ohmnode.sim.execution.pool import worker_count
from ohmnode.sim.execution.snapshot import take_snapshot
from ohmnode.sim.execution.tasks import Planned, Task
from ohmnode.sim.execution.worker import WorkerProcess
from ohmnode.sim.inputs.sampling import Sampler
from ohmnode.sim.jit.disk_cache import is_on_disk
from ohmnode.sim.results.result import Figures
from ohmnode.sim.scenario.scenario import Scenario

OFFLINE_KERNEL = "_solve_each"  # which every plan of `offline` needs
SLOW_TO_COMPILE = {"table": table, "statistical": statistical}


@contextmanager
def warming_up(scenario: Scenario, built_in: Collection[str], engine: str | None) -> Iterator[None]:
    """The other process only fills the cache, so no result depends on how far it gets."""
    process = WorkerProcess()
    if "offline" in built_in and len(built_in) > 1 and worker_count(None) > 1:
        snapshot = take_snapshot(scenario, "offline", "offline", engine, len(built_in))
        lacks_engine = snapshot.engine == "batch" and not is_on_disk(kernel_name(scenario.plant_in_weather))
        if lacks_engine or not is_on_disk(OFFLINE_KERNEL):
            task = Task(scenario, snapshot, job=partial(_compile, [*built_in]))
            threading.Thread(target=process.perform, args=(task, 0), daemon=True).start()
    try:
        yield
    finally:
        process.close()


def _compile(names: list[str], planned: Planned) -> Figures:
    scenario, offline = planned.scenario, planned.policy
    assert offline.foresee
    offline.foresee(Sampler(scenario).draws(range(1), range(scenario.frames)))
    for decide in [*(SLOW_TO_COMPILE[name] for name in SLOW_TO_COMPILE if name in names), offline.decide]:
        compiled_decision(scenario.plant_in_weather, replace(offline, decide=decide))
    return {}
