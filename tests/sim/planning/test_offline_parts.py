"""The off-line plan and its upper bound with real parts and packet radios."""

import math
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from any_node import scenarios, scripted, wild_runs
from hypothesis import given, settings
from hypothesis import strategies as st
from nodes import mode, scenario

from ohmnode.sim.engines.simulation import simulate
from ohmnode.sim.model.policy_view import node_of
from ohmnode.sim.planning.catalogue import misfit, plan
from ohmnode.sim.policy.policy import Policy
from ohmnode.sim.scenario.loading import load
from ohmnode.sim.scenario.scenario import Rules

CASES = Path(__file__).parents[2] / "cases"
PACKET_J = 0.1 * 0.05


def run(made, policy="offline", engine="batch"):
    return simulate(made, plan(made, policy), engine=engine)


def packet_node(harvest_w, gains=None, air_c=None, **figures):
    usual = {"frame_s": 60.0, "modes": (mode(),), "resistance_ohm": 0.0, "voltage_v": 3.0, "capacity_j": 1.0}
    return scenario(harvest_w, gains, air_c, **{**usual, **figures})


@pytest.mark.slow
@settings(max_examples=250)
@given(scenarios(circuit=False))
def test_no_policy_beats_the_upper_bound_or_the_plan(made):
    made = replace(made, rules=Rules())
    best = run(made)
    assert best.score <= best.score_bound
    for name in "greedy", "direct", "fixed":
        if not misfit(name, made):
            score = run(made, name).score
            assert score <= best.score_bound
            assert score <= best.score * 1.001 + 1e-9


@pytest.mark.slow
@settings(max_examples=200)
@given(wild_runs(circuit=False))
def test_no_actions_at_all_beat_the_upper_bound(case):
    made, policy = case
    assert simulate(made, policy, engine="batch").score <= run(made).score_bound


@pytest.mark.slow
@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sampled_from([0.0, 1e-5, 1e-4]), st.sampled_from([0.0, 2e-3]))
def test_it_matches_a_search_of_every_count_in_every_frame(seed, sleep_w, wake_j):
    random = np.random.default_rng(seed)
    made = packet_node(
        random.uniform(0, 4e-4, 4) * (random.random(4) > 0.4),
        air_c=random.choice([-5.0, 5.0, 5.0], 4),
        modes=(mode(max_packets=3),),
        capacity_j=0.03,
        initial_j=random.uniform(0, 0.03),
        resistance_ohm=10.0,
        min_charge_c=0.0,
        sleep_w=sleep_w,
        wake_j=wake_j,
        restart_j=0.005,
    )
    scripts = ([(0, count, 0, 0) for count in counts] for counts in product(range(4), repeat=4))
    played = (Policy(decide=scripted, node=node_of(made, script)) for script in scripts)
    best = max(simulate(made, policy, engine="events").score for policy in played)
    result = run(made)
    assert result.score == pytest.approx(best)
    assert result.score_bound >= best


@pytest.mark.parametrize("capacity_j", [2.0, 1e7])
def test_a_charge_is_spread_evenly_over_the_frames(capacity_j):
    result = run(packet_node([0.0] * 100, capacity_j=capacity_j, initial_j=250.5 * PACKET_J))
    assert result.score == pytest.approx((math.log2(3) + math.log2(4)) / 2)


def test_it_takes_the_cheapest_mode_that_arrives_even_on_a_channel_that_the_node_cannot_see():
    modes = (
        mode(sensitivity_dbm=-110, max_packets=1),
        mode(airtime_s=0.2, sensitivity_dbm=-120, max_packets=1),
    )
    made = packet_node([0.0] * 3, [2.0, 0.5, 0.01], modes=modes, initial_j=1.0, sees_channel=False)
    frames = run(made).frame_table
    assert list(frames.packets) == [1, 1, 0]
    assert list(frames["mode"][:2]) == [0, 1]


def test_it_saves_up_for_a_frost_rather_than_go_down():
    air_c = [10.0] * 20 + [-10.0] * 20 + [10.0] * 20
    figures = {"sleep_w": 1e-4, "min_charge_c": 0.0, "restart_j": 0.9, "initial_j": 0.05}
    made = packet_node([5e-4] * 20 + [0.0] * 20 + [5e-4] * 20, air_c=air_c, **figures)
    best = run(made)
    assert (best.brownouts, best.longest_silence_s) == (0, 0)
    assert run(made, "greedy").brownouts == 1


def test_it_never_sends_out_of_the_reserve():
    made = packet_node([0.0] * 50, initial_j=1.0, wake_j=1e-3)
    frames = run(replace(made, rules=Rules(reserve_j=0.5))).frame_table
    assert 0.5 <= frames.battery_j[frames.packets > 0].min() < 0.5 + 2 * PACKET_J


def test_the_upper_bound_allows_for_packets_that_end_in_a_brown_out():
    """A long burst starts early, so its first packets are out before the sleep has cost much."""
    made = packet_node([0.0], initial_j=20.5 * PACKET_J, sleep_w=1e-3)
    early = simulate(made, Policy(decide=scripted, node=node_of(made, [0, 1200, 0, 0])), engine="events")
    assert early.packets_delivered == 20
    assert run(made).score_bound >= early.score


@pytest.mark.slow
@pytest.mark.parametrize("case", ["dark", "sag", "supercap", "brownouts", "winter"])
def test_no_policy_scores_more_on_the_reference_cases(case):
    made = load(CASES / f"{case}.toml")
    best = run(made)
    for name in "fixed", "threshold", "greedy", "table":
        assert run(made, name).score <= best.score * (1 + 1e-12)
    assert best.score <= best.score_bound


def test_it_goes_down_only_where_that_scores_more():
    assert run(load(CASES / "sag.toml")).brownouts == 0
    cycling = run(load(CASES / "brownouts.toml"))
    assert cycling.brownouts > 20
    assert cycling.score > 0.97 * cycling.score_bound


@pytest.mark.slow
@pytest.mark.parametrize("case", ["supercap", "brownouts"])
def test_both_engines_replay_a_plan_through_the_same_brown_outs(case):
    made = load(CASES / f"{case}.toml")
    batch, events = run(made), run(made, engine="events")
    assert (events.score, events.brownouts) == (pytest.approx(batch.score), batch.brownouts)


def test_where_a_leaking_store_is_best_left_empty_the_plan_is_no_worse_than_direct():
    leaky = {"battery.leakage": "5 mW", "battery.resistance": "50 ohm", "radio.circuit_power": "5 mW"}
    made = load("paper", leaky | {"runs": 50})
    assert (run(made).scores >= run(made, "direct").scores * (1 - 1e-4)).all()
