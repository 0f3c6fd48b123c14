from dataclasses import replace

import pytest
from nodes import mode, scenario, with_figures

from ohmnode import best_action, send, split
from ohmnode.hil.check.equivalence import EquivalenceCheck
from ohmnode.mpy_port.model.observation import Observation
from ohmnode.sim.planning.catalogue import plan

IDEAL = scenario([0.1], resistance_ohm=0.0, circuit_w=0.0, capacity_j=1.0)
PACKETS = scenario([0.0], frame_s=60.0, capacity_j=100.0, modes=(mode(), mode(draw_w=0.2)))


def fault(setting, decide, action, battery_j=0.5, future_value=None):
    policy = replace(plan(setting, decide), future_value=future_value)
    now = Observation(0.1, 1.0, battery_j, 20.0, 0.0, 1)
    return EquivalenceCheck(setting, policy).fault(now, policy.node, [0.0] * 8, action)


def always(action):
    return lambda now, node, memory: action


@pytest.mark.parametrize(("discharge_w", "is_fault"), [(0.1, False), (0.10019, False), (0.10021, True)])
def test_without_a_value_function_the_energies_must_be_within_a_thousandth_of_the_flow(discharge_w, is_fault):
    assert (
        bool(fault(IDEAL, always(split(0, 1, 1, 0.1)), split(0, 1, 1, discharge_w))) == is_fault
    )  # 0.2 J flow


def test_other_numbers_with_the_same_effect_are_no_fault():
    assert not fault(IDEAL, always(split(0, 1, 1, 0.1)), split(0.5, 0, 1, 0.3))
    assert not fault(PACKETS, always(send(0, 0)), send(1, 0))


@pytest.mark.parametrize("action", [send(0, 999), send(1, 1000)])
def test_without_a_value_function_mode_and_count_must_be_equal(action):
    assert "and the desktop send(0, 1000)" in fault(PACKETS, always(send(0, 1000)), action, 90.0)


@pytest.mark.parametrize(("packets", "is_fault"), [(994, False), (993, True), (1100, False)])
def test_with_a_value_function_an_action_may_be_worth_a_thousandth_less(packets, is_fault):
    # log2(1 + n) is 0.1% below log2(1001) at n = 993.1
    assert bool(fault(PACKETS, always(send(0, 1000)), send(0, packets), 90.0, lambda *_: 0.0)) == is_fault


def test_the_value_function_counts_the_energy_that_is_kept():
    def future_value(now, node, memory, change_j):
        return 1000.0 * change_j

    assert "value" in fault(PACKETS, always(send(0, 1)), send(0, 9), 50.0, future_value)


def test_a_threshold_that_falls_between_the_last_digits_is_no_fault():
    def threshold(now, node, memory):
        return send(0, now.battery_j >= 40.0)

    assert not fault(PACKETS, threshold, send(0, 1), 40.0 - 1e-6)
    assert fault(PACKETS, threshold, send(0, 1), 40.0 - 1e-3)


def test_an_action_that_browns_out_is_a_fault_whatever_it_scores():
    dark = with_figures(PACKETS, modes=(mode(draw_w=0.11),), resistance_ohm=0.0, capacity_j=0.1, sleep_w=0.1)
    assert "brown-out" in fault(
        dark, lambda now, node, memory: best_action(now, node, -1), send(0, 99), 0.1, lambda *_: 0.0
    )


@pytest.mark.parametrize("action", [send(0, float("nan")), send(5, 1), split(0, 1, 1, 0)])
def test_an_action_that_the_radio_refuses_is_a_fault(action):
    assert "which the radio refuses" in fault(PACKETS, always(send(0, 1)), action)
