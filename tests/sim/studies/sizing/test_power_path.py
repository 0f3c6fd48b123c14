"""Sizing and sweeping cells in mAh, packs, levels in volts and loads in amps."""

import json

import pytest
from cell_node import DAY_S, RADIO, node, weather
from sleeper import quick

import ohmnode
from ohmnode.sim.scenario.loading import with_settings
from ohmnode.sim.studies.sweep.sweeping import sweep

SLOW = {"frame.length": "73 d", "mcu.sleep_power": "1 uA"}  # 87.6 mAh in ten years
TEN_YEARS = "first_brownout_s>=10 year"
PROBE = {"loads": [{"name": "probe", "when": "wake", "draw": "10 mA", "duration": "36 s"}]}


def life_s(made, settings):
    return ohmnode.run(with_settings(made, settings), "fixed", engine="events").first_brownout_s


@pytest.mark.parametrize(
    ("settings", "mah"),
    [
        ({}, 87.6),
        ({"battery.voltage": "3.9 V", "battery.cutoff": "3.5 V"}, 175.2),
        ({"battery.parallel": 2, "battery.series": 3}, 43.8),
        ({"battery.ocv": "none", "battery.parallel": 2, "battery.series": 3}, 43.8),
    ],
)
def test_the_capacity_for_ten_years_lasts_that_long_when_typed_back_in(settings, mah):
    made = node(SLOW, settings)
    sizing = quick(made, "battery.capacity", TEN_YEARS, "fixed")
    answer = sizing.to_json()
    printed = answer["set"]["battery.capacity"]

    assert float(printed.removesuffix(" mAh")) == pytest.approx(mah, rel=0.003) and printed in sizing.verdict
    assert answer["unit"] == "J" and "browns out" not in sizing.verdict.partition(" is ")[0]
    for typed in (printed, f"{answer['value']} J"):
        assert life_s(made, {"battery.capacity": typed}) >= 3650 * DAY_S * (1 - 1e-9)


def test_the_joules_of_a_pack_are_given_in_the_mah_of_one_cell():
    made = node(SLOW, {"battery.ocv": "none", "battery.capacity": "100 J", "battery.series": 2})
    assert "Use 2 cells of 1104 J (87.7 mAh)" in quick(made, "battery.capacity", TEN_YEARS, "fixed").verdict


@pytest.mark.parametrize(
    ("key", "require", "count"),
    [
        ("battery.parallel", [TEN_YEARS], 4),
        ("battery.parallel", ["first_brownout_s>=1 year"], 1),
        ("battery.parallel", [TEN_YEARS, "min_voltage_v>=3.5 V"], 8),
        ("battery.parallel", ["autonomy_s>=2500 d"], 3),
        ("battery.series", ["first_brownout_s>=1 year", "min_voltage_v>=10 V"], 3),
    ],
)
def test_cells_are_counted_whole(key, require, count):
    sizing = quick(node(SLOW), key, require, "fixed")
    assert sizing.value == count and sizing.warnings == ()


def test_a_requirement_that_needs_a_length_of_time_is_refused_without_one():
    with pytest.raises(ohmnode.InputError, match="lasts until the node is down"):
        quick(node(SLOW), "battery.capacity", "brownouts<=0", "fixed")


@pytest.mark.parametrize(
    ("settings", "key", "require", "between", "value", "unit"),
    [
        ({"battery.initial": "3.9 V"}, "battery.initial", "first_brownout_s>=6 h", None, 3.25, "V"),
        ({}, "battery.initial", "first_brownout_s>=6 h", ("3", "4 V"), 3.25, "V"),
        ({"duration": "2 h"}, "duration", "energy_j.mcu>=35 J", ("1 h", "1 d"), 5 * 3600, "s"),
        (PROBE | {"frames": 2}, "loads.probe.draw", "mean_current_a>=1.5 mA", None, 0.1, "W"),
        (PROBE | {"frames": 2}, "loads.0.duration", "mean_current_a>=1.5 mA", None, 180, "s"),
        (
            {"harvest.levels": ["1 W"], "frames": 48, "charger.max_current": "1 mA"},
            *("charger.max_current", "brownouts<=0", None, 5e-4, "A"),
        ),
        (
            {"harvest.levels": ["8 mW"], "frames": 4, "charger.efficiency": "90 %"},
            *("charger.efficiency", "min_voltage_v>=4 V", None, 0.5, ""),
        ),
        (
            {"battery.resistance": "100 ohm", "battery.cold_factor": 5, "harvest.air": "0 degC", "frames": 6},
            *("harvest.air", "min_voltage_v>=3.25 V", ("-40 degC", "25 degC"), -20, "degC"),
        ),
        (
            {"battery.fade": "1 %/year", "battery.age": "2 year", "frames": 1},
            *("battery.fade", "autonomy_s<=12 h", None, 0.25, ""),
        ),
    ],
)
def test_the_keys_of_the_power_path_are_sized(settings, key, require, between, value, unit):
    answer = quick(node(settings), key, require, "fixed", between).to_json()
    assert (answer["value"], answer["unit"]) == (pytest.approx(value, rel=0.007), unit)


def test_the_cells_warming_is_sized_and_counts_against_the_frost():
    sunny = {
        "harvest.trace": "sand-point",
        "harvest.start": "12-01",
        "duration": "20 d",
        "harvest.peak": "9 W",
    }
    made = node(sunny, {"battery.min_charge_temperature": "15 degC", "battery.capacity": "400 mAh"})
    asked = "battery.warming", "energy_j.stored_change>=-1000 J", "fixed", ("0 K", "100 K")
    sizing = quick(made, *asked)
    less = ohmnode.run(
        with_settings(made, {"battery.warming": f"{0.99 * sizing.value} K"}), "fixed", engine="events"
    )
    assert less.energy_j["stored_change"] < -1000 <= sizing.result.energy_j["stored_change"]


def test_a_heat_wave_is_named_when_no_panel_will_do(tmp_path):
    hot = {"battery.max_charge_temperature": "45 degC", "charger.power_path": False}
    made = node(hot, weather(tmp_path, [(20, 10), (20, 50), (20, 50), (20, 10)]))
    sizing = quick(made, "harvest.efficiency", "brownouts<=0", "fixed", (0.5, 1))
    assert any("above battery.max_charge_temperature for 2 d" in each for each in sizing.warnings)


def test_the_ends_of_a_range_are_of_one_kind():
    with pytest.raises(ohmnode.InputError, match="one unit"):
        quick(node(), "battery.initial", "first_brownout_s>=6 h", "fixed", ("3.1 V", "90 %"))
    with pytest.raises(ohmnode.InputError, match="one unit"):
        sweep(node(), {"battery.initial": "3.1 V..90 % lin 3"})


@pytest.mark.parametrize(
    ("key", "values", "si", "lives_h"),
    [
        ("battery.initial", "3.25..3.75 V lin 2", [3.25, 3.75], [6, 18]),
        ("battery.capacity", "12,48 mAh", [151.2, 604.8], [12, 48]),
        ("battery.parallel", "1..2", [1, 2], [24, 48]),
        ("mcu.restart_level", "never,50 %", ["never", "50 %"], [24, 24]),
        ("duration", "12,36 h", [43200, 129600], [0, 24]),
    ],
)
def test_they_are_swept(key, values, si, lives_h):
    done = sweep(node({"battery.voltage": "3.7 V"}), {key: values}, engine="events", workers=1)
    rows = json.loads(json.dumps(done.to_json(), allow_nan=False))["rows"]
    assert [row["si"][key] for row in rows] == pytest.approx(si)
    lives_s = [3600 * each for each in lives_h]
    assert [row["result"]["first_brownout_s"] or 0 for row in rows] == pytest.approx(lives_s, rel=1e-3)


def test_a_sweep_of_lives_names_the_longest_and_plots_them():
    table = ohmnode.sweep(node(PROBE, RADIO), {"loads.probe.draw": "10,90 mA"}, engine="events", workers=1)
    assert "loads.probe.draw = 10 mA lasts longest: 20 h" in table._verdict
    assert [each.get_label() for each in table.plot()] == ["first_brownout_s", "mean_current_a", "autonomy_s"]
    released = [
        *(
            "policy",
            "score",
            "score_unit",
            "score_ci95",
            "in_sample",
            "uptime",
            "brownouts",
            "first_brownout_s",
        ),
        *("longest_silence_s", "min_battery_j", "packets_delivered", "engine", "simulate_s", "plan_s"),
        *("harvested_j", "transmitted_j", "circuit_j", "mcu_j", "charge_loss_j", "discharge_loss_j"),
        *("converter_loss_j", "leaked_j", "spilled_j", "stored_change_j", "error"),
    ]
    assert list(table)[1 : len(released) + 1] == released and "loads_j.probe" in table


@pytest.mark.slow
def test_one_load_needs_the_same_cell_with_hourly_and_with_daily_frames():
    """A daily mean would hide the night, which is what this cell has to last."""
    sunny = {
        "harvest.trace": "greensboro",
        "harvest.start": "12-01",
        "duration": "10 d",
        "harvest.peak": "1 W",
    }
    hourly, daily = (
        quick(node(sunny, {"frame.length": length}), "battery.capacity", "brownouts<=0", "fixed").value
        for length in ("1 h", "1 d")
    )
    assert daily == pytest.approx(hourly, rel=0.005)
    assert 13 < daily / 3.5 / 3.6 < 16  # mAh, and so the hours of a December night
