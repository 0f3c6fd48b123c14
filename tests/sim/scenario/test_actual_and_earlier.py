"""A simulated node that differs from the planned one, and learning from the years before the run."""

from datetime import datetime

import pytest
from commands import answer, refusal
from fresh_node import fresh, in_made_up_years, steady, write_years
from pytest import approx

import ohmnode
from ohmnode.sim.scenario.loading import weather_years, with_settings

DARK = {"mcu.sleep_power": "0 W", "battery.resistance": "0 ohm", "battery.initial": "100 %"}
HALF_LEFT = DARK | {"battery.capacity": "10 J", "policy.low": "5.1 J", "policy.high": "9 J"}
WEEK = {"harvest.duration": "7 d"}


def test_a_policy_keeps_its_own_figures_and_reads_the_same_share():
    """It stops at 51% of the 4 J that there really are."""
    result = ohmnode.run(steady(0, 20, HALF_LEFT | {"actual.battery.capacity": "4 J"}), "threshold")
    assert (result.packets_delivered, result.min_battery_j) == (4, approx(2))


def test_it_is_the_same_as_running_a_plan_on_the_other_node():
    moved = ohmnode.run(
        ohmnode.load("lora", WEEK | {"harvest.peak": "9 mW"}),
        ohmnode.plan(ohmnode.load("lora", WEEK), "statistical"),
    )
    actual = ohmnode.run(ohmnode.load("lora", WEEK | {"actual.harvest.peak": "9 mW"}), "statistical")
    assert actual.score == moved.score


@pytest.mark.slow
def test_offline_knows_the_actual_node():
    actual, both = (
        steady(0, 40, DARK | {key: "4 J"}) for key in ("actual.battery.capacity", "battery.capacity")
    )
    assert ohmnode.run(actual, "offline").score == ohmnode.run(both, "offline").score


def test_later_settings_change_both_nodes_and_leave_the_actual_ones_on_top():
    scenario = with_settings(
        steady(1, 5, {"actual.mcu.sleep_power": "1 mW"}), {"mcu.sleep_power": "2 mW", "frames": 7}
    )
    assert (scenario.plant.loads.sleep_w, scenario.assumed.plant.loads.sleep_w) == (1e-3, 2e-3)
    assert scenario.frames == scenario.assumed.frames == 7


def test_a_sweep_varies_the_actual_node():
    grid = {"actual.battery.capacity": "4,8 J"}
    table = ohmnode.sweep(steady(0, 20, HALF_LEFT), grid, "threshold", workers=1, resume=False)
    assert (table["actual.battery.capacity"].tolist(), table.packets_delivered.tolist()) == ([4, 8], [4, 8])


def test_size_finds_the_store_for_the_actual_load():
    scenario = steady(0, 10, DARK | {"actual.mcu.sleep_power": "1 mW"})
    sizing = ohmnode.size(scenario, "battery.capacity", "brownouts<=0", "fixed")
    assert sizing.value == approx(10 * (0.9 + 0.5), rel=0.02)


@pytest.mark.parametrize("key", ["policy.interval", "frame.length"])
def test_the_firmwares_own_settings_cannot_differ(key):
    with pytest.raises(ohmnode.InputError, match="the firmware's own setting"):
        steady(1, 5, {f"actual.{key}": "1 h"})


@pytest.mark.slow
def test_the_commands_take_it_and_the_report_repeats_it(tmp_path):
    words = "lora", "--policy", "fixed", "--set", "harvest.duration=1d", "--actual", "harvest.peak=0W"
    ran = answer("run", *words, "--engine", "events", "--report", tmp_path / "report.html")
    assert ran["policies"]["fixed"]["energy_j"]["harvested"] == 0
    assert "--actual harvest.peak=0W" in (tmp_path / "report.html").read_text("utf-8")
    assert "--actual nonsense: give KEY=VALUE" in refusal("run", "lora", "--actual", "nonsense")


def test_earlier_is_the_trace_up_to_the_start(tmp_path):
    scenario = in_made_up_years(tmp_path)
    (learnt,) = scenario.train
    assert (learnt.start, learnt.duration_s) == (datetime(2019, 1, 1), 731 * 86400)
    assert (scenario.harvest.start, scenario.in_sample) == (datetime(2021, 1, 1), False)
    plan = ohmnode.plan(scenario, "statistical")
    back = with_settings(scenario, {"harvest.start": "2020-06-01", "harvest.duration": "1 d"})
    assert ohmnode.run(back, plan, engine="events").in_sample


def test_no_year_of_a_sizing_is_among_the_earlier_ones(tmp_path):
    scenario = in_made_up_years(tmp_path, {"harvest.start": "07-01"})
    assert [year.harvest.start.month for year in weather_years(scenario)] == [7, 7, 7]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [({}, "harvest.start, which is not set"), ({"harvest.start": "2019-01-01"}, "less than a day")],
)
def test_earlier_needs_something_before_the_start(settings, cause, tmp_path):
    with pytest.raises(ohmnode.InputError, match=cause):
        fresh(
            {"harvest.trace": write_years(tmp_path / "a.csv", days=5), "harvest.train": "earlier"} | settings
        )


def test_a_typical_year_has_no_earlier_years():
    with pytest.raises(ohmnode.InputError, match="needs real years"):
        ohmnode.load("soil", {"harvest.train": "earlier"})


@pytest.mark.parametrize(("peak", "is_far"), [("20 mW", False), ("10 mW", True)])
def test_weather_far_darker_than_the_training_gets_a_warning(peak, is_far):
    scenario = ohmnode.load("lora", WEEK | {"actual.harvest.peak": peak})
    warnings = ohmnode.run(scenario, "statistical", engine="events").warnings
    assert any("darkest 7 days give 40% of the darkest in training" in each for each in warnings) == is_far


def test_a_run_through_seasons_that_training_lacks_gets_a_warning(tmp_path):
    scenario = in_made_up_years(tmp_path, {"harvest.start": "2019-01-15", "harvest.duration": "100 d"})
    said = " ".join(ohmnode.run(scenario, "eno-max").warnings)
    assert "learnt from 14 days of the year, and runs through 100 others" in said


def test_a_key_that_is_varied_cannot_be_actual_too():
    with pytest.raises(ohmnode.InputError, match="--actual sets it too"):
        ohmnode.sweep(
            steady(1, 5, {"actual.mcu.sleep_power": "1 mW"}), {"mcu.sleep_power": "1,2 mW"}, "fixed"
        )


def test_a_policys_level_is_a_share_of_the_store_that_it_assumes():
    scenario = steady(0, 5, {"actual.battery.capacity": "700 J"})
    table = ohmnode.sweep(scenario, {"policy.low": "10,20 %"}, "threshold", workers=1, resume=False)
    assert table["policy.low"].tolist() == approx([140, 280])
