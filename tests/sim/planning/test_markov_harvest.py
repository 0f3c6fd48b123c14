"""A harvest that follows a Markov chain: its draws, and the plans that are made for it."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import ohmnode
from ohmnode.sim.inputs.sampling import Sampler

pytestmark = pytest.mark.slow
CHAIN = [[0.95, 0.05], [0.15, 0.85]]


def chain(rows=CHAIN, levels=("0 mW", "100 mW"), **settings):
    return ohmnode.load("paper", {"harvest.levels": levels, "harvest.transitions": rows} | settings)


def test_the_draws_follow_the_chain_from_its_long_run_shares():
    scenario = chain(frames=40, runs=5000)
    lit = Sampler(scenario).draws(range(5000), range(40)).harvest_w > 0
    assert scenario.harvest.weights == approx((0.75, 0.25)) and lit[:, 0].mean() == approx(0.25, abs=0.02)
    assert [lit[:, 1:][lit[:, :-1] == was].mean() for was in (0, 1)] == approx([0.05, 0.85], abs=0.005)


def test_a_run_is_the_same_however_it_is_cut_up():
    scenario = chain(frames=300, runs=3)
    whole = Sampler(scenario).draws(range(3), range(300)).harvest_w
    sampler = Sampler(scenario)
    parts = [sampler.draws(range(1, 3), range(first, first + 100)).harvest_w for first in (0, 100, 200)]
    assert (np.hstack(parts) == whole[1:]).all() and (whole[1] != whole[2]).any()
    assert (Sampler(scenario).draws(range(2, 3), range(150, 300)).harvest_w == whole[2, 150:]).all()


def test_dp_matches_quantecon_and_a_plan_that_ignores_the_chain_does_not():
    """The peer's node is lossless and has no circuit power, so that a frame's score has a closed form."""
    from quantecon.markov import DiscreteDP, backward_induction

    ideal = {"battery.resistance": "0 ohm", "radio.circuit_power": "0 W", "channel.fading": "none"}
    scenario = chain(frames=12, runs=40_000, **ideal, **{"battery.initial": "40 mJ", "frame.max_rho": 0})
    levels_j, count = np.linspace(0, 0.1, 201), 201
    spent_j = (
        levels_j[:, None, None] + np.array([0, 0.1])[:, None] - levels_j
    )  # by level, harvest and next level
    rewards = np.where(spent_j > -1e-12, 0.5e6 * np.log2(1 + 1e3 * np.abs(spent_j)), -np.inf)
    moves = np.zeros((count, 2, count, count, 2))
    moves[:, :, np.arange(count), np.arange(count)] = np.array(CHAIN)[:, None]
    peer = DiscreteDP(rewards.reshape(2 * count, count), moves.reshape(2 * count, count, -1), 1 - 1e-12)
    values, picks = backward_induction(peer, 12)

    lit = (Sampler(scenario).draws(range(40_000), range(12)).harvest_w > 0).astype(int)
    level, total = np.full(40_000, 80), 0.0
    for frame in range(12):
        before, level = level, picks[frame][2 * level + lit[:, frame]]
        total += rewards[before, lit[:, frame], level].mean() / 12
    assert total == approx(values[0, 160:162] @ [0.75, 0.25] / 12, rel=0.01)

    blind = ohmnode.plan(replace(scenario, harvest=replace(scenario.harvest, transitions=())), "dp")
    scores = ohmnode.compare(scenario, {"dp": "dp", "table": "table", "blind": blind}, engine="batch").score
    assert (scores["dp"], scores["table"]) == approx((total, total), rel=0.005)
    assert scores["blind"] < 0.98 * total


def test_levels_that_look_alike_and_one_that_is_never_reached_are_planned_for():
    rows = [[0.5, 0.5, 0, 0], [0, 0.5, 0.5, 0], [0.5, 0, 0.5, 0], [0, 0, 0.5, 0.5]]
    scenario = chain(rows, ("0 mW", "0 mW", "90 mW", "30 mW"), frames=20, runs=500)
    scores = ohmnode.compare(scenario, ["greedy", "table", "offline"], engine="batch").score
    assert scores["greedy"] < scores["table"] < scores["offline"]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"harvest.transitions": [[0.9, 0.1], [0.5, 0.4]]}, "add up to 0.9 in row 2"),
        ({"harvest.transitions": [[0.9, 0.1]]}, "Give 2 rows of 2 chances"),
        ({"harvest.transitions": [[1.2, -0.2], [0, 1]]}, "transitions.0.0 = 1.2 is too high"),
        ({"harvest.weights": [1, 2]}, "clashes with"),
    ],
)
def test_a_chain_that_is_none_is_refused(settings, cause):
    with pytest.raises(ohmnode.InputError, match=cause):
        chain(**settings)
