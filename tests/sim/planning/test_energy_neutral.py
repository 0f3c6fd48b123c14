"""`kansal` and `eno-max`."""

import numpy as np
import pytest
from fresh_node import fresh, steady
from pytest import approx

import ohmnode
from ohmnode.mpy_port.model.observation import Observation
from ohmnode.mpy_port.policies.kansal import FIRST_SLOT, MEAN_W

pytestmark = pytest.mark.slow


def test_both_come_close_to_offline_with_a_large_battery():
    scenario = ohmnode.load("solar", {"battery.capacity": "3500 J"})
    shares = ohmnode.compare(scenario, ["kansal", "eno-max", "offline"], engine="batch").share_of_offline
    assert shares.min() >= 0.93


@pytest.mark.parametrize("policy", ["kansal", "eno-max"])
def test_on_a_steady_harvest_each_spends_its_income(policy):
    """0.67 mW less the sleep leaves 0.45 J a frame, for packets of 0.5 J."""
    scenario = steady(0.67, 20_000, {"policy.objective": "packets", "battery.capacity": "300 J"})
    result = ohmnode.run(scenario, policy, engine="batch")
    assert result.frame_table.delivered[10_000:].mean() == approx(0.9, rel=0.02)
    assert result.brownouts == 0 and result.energy_j["spilled"] < 1e-3 * result.energy_j["harvested"]


def test_kansal_predicts_each_hour_by_a_moving_average_and_ends_its_window_on_target():
    day = ["0 mW"] * 24 + ["2 mW"] * 48 + ["0 mW"] * 24
    settings = {
        "policy.objective": "packets",
        "policy.parameters.kansal_days": 1,
        "policy.parameters.kansal_target": 0.4,
    }
    scenario = fresh(settings | {"harvest.sequence": day * 12, "battery.capacity": "300 J"})
    result = ohmnode.run(scenario, "kansal", engine="events")
    assert result.frame_table.battery_j.iloc[-1] == approx(120, abs=1.5)

    planned, memory = result.planned, [0.0] * result.planned.memory_floats
    for frame in range(2 * 96 + 1):
        now = Observation(2e-3 * (24 <= frame % 96 < 72), 1.0, 120.0, 20.0, frame % 96 * 900.0, 1)
        planned.decide(now, planned.node, memory)
    night_w, noon_w = (memory[FIRST_SLOT + hour] + planned.node.numbers[MEAN_W] for hour in (2, 12))
    assert (night_w, noon_w) == approx((0.25e-3 - 0.17e-3, 1.75e-3 - 0.17e-3), rel=1e-3)  # from 1 mW, twice


def test_eno_max_follows_the_papers_recursion():
    settings = {
        "policy.parameters.eno_rate": 0.1,
        "policy.parameters.eno_target": 0.5,
        "policy.parameters.eno_least": 0,
    }
    planned = ohmnode.plan(steady(1, 10, settings), "eno-max").planned
    theta, phi, memory = np.array([2.0, -1.0, 1.0]), None, [0.0] * 8
    for level in (0.7, 0.75, 0.6, 0.9, 0.8):
        if phi is not None:
            theta += 0.1 / (phi @ phi) * phi * (level - phi @ theta)
        duty = np.clip((0.5 - theta[0] * level + theta[2] * 0.5) / theta[1], 0, 1)
        phi = np.array([level, duty, -0.5])
        planned.decide(Observation(0.0, 1.0, 1400 * level, 20.0, 0.0, 1), planned.node, memory)
    assert memory[1:6] == approx([*(theta - [2, -1, 1]), 0.8, duty])


def test_a_parameter_out_of_range_is_refused():
    with pytest.raises(ohmnode.InputError, match="alpha is 2, and `kansal` takes it from 0 to 1"):
        ohmnode.run(steady(1, 5, {"policy.parameters.kansal_alpha": 2}), "kansal")
    with pytest.raises(ohmnode.InputError, match="kansal_alpha is 3, and"):
        ohmnode.tune(steady(1, 5), "kansal", {"policy.parameters.kansal_alpha": "0.5..3"})


def test_both_can_be_tuned_in_one_scenario_and_neither_changes_the_other():
    scenario = steady(0.4, 300, {"policy.parameters.kansal_target": 0.1, "battery.capacity": "30 J"})
    tuning = ohmnode.tune(scenario, "eno-max", {"policy.parameters.eno_target": "0.1..0.9"}, workers=1)
    assert tuning.before.score == ohmnode.run(steady(0.4, 300, {"battery.capacity": "30 J"}), "eno-max").score


def test_kansal_warns_of_a_run_that_is_shorter_than_its_window():
    short, long = (ohmnode.run(steady(1, frames), "kansal").warnings for frames in (287, 288))
    assert "poor baseline" in " ".join(short) and "poor baseline" not in " ".join(long)
