"""`table` and `offline` for freshness, against a search of every schedule and against even spacing."""

from itertools import product

import numpy as np
import pytest
from fresh_node import fresh, steady
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import ohmnode
from ohmnode.sim.planning.offline.freshness_bound import least_cost

pytestmark = pytest.mark.slow


def run(scenario, policy):
    return ohmnode.run(scenario, policy, engine="batch")


def gap_squares(delivers):
    return np.sum(np.diff([0, *(np.flatnonzero(delivers) + 1), len(delivers)]) ** 2)


@given(st.lists(st.floats(-3, 30) | st.just(np.inf), min_size=1, max_size=8))
def test_the_shortest_path_is_the_best_of_all_schedules(costs):
    totals = [
        gap_squares(each) / 2 + np.sum(np.array(costs)[np.array(each)])
        for each in product([False, True], repeat=len(costs))
    ]
    assert least_cost(np.array(costs)) == approx(min(totals))


@pytest.mark.parametrize("seed", range(4))
def test_no_schedule_passes_the_bound(seed):
    """The search follows the level by hand, on a lossless store with no sleep."""
    harvests_j = np.random.default_rng(seed).choice([0, 0, 0.3, 0.9], 11)
    settings = {"battery.capacity": "1.2 J", "battery.initial": "0.6 J", "battery.resistance": "0 ohm"}
    sequence = {"harvest.sequence": [f"{each / 900} W" for each in harvests_j], "mcu.sleep_power": "0 W"}
    best = 0.0
    for schedule in product([0, 1], repeat=len(harvests_j)):
        level_j = lowest_j = 0.6
        for harvest_j, packets in zip(harvests_j, schedule, strict=True):
            level_j = min(level_j + harvest_j, 1.2) - 0.5 * packets
            lowest_j = min(lowest_j, level_j)
        best = max(best, 96 * len(schedule) / gap_squares(schedule) * (lowest_j >= 0))
    result = run(fresh(settings | sequence), "offline")
    assert 0.6 * best <= result.score <= best * (1 + 1e-9) <= result.score_bound * (1 + 2e-9)


@pytest.mark.parametrize("policy", ["table", "dp", "offline"])
def test_a_steady_harvest_is_spread_evenly(policy):
    """It leaves 0.5 J each four frames, which is 24 reports a day."""
    settings = {"battery.capacity": "20 J", "battery.initial": "2 J"}
    result = run(steady(0.17 + 0.5 / 3.6, 5000, settings), policy)
    assert (result.score, result.brownouts) == (approx(24, rel=0.03), 0)


def test_with_no_sleep_to_save_the_bound_is_tight():
    settings = {"harvest.trace": "greensboro", "harvest.peak": "2 mW", "mcu.sleep_power": "0 W"}
    result = run(fresh(settings | {"harvest.duration": "60 d", "battery.capacity": "100 J"}), "offline")
    assert result.score <= result.score_bound <= 1.02 * result.score


@pytest.mark.parametrize(
    "settings",
    [{}, {"channel.fading": "rayleigh", "channel.path_loss": "138 dB"}],
    ids=["steady link", "unseen fading"],
)
def test_a_store_of_a_few_days_goes_by_the_time_of_day_and_beats_the_ladder(settings):
    weather = {"harvest.trace": "greensboro", "harvest.peak": "4 mW", "harvest.duration": "100 d"}
    scenario = fresh(weather | {"battery.capacity": "120 J"} | settings)
    ladder, table, offline = (run(scenario, policy) for policy in ("ladder", "table", "offline"))
    assert table.brownouts == offline.brownouts == 0
    assert ladder.score < table.score < offline.score <= offline.score_bound
