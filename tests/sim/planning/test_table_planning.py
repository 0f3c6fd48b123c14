"""`table` under weather."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from any_node import real_figures, sensor_figures
from hypothesis import given, settings
from hypothesis import strategies as st
from nodes import mode
from sunshine import PACKETS, SOLAR, sunny

from ohmnode.mpy_port.model.observation import Observation
from ohmnode.mpy_port.policies import table_row as at
from ohmnode.sim.engines.simulation import simulate
from ohmnode.sim.inputs.sources import Channel
from ohmnode.sim.model.nominal import nominal_model
from ohmnode.sim.planning.catalogue import plan
from ohmnode.sim.planning.dp import solution
from ohmnode.sim.planning.dp.table import table_prices
from ohmnode.sim.planning.dp.weather_model import fit_weather
from ohmnode.sim.scenario.loading import load
from ohmnode.sim.scenario.scenario import Rules

SOLAR_YEAR = Path(__file__).parents[2] / "cases" / "solar-year.toml"


def run(scenario, policy):
    return simulate(scenario, plan(scenario, policy), engine="batch")


def unseen(days, **figures):
    """Scored on other weather than it learns from."""
    return replace(sunny(days, 1, **figures), train=(sunny(120, 2, **figures).harvest,), in_sample=False)


def across_years(scenario, traces, site, **settings):
    years = {"harvest.train": f"{traces}/{site}-2012.csv", "harvest.trace": f"{traces}/{site}-2013.csv"}
    return load(scenario, years | settings)


@pytest.mark.parametrize("capacity", ["350 J", "3500 J"])
@pytest.mark.parametrize("site", ["amarillo", "iowa"])
def test_it_nearly_reaches_offline_in_a_year_that_it_has_not_seen(traces, site, capacity):
    scenario = across_years(SOLAR_YEAR, traces, site, **{"battery.capacity": capacity})
    table = run(scenario, "table")
    assert not table.in_sample
    assert table.score >= 0.98 * run(scenario, "offline").score


def assert_beats_every_threshold(scenario):
    table, capacity_j = run(scenario, "table"), scenario.plant.storage.capacity_j
    assert table.brownouts == 0
    for mode_number in (choice.mode for choice in table.planned.node.choices):
        for packets, low in ((4, 0.02), (8, 0.02), (8, 0.1)):
            rules = Rules(
                packets=packets, mode=mode_number, low_j=low * capacity_j, high_j=1.1 * low * capacity_j
            )
            assert run(replace(scenario, rules=rules), "threshold").score < table.score


def test_on_lora_it_stays_up_and_beats_thresholds():
    assert_beats_every_threshold(load("lora"))


def test_so_it_does_in_another_year(traces):
    assert_beats_every_threshold(across_years("lora", traces, "iowa"))


@pytest.mark.parametrize(
    "figures",
    [
        {},
        {"frame_s": 420.0},
        {"frame_s": 7 * 3600.0, "capacity_j": 3000.0},
        {"frame_s": 2 * 86400.0 + 3600, "capacity_j": 1e4},
        {"capacity_j": 0.0},
        {"capacity_j": 5.0},
        {"capacity_j": 1e9},
        {"resistance_ohm": 0.0},
        {"circuit_w": 0.0},
        {"snr_per_j": 3e-3},
    ],
    ids=str,
)
def test_other_nodes_come_close_to_offline(figures):
    scenario = unseen(45, **SOLAR | figures)
    table, dp, offline = (run(scenario, policy) for policy in ("table", "dp", "offline"))
    assert table.table_bytes <= 16384
    assert 0.95 * offline.score <= table.score <= 1.005 * dp.score


def test_short_frames_keep_room_to_charge_in():
    result = run(load(SOLAR_YEAR, {"frame.length": "1 s", "harvest.duration": "5 d"}), "table")
    assert result.energy_j["spilled"] < 1e-3 * result.energy_j["harvested"]


def test_a_trace_shorter_than_a_day_goes_by_the_frames_left():
    scenario = sunny(0.8, **SOLAR | {"frame_s": 60.0, "snr_per_j": 20.0})
    table = run(scenario, "table")
    assert table.in_sample
    assert table.score >= 1.05 * run(scenario, "greedy").score
    assert table.energy_j["stored_change"] == pytest.approx(0, abs=1)


@pytest.mark.parametrize(
    ("figures", "least_share"),
    [
        ({"sees_harvest": False}, 0.9),
        ({"sensor_noise": 0.05, "sensor_bits": 6, "harvest_scale_w": 0.02}, 0.97),
        ({"ocv_v": (3.0, 3.5, 3.6, 3.65, 3.7, 4.1), "voltage_error_v": 0.02}, 0.95),
        ({"keeps_time": False}, 0.99),
    ],
    ids=str,
)
def test_poor_sensors_cost_little_and_cause_no_brown_out(figures, least_share):
    sharp, poor = (
        run(replace(unseen(60, peak_w=0.02, **PACKETS | each), runs=4), "table") for each in ({}, figures)
    )
    assert poor.brownouts == 0
    assert poor.score >= least_share * sharp.score


def test_it_saves_for_a_frost():
    cold, mild = (unseen(90, peak_w=0.02, **PACKETS, min_charge_c=limit_c) for limit_c in (0.0, -50.0))
    careless = plan(mild, "table")
    careless.node.min_charge_c = 0.0
    assert run(cold, "table").brownouts == 0 < simulate(cold, careless, engine="batch").brownouts


def test_the_reserve_is_never_spent_even_when_the_level_is_misread():
    figures = PACKETS | {"sleep_w": 0.0, "wake_j": 0.0, "sensor_noise": 0.03}
    scenario = replace(unseen(30, peak_w=2e-3, **figures), rules=Rules(reserve_j=150.0))
    assert 150.0 <= run(scenario, "table").min_battery_j < 200.0


def test_a_mode_that_is_never_best_stays_off_the_board():
    faint, sure = mode(1200.0, airtime_s=0.04, sensitivity_dbm=-102), mode(1200.0, airtime_s=0.05)
    scenario = sunny(2, **PACKETS | {"modes": (faint, sure), "sees_channel": False})
    node = plan(replace(scenario, channel=Channel(rayleigh=True)), "table").node
    assert [choice.mode for choice in node.choices] == [1]


def test_the_planner_and_the_board_agree_on_the_exogenous_state():
    scenario = sunny(30, **PACKETS | {"frame_s": 5400.0, "min_charge_c": 0.0})
    scenario = replace(scenario, harvest=replace(scenario.harvest, start_of_day_s=3 * 5400.0))
    learnt = np.roll(
        fit_weather(scenario.training_traces, nominal_model(scenario.plant)).sample_path.exogenous[
            : scenario.frames
        ],
        -3,
    )
    node, memory, found = plan(scenario, "table").node, [0.0] * 8, []
    weather = zip(scenario.harvest.harvest_w.values, scenario.harvest.air_c.values, strict=True)
    for frame, (harvest_w, air_c) in enumerate(weather):
        now = Observation(harvest_w, 1.0, 0.0, air_c, (frame + 3) * 5400.0 % 86400, 1)
        found.append(at.exogenous_state(now, node, memory))
        at.update_memory(now, node, memory, 0.0)
    assert np.mean(np.equal(found, learnt)[len(found) // 2 :]) > 0.8  # their means start apart


def test_a_plan_is_made_once_for_all_runs_seeds_and_years(monkeypatch, tmp_path):
    scenario = unseen(5, **SOLAR)
    first = plan(scenario, "table")
    monkeypatch.setattr(solution, "solved", lambda *_: pytest.fail("planned again"))
    other = replace(scenario, runs=7, seed=3, frames=20, harvest=sunny(1, 5, **SOLAR).harvest)
    assert bytes(plan(other, "table").node.table) == bytes(first.node.table)
    plan(other, "dp")


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [{"train": ()}, {"rules": Rules(reserve_j=50.0)}, {"channel": Channel(rayleigh=True)}],
    ids=["training", "reserve", "channel"],
)
def test_what_a_plan_depends_on_changes_it(change):
    scenario = unseen(5, **SOLAR)
    assert bytes(plan(replace(scenario, **change), "table").node.table) != bytes(
        plan(scenario, "table").node.table
    )


def test_the_prices_for_a_report_are_those_that_the_policy_uses():
    scenario = unseen(5, **SOLAR)
    policy = plan(scenario, "table")
    shown = table_prices(policy, scenario)
    darkest, _, brightest = shown.prices.values()
    assert darkest.shape == (len(shown.level_edges_j) - 1, len(shown.clock_edges) - 1)
    assert darkest[:, 36].mean() > brightest[:, 36].mean() > brightest[:, 16].mean()  # dusk and morning
    assert (np.diff(darkest, axis=0) <= 0).all()

    now = Observation(0.0, 1.0, shown.level_edges_j[5], 20.0, 600.0, 10**12)
    assert policy.future_value(now, policy.node, [0.0] * 8, 1.0) == pytest.approx(darkest[5, 0], rel=0.06)


@pytest.mark.slow
@settings(max_examples=25)
@given(real_figures(), sensor_figures(), st.sampled_from([0.0, 1e-4, 0.1]), st.sampled_from([300.0, 7000.0]))
def test_any_node_gets_a_table_that_fits_and_runs(figures, sensors, peak_w, frame_s):
    scenario = sunny(2, peak_w=peak_w, **figures | sensors | {"frame_s": frame_s})
    result = run(scenario, "table")
    assert result.table_bytes <= 16384
    assert np.isfinite(result.score)
