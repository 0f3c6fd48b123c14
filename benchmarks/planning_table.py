"""The dynamic programme against QuantEcon's DiscreteDP."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from figure import Figure, best_seconds
from quantecon.markov import DiscreteDP, backward_induction
from scipy import sparse

from ohmnode.mpy_port.model.frame import best_action, best_frame
from ohmnode.sim.engines.simulation import simulate
from ohmnode.sim.jit.compiler import kernel
from ohmnode.sim.jit.numba_types import to_numba
from ohmnode.sim.model.policy_view import node_of
from ohmnode.sim.planning.catalogue import plan
from ohmnode.sim.planning.dp.solution import solved
from ohmnode.sim.policy.policy import Policy
from ohmnode.sim.scenario.loading import load
from ohmnode.sim.support.progress import unreported

TESTS = Path(__file__).parents[1] / "tests"
GRIDS = (
    (26, 8),
    (51, 8),
    (51, 16),
    (51, 24),
    (76, 16),
    (101, 16),
    (101, 24),
    (151, 24),
)  # levels and gains, cheapest first
EQUAL_WITHIN = 1e-3


def measure() -> Iterator[Figure]:
    bursty = load(TESTS / "cases" / "bursty.toml")
    yield against_discrete_dp(bursty)
    yield ten_times_the_frames(bursty)


def planning_s(scenario):
    return best_seconds(lambda: solved(scenario, unreported, False))


def against_discrete_dp(scenario):
    ours = simulate(scenario, plan(scenario, "dp"), engine="batch").score
    for levels, gains in GRIDS:
        theirs = simulate(scenario, discrete_dp(scenario, levels, gains), engine="batch").score
        if theirs >= (1 - EQUAL_WITHIN) * ours:
            break
    peer_s, our_s = best_seconds(lambda: discrete_dp(scenario, levels, gains), 2), planning_s(scenario)
    method = (
        f"`bursty`, {scenario.frames} frames, building included: {1e3 * our_s:.3g} ms against "
        f"{peer_s:.3g} s. The peer has {levels} levels and {gains} gains, the coarsest grid tried whose "
        f"policy comes within {EQUAL_WITHIN:.1%} of `dp` on the same draws; it gets {theirs / ours:.2%}"
    )
    return Figure("`dp` against QuantEcon's DiscreteDP", peer_s / our_s, "times as fast", method, at_least=20)


def discrete_dp(scenario, levels, gains):
    """The peer's policy. A state is a level, a harvest and a gain, and an action is the next level."""
    levels_j = np.linspace(0, scenario.plant.storage.capacity_j, levels)
    powers_w, which = np.unique(scenario.harvest.powers_w, return_inverse=True)
    chances = np.repeat(np.bincount(which, scenario.harvest.weights), gains) / gains
    draws = np.repeat(powers_w, gains), np.tile(scenario.channel.quantiles(gains), len(powers_w))
    rewards = np.full((levels, len(chances), levels), -np.inf)
    fill_rewards(to_numba(node_of(scenario)), levels_j, *draws, rewards)

    states, actions = np.nonzero(np.isfinite(rewards.reshape(-1, levels)))
    moves = sparse.kron(sparse.eye(levels), chances[None], "csr")[actions]
    programme = DiscreteDP(rewards[np.isfinite(rewards)], moves, 1 - 1e-9, states, actions)
    _, picks = backward_induction(programme, scenario.frames)
    numbers = [[levels, gains, len(powers_w)], powers_w, levels_j[picks[::-1]].ravel()]
    return Policy(name="peer", decide=looked_up, node=node_of(scenario, np.concatenate(numbers)))


@kernel
def fill_rewards(node, levels_j, harvest_w, gain, rewards):
    for start in range(len(levels_j)):
        for draw in range(len(gain)):
            for end in range(len(levels_j)):
                change_j = levels_j[end] - levels_j[start]
                score, reached_j, _ = best_frame(
                    node, harvest_w[draw], gain[draw], 20.0, levels_j[start], change_j
                )
                if reached_j < change_j - 1e-12:
                    break
                rewards[start, draw, end] = score


def looked_up(now, node, memory):
    levels, gains, powers = int(node.numbers[0]), int(node.numbers[1]), int(node.numbers[2])
    level = int(now.battery_j / node.capacity_j * (levels - 1) + 1e-6)
    power = 0
    while node.numbers[3 + power] < now.harvest_w:
        power += 1
    gain = min(int((1.0 - np.exp(-now.gain)) * gains), gains - 1)
    state = (((now.frames_left - 1) * levels + level) * powers + power) * gains + gain
    return best_action(now, node, node.numbers[3 + powers + state] - now.battery_j)


def ten_times_the_frames(scenario):
    # A battery this large never settles, so that no plan ends early.
    storage = replace(scenario.plant.storage, capacity_j=1e3)
    scenario = replace(scenario, plant=replace(scenario.plant, storage=storage))
    few_s, many_s = (planning_s(replace(scenario, frames=frames)) for frames in (20, 200))
    method = f"`bursty` with 1 kJ: {1e3 * many_s:.3g} ms for 200 frames, {1e3 * few_s:.3g} ms for 20"
    return Figure("`dp` for ten times the frames", many_s / few_s, "times the time", method, at_most=12)
