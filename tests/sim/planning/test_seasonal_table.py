"""The `table` that goes by the date, in years and on nodes that it was not planned for."""

import numpy as np
import pytest
from fresh_node import at_site, in_made_up_years

import ohmnode
from ohmnode.mpy_port.policies import table_row as at
from ohmnode.sim.planning.dp.seasonal import LEAN_YEAR, missing_season_notes
from ohmnode.sim.planning.dp.table import table_prices

pytestmark = pytest.mark.slow
WEAKER = {"harvest.peak": "17.5 mW", "battery.capacity": "84 mAh", "mcu.sleep_power": "40 uA"}


def run(scenario, policy):
    return ohmnode.run(scenario, policy, engine="batch")


def test_the_reference_case_is_in_range():
    """The ranges come from a prototype that shares no code with ohmnode."""
    ladder, table, offline = (run(at_site("eelde"), policy) for policy in ("ladder", "table", "offline"))
    assert 37.17 <= ladder.score <= 45.43 and 58 <= table.score < 62 <= offline.score <= 68
    assert (table.brownouts, table.in_sample, table.warnings) == (0, False, ())
    assert table.longest_silence_s <= 6 * 3600 and table.table_bytes <= 16384


@pytest.mark.parametrize("site", ["north-california", "new-york"])
def test_it_stays_up_and_beats_the_ladder_at_other_sites(site):
    ladder, table = (run(at_site(site), policy) for policy in ("ladder", "table"))
    assert table.brownouts == 0 and table.score > 1.05 * ladder.score


def test_it_lasts_in_alaska_when_it_learnt_in_texas_and_says_so(traces):
    result = run(ohmnode.load("lora", {"harvest.train": traces / "amarillo-2012.csv"}), "table")
    assert result.brownouts == 0
    assert any("far outside what it learnt from" in each for each in result.warnings)


def test_it_lasts_on_a_weaker_node_where_the_table_of_hours_does_not():
    actual = {f"actual.{key}": value for key, value in WEAKER.items()}
    seasonal, daily = (ohmnode.load("lora", actual | {"policy.seasons": each}) for each in (True, False))
    assert run(seasonal, "table").brownouts == 0 < run(daily, "table").brownouts


@pytest.fixture(scope="module")
def made_up(tmp_path_factory):
    scenario = in_made_up_years(tmp_path_factory.mktemp("years"), {"mcu.keeps_time": False})
    return scenario, ohmnode.plan(scenario, "table").planned


def test_it_saves_in_autumn_and_not_in_spring(made_up):
    shown = table_prices(made_up[1], made_up[0])
    dark, usual, _ = (each[np.searchsorted(shown.level_edges_j, 700)] for each in shown.prices.values())
    april, december = 15, 48
    assert usual[april] == 15 < usual[december] <= dark[december]
    assert (np.diff([*shown.prices.values()], axis=1) <= 0).all()


def test_the_last_of_the_store_goes_slowly_even_in_summer(made_up):
    """With no income, 50 J may spend 5 J a day: a report each 2.4 h."""
    shown = table_prices(made_up[1], made_up[0])
    assert next(iter(shown.prices.values()))[np.searchsorted(shown.level_edges_j, 50) - 1].min() >= 120


def test_with_the_date_lost_it_keeps_more_in_hand_and_still_sends(made_up):
    scenario, planned = made_up
    numbers = planned.node.numbers
    assert (numbers[at.BY_DATE], numbers[at.TIMES]) == (1, 53)

    def undated(now, node, memory):
        now.day_of_year = -1
        return planned.decide(now, planned.node, memory)

    lost, dated = ohmnode.run(scenario, undated, engine="events"), run(scenario, "table")
    assert lost.brownouts == 0 and lost.min_battery_j >= dated.min_battery_j
    assert dated.score * 2 / 3 < lost.score < dated.score


@pytest.mark.parametrize(
    "settings",
    [
        {"sensors.harvest": False},
        {"battery.capacity": "1000 kJ"},
        {"frame.length": "1 d"},
        {"policy.reserve": "50 %"},
        {"mcu.sleep_power": "0 W", "policy.objective": "packets"},
        {"channel.fading": "rayleigh", "channel.known": True, "channel.path_loss": "138 dB"},
    ],
    ids=str,
)
def test_other_nodes_stay_up_and_do_no_worse_than_the_ladder(settings, tmp_path):
    scenario = in_made_up_years(tmp_path, settings)
    ladder, table = run(scenario, "ladder"), run(scenario, "table")
    assert table.planned.node.numbers[at.BY_DATE] and table.brownouts == 0
    if "policy.reserve" in settings:
        assert table.min_battery_j > 600
    else:
        assert table.score >= 0.99 * ladder.score


def test_a_table_that_learnt_from_a_winter_alone_says_so(made_up):
    (note,) = missing_season_notes(run(ohmnode.load("soil"), "table").planned)
    assert "learnt from 210 days" in note and missing_season_notes(made_up[1]) == []


@pytest.mark.parametrize(("peak", "warns"), [("4 mW", True), ("30 mW", False)])
def test_it_warns_where_the_missing_days_make_it_careful(peak, warns):
    assert (LEAN_YEAR in run(ohmnode.load("soil", {"harvest.peak": peak}), "table").warnings) == warns
