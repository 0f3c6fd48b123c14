"""`statistical` against exhaustive searches of the two-frame plan."""

from dataclasses import replace

import numpy as np
import pytest
from needs import missing
from nodes import mode, one_frame, scenario, steps

import ohmnode
from ohmnode.hil.check.loop import run_hil
from ohmnode.hil.standins import BUILD, standins_folder
from ohmnode.mpy_port.model.frame import best_frame
from ohmnode.mpy_port.model.observation import Observation
from ohmnode.sim.inputs.sources import Channel, Levels
from ohmnode.sim.inputs.weather import Weather
from ohmnode.sim.planning.catalogue import plan


def planned(world):
    return plan(world, "statistical")


def seen(harvest_w, battery_j, gain=1.0, air_c=20.0):
    return Observation(harvest_w, gain, battery_j, air_c, 0.0, 10)


def carried_out(plant, now, action):
    """The score and the change of the battery, by the plant's own physics."""
    state = one_frame(plant, now, action)
    return state.service.frame_score, state.storage.level_j - now.battery_j


def worth(world, policy, now, action):
    score, change_j = carried_out(world.plant, now, action)
    return score + policy.future_value(now, policy.node, None, change_j)


def paper_frames(count):
    """Many of these are so poor that one frame or the other is best left silent."""
    draw = np.random.default_rng(1)
    for _ in range(count):
        capacity_j = draw.choice([0.02, 0.1, 2.0])
        world = scenario(
            [draw.choice([0.0, 0.004, 0.02, 0.075])],
            capacity_j=capacity_j,
            resistance_ohm=draw.choice([0.0, 1.0, 5.0, 40.0]),
            circuit_w=draw.choice([0.0, 0.01, 0.05]),
            paper_curve=draw.random() < 0.5,
            snr_per_j=draw.choice([10.0, 1e3, 1e6]),
        )
        yield world, seen(0.2 * draw.random() ** 3, capacity_j * draw.random() ** 3, draw.exponential())


def packet_frames(count):
    draw = np.random.default_rng(2)
    for _ in range(count):
        cap = draw.choice([4, 30, 600])
        modes = (
            mode(max_packets=cap, sensitivity_dbm=-111),
            mode(max_packets=cap, airtime_s=0.09, sensitivity_dbm=-116),
        )
        capacity_j = draw.choice([0.2, 5.0])
        world = scenario(
            [draw.choice([0.0, 2e-4, 0.01])],
            frame_s=60.0,
            modes=modes,
            capacity_j=capacity_j,
            voltage_v=3.0,
            sleep_w=1e-5,
            wake_j=1e-3,
            efficiency=0.9,
            min_charge_c=0.0,
            sees_channel=draw.random() < 0.5,
        )
        world = replace(world, channel=Channel(rayleigh=True))
        gain = draw.exponential() if world.plant.sensors.sees_channel else 1.0
        level_j = 0.003 + (capacity_j - 0.003) * draw.random() ** 3
        yield world, seen(0.03 * draw.random() ** 4, level_j, gain, draw.choice([-5.0, 20.0]))


@pytest.mark.slow
def test_no_change_of_the_battery_makes_a_better_plan():
    silences = set()
    for world, now in paper_frames(300):
        policy = planned(world)
        node = policy.node
        best = 0.0
        for change_j in np.linspace(-now.battery_j, now.harvest_w, 300):
            score, reached_j, _ = best_frame(node, now.harvest_w, now.gain, 20.0, now.battery_j, change_j)
            next_score = policy.future_value(now, node, None, reached_j)
            best = max(best, score + next_score)
        action = policy.decide(now, node, None)
        assert worth(world, policy, now, action) >= best * (1 - 1e-4), (world.plant, vars(now))
        silences.add(action[1] == 1.0)
    assert silences == {True, False}


@pytest.mark.slow
def test_no_mode_and_count_make_a_better_plan():
    for world, now in packet_frames(200):
        policy = planned(world)
        node = policy.node
        plans = {}
        for change_j in np.arange(-now.battery_j, now.harvest_w * 60 + 0.004, 0.004):
            score, reached_j, action = best_frame(
                node, now.harvest_w, now.gain, now.air_c, now.battery_j, change_j
            )
            plans[action] = score + policy.future_value(now, node, None, reached_j)
        action = policy.decide(now, node, None)
        chance = {choice.mode: choice.chance for choice in node.choices}[action[1]]
        _, change_j = carried_out(world.plant, now, action)
        got = chance * np.log2(1 + action[2]) + policy.future_value(now, node, None, change_j)
        assert got >= max(plans.values()) * (1 - (7e-4 if action[2] > 200 else 1e-6)), vars(now)


def test_a_lossless_battery_fills_both_frames_to_one_water_level():
    world = scenario([0.02], resistance_ohm=0.0, circuit_w=0.0, capacity_j=1.0)
    now = seen(harvest_w=0.1, battery_j=0.04, gain=0.1)
    policy = planned(world)
    _, change_j = carried_out(world.plant, now, policy.decide(now, policy.node, None))
    water_j = (0.16 + 1 / 100 + 1 / 1000) / 2
    assert 0.1 - change_j == pytest.approx(water_j - 1 / 100, rel=0.02)


def test_of_two_plans_that_score_alike_it_keeps_the_energy():
    world = scenario([0.0], frame_s=60.0, modes=(mode(),), resistance_ohm=0.0)
    policy = planned(world)
    assert policy.decide(seen(0.0, battery_j=7.5 * 0.005), policy.node, None)[2] == 3  # then 4, not 4 then 3


def test_a_chance_that_a_board_rounds_to_zero_does_no_harm():
    modes = (mode(draw_w=0.06, sensitivity_dbm=-110), mode(max_packets=3))
    world = scenario([0.0], frame_s=60.0, modes=modes, resistance_ohm=0.0, sees_channel=False)
    policy = planned(replace(world, channel=Channel(rayleigh=True)))
    policy.node.choices[0].chance = 0.0  # a Pico has no numbers below 1.2e-38
    actions = [policy.decide(seen(0.0, battery_j), policy.node, None) for battery_j in (0.009, 0.021)]
    assert [action[1:3] for action in actions] == [(0, 0), (1, 2)]


def test_it_counts_on_no_charge_in_the_cold():
    figures = {"frame_s": 60.0, "modes": (mode(),), "resistance_ohm": 0.0, "min_charge_c": 0.0}
    policy = planned(scenario([0.01], **figures))
    warm, cold = (policy.decide(seen(0.0, 0.051, air_c=air_c), policy.node, None)[2] for air_c in (5.0, -5.0))
    assert (warm, cold) == (10, 5)


def test_harvest_that_it_cannot_see_counts_once_it_is_stored():
    figures = {"frame_s": 60.0, "modes": (mode(),), "resistance_ohm": 0.0, "sees_harvest": False}
    policy = planned(scenario([4 * 0.005 / 60], **figures))
    assert policy.decide(seen(0.0, 0.051), policy.node, None)[2] == 7  # half of 10 in store and 4 to come


def test_the_mean_comes_from_the_levels_or_the_training_weather():
    world = scenario([0.5], gains=[3.0])
    drawn = replace(world, harvest=Levels((0.0, 0.1), (0.75, 0.25)), in_sample=False)
    years = (Weather(steps([0.1], 1.0)), Weather(steps([0.2, 0.4, 0.1], 1.0)))
    trained = replace(world, train=years, in_sample=False)
    assert [planned(each).node.numbers[0] for each in (world, drawn, trained)] == pytest.approx(
        [0.5, 0.025, 0.2]
    )
    assert [planned(each).in_sample for each in (world, drawn, trained)] == [True, False, False]
    assert planned(world).node.numbers[1] == 3.0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("example", "settings"),
    [
        ("paper", {}),
        ("paper", {"harvest.levels": "0 mW, 5 mW, 120 mW"}),
        ("lora", {"harvest.start": "12-01", "battery.initial": "2 %", "policy.max_packets": "none"}),
    ],
)
def test_32_bit_floats_choose_as_well(example, settings):
    micropython = standins_folder() / "micropython32"
    if not micropython.exists():
        missing(f"{micropython} is missing: run `{BUILD}`.")
    outcome = run_hil(ohmnode.load(example, settings), "statistical", str(micropython), frames=500)
    assert (outcome.frames, outcome.mismatches) == (500, 0), outcome.first_mismatch
