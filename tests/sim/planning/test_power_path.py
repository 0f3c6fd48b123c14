"""Planners on a power path in volts and amps."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from any_node import scenarios, wild_runs
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from nodes import mode, scenario, steps

import ohmnode
from ohmnode.mpy_port import best_action, send, split
from ohmnode.node.loads import AFTER_PACKET, BEFORE_PACKET, WAKE, TimedLoad
from ohmnode.sim.engines.simulation import simulate
from ohmnode.sim.inputs.weather import Weather
from ohmnode.sim.model.policy_view import node_of
from ohmnode.sim.planning.catalogue import misfit, plan
from ohmnode.sim.policy.policy import Policy
from ohmnode.sim.scenario.loading import load

CASES = Path(__file__).parents[2] / "cases" / "power"
pytestmark = pytest.mark.slow


def run(made, policy, engine="batch"):
    return simulate(made, plan(made, policy), engine=engine)


def packet_node(harvest_w, air_c=None, **figures):
    usual = {"frame_s": 60.0, "modes": (mode(),), "resistance_ohm": 0.0, "voltage_v": 4.0, "capacity_j": 1.0}
    return scenario(harvest_w, None, air_c, **{**usual, **figures})


@pytest.mark.parametrize(
    ("source", "overrides", "of_offline", "of_bound"),
    [
        ("soil", {"policy.objective": "packets"}, 0.91, 0.93),
        ("soil", {}, 0.94, 0.87),
        ("beacon", {}, 0.88, 0.95),
        ("repeater", {"battery.parallel": 4}, 0.96, 0.98),  # one cell does not last even in silence
        (CASES / "repeater.toml", {"battery.parallel": 4}, 0.72, 0.67),
        (CASES / "ageing.toml", {}, 0.92, 0.87),
        (CASES / "cold-sag.toml", {}, 0.85, 0.5),
        (CASES / "cold-start.toml", {}, 0.99, 0.75),
        (CASES / "daily.toml", {}, 0.99, 0.5),
    ],
    ids=lambda value: value.stem if isinstance(value, Path) else value if isinstance(value, str) else "",
)
def test_they_stay_up_where_a_silent_node_would(source, overrides, of_offline, of_bound):
    made = load(source, overrides)
    assert simulate(made, Policy(decide=silent, node=node_of(made)), engine="batch").brownouts == 0
    best = run(made, "offline")
    assert best.brownouts == 0
    assert of_bound * best.score_bound <= best.score <= best.score_bound
    for name in "table", "dp":
        result = run(made, name)
        assert result.brownouts == 0
        assert of_offline * best.score <= result.score <= best.score_bound


def silent(now, node, memory):
    return send(0, 0)


def sent_in_a_brown_out(made, policy):
    """The frames in which the node chose to send, and which it ended down.

    It may send straight from the harvest in a frame that it would not last in silence either.
    """

    def lasts_in_silence(frame):
        def decide(now, node, memory):
            is_silent = made.frames - now.frames_left == frame
            return split(1, 0, 1, 0) if is_silent else policy.decide(now, node, memory)

        return not simulate(made, replace(policy, decide=decide), engine="events").frame_table.down_s[frame]

    frames = simulate(made, policy, engine="events").frame_table
    lost = frames[(frames.rho < 1) & (frames.down_s > 0)]
    return [
        each.frame
        for each in lost.itertuples()
        if each.packets or each.discharge_w or lasts_in_silence(each.frame)
    ]


@settings(max_examples=400)
@given(
    scenarios(exact_sensors=True, circuit=True),
    st.sampled_from(["greedy", "statistical", ""]),
    st.floats(-1, 1),
)
def test_a_policy_does_not_brown_out_in_a_frame_that_it_sends_in(made, name, share):
    def aimed(now, node, memory):
        return best_action(now, node, share * node.capacity_j)

    made = replace(made, runs=1)
    assume(made.plant_in_weather.needs_circuit)
    policy = plan(made, name) if name else Policy(decide=aimed, node=node_of(made))
    assert sent_in_a_brown_out(made, policy) == []


@settings(max_examples=300)
@given(wild_runs(circuit=True))
def test_nothing_beats_the_upper_bound(case):
    made, policy = case
    best = run(made, "offline")
    bound = math.inf if best.score_bound is None else best.score_bound
    others = [plan(made, name) for name in ("greedy", "direct", "fixed") if not misfit(name, made)]
    assert best.score <= bound
    assert max(simulate(made, each, engine="batch").score for each in (policy, *others)) <= bound


def three_hours(harvest_w, air_c, **figures):
    """One long frame of the paper's radio, whose sleep takes 3.6 J an hour."""
    usual = {
        "frame_s": 10800.0,
        "capacity_j": 100.0,
        "resistance_ohm": 0.0,
        "circuit_w": 0.0,
        "sleep_w": 1e-3,
    }
    made = scenario([0.0], **usual, **figures)
    return replace(made, harvest=Weather(steps(harvest_w, 3600.0), steps(air_c, 3600.0)))


def test_the_papers_radio_leaves_enough_for_both_nights_of_a_long_frame():
    """It keeps the floor of 1.2 nights and three hours of sleep, and the dark takes two of those hours."""
    frames = run(three_hours([0, 1, 0], [5] * 3, initial_j=100.0), "greedy", "events").frame_table
    assert (frames.down_s[0], frames.score[0] > 0) == (0, True)
    assert frames.battery_j[0] == pytest.approx((1.2 + 3 - 2) * 3.6, rel=1e-3)


def test_an_empty_store_takes_the_one_hour_of_a_long_frame_that_is_mild_enough():
    frames = run(three_hours([1, 0, 0], [5, -5, -5], min_charge_c=0.0), "greedy", "events").frame_table
    assert (frames.down_s[0], frames.battery_j[0]) == (0, pytest.approx(100 - 2 * 3.6))


def test_the_upper_bound_of_a_circuit_counts_its_sleep_through_a_lossy_regulator():
    """Half of 1 W, less the sleep of 0.1 W, is sent at an SNR of 400."""
    figures = {"capacity_j": 0.0, "resistance_ohm": 0.0, "circuit_w": 0.0, "rechargeable": False}
    best = run(scenario([1.0], efficiency=0.5, sleep_w=0.1, **figures), "offline")
    assert best.score == pytest.approx(0.5e6 * math.log2(1 + 400))
    assert best.score <= best.score_bound < 1.001 * best.score


def test_asking_too_much_of_the_store_does_not_lift_the_chargers_current_limit():
    """The empty store stays at 1.5 V, so 0.1 A brings 0.15 W of the panel's 1 W."""
    made = scenario([1.0], fitted=True, limit_a=0.1, circuit_w=0.0)
    reckless = Policy(decide=lambda now, node, memory: split(0, 0, 1, 1e6), node=node_of(made))
    assert simulate(made, reckless, engine="events").energy_j["transmitted"] == pytest.approx(0.15)


def test_behind_a_linear_regulator_a_packet_costs_its_charge_with_that_of_its_loads():
    """A packet takes (0.1 W + 0.02 W) × 0.05 s and (0.03 W + 0.02 W) × 1 s at 2 V: 28 mC of the 1 C."""
    loads = {"timed": (TimedLoad(BEFORE_PACKET, 1.0, 0.03, 0),), "names": ("probe",), "always_w": (0.0,)}
    figures = {"capacity_j": 4.0, "initial_j": 4.0, "linear_v": 2.0, "active_w": 0.02, "resistance_ohm": 3.0}
    made = packet_node([0.0], modes=(mode(max_packets=50),), **loads, **figures)
    assert run(made, "greedy").packets_delivered == 35
    best = run(made, "offline")
    assert best.packets_delivered == 35
    assert math.log2(1 + 35) <= best.score_bound < math.log2(1 + 37)


def test_a_packet_waits_for_the_hours_in_which_the_cell_can_feed_it():
    """0.1 W through 5 ohm leaves 3.87 V of the 4 V, and through 35 ohm 2.7 V."""
    figures = {"resistance_ohm": 5.0, "cold_factor": 7.0, "cutoff_v": 3.0, "initial_j": 1.0, "sleep_w": 1e-6}
    made = packet_node([0.0] * 4, [25.0, -20.0, -20.0, 25.0], modes=(mode(max_packets=2),), **figures)
    for name in "greedy", "statistical", "table", "offline":
        assert list(run(made, name).frame_table.packets) == [2, 0, 0, 2]


def test_the_floor_carries_the_wakes_peak_on_the_coldest_night():
    """50 mA through 14 ohm drop 0.7 V, so the capacitor must rest at 2.7 V."""
    store = {
        "capacitance_f": 1.0,
        "cutoff_v": 2.0,
        "capacity_j": 6.0,
        "initial_j": 6.0,
        "resistance_ohm": 2.0,
    }
    wake = {"timed": (TimedLoad(WAKE, 1e-3),), "active_w": 0.1, "linear_v": 2.0, "cold_factor": 7.0}
    made = packet_node([0.0] * 3, [25.0, -18.0, 25.0], **store, **wake)
    assert node_of(made).floor_j == pytest.approx(0.5 * (2.7**2 - 2.0**2), rel=1e-3)
    assert run(made, "greedy").brownouts == 0


def test_the_upper_bound_allows_for_a_brown_out_in_the_loads_after_a_packet():
    loads = {"timed": (TimedLoad(AFTER_PACKET, 1.0, 0.5, 0),), "names": ("listen",), "always_w": (0.0,)}
    made = packet_node([0.0], modes=(mode(max_packets=1),), initial_j=0.01, **loads)
    reckless, best = run(made, "fixed"), run(made, "offline")
    assert (reckless.score, reckless.brownouts) == (1.0, 1)
    assert (best.score, best.brownouts) == (0.0, 0)
    assert best.score_bound >= 1.0


def test_there_is_no_upper_bound_for_the_papers_radio_behind_a_linear_regulator():
    made = scenario(np.full(5, 0.1), linear_v=1.2)
    best = run(made, "offline")
    assert best.score_bound is None
    assert best.score >= run(made, "greedy").score > 0


def test_a_plan_runs_on_a_node_with_another_power_path():
    planned = ohmnode.plan(load("soil"), "table")
    same, larger = (
        ohmnode.run(load("soil", {"battery.capacity": size}), planned) for size in ("200 mAh", "400 mAh")
    )
    assert same.score == pytest.approx(run(load("soil"), "table").score)
    assert (larger.brownouts, larger.score > same.score) == (0, True)
