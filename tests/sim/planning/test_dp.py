from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from any_node import scenarios
from hypothesis import given, settings
from nodes import mode, plant

from ohmnode.mpy_port.model.frame import best_frame
from ohmnode.mpy_port.model.observation import Observation
from ohmnode.sim.engines.simulation import simulate
from ohmnode.sim.inputs.sources import Channel, Levels
from ohmnode.sim.model.policy_view import node_of
from ohmnode.sim.planning.catalogue import plan
from ohmnode.sim.planning.dp import bellman, solution
from ohmnode.sim.scenario.loading import load
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.progress import unreported

BURSTY = Path(__file__).parents[2] / "cases" / "bursty.toml"
PACKETS = {"modes": (mode(1.0),), "resistance_ohm": 0.0, "symbols": 0.0, "snr_per_j": 0.0, "circuit_w": 0.0}


def run(scenario, policy):
    return simulate(scenario, plan(scenario, policy), engine="batch")


def drawn(powers_w, frames, runs=1, rayleigh=False, **figures):
    levels = Levels(powers_w, (1 / len(powers_w),) * len(powers_w))
    return Scenario(
        plant=plant(**figures), harvest=levels, frames=frames, runs=runs, channel=Channel(rayleigh)
    )


def plain_recursion(scenario, levels_j):
    """The value function after the first frame, by trying every level from every level."""
    node, value_function = node_of(scenario), np.zeros(len(levels_j))
    frames = [
        [
            [best_frame(node, power_w, 1.0, 20.0, start, end - start)[:2] for end in levels_j]
            for start in levels_j
        ]
        for power_w in scenario.harvest.powers_w
    ]
    scores, reached_j = np.moveaxis(np.array(frames), -1, 0)
    for _ in range(scenario.frames - 1):
        value_function = np.max(
            scores + np.interp(levels_j[:, None] + reached_j, levels_j, value_function), axis=2
        ).mean(axis=0)
    return value_function


@pytest.mark.slow
@pytest.mark.parametrize("frames", [2, 6, 300])
@pytest.mark.parametrize("paper_curve", [False, True])
def test_the_value_of_energy_is_that_of_a_plain_recursion(frames, paper_curve):
    scenario = drawn((0.0, 0.02, 0.15), frames, paper_curve=paper_curve)
    policy, levels_j = plan(scenario, "dp"), np.linspace(0, 0.1, 151)
    now = Observation(0.0, 1.0, 0.0, 20.0, 0.0, frames)
    values = [policy.future_value(now, policy.node, [0.0] * 8, level_j) for level_j in levels_j[::15]]
    value_function = plain_recursion(scenario, levels_j)
    assert values == pytest.approx(value_function[::15] - value_function[0], rel=0.01)


def test_an_implicit_step_over_many_frames_matches_single_steps(monkeypatch):
    scenario = drawn((0.0, 0.1), 400, capacity_j=3.0)
    implicit = solution.solved(scenario, unreported, False)["value_function"][-1]
    monkeypatch.setattr(bellman, "EXACT_STRIDE", 10**6)
    assert implicit == pytest.approx(
        solution.solved(scenario, unreported, False)["value_function"][-1], rel=5e-3
    )


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["dp", "table"])
@pytest.mark.parametrize(("frames", "stored_j"), [(10, 0.1), (5000, 100.0), (3, 1e6)])
def test_a_store_without_harvest_is_spent_evenly(policy, frames, stored_j):
    ideal = {"resistance_ohm": 0.0, "circuit_w": 0.0, "capacity_j": stored_j, "initial_j": stored_j}
    even = 0.5e6 * np.log2(1 + 1e3 * stored_j / frames)
    assert run(drawn((0.0,), frames, **ideal), policy).score == pytest.approx(even, rel=3e-3)


@pytest.mark.parametrize("policy", ["dp", "table"])
def test_packets_are_spread_evenly(policy):
    scenario = drawn((0.0,), 10, capacity_j=0.153, initial_j=0.153, **PACKETS)  # 30 packets, of 5 mJ
    assert run(scenario, policy).score == pytest.approx(np.log2(1 + 3), rel=5e-3)


@pytest.mark.parametrize(
    "figures",
    [
        {},
        {"resistance_ohm": 0.0},
        {"circuit_w": 0.0},
        {"capacity_j": 0.0},
        {"capacity_j": 0.01, "snr_per_j": 10.0},
        {"capacity_j": 1e6, "initial_j": 1.0},
        {"resistance_ohm": 20.0, "paper_curve": True},
        PACKETS,
    ],
    ids=str,
)
def test_table_is_close_to_dp_and_neither_is_behind_greedy(figures):
    scenario = drawn((0.0, 0.005, 0.12), 40, runs=500, rayleigh=True, **figures)
    dp, table, greedy = (run(scenario, policy).score for policy in ("dp", "table", "greedy"))
    assert 0.995 * dp <= table <= 1.001 * dp
    assert dp >= 0.9995 * greedy > 0


def test_the_longest_run_with_a_vast_battery_still_fits_a_board():
    shares = []
    scenario = drawn((0.0, 0.1), 10**8, capacity_j=1e6)
    policy = plan(scenario, "table", lambda task, share: shares.append(share))
    assert policy.table_bytes <= 16384
    assert shares == sorted(shares)


def test_a_board_has_a_row_for_running_on_past_the_scenario():
    short, long = (plan(load(BURSTY, {"frames": frames}), "table") for frames in (2, 10**6))
    now = Observation(0.0, 1.0, 0.0, 20.0, 0.0, 10**9)
    values = [each.future_value(now, each.node, [0.0] * 8, 0.2) for each in (short, long)]
    assert values[0] == pytest.approx(values[1], rel=0.01)


def price_at(level_j, scenario):
    policy, now = plan(scenario, "table"), Observation(0.0, 1.0, level_j, 20.0, 0.0, scenario.frames)
    return policy.future_value(now, policy.node, [0.0] * 8, 1e-6) / 1e-6


def test_room_that_an_unseen_harvest_will_fill_is_worth_nothing():
    seen, unseen = (
        drawn((0.04,), 10, resistance_ohm=0.0, circuit_w=0.0, max_rho=0.0, sees_harvest=sees)
        for sees in (True, False)
    )
    assert price_at(0.07, unseen) == 0 < price_at(0.07, seen)
    assert price_at(0.03, unseen) == pytest.approx(price_at(0.07, seen), rel=0.05)


def test_a_misread_level_has_the_mean_price_of_those_that_it_may_be():
    ideal = {"resistance_ohm": 0.0, "circuit_w": 0.0, "capacity_j": 10.0}
    sharp, noisy = (price_at(4.0, drawn((0.0,), 5, sensor_noise=noise, **ideal)) for noise in (0.0, 0.3))
    assert noisy / sharp == pytest.approx(1 + 0.3**2, abs=0.04)  # the price is as 1/level


def test_table_does_not_brown_out_to_save_its_sleep():
    loads = {"sleep_w": 5e-4, "restart_j": 0.1, "capacity_j": 0.2, "initial_j": 0.1}
    scenario = drawn((0.0, 0.0, 0.0, 0.007), 5000, **PACKETS, **loads)
    assert run(scenario, "table").brownouts == 0


@pytest.mark.slow
@settings(max_examples=60)
@given(scenarios())
def test_any_node_gets_a_plan_that_runs_and_stays_under_the_upper_bound(scenario):
    scenario = replace(scenario, runs=1)
    bound = run(scenario, "offline").score_bound
    for policy in ("dp", "table"):
        assert 0 <= run(scenario, policy).score <= (np.inf if bound is None else bound * (1 + 1e-9) + 1e-12)
