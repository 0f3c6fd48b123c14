"""The circuit's parts one by one, against figures worked out by hand."""

import math
from dataclasses import replace
from pathlib import Path

import nodes
import numpy as np
import pytest
from any_node import wild_runs
from commands import CASES
from hypothesis import assume, given, settings
from pytest import approx

import ohmnode
from ohmnode.mpy_port import split
from ohmnode.sim.engines.simulation import simulate
from ohmnode.sim.model.policy_view import node_of
from ohmnode.sim.policy.policy import Policy
from ohmnode.sim.scenario.loading import from_document

CELL = {
    "frames": 1,
    "frame.length": "100 s",
    "battery.capacity": "1000 J",
    "battery.voltage": "4 V",
    "battery.resistance": "0 ohm",
    "battery.initial": "50 %",
    "regulator.voltage": "3 V",
}
CAPACITOR = {
    "battery.capacity": None,
    "battery.capacitance": "1 F",
    "battery.voltage": "5 V",
    "battery.cutoff": "2 V",
    "battery.empty_voltage": "0 V",
    "battery.initial": "0 V",
    "mcu.restart_level": "never",
}
RADIO = {
    "radio.modes": [{"draw": "100 mA", "airtime": "1 s", "output": "0 dBm", "sensitivity": "-120 dBm"}],
    "channel.path_loss": "100 dB",
}
LINEAR = {"regulator.kind": "linear"}


def loaded(*settings):
    merged = {key: value for each in (CELL, *settings) for key, value in each.items()}
    return from_document({key: value for key, value in merged.items() if value is not None}, "node", Path())


@pytest.fixture(params=["events", pytest.param("batch", marks=pytest.mark.slow)])
def run(request):
    return lambda *settings: ohmnode.run(loaded(*settings), "fixed", engine=request.param)


def load(name, when, draw, duration=None):
    return {"name": name, "when": when, "draw": draw} | ({"duration": duration} if duration else {})


def end_v(result):
    return result.frame_table["voltage_v"].iloc[-1]


def test_a_linear_regulator_passes_the_current_and_loses_what_it_drops(run):
    result = run(
        LINEAR, {"mcu.sleep_power": "10 mA", "regulator.quiescent": "1 mA", "battery.resistance": "10 ohm"}
    )
    assert result.mean_current_a == approx(0.011)
    assert result.min_voltage_v == approx(3.89)
    assert result.autonomy_s == approx(250 / 0.011)
    assert result.energy_j["mcu"] == approx(3.0)
    assert result.energy_j["converter_loss"] == approx(0.89 + 0.389)
    assert result.energy_j["discharge_loss"] == approx(0.121)


def test_a_current_and_a_power_on_the_terminals_solve_one_quadratic(run):
    """3 V under 0.1 A and 0.3 W, which is 0.2 A in all."""
    result = run({"mcu.sleep_power": "0.3 W", "regulator.quiescent": "0.1 A", "battery.resistance": "5 ohm"})
    assert (result.min_voltage_v, result.mean_current_a) == approx((3.0, 0.2))


@pytest.mark.parametrize(
    ("settings", "stored_j", "lost_j"),
    [
        ({"charger.efficiency": "80 %"}, 8, 2),
        ({"charger.efficiency": [["10 mW", "60 %"], ["1 W", "90 %"]]}, 7.5, 2.5),
        ({"charger.efficiency": [["1 W", "60 %"], ["2 W", "90 %"]]}, 6, 4),
        ({"charger.efficiency": "80 %", "charger.max_current": "10 mA"}, 4, 1),
        ({"charger.kind": "linear", "charger.input_voltage": "5 V"}, 8, 2),
        ({"charger.kind": "linear", "charger.input_voltage": "5 V", "charger.max_current": "5 mA"}, 2, 0.5),
        ({"charger.efficiency": [["1 mW", "60 %"], ["2 mW", "90 %"]]}, 9, 1),
        ({"battery.min_charge_temperature": "0 degC", "harvest.air": "0 degC"}, 10, 0),
        ({"battery.rechargeable": False}, 0, 0),
        ({"battery.max_charge_temperature": "40 degC", "harvest.air": "41 degC"}, 0, 0),
    ],
)
def test_what_a_charger_stores_of_ten_joules(run, settings, stored_j, lost_j):
    energy_j = run({"harvest.levels": "100 mW"}, settings).energy_j
    assert (energy_j["stored_change"], energy_j["charger_loss"]) == approx((stored_j, lost_j))
    assert energy_j["spilled"] == approx(10 - stored_j - lost_j)


def test_a_linear_charger_stops_at_its_panels_voltage(run):
    linear = {"charger.kind": "linear", "charger.input_voltage": "4 V", "harvest.levels": "1 W"}
    assert end_v(run(CAPACITOR, linear, {"battery.initial": "3 V"})) == approx(4.0)


def test_a_load_that_is_always_on_is_off_while_the_node_is_down(run):
    down = {"battery.capacitance": "1 F", "battery.initial": "1 V", "harvest.levels": "1 mW"}
    result = run(CAPACITOR, down, {"loads": [load("receiver", "always", "5 mA")]})
    assert result.uptime == 0 and result.energy_j["stored_change"] == approx(0.1)


def test_the_papers_limit_on_charging_goes_with_a_charger(run):
    strong = {"harvest.levels": "6 W", "battery.resistance": "16 ohm"}
    assert run(strong, {"regulator.quiescent": "1e-15 A"}).energy_j["stored_change"] == approx(4 * 0.25 * 100)
    assert run(strong, {"charger.kind": "mppt"}).energy_j["stored_change"] == approx(4 * 0.5 * 100)


@pytest.mark.parametrize(("power_path", "change_j"), [(True, 0.0), (False, -1.0)])
def test_without_a_power_path_a_frozen_cell_carries_the_load(run, power_path, change_j):
    frozen = {"harvest.levels": "1 W", "harvest.air": "-5 degC", "battery.min_charge_temperature": "0 degC"}
    result = run(frozen, {"charger.power_path": power_path, "mcu.sleep_power": "10 mW"})
    assert result.energy_j["stored_change"] == approx(change_j)


@pytest.mark.parametrize("ohms", [0, 1e-6, 2])
def test_a_current_charges_a_capacitor_from_nothing(run, ohms):
    source = {"harvest.levels": "60 mW", "charger.kind": "linear", "charger.input_voltage": "6 V"}
    result = run(CAPACITOR, source, {"battery.resistance": f"{ohms} ohm"})
    assert end_v(result) == approx(1.0 + 0.01 * ohms, abs=1e-3)
    assert (result.uptime, result.brownouts, result.min_voltage_v) == (0, 0, None)


def test_a_cold_start_is_slow_up_to_its_voltage(run):
    """Half a joule at a tenth takes 50 s, and the other 50 s store 4.5 J."""
    charger = {"charger.cold_start_voltage": "1 V", "charger.cold_start_efficiency": "10 %"}
    result = run(CAPACITOR, charger, {"harvest.levels": "100 mW", "charger.efficiency": "90 %"})
    assert result.energy_j["stored_change"] == approx(5.0, rel=1e-5)


@pytest.mark.parametrize("ohms", [0, 0.001, 50])
def test_charging_tapers_towards_the_chargers_voltage(run, ohms):
    charger = {"harvest.levels": "10 W", "charger.voltage": "4.2 V", "charger.voltage_per_degree": "-10 mV/K"}
    result = run(
        CAPACITOR,
        charger,
        {"battery.initial": "3 V", "harvest.air": "45 degC", "battery.resistance": f"{ohms} ohm"},
    )
    rest_v = 4.0 - math.exp(-100 / ohms) if ohms else 4.0
    assert result.frame_table["battery_j"].iloc[-1] == approx(rest_v**2 / 2, rel=2e-4)
    assert end_v(result) == approx(4.0, rel=1e-6)


def test_a_store_above_the_chargers_voltage_carries_the_load(run):
    above = {"battery.initial": "5 V", "charger.voltage": "4 V", "harvest.levels": "1 W"}
    assert end_v(run(CAPACITOR, LINEAR, above, {"mcu.sleep_power": "5 mA"})) == approx(4.5, rel=1e-5)
    assert end_v(run(CAPACITOR, LINEAR, above, {"mcu.sleep_power": "50 mA"})) == approx(4.0, rel=1e-5)


def test_a_full_store_with_harvest_to_spare_shows_the_chargers_voltage(run):
    full = {"battery.initial": "100 %", "charger.voltage": "4.4 V", "mcu.sleep_power": "1 mW"}
    assert end_v(run(full, {"harvest.levels": "2 mW"})) == approx(4.4)
    assert end_v(run(full, {"harvest.levels": "0.5 mW"})) == approx(4.0)


@pytest.mark.parametrize(("air_c", "ohms"), [(25, 1), (-20, 7), (0, 2.71)])
def test_the_cold_raises_the_resistance(run, air_c, ohms):
    cold = {"battery.resistance": "1 ohm", "battery.cold_factor": 7, "harvest.air": f"{air_c} degC"}
    assert (4 - run(LINEAR, cold, {"mcu.sleep_power": "0.1 A"}).min_voltage_v) / 0.1 == approx(ohms, abs=0.02)


def test_sunshine_warms_the_cell(run):
    weather = {"harvest.trace": "greensboro", "harvest.peak": "2 W", "harvest.efficiency": "50 %"}
    frames = run(weather, {"frames": 24, "frame.length": "1 h", "battery.warming": "18 degF"}).frame_table
    assert frames["harvest_w"].max() > 0.1
    assert list(frames["cell_c"]) == approx(list(frames["air_c"] + 10 * frames["harvest_w"]))


def test_an_ageing_store_keeps_its_share_and_its_resistance_rises(run):
    aged = {"battery.fade": "10 %/year", "battery.age": "2 year", "frame.length": "1 year", "frames": 3}
    result = run(aged)
    assert list(result.frame_table["battery_j"]) == approx([400, 350, 300])
    assert (result.energy_j["leaked"], result.energy_j["stored_change"]) == approx((100, -100))
    loaded = run(
        aged, LINEAR, {"frame.length": "1 s", "battery.resistance": "1 ohm", "mcu.sleep_power": "1 A"}
    )
    assert loaded.min_voltage_v == approx(4 - 1.4)


def test_a_capacity_in_milliamp_hours_is_delivered_as_that_charge(run):
    cell = {"battery.capacity": "10 mAh", "battery.ocv": ["2 V", "3.9 V", "4 V"], "battery.initial": "100 %"}
    endless = {"frames": None, "mcu.sleep_power": "1 mA"}
    assert run(LINEAR, cell, endless).first_brownout_s == approx(36000, rel=1e-4)
    for half in ("50 %", "5 mAh", "3.9 V"):
        assert run(LINEAR, cell, endless, {"battery.initial": half}).first_brownout_s == approx(
            18000, rel=1e-4
        )


def test_a_run_with_no_harvest_and_no_length_ends_with_the_node(run):
    result = run({"frames": None, "mcu.sleep_power": "30 uW"})
    assert result.first_brownout_s == approx(500 / 30e-6)
    assert result.scenario.frames == len(result.frame_table) == 166_667
    assert (result.brownouts, result.energy_j["mcu"]) == (1, approx(500))


LOADS = {
    "mcu.sleep_power": "1 mA",
    "mcu.active_power": "10 mA",
    "mcu.wake_time": "1 s",
    "mcu.boot_time": "7 s",
    "loads": [
        load("receive", "after_packet", "5 mA", "4 s"),
        load("sensor", "before_packet", "20 mA", "3 s"),
        load("clock", "always", "2 mA"),
        load("sensor", "wake", "30 mA", "2 s"),
        load("join", "boot", "40 mA", "5 s"),
    ],
}


def test_each_load_runs_at_its_time_with_the_microcontroller_awake(run):
    result = run(LINEAR, RADIO, LOADS, {"policy.packets": 2})
    assert result.loads_j == approx({"receive": 0.12, "sensor": 0.54, "clock": 0.6, "join": 0})
    awake_s = 1 + 2 + 2 * (3 + 1 + 4)
    assert result.energy_j["mcu"] == approx(1.26 + 3e-3 * (10 * awake_s + 100 - awake_s))
    assert result.airtime_s_per_day == approx(2 * 864)
    sent = result.timeline.query("event == 'transmit'")
    assert list(sent["time_s"]) == approx([87, 95])


def test_a_restart_runs_the_boot_and_leaves_room_for_fewer_packets(run):
    down = {"battery.initial": "1.9 V", "mcu.restart_level": "3 V", "harvest.levels": "1 W", "frames": 3}
    result = run(CAPACITOR, LINEAR, RADIO, LOADS, down, {"policy.packets": 99})
    assert list(result.frame_table["delivered"]) == [0, (100 - 15) // 8, (100 - 3) // 8]
    assert result.loads_j["join"] == approx(0.6)


@pytest.mark.parametrize(
    ("draw", "when", "delivered"), [("1 A", "before_packet", 0), ("1 A", "after_packet", 1)]
)
def test_a_packet_counts_once_its_airtime_is_over(run, draw, when, delivered):
    weak = {"battery.resistance": "2 ohm", "battery.cutoff": "3 V", "policy.packets": 2}
    result = run(LINEAR, RADIO, weak, {"loads": [load("heavy", when, draw, "1 s")]})
    assert (result.packets_delivered, result.first_brownout_s) == (delivered, approx(96 + delivered))
    assert result.min_voltage_v == 3


def test_a_wake_energy_goes_through_the_resistance_once_the_active_draw_is_known(run):
    coin = {"battery.resistance": "30 ohm", "battery.cutoff": "3 V", "mcu.wake_energy": "60 mJ"}
    assert run(LINEAR, coin).brownouts == 0
    assert run(LINEAR, coin, {"mcu.active_power": "40 mA"}).first_brownout_s == 0
    assert run(LINEAR, coin, {"mcu.active_power": "20 mA"}).min_voltage_v == approx(3.4)


def test_a_profile_stands_in_for_the_microcontroller(run):
    profile = {"name": "wake", "when": "wake", "profile": str(CASES / "power" / "wake.csv")}
    result = run(LINEAR, {"mcu.sleep_power": "8 uA", "mcu.active_power": "1 A", "loads": [profile]})
    amps = np.loadtxt(profile["profile"], delimiter=",", skiprows=1)[:, 1] * 1e-6
    assert result.mean_current_a * 100 == approx((amps - 8e-6).sum() * 1e-3 + 8e-6 * 100)


@pytest.mark.parametrize("length", ["2 h", "90 min", "1 d", "7 d"])
def test_long_frames_see_the_nights_that_short_ones_do(run, length):
    node = {"frames": None, "duration": "28 d", "harvest.trace": "greensboro", "harvest.peak": "200 mW"}
    node |= {"mcu.sleep_power": "3 mW", "battery.initial": "100 %"}
    hourly, longer = run(node, {"frame.length": "1 h"}), run(node, {"frame.length": length})
    assert hourly.min_battery_j < 850
    assert longer.min_battery_j == approx(hourly.min_battery_j, rel=1e-9)


def test_the_papers_node_keeps_one_harvest_for_a_long_frame():
    scenario = ohmnode.load("solar", {"frame.length": "1 d"})
    assert scenario.plant_in_weather is scenario.plant


def test_a_held_load_adds_to_a_timed_one_during_the_wake():
    def heater(env, node):
        yield env.timeout(0.25)
        yield node.draw(0.3, 0.5)

    scenario = loaded(LINEAR, RADIO, LOADS, {"battery.resistance": "1 ohm", "policy.packets": 0})
    result = ohmnode.run(scenario, "fixed", processes=[heater])
    assert result.min_voltage_v == approx(4 - 0.112)
    assert result.energy_j["mcu"] == approx(ohmnode.run(scenario, "fixed").energy_j["mcu"] + 0.15)


def test_a_full_store_makes_up_its_leak_along_the_papers_charging_curve():
    """At 1 V and 1 ohm, 0.11 W in stores 0.11 × (1.5 − √1.44 / 2) = 0.099 W."""
    store = {"voltage_v": 1.0, "resistance_ohm": 1.0, "paper_curve": True, "initial_j": 0.1, "leak_w": 0.099}
    made = nodes.scenario([1.0], max_charge_c=99.0, **store)
    silent = Policy(decide=lambda now, node, memory: split(1, 0, 1, 0), node=node_of(made))
    assert simulate(made, silent, engine="events").energy_j["charge_loss"] == approx(0.011)


@pytest.mark.slow
@given(wild_runs(circuit=False))
@settings(max_examples=300)
def test_the_circuit_solver_agrees_with_the_power_balance(run):
    """On the nodes that both can run. An upper temperature that is never reached picks the circuit."""
    made, policy = run
    storage = made.plant.storage
    assume(not storage.ocv_v or storage.ocv_v[0] >= storage.cutoff_v)
    forced = replace(made, plant=replace(made.plant, charger=replace(made.plant.charger, max_charge_c=99.0)))
    balance, circuit = (simulate(each, policy, engine="events") for each in (made, forced))
    moved_j = sum(map(abs, balance.energy_j.values())) + storage.capacity_j
    assert circuit.energy_j == approx(
        balance.energy_j, abs=(2e-3 if storage.voltage_varies else 1e-9) * moved_j
    )
    assert circuit.brownouts == balance.brownouts
    assert circuit.uptime == approx(balance.uptime, abs=1e-3)
    if balance.mean_current_a and not (storage.voltage_varies or storage.paper_curve):
        assert circuit.min_voltage_v == approx(balance.min_voltage_v)
        assert circuit.mean_current_a == approx(balance.mean_current_a, rel=1e-6, abs=1e-9)
