"""The board's side of `table`, on tables written by hand."""

from array import array
from dataclasses import replace

import numpy as np
import pytest
from any_node import off_or, sized
from hypothesis import given, settings
from hypothesis import strategies as st
from nodes import mode, one_frame, scenario

from ohmnode.mpy_port.model.frame import best_frame, rate
from ohmnode.mpy_port.model.observation import Observation
from ohmnode.mpy_port.policies import table_row as at
from ohmnode.mpy_port.policies.table import table
from ohmnode.sim.inputs.sources import Channel
from ohmnode.sim.model.policy_view import changed, node_of
from ohmnode.sim.planning.dp.solution import countdown_rows
from ohmnode.sim.planning.dp.table import future_value

CODES = st.lists(off_or(st.integers(1, 255), 0), min_size=1, max_size=12).map(lambda c: sorted(c)[::-1])


def with_row(node, codes, cheapest=1.0, **settings):
    """One exogenous state, with even cells and prices from `cheapest` to a thousand times that."""
    numbers = np.concatenate([np.zeros(at.KNOTS_J), np.linspace(0, node.capacity_j, len(codes) + 1)])
    usual = {"TIMES": 1, "AIRS": 1, "RECENTS": 1, "PRESENTS": 1, "CELLS": len(codes), "NOON_S": -1}
    usual |= {"LOG_PRICE": np.log(cheapest), "LOG_PRICE_STEP": np.log(1000) / 255}
    for name, value in (usual | settings).items():
        numbers[getattr(at, name)] = value
    return changed(node, numbers=numbers.tolist(), table=bytes(codes))


def carried_out(plant, now, action):
    state = one_frame(plant, now, action)
    return state.service.frame_score, state.radio.transmit_j, state.storage.level_j - now.battery_j


def best_by_search(now, node):
    changes_j = np.linspace(-now.battery_j, node.capacity_j - now.battery_j, 400)
    frames = [best_frame(node, now.harvest_w, now.gain, now.air_c, now.battery_j, each) for each in changes_j]
    return max(score + future_value(now, node, [0.0] * 8, reached_j) for score, reached_j, _ in frames)


@pytest.mark.slow
@settings(max_examples=300)
@given(
    CODES,
    off_or(sized(1e-3, 0.5)),
    off_or(sized(0.01, 10)),
    st.floats(0, 1),
    st.fixed_dictionaries(
        {
            "capacity_j": off_or(sized(5e-3, 1)),
            "resistance_ohm": off_or(sized(0.1, 50)),
            "circuit_w": off_or(sized(1e-3, 0.1)),
            "max_rho": st.sampled_from([0.0, 0.5, 0.99]),
            "min_charge_c": st.sampled_from([0.0, 0.0, 30.0]),
            "efficiency": st.sampled_from([1.0, 0.8]),
        }
    ),
)
def test_no_split_is_worth_more_than_the_one_chosen(codes, harvest_w, gain, fullness, figures):
    made = scenario([harvest_w], **figures)
    node = with_row(node_of(made), codes, cheapest=5e5)
    now = Observation(harvest_w, gain, fullness * node.capacity_j, 20.0, 0.0, 1000)
    _, transmit_j, change_j = carried_out(made.plant, now, table(now, node, [0.0] * 8))
    chosen = rate(node, gain, transmit_j) + future_value(now, node, [0.0] * 8, change_j)
    best = best_by_search(now, node)
    assert chosen >= best - 1e-6 * abs(best) - 1e-3


@pytest.mark.slow
@settings(max_examples=200)
@given(CODES, off_or(sized(1e-4, 0.2)), st.floats(0.05, 1), sized(0.05, 5), st.booleans())
def test_no_mode_and_count_is_worth_more_than_the_one_chosen(codes, harvest_w, fullness, capacity_j, seen):
    modes = mode(max_packets=60, sensitivity_dbm=-111), mode(airtime_s=0.2, max_packets=20)
    made = scenario(
        [harvest_w], frame_s=60.0, capacity_j=capacity_j, resistance_ohm=2.0, modes=modes, sees_channel=seen
    )
    node = with_row(node_of(replace(made, channel=Channel(rayleigh=True))), codes, cheapest=0.5)
    now = Observation(harvest_w, 1.0, fullness * capacity_j, 20.0, 0.0, 1000)
    action = table(now, node, [0.0] * 8)
    score, _, change_j = carried_out(made.plant, now, action)
    chance = next(choice.chance for choice in node.choices if choice.mode == action[1])
    assert chance * score + future_value(now, node, [0.0] * 8, change_j) >= best_by_search(now, node) - 1e-4


def test_an_ideal_battery_is_filled_like_water():
    node = node_of(scenario([0.0], resistance_ohm=0.0, circuit_w=0.0, capacity_j=1.0, max_rho=0.0))
    water_j, noise_j = 0.3, 1 / (0.01 * 1e3)
    node = with_row(node, [1], cheapest=0.5e6 / np.log(2) / water_j, LOG_PRICE_STEP=0)
    action = table(Observation(0.0, 0.01, 0.9, 20.0, 0.0, 1000), node, [0.0] * 8)
    assert action[4] == pytest.approx(water_j - noise_j)


def test_the_harvest_margin_is_not_spent_at_the_floor():
    node = node_of(scenario([0.0], frame_s=60.0, capacity_j=5.0, resistance_ohm=0.0, modes=(mode(),)))
    now = Observation(1e-3, 1.0, node.floor_j, 20.0, 0.0, 1000)
    sent = [table(now, with_row(node, [0], HARVEST_MARGIN=margin), [0.0] * 8)[2] for margin in (0.0, 0.5)]
    assert sent == [12, 6]  # 60 mJ, at 5 mJ a packet


@pytest.mark.parametrize("per_doubling", [4, 16])
def test_each_count_of_frames_finds_its_row(per_doubling):
    rows = countdown_rows(per_doubling, 10**8)
    settings = {"PER_DOUBLING": per_doubling, "TIMES": len(rows) + 1, "LAST_ROW_FRAMES": rows[-1].stop}
    numbers = with_row(node_of(scenario([0.0])), [0], **settings).numbers
    for number, row in enumerate(rows):
        assert at.countdown_row(numbers, row[0]) == at.countdown_row(numbers, row[-1]) == number
    assert at.countdown_row(numbers, 10**9) == len(rows)


def remembering(frame_s, block_frames=1, **settings):
    blocks = 5 * 86400 / frame_s / block_frames
    node = node_of(scenario([0.0], frame_s=frame_s))
    return with_row(node, [0], BLOCK_FRAMES=block_frames, RECENT_BLOCKS=blocks, **settings)


def test_a_32_bit_memory_follows_frames_of_a_millisecond():
    node, memory = remembering(1e-3, 4096), array("f", [0.01, 1e9, 0, 0, 0, 0, 0, 0])
    for _ in range(100_000):
        at.update_memory(Observation(0.03, 1.0, 0.0, 20.0, 0.0, 1), node, memory, 0.0)
    assert memory[at.RECENT_W] - 0.01 == pytest.approx(0.02 * 100 / (5 * 86400), rel=0.03)


def test_without_a_sensor_the_harvest_is_read_from_the_level():
    node, memory, level_j = remembering(3600.0, INFERS_HARVEST=1, WAKE_J=2.0), [0.0] * 8, 100.0
    for _ in range(24 * 30):
        at.update_memory(Observation(0.0, 1.0, level_j, 20.0, 0.0, 1), node, memory, -30.0)
        level_j += 36.0 - 30.0 - 2.0
    assert memory[at.RECENT_W] == pytest.approx(0.01, rel=0.01)


@pytest.mark.parametrize("reset_h", [0, 7, 11, 16])
def test_a_lost_clock_is_found_again_from_the_sun(reset_h):
    node, memory = remembering(1200.0, NOON_S=43200), [0.0] * 8
    for since_s in range(0, 10 * 86400, 1200):
        sun_w = max(-np.cos(2 * np.pi * (since_s / 86400 + reset_h / 24)), 0.0)
        at.update_memory(Observation(sun_w, 1.0, 0.0, 20.0, since_s % 86400, 1), node, memory, 0.0)
    assert (memory[at.CLOCK_SLOW_S] / 3600 - reset_h + 12) % 24 == pytest.approx(12, abs=1)
