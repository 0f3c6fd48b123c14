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
EVENTS_FRAME_S = {False: 6e-6, True: 25e-6}  # by whether the plant needs the circuit solver
EVENTS_RUN_S = 60e-6
START_NUMBA_S = 0.5
COMPILE_ENGINE_S = 5.0
COMPILE_USERS_POLICY_S = 1.5


def kernel_name(plant: Plant) -> str:
    """Each solver has a compiled engine of its own."""
    return "run_frames_circuit" if plant.needs_circuit else "run_frames_balance"


def check_engine(engine: str | None) -> None:
    if engine is not None and engine not in ENGINES:
        raise InputError(f"There is no engine `{engine}`. Give `events` (simpy) or `batch` (numba).")


def choose_engine(scenario: Scenario, policy: Policy, repeats: int = 1) -> str:
    """`repeats` is how many simulations of this size will share numba's start."""
    if not isinstance(policy.decide, FunctionType):
        return "events"
    plant = scenario.plant_in_weather
    frame_s = EVENTS_FRAME_S[plant.needs_circuit] * plant.slices.per_frame + policy.decision_s
    events_s = repeats * scenario.runs * (scenario.frames * frame_s + EVENTS_RUN_S)
    batch_s = 0.0 if "numba" in sys.modules else START_NUMBA_S
    batch_s += 0.0 if policy.built_in else COMPILE_USERS_POLICY_S
    batch_s += 0.0 if is_on_disk(kernel_name(plant)) else COMPILE_ENGINE_S
    return "batch" if batch_s < events_s else "events"
