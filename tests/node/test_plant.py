"""The plant against values worked out by hand or by scipy."""

import math
from dataclasses import replace

import numpy as np
import pytest
from nodes import mode, plant, scenario
from scipy.integrate import solve_ivp

from ohmnode import send, split
from ohmnode.node.clock import Clock
from ohmnode.node.state import initial_state
from ohmnode.node.step import begin
from ohmnode.sim.engines.simulation import simulate
from ohmnode.sim.planning.catalogue import plan

CHARGE = split(1, 0, 1, 0)
IDEAL = {"frame_s": 60.0, "capacity_j": 10.0, "resistance_ohm": 0.0, "voltage_v": 3.0, "modes": (mode(),)}


def run(action, harvest_w, gains=None, air_c=None, **figures):
    made = scenario(harvest_w, gains, air_c, **figures)
    decide = action if callable(action) else lambda now, node, memory: action
    return simulate(made, plan(made, decide), engine="events")


def test_a_full_battery_spills_what_it_cannot_take():
    energy_j = run(CHARGE, [1.0], capacity_j=1.0, initial_j=0.75, resistance_ohm=0.0).energy_j
    assert (energy_j["stored_change"], energy_j["spilled"]) == (0.25, 0.75)


def test_charging_obeys_ohms_law():
    amps = max(np.roots([5.0, 1.5, -0.05]))
    energy_j = run(CHARGE, [0.05]).energy_j
    assert energy_j["stored_change"] == pytest.approx(1.5 * amps)
    assert energy_j["charge_loss"] == pytest.approx(5.0 * amps**2)


@pytest.mark.parametrize(("paper_curve", "limit"), [(False, 2.0), (True, 0.9106836)])
def test_the_charge_power_is_clipped(paper_curve, limit):
    energy_j = run(CHARGE, [10.0], capacity_j=100.0, paper_curve=paper_curve).energy_j
    assert energy_j["spilled"] == pytest.approx(10.0 - limit * 1.5**2 / 5.0)


def test_at_most_a_matched_load_comes_out():
    energy_j = run(split(0, 1, 1, 99), [0.0], capacity_j=1.0, initial_j=1.0).energy_j
    assert energy_j["transmitted"] + energy_j["circuit"] == pytest.approx(1.5**2 / (4 * 5.0))
    assert energy_j["discharge_loss"] == pytest.approx(1.5**2 / (4 * 5.0))


def test_rho_is_capped_and_the_circuit_runs_for_the_whole_phase():
    result = run(split(0.999, 1, 1, 1e9), [0.0], initial_j=0.1, resistance_ohm=0.0)
    assert result.energy_j["transmitted"] == pytest.approx(0.1 - 0.1 * 0.05)
    assert result.brownouts == 0


def test_the_battery_never_charges_and_discharges_at_once():
    energy_j = run(split(0, 1, 0.5, 0.01), [0.2], initial_j=0.1, resistance_ohm=0.0).energy_j
    assert (energy_j["stored_change"], energy_j["spilled"]) == pytest.approx((-0.01, 0.1))


def test_sleep_comes_from_the_harvest_first_and_through_the_regulator():
    energy_j = run(send(0, 0), [0.003], **IDEAL, initial_j=5.0, sleep_w=0.004, efficiency=0.8).energy_j
    assert energy_j["stored_change"] == pytest.approx(-(0.005 - 0.003) * 60)
    assert (energy_j["mcu"], energy_j["converter_loss"]) == pytest.approx((0.24, 0.06))


def test_a_brownout_comes_at_its_exact_time_and_loses_only_the_packet_in_the_air():
    result = run(send(0, 5), [0.0], **IDEAL, initial_j=0.0125)
    assert result.packets_delivered == 2
    assert result.first_brownout_s == pytest.approx(60 - 5 * 0.05 + 0.125)
    assert result.uptime == pytest.approx(1 - 0.125 / 60)
    assert result.energy_j["transmitted"] == pytest.approx(0.01 * 0.125)
    assert result.score == pytest.approx(math.log2(3))


def test_a_brownout_loses_the_whole_frame_of_the_papers_radio():
    result = run(split(0, 1, 1, 0.2), [0.0], initial_j=0.1, resistance_ohm=0.0, sleep_w=0.05)
    assert (result.score, result.first_brownout_s) == (0, pytest.approx(0.4))


@pytest.mark.parametrize(("cutoff_v", "delivered"), [(2.61, 1), (2.62, 0)])
def test_sag_below_the_cutoff_stops_a_full_cell(cutoff_v, delivered):
    """100 mW through 10 ohm from 3 V leaves 2.618 V."""
    figures = {**IDEAL, "resistance_ohm": 10.0, "initial_j": 10.0, "cutoff_v": cutoff_v}
    assert run(send(0, 1), [0.0], **figures).packets_delivered == delivered


def test_nothing_charges_in_frost_but_the_direct_path_works():
    result = run(send(0, 1), [0.2, 0.2], air_c=[-0.1, 0.0], **IDEAL, min_charge_c=0.0)
    assert list(result.frame_table.battery_j) == [0.0, 10.0]
    assert result.packets_delivered == 2


def test_recovery_waits_for_the_restart_level_pays_the_boot_and_forgets():
    seen = []

    def watch(now, node, memory):
        seen.append((now.frames_left, now.battery_j, now.time_of_day_s, memory[0]))
        memory[0] += 1
        return send(0, 0)

    figures = {"wake_j": 0.1, "boot_j": 0.2, "restart_j": 1.0, "down_w": 0.001, "keeps_time": False}
    result = run(watch, [0, 0.011, 0.011, 0, 0], **IDEAL, **figures, initial_j=0.15)
    assert np.array(seen) == pytest.approx(np.array([(5, 0.05, 0, 0), (2, 0.9, 0, 0), (1, 0.8, 60, 1)]))
    assert (result.brownouts, result.first_brownout_s, result.uptime) == (1, 60, pytest.approx(0.6))


def test_leakage_goes_on_in_a_full_store_and_stops_in_an_empty_one():
    figures = {**IDEAL, "leak_a": 0.001, "leak_w": 0.002}
    assert run(send(0, 0), [1.0], **figures, initial_j=10.0).energy_j["leaked"] == pytest.approx(0.3)
    assert run(send(0, 0), [0.0], **figures, initial_j=0.1).energy_j["leaked"] == pytest.approx(0.1)


def test_the_duty_limit_and_the_application_cap_the_count_and_each_packet_pays_its_overhead():
    for limits, count in [({"duty_limit": 0.01}, 12), ({"max_packets": 3}, 3)]:
        figures = {**IDEAL, "modes": (mode(overhead_j=0.002, **limits),)}
        result = run(send(0, 1000), [0.0], **figures, initial_j=10.0)
        assert result.packets_delivered == count
        assert result.energy_j["stored_change"] == pytest.approx(-count * 0.007)


def test_the_overhead_takes_time_and_does_not_deepen_the_sag():
    """Through 15 Ω, 3 V feeds 133 mW down to 2 V: the draw of 100 mW, but not 5 mJ more in the same 50 ms."""
    cell = {**IDEAL, "voltage_v": 3.0, "resistance_ohm": 15.0, "cutoff_v": 2.0, "initial_j": 10.0}
    result = run(send(0, 2), [0.0], **cell | {"modes": (mode(overhead_j=0.005),)})
    assert (result.brownouts, result.packets_delivered) == (0, 2)
    assert result.energy_j["transmitted"] == pytest.approx(2 * 0.01 * 0.05)
    assert result.energy_j["transmitted"] + result.energy_j["circuit"] == pytest.approx(2 * 0.01)


@pytest.mark.parametrize(("overhead_j", "count"), [(0.0, 20), (0.005, 10), (0.09, 1), (5.0, 1)])
def test_a_frame_holds_as_many_packets_as_fit_with_their_overhead_and_at_least_one(overhead_j, count):
    figures = {**IDEAL, "frame_s": 1.0, "modes": (mode(1.0, overhead_j=overhead_j),), "initial_j": 10.0}
    result = run(send(0, 1000), [0.0], **figures)
    assert result.packets_delivered == count
    assert result.energy_j["stored_change"] == pytest.approx(-count * (0.005 + overhead_j))


def test_a_packet_arrives_down_to_the_sensitivity_and_silence_is_counted():
    figures = {**IDEAL, "modes": (mode(sensitivity_dbm=-110),), "initial_j": 10.0}
    result = run(send(0, 1), [0.0] * 5, [1.0, 0.999, 0.0, 2.0, 0.5], **figures)
    assert list(result.frame_table.delivered) == [1, 0, 0, 1, 0]
    assert result.longest_silence_s == 120


CAPACITOR = {"capacitance_f": 1.0, "voltage_v": 5.0, "cutoff_v": 2.0, "capacity_j": 10.5, "leak_a": 1e-4}


def capacitor_volts(power_w, start_v, seconds):
    """The circuit itself: C·dV/dt = I − leak, with (V + I·r)·I = power at the terminals."""

    def amps(volts):
        return (math.sqrt(volts**2 + 4 * 30.0 * power_w) - volts) / (2 * 30.0)

    def sags(time_s, volts):
        return volts[0] + 30.0 * amps(volts[0]) - 2.0

    sags.terminal = True
    return solve_ivp(
        lambda t, v: [amps(v[0]) - 1e-4], (0, seconds), [start_v], events=sags, rtol=1e-11, atol=1e-13
    )


@pytest.mark.parametrize(("harvest_w", "sleep_w", "start_v"), [(0.02, 0.0, 2.1), (0.0, 0.01, 5.0)])
def test_a_capacitor_follows_its_differential_equation(harvest_w, sleep_w, start_v):
    figures = {**CAPACITOR, "initial_j": (start_v**2 - 4) / 2, "sleep_w": sleep_w}
    result = run(CHARGE, [harvest_w], **figures, frame_s=500.0, resistance_ohm=30.0)
    volts = capacitor_volts(harvest_w - sleep_w, start_v, 500.0).y[0, -1]
    assert result.frame_table.battery_j[0] == pytest.approx((volts**2 - 4) / 2, rel=2e-5)


def test_a_capacitor_sags_when_its_differential_equation_says():
    result = run(CHARGE, [0.0], **CAPACITOR, initial_j=10.5, sleep_w=0.06, frame_s=500.0, resistance_ohm=30.0)
    assert result.first_brownout_s == pytest.approx(
        capacitor_volts(-0.06, 5.0, 500.0).t_events[0][0], rel=2e-5
    )


def test_a_tiny_leaky_capacitor_settles_where_leakage_takes_the_harvest():
    figures = {**CAPACITOR, "capacitance_f": 1e-6, "capacity_j": 10.5e-6}
    result = run(CHARGE, [3e-4], **figures, frame_s=3600.0, resistance_ohm=0.0)
    assert result.frame_table.battery_j[0] == pytest.approx(0.5e-6 * (3.0**2 - 2.0**2), rel=1e-6)


def test_a_flat_voltage_curve_turns_a_small_offset_into_a_large_error():
    hardware = plant(capacity_j=300.0, initial_j=120.0, ocv_v=(2.5, 3.2, 3.3, 3.6), voltage_error_v=0.05)
    state = initial_state(hardware)
    state.sensors.voltage_offset_v = 0.05
    assert begin(hardware, state, 0, (0.0, 1.0, 20.0, 0.0, 0.0))[1][2] == pytest.approx(170.0)


def test_sensors_add_noise_and_round_and_may_be_blind():
    hardware = plant(capacity_j=3.0, initial_j=1.0, sensor_noise=0.1, sensor_bits=2, harvest_scale_w=0.3)
    _, readings = begin(hardware, initial_state(hardware, Clock(86000.0)), 500, (0.2, 0.5, 20.0, -3.0, 6.0))
    assert readings[:5] == pytest.approx((0.1, 0.5, 2.0, 20.0, 100.0))
    blind = replace(hardware, sensors=replace(hardware.sensors, sees_harvest=False, sees_channel=False))
    assert begin(blind, initial_state(blind), 0, (0.2, 0.5, 20.0, 0.0, 0.0))[1][:2] == (0.0, 1.0)


def test_a_draw_is_cut_down_from_the_instant_that_the_capacitor_sags():
    """Past 2.5 V the terminals sit at the cutoff, and the voltage decays towards it with r·C."""
    figures = {**CAPACITOR, "leak_a": 0.0, "initial_j": (2.51**2 - 4) / 2, "circuit_w": 0.0}
    result = run(split(0, 1, 1, 2.0 * 0.5 / 0.01), [0.0], **figures, frame_s=0.02, resistance_ohm=0.01)
    sags_s = 0.01 / 49.83  # at nearly 50 A
    volts = 2.0 + 0.5 * math.exp(-(0.02 - sags_s) / 0.01)
    assert result.frame_table.battery_j[0] == pytest.approx((volts**2 - 4) / 2, rel=1e-4)


def test_a_node_that_fails_as_it_begins_to_send_radiates_nothing():
    figures = {**IDEAL, "frame_s": math.e**2, "modes": (mode(airtime_s=math.e**-2),)}
    assert not any(any(run(send(0, count), [0.0], **figures).energy_j.values()) for count in range(1, 20))
