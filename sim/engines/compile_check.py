"""Finds out whether a user's policy can be trusted to the numba engine."""

import math
from dataclasses import replace

from ohmnode.sim.engines.batch import BatchEngine
from ohmnode.sim.engines.choice import choose_engine
from ohmnode.sim.engines.simulation import simulate
from ohmnode.sim.policy.policy import Policy
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.errors import PolicyError

COMPARED_FRAMES = 2000
SEARCHED_FRAMES = 20_000


def engine_for_user_policy(scenario: Scenario, policy: Policy, asked: str | None, repeats: int = 1) -> str:
    """The engine asked for, or else the faster; but never `batch` where compiling changes the policy."""
    if (asked or choose_engine(scenario, policy, repeats)) == "events":
        return "events"

    def score(engine: str, frames: int) -> float:
        trial = replace(scenario, runs=1, frames=min(scenario.frames, frames))
        return simulate(trial, policy, engine=engine).score

    try:  # a policy with a state of its own does not compile, and no trial may call it
        BatchEngine(scenario.plant_in_weather, policy)
    except PolicyError:
        if asked is None:
            return "events"
        score("events", SEARCHED_FRAMES)  # if it fails in CPython too, that says more than the compiler does
        raise
    try:
        compiled, plain = score("batch", COMPARED_FRAMES), score("events", COMPARED_FRAMES)
    except PolicyError:
        return asked or "events"  # the run itself tells of the fault, with its true `frames_left`
    if math.isclose(compiled, plain, rel_tol=1e-6):
        return "batch"
    if asked is None:
        return "events"
    raise PolicyError(
        f"`{policy.name}` scores {plain:.7g} in Python but {compiled:.7g} when compiled, on a short trial. "
        "Compiled integers have 64 bits, and their negative powers are 0: write 2.0 ** -n for 2 ** -n. "
        "Or use the events engine."
    )
