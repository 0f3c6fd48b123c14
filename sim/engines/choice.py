"""Chooses the faster engine, counting the time to compile."""

import sys
from types import FunctionType

from ohmnode.node.plant import Plant
from ohmnode.sim.jit.disk_cache import is_on_disk
from ohmnode.sim.policy.policy import Policy
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.errors import InputError

ENGINES = ("events", "batch")

# Rough costs. Only their ratios matter, and those differ little between computers.
EVENTS_SEGMENT_S = {False: 4e-6, True: 18e-6}  # by whether the plant needs the circuit solver
EVENTS_RUN_S = 60e-6
START_NUMBA_S = 0.5
COMPILE_ENGINE_S = 4.0
COMPILE_USERS_POLICY_S = 1.5


def kernel_name(plant: Plant) -> str:
    """Each solver has a compiled engine of its own for each kind of radio."""
    solver = "circuit" if plant.needs_circuit else "balance"
    return f"run_frames_{solver}_{'packets' if plant.radio.has_packets else 'paper'}"


def check_engine(engine: str | None) -> None:
    if engine is not None and engine not in ENGINES:
        raise InputError(f"There is no engine `{engine}`. Give `events` (simpy) or `batch` (numba).")


def choose_engine(scenario: Scenario, policy: Policy, repeats: int = 1) -> str:
    """`repeats` is how many simulations of this size will share numba's start."""
    if not isinstance(policy.decide, FunctionType):
        return "events"
    plant = scenario.plant_in_weather
    segments = plant.slices.per_frame + len(plant.loads.timed) + 0.5 * (not plant.radio.absent)
    frame_s = EVENTS_SEGMENT_S[plant.needs_circuit] * segments + policy.decision_s
    events_s = repeats * scenario.runs * (scenario.frames * frame_s + EVENTS_RUN_S)
    batch_s = 0.0 if "numba" in sys.modules else START_NUMBA_S
    batch_s += 0.0 if policy.built_in else COMPILE_USERS_POLICY_S
    batch_s += 0.0 if is_on_disk(kernel_name(plant)) else COMPILE_ENGINE_S
    return "batch" if batch_s < events_s else "events"
