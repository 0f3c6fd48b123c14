"""Raises the cost of a brown-out until a plan stays up in training, where a silent node would.

A circuit's sleep can cost so much that a brown-out pays at the usual cost.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ohmnode.mpy_port.model.actions import send, split
from ohmnode.mpy_port.model.observation import Node, Observation
from ohmnode.node.radio import Action
from ohmnode.sim.engines.simulation import bare_figures, choose_engine
from ohmnode.sim.planning.training import TRAINING_SEED
from ohmnode.sim.policy.policy import Policy
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.cache import Arrays, cached

FACTORS = (1.0, 4.0, 16.0, 64.0, 256.0, 1024.0)
USUAL_REPEATS = 5  # for the choice of engine: the plan is then run too, mostly beside other policies
MAX_FRAMES = 2_000_000  # of a trace that is simulated


def staying_up(name: str, scenario: Scenario, plan_with: Callable[[float], Policy]) -> Policy:
    """`plan_with` the least of FACTORS that avoids the brown-outs, or with the first if none does."""
    usual = plan_with(FACTORS[0])
    if not usual.node.has_circuit:
        return usual
    trials = _trials(scenario)

    def lasts(policy: Policy, trial: Scenario) -> bool:
        policy = replace(policy, built_in=True)
        return not bare_figures(trial, policy, choose_engine(trial, policy, USUAL_REPEATS))["brownouts"]

    def search() -> Arrays:
        failed = [trial for trial in trials if not lasts(usual, trial)]
        avoidable = [trial for trial in failed if lasts(Policy(decide=_silent, node=usual.node), trial)]
        higher = FACTORS[1:] if avoidable else ()
        enough = (each for each in higher if all(lasts(plan_with(each), trial) for trial in avoidable))
        return {"factor": np.array(next(enough, FACTORS[0]))}

    factor = float(cached("brown-out cost", (name, trials), search)["factor"])
    return usual if factor == FACTORS[0] else plan_with(factor)


def _trials(scenario: Scenario) -> list[Scenario]:
    """One run on each training trace, or on fresh draws of the levels."""
    once = replace(scenario, train=(), runs=1, seed=TRAINING_SEED)
    trials = [
        replace(once, harvest=each, frames=each.frames(scenario.plant.frame_s)) for each in scenario.train
    ]
    return [each for each in trials or [once] if 0 < each.frames <= MAX_FRAMES]


def _silent(now: Observation, node: Node, memory: Any) -> Action:
    return send(0.0, 0.0) if node.has_packets else split(1.0, 0.0, 1.0, 0.0)
