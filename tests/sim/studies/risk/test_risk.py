"""A lossless store under a steady load, whose every winter the sequent peak method decides."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from commands import CASES
from fresh_node import fresh
from needs import many_years
from winters import sequent_peak_j, years_of

import ohmnode
from ohmnode.sim.execution import tasks
from ohmnode.sim.scenario.loading import from_document
from ohmnode.sim.scenario.settings import flattened
from ohmnode.sim.studies.risk.statistics import value_for_risk

WINTERS = CASES / "studies" / "winters.toml"
LOAD_W, PANEL = 0.45e-3, 25e-3 * 0.75 / 1000
DARK_DAYS = (10, 22, 14, 30)  # of each winter: 389, 855, 544 and 1,166 J
SLEEP = {"mcu.sleep_power": "30 %"}


def write_weather(path, dark_days=DARK_DAYS, first="2011-07-01", winter="01-01", extra_days=0):
    """Steady light, but for one dark spell in each year. No two days are the same."""
    end = pd.Timestamp(first) + pd.DateOffset(years=len(dark_days), days=extra_days)
    times = pd.date_range(first, end, freq="h", inclusive="left")
    light = pd.Series(200.0 + np.arange(len(times)) // 24 % 7, times)
    spells = [each for each in times if f"{each:%m-%d %H}" == f"{winter} 00"]
    for opens, days in zip(spells, dark_days, strict=False):
        light[opens : opens + pd.Timedelta(hours=24 * days - 1)] = 0.0
    pd.DataFrame({"time": times, "ghi (W/m2)": light, "temp_air (C)": 10}).to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def weather(tmp_path_factory):
    return write_weather(tmp_path_factory.mktemp("risk") / "weather.csv", extra_days=20)


@pytest.fixture(scope="module")
def node(weather):
    return ohmnode.load(WINTERS, {"harvest.trace": weather})


def risk(scenario, *arguments, policy="fixed", **options):
    return ohmnode.risk(scenario, policy, *arguments, **{"engine": "batch", "resume": False} | options)


def size(scenario, chance, **options):
    return ohmnode.size(
        scenario, "battery.capacity", [], "fixed", risk=chance, engine="batch", resume=False, **options
    )


def test_it_counts_the_winters_that_need_more_than_the_store(node):
    done = risk(node)
    assert [(year.name, year.failed) for year in done.by_year] == [
        *[("2011/12", False), ("2012/13", True), ("2013/14", False), ("2014/15", True)]
    ]
    assert done.verdict.startswith("With `fixed` it runs out in 2 of 4 winters, worst in 2014/15.")
    assert done.by_year[0].result["min_battery_j"] == pytest.approx(650 - 10 * 86400 * LOAD_W)
    assert any("were not run: 1 Jul 2015 to 20 Jul 2015" in each for each in done.warnings)


def test_tolerances_draw_nodes_evenly_and_are_ranked(node):
    loads_w = np.linspace(0.7, 1.3, 601) * LOAD_W
    share = np.mean(np.outer(DARK_DAYS, loads_w) * 86400 > 650)
    done = risk(node, (), SLEEP | {"harvest.peak": "20..30 mW"})
    assert (done.nodes, done.failed_share) == (64, pytest.approx(share, abs=0.015))
    assert list(done.sensitivity) == ["mcu.sleep_power", "harvest.peak"]
    assert done.sensitivity["mcu.sleep_power"] > 0.9 and done.effects[0].more_is_worse
    assert "; the sleep current matters most." in done.verdict
    assert done.failed_ci95[1] - done.failed_ci95[0] > 0.8  # as wide as four years make it


def test_a_tolerance_may_stand_in_the_scenario(weather, node, tmp_path):
    (path := tmp_path / "node.toml").write_text(f'{WINTERS.read_text()}[tolerance]\nmcu.sleep_power = "30 %"')
    in_file = ohmnode.load(path, {"harvest.trace": weather})
    assert risk(in_file, nodes=8).failed_share == risk(node, (), SLEEP, nodes=8).failed_share != 0.5
    assert risk(in_file, (), {"mcu.sleep_power": "none"}).nodes == 1


def test_a_requirement_takes_the_place_of_the_brown_out(node):
    done = risk(node, "min_battery_j>=200 J")
    assert [year.failed for year in done.by_year] == [False, True, True, True]
    assert "misses min_battery_j >= 200 J in 3 of 4 years" in done.verdict


def test_no_failure_in_a_few_years_promises_little(weather):
    done = risk(ohmnode.load(WINTERS, {"harvest.trace": weather, "battery.capacity": "2 kJ"}))
    assert "lasts all 4 winters" in done.verdict
    assert f"may still be as high as {1 - 0.025**0.25:.0%}" in done.verdict


def test_in_the_south_a_year_runs_from_new_year(tmp_path):
    south = write_weather(tmp_path / "south.csv", (10, 30), "2011-01-01", "06-20")
    for site in ({}, {"harvest.latitude": -45}):  # by the light, and by the site
        done = risk(ohmnode.load(WINTERS, {"harvest.trace": south} | site))
        assert [(year.name, year.failed) for year in done.by_year] == [("2011", False), ("2012", True)]


def test_a_year_with_a_long_gap_is_named_and_not_counted(weather, tmp_path):
    rows = [row for row in weather.read_text().splitlines() if not row.startswith(("2012-09", "2012-10"))]
    (path := tmp_path / "gap.csv").write_text("\n".join(rows))
    done = risk(ohmnode.load(WINTERS, {"harvest.trace": path}))
    assert done.years == 3 and any(each.startswith("2012/13 is left out: 61 d") for each in done.warnings)


def test_a_typical_year_gives_no_odds():
    assert "gives no odds" in risk("soil").verdict


def test_it_resumes_and_gives_the_same(node):
    first = risk(node, (), SLEEP, nodes=6)
    again = risk(node, (), SLEEP, nodes=6, resume=True)
    assert (first.resumed, again.resumed) == (0, 4 * 7)
    assert again.to_json() == first.to_json() | {"resumed": 28}
    assert risk(node, "uptime>=99 %", SLEEP, nodes=6, resume=True).verdict != first.verdict


@pytest.mark.slow
@pytest.mark.parametrize("train", [False, True], ids=["the record", "harvest.train"])
def test_a_policy_never_learns_from_the_year_that_it_is_scored_on(train, tmp_path, monkeypatch):
    times = pd.date_range("2011-07-01", "2014-07-01", freq="h", inclusive="left")
    winter = (times.year - (times.month < 7)).to_numpy()
    marked = pd.DataFrame({"time": times, "power (mW)": winter - 2010})  # each year by its power
    marked.to_csv(path := tmp_path / "marked.csv", index=False)
    seen, plan = [], tasks.plan

    def watched(scenario, *arguments):
        learnt = {
            round(1e3 * each) for trace in scenario.training_traces for each in set(trace.harvest_w.values)
        }
        seen.append((*{round(1e3 * each) for each in scenario.harvest.harvest_w.values}, learnt))
        return plan(scenario, *arguments)

    monkeypatch.setattr(tasks, "plan", watched)
    settings = {"harvest.trace": path, "frame.length": "1 h"} | ({"harvest.train": path} if train else {})
    done = risk(fresh(settings), policy="statistical")
    assert sorted(seen) == [(1, {2, 3}), (2, {1, 3}), (3, {1, 2})]
    assert not any(year.result["in_sample"] for year in done.by_year)


def test_a_policy_that_has_only_its_own_year_to_learn_from_is_refused():
    with pytest.raises(ohmnode.InputError, match="must not learn from the year that it is scored on"):
        risk("soil", policy="statistical")


@pytest.mark.parametrize(
    ("tolerance", "options", "cause"),
    [
        ({"mcu.sleep_power": "30"}, {}, 'give a share such as "30 %"'),
        ({"mcu.sleep_power": "130 %"}, {}, "the node cannot take both"),
        ({"mcu.sleep_power": "2..1 mW"}, {}, "the lower first"),
        ({"mcu.slep_power": "30 %"}, {}, "mcu.sleep_power"),
        ({"battery.resistance": "30 %"}, {}, "means nothing"),
        ({"charger.efficiency.0.1": "5 %"}, {}, "not a single number"),
        ({"battery.parallel": "1..2"}, {}, "is a count"),
        ({"policy.reserve": "1..2 J"}, {}, "a key of the hardware"),
        (SLEEP, {"nodes": 2}, "too few"),
        (SLEEP, {"nodes": 10**6}, "from 1 to 10,000"),
        (None, {"nodes": 5}, "would all be the same"),
    ],
)
def test_a_bad_tolerance_is_refused(node, tolerance, options, cause):
    with pytest.raises(ohmnode.InputError, match=cause):
        risk(node, (), tolerance, **options)


@pytest.mark.parametrize("names", ["fixed,ladder", "fixed,mine.py:mine", "mine.py:mine,fixed"])
def test_it_takes_one_policy_at_a_time(node, names):
    with pytest.raises(ohmnode.InputError, match="takes one at a time"):
        risk(node, policy=names)


def test_a_parts_capacity_is_also_given_as_a_count_of_cells(weather):
    part = {"battery.part": "gmb371042", "battery.capacity": None, "harvest.trace": weather}
    scenario = from_document(
        {k: v for k, v in (flattened(tomllib.loads(WINTERS.read_text()), "") | part).items() if v},
        "node",
        CASES,
    )
    done = size(scenario, "5 %")
    assert (
        1 < done.value / scenario.plant.storage.capacity_j < 2 and "takes 2 of the gmb371042" in done.verdict
    )


def test_a_calendar_year_holds_no_whole_winter(tmp_path):
    path = write_weather(tmp_path / "short.csv", (10,), "2011-01-01")
    with pytest.raises(ohmnode.InputError, match="holds no whole year from 1 July"):
        risk(ohmnode.load(WINTERS, {"harvest.trace": path}))


def test_the_size_for_a_risk_comes_from_each_years_need(node):
    needs_j, done = np.array(DARK_DAYS) * 86400 * LOAD_W, size(node, "5 %")
    assert done.needs == pytest.approx(needs_j, rel=0.002)
    assert done.value == pytest.approx(value_for_risk(needs_j[None], 0.05), rel=0.004)
    assert value_for_risk(np.array([done.needs]), 0.05) <= done.value  # it is rounded up
    assert done.verdict.startswith("Use a cell of 16") and "5% of years, or one in 20" in done.verdict
    assert any("4 years are few" in each for each in done.warnings)


@pytest.mark.slow
def test_with_a_tolerance_the_risk_is_the_mean_over_the_nodes(node):
    needs_j = np.outer(np.linspace(0.7, 1.3, 61), DARK_DAYS) * 86400 * LOAD_W
    assert size(node, 0.05, tolerance=SLEEP).value == pytest.approx(value_for_risk(needs_j, 0.05), rel=0.03)


def test_under_three_years_there_is_only_a_margin(tmp_path):
    done = size(
        ohmnode.load(WINTERS, {"harvest.trace": write_weather(tmp_path / "two.csv", (10, 20))}), "1 %"
    )
    assert done.risk is None and "only a margin" in done.verdict and "1%" not in done.verdict


@pytest.mark.parametrize("chance", ["5", "0 %", "60 %", "often", "5 V"])
def test_a_risk_that_is_no_chance_is_refused(node, chance):
    with pytest.raises(ohmnode.InputError, match="give a chance a year"):
        size(node, chance)


@pytest.mark.slow
def test_thirteen_real_winters_need_what_the_sequent_peak_says():
    path = many_years("eelde")
    needs_j = [sequent_peak_j(PANEL * light, LOAD_W, air >= 0) for light, air in years_of(path)]
    scenario = ohmnode.load(WINTERS, {"harvest.trace": path})
    assert [year.failed for year in risk(scenario).by_year] == [each > 650 for each in needs_j]
    assert size(scenario, "5 %").needs == pytest.approx(needs_j, rel=0.003)


@pytest.mark.slow
def test_the_stretch_that_new_yorks_publisher_filled_in_is_named_and_no_other():
    def warnings(site):
        return [
            w for w in ohmnode.load(WINTERS, {"harvest.trace": many_years(site)}).warnings if "filled" in w
        ]

    (warning,) = warnings("new-york")
    assert "14 Dec 2008" in warning and warnings("eelde") == warnings("north-california") == []
