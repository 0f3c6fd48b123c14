"""The effect that the equivalence check computes for an action."""

import math
from dataclasses import replace

import pytest
from nodes import mode, scenario

from ohmnode import send, split
from ohmnode.hil.check.equivalence import EquivalenceCheck
from ohmnode.mpy_port.model.observation import Observation
from ohmnode.sim.inputs.sources import Channel
from ohmnode.sim.planning.catalogue import plan

IDEAL = {"frame_s": 60.0, "capacity_j": 1.0, "resistance_ohm": 0.0}
DARK = Observation(0.0, 1.0, 0.02, 20.0, 0.0, 1)


def effect(setting, action):
    return EquivalenceCheck(setting, plan(setting, "greedy")).effect(DARK, action)


def test_waking_is_not_paid_a_second_time():
    got = effect(scenario([0.0], **IDEAL, modes=(mode(),), wake_j=0.015), send(0, 3))
    assert (got.stays_up, got.score, got.change_j) == (True, 2.0, pytest.approx(-3 * 0.005))


def test_on_an_unseen_channel_packets_count_by_their_chance_of_arriving():
    """With no margin a packet needs h ≥ 1, which under Rayleigh fading has the chance 1/e."""
    setting = scenario([0.0], **IDEAL, modes=(mode(sensitivity_dbm=-110),), sees_channel=False)
    got = effect(replace(setting, channel=Channel(rayleigh=True)), send(0, 3))
    assert got.score == pytest.approx(2.0 / math.e)


def test_spilling_what_the_desktop_stores_is_a_fault_though_neither_sends():
    setting = scenario([0.01], **IDEAL)
    policy = plan(setting, lambda now, node, memory: split(1, 0, 1, 0))
    now = Observation(0.01, 1.0, 0.0, 20.0, 0.0, 1)
    fault = EquivalenceCheck(setting, policy).fault(now, policy.node, [0.0] * 8, split(1, 0.5, 1, 0))
    assert "battery +0.3 J" in fault and "battery +0.6 J" in fault
