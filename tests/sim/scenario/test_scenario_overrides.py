from datetime import timedelta

import numpy as np
import pytest
from commands import CASES

from ohmnode.sim.scenario.loading import as_toml, example_names, load, with_settings
from ohmnode.sim.scenario.lookup import setting_value
from ohmnode.sim.support.cache import digest
from ohmnode.sim.support.errors import InputError

DARK = CASES / "dark.toml"


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("runs", [100, "100", "1e2", 100.0, np.int64(100), np.float32(100), '"100"']),
        ("battery.resistance", ["10 ohm", '"10 ohm"', "'10Ω'"]),
        ("channel.known", [False, "false", "False", np.False_]),
        ("channel.fading", ["none", "None", None]),
        ("frame.length", ["2 min", timedelta(minutes=2)]),
        ("regulator.efficiency", [0.9, "0.9", "0,9", "90 %"]),
        ("harvest.levels", [("5 mW", "9 mW"), '["5 mW","9 mW"]', "[5 mW, 9 mW]", "5 mW,9 mW"]),
        ("harvest.levels", [["1.5 mW", "2 mW"], "1,5 mW, 2 mW"]),
        ("harvest.weights", [[0.9, 0.1], "0.9,0.1", "0,9, 0,1"]),
        ("harvest.levels.1", ["7 mW", '"7 mW"']),
        ("channel.gains", [np.arange(5), range(5), "[0, 1, 2, 3, 4]", "0,1,2,3,4"]),
    ],
)
def test_a_value_may_be_typed_or_come_from_python(key, values):
    digests = {digest(load("paper", {key: value})) for value in values}
    assert len(digests) == 1
    assert digests != {digest(load("paper"))}


@pytest.mark.parametrize(("key", "text"), [("harvest.levels", "5,10 mW"), ("channel.gains", "1,2")])
def test_a_comma_that_may_be_a_decimal_mark_or_part_a_list_is_refused(key, text):
    with pytest.raises(InputError, match="one value or several"):
        load("paper", {"frames": 1, key: text})


def test_a_seed_keeps_every_digit():
    assert load("paper", {"seed": "9007199254740993"}).seed == 2**53 + 1


def test_overrides_leave_the_scenario_as_it_was():
    scenario = load(DARK)
    before = as_toml(scenario)
    assert with_settings(scenario, {"radio.modes.0.draw": "1 W"}).plant.radio.modes[0].power_w == 1
    assert as_toml(scenario) == before


def test_shares_follow_a_changed_capacity_without_the_file(tmp_path):
    path = tmp_path / "node.toml"
    path.write_bytes((CASES / "brownouts.toml").read_bytes())
    scenario = load(path)
    path.unlink()
    larger = with_settings(scenario, {"battery.capacity": "50 J"})
    assert (larger.plant.storage.initial_j, larger.rules.low_j, larger.plant.loads.restart_j) == (5, 10, 0.5)


def test_levels_replace_a_trace_and_its_panel():
    assert load("solar", {"harvest.levels": "5 mW", "frames": 3}).harvest.powers_w == (0.005,)


def test_a_rating_replaces_an_area_and_the_leftover_efficiency_is_pointed_out():
    rated = load("solar", {"harvest.peak": "1 W"})  # as much as 10 cm² gets at 1000 W/m²
    assert np.allclose(rated.harvest.harvest_w.values, load("solar").harvest.harvest_w.values)
    assert "low for a charger" in rated.warnings[0]


def test_fading_replaces_gains():
    for fading in ("none", "rayleigh"):
        channel = load(CASES / "silent-frames.toml", {"channel.fading": fading}).channel
        assert (channel.gains, channel.rayleigh) == (None, fading == "rayleigh")


def test_one_radio_replaces_another():
    assert load("paper", {"radio.part": "sx1261"}).plant.radio.has_packets
    ideal = {"radio.circuit_power": "1 mW", "radio.symbols": 100, "radio.noise_density": "1e-20 W/Hz"}
    assert not load("lora", ideal).plant.radio.has_packets


@pytest.mark.parametrize("source", [*example_names(), *sorted(CASES.glob("*.toml"))], ids=str)
def test_a_scenario_written_back_is_the_same(source, tmp_path):
    scenario = load(source, {"seed": 7})
    (tmp_path / "again.toml").write_text(as_toml(scenario), encoding="utf-8")
    assert digest(load(tmp_path / "again.toml")) == digest(scenario)


def test_a_name_stays_text_when_written_back(tmp_path):
    name = 'a"\n[battery]\\ 🛰'
    scenario = load(DARK, {"radio.modes.0.name": name})
    (tmp_path / "again.toml").write_text(as_toml(scenario), encoding="utf-8")
    assert load(tmp_path / "again.toml").plant.radio.modes[0].name == name


@pytest.mark.parametrize(
    ("key", "text", "value", "unit"),
    [
        ("battery.capacity", "6.4 mAh", 69.12, "J"),
        ("battery.capacity", None, 10, "J"),
        ("battery.initial", "25 %", 2.5, "J"),
        ("battery.leakage", "2 uA", 2e-6, "A"),
        ("battery.leakage", "25.92 %/month", 1e-6, "W"),
        ("mcu.sleep_power", "10 uA", 3e-5, "W"),
        ("regulator.efficiency", "90 %", 0.9, ""),
        ("regulator.voltage", None, 3, "V"),
        ("channel.path_loss", None, 120, "dB"),
        ("radio.modes.0.output", "1 mW", 0, "dBm"),
        ("radio.modes.0.draw", None, 0.1, "W"),
        ("policy.high", None, 4, "J"),
        ("policy.packets", "3", 3, ""),
    ],
)
def test_a_settings_value_is_in_si_and_loads_back(key, text, value, unit):
    scenario = load(DARK)
    found, found_unit = setting_value(scenario, key, text)
    assert (found, found_unit) == (pytest.approx(value), unit)
    again = with_settings(scenario, {key: f"{float(found)!r} {unit}"})
    assert setting_value(again, key, None) == (found, unit)


@pytest.mark.parametrize(("key", "cause"), [("battery.curve", "no range"), ("harvest.area", "not set")])
def test_a_setting_without_a_number_has_no_value(key, cause):
    with pytest.raises(InputError, match=cause):
        setting_value(load(DARK), key, None)
