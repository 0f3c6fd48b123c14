"""Levels are shown as they are typed, and margins follow the circuit."""

import pytest
from cell_node import RADIO, node, run, said

import ohmnode
from ohmnode.sim.results.gauge import gauge_of
from ohmnode.sim.results.life import can_go_down
from ohmnode.sim.results.metrics import energy_uses_j
from ohmnode.sim.results.warnings import design_warnings

SUNNY = {"harvest.levels": ["20 mW"], "frames": 3}
# 50 mA through 2 ohm drops 0.1 V at 25 degC, and 0.5 V at -20 degC.
PULSE = {
    "loads": [{"name": "probe", "when": "wake", "draw": "49 mA", "duration": "1 ms"}],
    "battery.resistance": "2 ohm",
    "battery.cold_factor": 5,
    "battery.cutoff": "3 V",
}
COLD, WARM = {"harvest.air": "-20 degC"}, {"harvest.air": "25 degC"}


@pytest.mark.parametrize(
    ("settings", "text"),
    [
        ({}, "6 mAh (25%, 3.25 V)"),
        ({"battery.series": 2, "battery.parallel": 3}, "18 mAh (25%, 6.5 V)"),
        ({"battery.ocv": "none"}, "6 mAh (25%)"),
        ({"battery.capacity": "100 J"}, "25 J (25%, 3.25 V)"),
        ({"battery.fade": "10 %", "battery.age": "5 year"}, "3 mAh (25%, 3.25 V)"),
    ],
)
def test_a_share_that_is_shown_means_what_a_share_that_is_typed_does(settings, text):
    made = node(settings, {"battery.initial": "25 %"})
    assert gauge_of(made).level_text(made.plant.storage.initial_j) == text


def test_the_lowest_level_of_a_store_that_fades_has_no_voltage():
    fading = run({"battery.fade": "25 %", "frame.length": "1 d", "harvest.levels": ["1 W"], "frames": 730})
    assert "no lower than 12 mAh (50% of new)" in said(fading)


def test_the_margin_counts_from_where_a_timed_load_sags_in_the_cold():
    dim = {"harvest.levels": ["1 nW"], "frames": 1, "frame.length": "1 min", "battery.initial": "3.53 V"}
    assert "at -20 °C cannot feed the loads below 12 mAh (50%, 3.5 V)" in said(run(PULSE, dim, COLD))
    assert "stays up" in said(run(PULSE, dim, WARM))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (COLD | {"battery.cutoff": "3.6 V"}, 'cannot feed the load "probe" (100 mW) even when full'),
        (WARM | {"battery.cutoff": "3.6 V", "mcu.restart_level": "3.8 V"}, None),
        (COLD | {"mcu.restart_level": "3.4 V"}, "boot and wake the node below 12 mAh (50%, 3.5 V)"),
        (WARM | {"mcu.restart_level": "3.4 V"}, None),
        (COLD | {"mcu.restart_level": "never"}, None),
        (
            WARM | {"mcu.restart_level": "3.9 V", "charger.voltage": "3.8 V"},
            "never reaches mcu.restart_level",
        ),
    ],
)
def test_design_faults_are_judged_at_the_coldest(settings, words):
    warnings = design_warnings(node(PULSE, SUNNY, settings))
    assert [words in each for each in warnings] == ([True] if words else [])


def test_a_linear_regulator_passes_the_radios_current_and_not_its_power():
    """11 mA through 100 ohm drops 1.1 V. The same 22 mW at 3 V would drop only 0.73 V."""
    weak = RADIO | SUNNY | {"battery.resistance": "100 ohm", "battery.cutoff": "3 V"}
    assert "cannot feed the radio" in design_warnings(node(weak))[0]
    assert not design_warnings(node(weak, {"regulator.kind": "switching"}))


def test_a_timed_boot_can_cause_a_boot_loop():
    """Booting takes 2 mAh of the 2.4 mAh at which it restarts."""
    booting = SUNNY | {"mcu.active_power": "100 mA", "mcu.boot_time": "72 s"}
    assert "Boot loop" in design_warnings(node(booting))[0]
    assert not design_warnings(node(booting, {"mcu.restart_level": "20 %"}))


def test_any_load_lets_a_node_with_the_papers_radio_go_down():
    assert not can_go_down(ohmnode.load("paper"))
    assert can_go_down(ohmnode.load("paper", {"loads": [{"name": "led", "when": "always", "draw": "1 mW"}]}))


def test_named_loads_are_shown_apart_from_the_microcontroller():
    uses_j = energy_uses_j(run(SUNNY, {"loads": [{"name": "led", "when": "always", "draw": "2 mA"}]}))
    assert (uses_j["microcontroller"], uses_j['load "led"']) == pytest.approx((21.6, 43.2))
