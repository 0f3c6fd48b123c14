"""What the policies do on a tie, or exactly at a threshold."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from nodes import mode, scenario

import ohmnode
from ohmnode import best_action, send
from ohmnode.mpy_port.model.frame import best_frame
from ohmnode.mpy_port.model.observation import Observation
from ohmnode.sim.inputs.sources import Channel
from ohmnode.sim.model.policy_view import changed, node_of
from ohmnode.sim.scenario.scenario import Rules

IDEAL = {"frame_s": 60.0, "capacity_j": 1.0, "resistance_ohm": 0.0}


def test_threshold_sends_again_at_a_high_level_that_is_the_capacity():
    made = replace(scenario([0.1, 0.1], **IDEAL, modes=(mode(),)), rules=Rules(low_j=0.2, high_j=1.0))
    assert list(ohmnode.run(made, "threshold", engine="events").frame_table.packets) == [0, 1]


def test_of_two_modes_that_score_alike_the_cheaper_is_taken():
    """A packet of 3 mJ or of 5 mJ. Neither mode is better in every way, as the cheaper draws more power."""
    modes = mode(max_packets=2), mode(draw_w=0.3, airtime_s=0.01, max_packets=2)
    node = node_of(scenario([0.0], **IDEAL, modes=modes))
    assert best_action(Observation(0.0, 1.0, 0.5, 20.0, 0.0, 1), node, -0.5) == send(1, 2)


def test_a_dearer_mode_is_kept_if_more_of_its_packets_fit():
    """Its overhead of 45 mJ takes 0.15 s, and that of the weaker mode 0.45 s."""
    modes = mode(1.0, overhead_j=0.045), mode(1.0, overhead_j=0.045, draw_w=0.3)
    node = node_of(scenario([0.0], **IDEAL | {"frame_s": 1.0}, modes=modes))
    assert best_action(Observation(0.0, 1.0, 1.0, 20.0, 0.0, 1), node, -1.0) == send(1, 5)


@pytest.mark.slow
@given(st.floats(0.0, 1.0), st.lists(st.integers(1, 12), min_size=3, max_size=3))
def test_passing_over_modes_loses_none_that_is_best_alone(battery_j, caps):
    modes = [
        mode(airtime_s=0.05 * 3**slow, sensitivity_dbm=-110 - slow, max_packets=cap)
        for slow, cap in enumerate(caps)
    ]
    blind = scenario([0.0], **IDEAL, modes=tuple(modes), sees_channel=False)
    node = node_of(replace(blind, channel=Channel(rayleigh=True)))
    frame = 0.0, 1.0, 20.0, battery_j, -battery_j
    alone = [best_frame(changed(node, choices=(choice,)), *frame)[:2] for choice in node.choices]
    assert len(alone) == 3 and best_frame(node, *frame)[:2] == max(alone)


@pytest.mark.parametrize(("air_c", "stored_j"), [(0.0, 0.6), (-0.1, 0.0)])
def test_a_policy_counts_on_charging_down_to_the_very_limit_of_temperature(air_c, stored_j):
    node = node_of(scenario([0.01], **IDEAL, min_charge_c=0.0))
    assert best_frame(node, 0.01, 1.0, air_c, 0.0, 1.0)[1] == pytest.approx(stored_j)
