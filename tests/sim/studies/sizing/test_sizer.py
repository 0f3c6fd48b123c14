"""Sizes that can be worked out by hand, and their warnings."""

import re

import pytest
from commands import CASES
from sleeper import DAY_J, NO_BROWNOUT, quick, sleeper

import ohmnode
from ohmnode.sim.scenario.loading import with_settings
from ohmnode.sim.scenario.lookup import setting_value
from ohmnode.sim.studies.sizing.notation import Notation
from ohmnode.sim.studies.sizing.sizer import size


@pytest.fixture
def three_dark_days(tmp_path):
    return sleeper(tmp_path, f"sequence = {['0 mW'] * 3 + ['9 mW'] * 60}")


@pytest.mark.slow
def test_the_winter_needs_2334_joules_and_two_percent_less_fails():
    sizing = size(
        ohmnode.load(CASES / "winter.toml"), "battery.capacity", NO_BROWNOUT, "fixed", engine="batch"
    )

    def brownouts(capacity_j):
        scenario = ohmnode.load(CASES / "winter.toml", {"battery.capacity": f"{capacity_j} J"})
        return ohmnode.run(scenario, "fixed", engine="batch").brownouts

    assert sizing.value == pytest.approx(2334, rel=0.01)
    assert brownouts(sizing.value) == 0 < brownouts(0.98 * sizing.value)
    assert sizing.monotone and f"{sizing.value:g} J" in sizing.verdict
    assert [warning for warning in sizing.warnings if "typical year" in warning]


def test_a_node_that_dies_for_good_is_not_the_nearest_to_no_brownout(tmp_path):
    scenario = sleeper(tmp_path, f"sequence = {(['0 mW'] * 8 + ['9 mW'] * 2) * 4}")
    sizing = quick(scenario, "harvest.efficiency", NO_BROWNOUT, "fixed", ("0.1 %", "100 %"))
    figures = [step.figures for step in sizing.steps]
    assert not sizing.found and sizing.result.uptime == max(each["uptime"] for each in figures)
    assert sizing.result.brownouts > min(each["brownouts"] for each in figures)


def test_a_capacity_comes_with_a_charge_that_is_enough(three_dark_days):
    sizing = quick(three_dark_days, "battery.capacity", NO_BROWNOUT, "fixed")
    assert (
        "J (24.1 mAh)" in sizing.verdict
    )  # three days at 1 mW are 24 mAh at 3 V, and the packets add a little
    assert (
        ohmnode.run(with_settings(three_dark_days, {"battery.capacity": "24.1 mAh"}), "fixed").brownouts == 0
    )


@pytest.mark.parametrize(
    ("key", "value", "unit", "text"),
    [
        ("mcu.sleep_power", 0.01067, "W", "10.67 mW"),
        ("mcu.sleep_power", 2.5e-5, "W", "25 uW"),
        ("battery.capacity", 0.1234, "J", "123.4 mJ"),
        ("battery.capacity", 2334.0, "J", "2334 J"),
        ("frame.length", 0.5, "s", "500 ms"),
        ("battery.capacitance", 0.47, "F", "470 mF"),
        ("harvest.area", 0.00125, "m^2", "12.5 cm^2"),
        ("harvest.efficiency", 0.5, "", "0.5"),
    ],
)
def test_a_size_is_shown_in_a_handy_unit_that_set_takes(key, value, unit, text):
    assert Notation(unit).readable(value) == text
    assert setting_value(ohmnode.load("paper"), key, text) == (pytest.approx(value, rel=1e-14), unit)


def test_the_store_must_bridge_the_dark_days(three_dark_days):
    sizing = quick(three_dark_days, "battery.capacity", NO_BROWNOUT, "fixed")

    assert 3 * DAY_J < sizing.value < 3 * DAY_J * 1.003
    assert sizing.result.scenario.plant.storage.capacity_j == sizing.value
    assert sizing.warnings == ()


def test_every_requirement_counts(three_dark_days):
    sizing = quick(three_dark_days, "battery.capacity", [NO_BROWNOUT, "min_battery_j>=0.1 kJ"], "fixed")

    assert sizing.value == pytest.approx(3 * DAY_J + 100, rel=0.003)


def test_a_count_is_sized_in_whole_numbers(three_dark_days):
    assert (
        quick(three_dark_days, "policy.packets", "packets_delivered>=1000", "fixed").value == 16
    )  # x 63 days


def test_a_share_is_searched_right_up_to_its_limit(tmp_path):
    scenario = sleeper(tmp_path, f"sequence = {['1.05 mW'] * 5}\nefficiency = 0.5")
    sizing = quick(scenario, "harvest.efficiency", "min_battery_j>=499.99 J", "fixed")

    assert sizing.value == pytest.approx(1 / 1.05, rel=0.003)


def test_it_says_so_when_nothing_in_the_range_does(three_dark_days):
    sizing = quick(three_dark_days, "battery.capacity", NO_BROWNOUT, "fixed", ("10", "200 J"))

    assert not sizing.found and sizing.value is None
    assert "No size will do: a cell of 10 J to 200 J" in sizing.verdict


def test_it_says_so_when_more_is_worse(three_dark_days):
    wanted = [NO_BROWNOUT, "min_battery_j<=1 kJ"]
    sizing = quick(three_dark_days, "battery.capacity", wanted, "fixed")

    assert sizing.value == pytest.approx(3 * DAY_J, rel=0.003)
    assert not sizing.monotone and "not monotone" in sizing.warnings[0]


def test_for_a_load_it_tells_the_most_that_will_do(three_dark_days):
    sizing = quick(three_dark_days, "mcu.sleep_power", NO_BROWNOUT, "fixed")
    most_mw = float(re.search(r"([\d.]+) mW meets", sizing.warnings[0])[1])

    assert most_mw == pytest.approx(500 / (3 * DAY_J), rel=0.003)


def test_it_names_the_frost_that_no_panel_can_help(tmp_path):
    days = [f"2017-01-{day:02} 00:00,50,{-5 if 3 <= day < 12 else 5}" for day in range(1, 21)]
    (tmp_path / "log.csv").write_text("\n".join(["time,power (mW),air temperature (degC)", *days]))
    scenario = with_settings(
        sleeper(tmp_path, 'trace = "log.csv"'), {"battery.min_charge_temperature": "0 C"}
    )
    scenario = with_settings(scenario, {"mcu.wake_energy": "100 J"})
    sizing = quick(scenario, "harvest.efficiency", NO_BROWNOUT, "fixed")

    assert not sizing.found and "for 9 d on end" in sizing.warnings[-1]


def test_it_says_so_when_the_range_or_the_scenario_ends_the_search(three_dark_days):
    at_the_end = quick(three_dark_days, "battery.capacity", NO_BROWNOUT, "fixed", ("1 kJ", "2 kJ"))
    assert at_the_end.value == 1000 and "low end" in at_the_end.warnings[0]

    scenario = ohmnode.load(three_dark_days.name, {"battery.initial": "400 J"})
    refused = quick(scenario, "battery.capacity", NO_BROWNOUT, "fixed")
    assert refused.value == pytest.approx(400, rel=0.003) and "battery.initial" in refused.warnings[0]


def test_it_warns_of_an_answer_that_lives_off_the_initial_charge(tmp_path):
    sizing = quick(
        sleeper(tmp_path, f"sequence = {['0.1 mW'] * 9}"), "battery.capacity", NO_BROWNOUT, "fixed"
    )

    assert [warning for warning in sizing.warnings if "rests on the initial charge" in warning]


@pytest.mark.slow
def test_a_policy_is_planned_for_each_step_and_in_sample_learning_is_told():
    scenario = ohmnode.load("solar", {"harvest.duration": "10 d", "frame.length": "2 h"})
    wanted = ohmnode.run(scenario, "statistical").score
    sizing = size(
        scenario, "harvest.area", f"score>={wanted}", "statistical", ("5", "40 cm^2"), engine="batch"
    )

    assert sizing.value == pytest.approx(10e-4, rel=0.003)
    assert [warning for warning in sizing.warnings if "in-sample" in warning]


def test_the_frontier_trades_the_panel_for_the_store(tmp_path):
    scenario = sleeper(tmp_path, f"sequence = {['2 mW'] * 10}")
    keys, between = ["harvest.efficiency", "battery.capacity"], {"harvest.efficiency": ("5 %", "48 %")}
    sizing = quick(scenario, keys, NO_BROWNOUT, "fixed", between)

    assert len(sizing.frontier) == 9 and sizing.monotone
    for point in sizing.frontier:
        shortfall_j = 10 * DAY_J * (1 - 2 * point["harvest.efficiency"])
        assert point["battery.capacity"] == pytest.approx(shortfall_j, rel=0.003)
    # The store gives 1 - 2 x efficiency of the energy, which is over a tenth at all but the last point.
    assert f"initial charge as far as {sizing.label(sizing.answers[-2])}" in " ".join(sizing.warnings)
