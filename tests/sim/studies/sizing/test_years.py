"""Sizing on several years, and on years that the trace cuts short."""

from datetime import datetime

import pytest
from sleeper import DAY_J, NO_BROWNOUT, quick, with_years

import ohmnode
from ohmnode._cli.studies import print_sizing
from ohmnode._report.study_pages import size_report
from ohmnode.sim.results.warnings import CUT_SEASON
from ohmnode.sim.scenario.loading import with_settings


@pytest.mark.slow
def test_it_sizes_for_the_worst_year_and_names_it(tmp_path):
    spells = [(datetime(2017, 3, 1), 2), (datetime(2018, 11, 1), 5), (datetime(2019, 2, 1), 3)]
    sizing = quick(with_years(tmp_path, spells), "battery.capacity", NO_BROWNOUT, "fixed")

    assert sizing.value == pytest.approx(5 * DAY_J, rel=0.003)
    assert sizing.worst_year == "2018" and "2018" in sizing.verdict
    assert sizing.result.min_battery_j < 2


@pytest.mark.slow
def test_a_dark_spell_across_the_new_year_is_not_cut_in_two(tmp_path):
    scenario = with_years(tmp_path, [(datetime(2017, 12, 29), 7)])
    sizing = quick(scenario, "battery.capacity", NO_BROWNOUT, "fixed")

    assert sizing.value == pytest.approx(7 * DAY_J, rel=0.003)
    assert sizing.worst_year == "2018" and "years in a row" in " ".join(sizing.warnings)


@pytest.mark.slow
def test_one_year_that_cuts_a_dark_spell_in_two_is_pointed_out(tmp_path):
    spells = [(datetime(2017, 1, 1), 1), (datetime(2017, 12, 28), 5)]
    years = with_years(tmp_path, spells)
    assert CUT_SEASON not in quick(years, "battery.capacity", NO_BROWNOUT, "fixed").warnings

    alone = with_settings(years, {"harvest.start": "2017-01-01", "harvest.duration": "365 d"})
    cut = quick(alone, "battery.capacity", NO_BROWNOUT, "fixed")
    whole = quick(
        with_settings(alone, {"harvest.start": "2017-07-01"}), "battery.capacity", NO_BROWNOUT, "fixed"
    )
    assert (cut.value, whole.value) == pytest.approx((4 * DAY_J, 5 * DAY_J), rel=0.003)
    assert CUT_SEASON in cut.warnings and CUT_SEASON not in whole.warnings


def test_a_run_of_one_season_says_that_the_trace_holds_more(tmp_path):
    winter = with_settings(with_years(tmp_path, []), {"harvest.start": "11-01", "harvest.duration": "90 d"})
    dated = with_settings(winter, {"harvest.start": "2018-11-01"})

    assert "holds this season 2 times" in ohmnode.run(winter, "fixed").warnings[0]
    assert ohmnode.run(dated, "fixed").warnings == ()
    assert "this season" not in " ".join(quick(winter, "battery.capacity", NO_BROWNOUT, "fixed").warnings)


def least(scenario, require=NO_BROWNOUT, between=("50 J", "5 kJ")):
    return quick(scenario, "battery.capacity", require, "fixed", between)


def warned(sizing, *words):
    return any(all(word in warning for word in words) for warning in sizing.warnings)


WINTERS = {"harvest.start": "11-01", "harvest.duration": "90 d"}


@pytest.mark.parametrize(
    ("dark_from", "settings", "dates"),
    [
        (datetime(2018, 12, 1), WINTERS, "1 Nov 2018 to 31 Dec 2018"),
        (datetime(2017, 1, 10), WINTERS, "1 Jan 2017 to 29 Jan 2017"),
        (datetime(2017, 3, 1), {"harvest.start": "07-01"}, "1 Jan 2017 to 30 Jun 2017"),
    ],
)
def test_a_season_that_the_trace_cuts_short_still_counts_and_is_named(tmp_path, dark_from, settings, dates):
    years = with_years(tmp_path, [(datetime(2017, 12, 1), 2), (dark_from, 12)], years=2)
    sizing = least(with_settings(years, settings))

    assert sizing.value == pytest.approx(12 * DAY_J, rel=0.003)
    assert dates in sizing.verdict and warned(sizing, dates, "part-way")


def test_one_real_year_from_july_runs_both_halves_and_says_that_neither_is_whole(tmp_path):
    year = with_years(tmp_path, [(datetime(2017, 2, 1), 9), (datetime(2017, 11, 1), 2)], years=1)
    sizing = least(with_settings(year, {"harvest.start": "07-01", "battery.initial": "5 %"}))

    assert sizing.value == pytest.approx(9 * DAY_J, rel=0.003)
    assert warned(sizing, "1 Jul 2017 to 31 Dec 2017 (184 d)")
    assert warned(sizing, "1 Jan 2017 to 30 Jun 2017 (181 d)", "from a full store")
    assert "No run holds a whole year" in sizing.verdict


def test_a_season_that_began_before_the_trace_does_not_start_from_the_initial_charge(tmp_path):
    years = with_years(tmp_path, [(datetime(2017, 1, 1), 4)], years=2)
    sizing = least(with_settings(years, WINTERS | {"battery.initial": "50 %"}))

    assert sizing.value == pytest.approx(4 * DAY_J, rel=0.003)


def test_a_partial_season_gets_the_downtime_of_a_whole_one(tmp_path):
    years = with_settings(with_years(tmp_path, [(datetime(2018, 12, 20), 12)], years=2), WINTERS)

    assert least(years, "uptime>=90 %").value == pytest.approx((12 - 9) * DAY_J, rel=0.003)


def test_a_brownout_in_a_partial_season_is_timed_from_the_season_s_start(tmp_path):
    years = with_settings(with_years(tmp_path, [(datetime(2017, 1, 1), 20)], years=2), WINTERS)

    # 1 January is day 61 of the season.
    assert least(years, "first_brownout_s>=70 d").value == pytest.approx(9 * DAY_J, rel=0.003)


def test_a_partial_season_is_not_held_to_a_whole_one_s_total(tmp_path):
    sizing = least(with_settings(with_years(tmp_path, [], years=2), WINTERS), "packets_delivered>=90")

    assert sizing.found and warned(sizing, "1 Nov 2018 to 31 Dec 2018", "left out", "may be too small")


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        (WINTERS, "30 Jan 2017 to 31 Oct 2017 (275 d) and 30 Jan 2018 to 31 Oct 2018 (275 d)"),
        ({"harvest.start": "2018-03-01"}, "1 Jan 2017 to 28 Feb 2018 (424 d)"),
        ({"frames": 31}, "on 1 Feb 2017 at 00:00, and leaves out the next 334 d of weather, in every year"),
        ({"harvest.trace": "greensboro", "harvest.peak": "1 W"} | WINTERS, "30 Jan to 31 Oct (275 d)"),
    ],
)
def test_weather_that_the_settings_leave_out_is_named(tmp_path, settings, named):
    assert warned(least(with_settings(with_years(tmp_path, [], years=2), settings)), named)


def test_whole_years_leave_nothing_to_name(tmp_path):
    years = with_years(tmp_path, [(datetime(2017, 5, 1), 3)], years=2)

    *of_the_weather, of_the_record = least(years).warnings
    assert tuple(of_the_weather) == years.warnings and "--risk" in of_the_record


@pytest.mark.slow
def test_a_frontier_s_rows_show_the_run_that_sets_them(tmp_path, capsys):
    years = with_years(tmp_path, [(datetime(2017, 12, 29), 7)], years=2)
    keys, ranges = ["mcu.wake_energy", "battery.capacity"], [("0 J", "1 J"), ("100 J", "2 kJ")]
    sizing = quick(years, keys, NO_BROWNOUT, "fixed", ranges)
    found = sizing.to_json()

    assert found["frontier"][0]["battery.capacity"] == pytest.approx(7 * DAY_J, rel=0.003)
    assert found["results"][0]["min_battery_j"] < 2  # 2018 alone keeps three days' worth
    assert (found["deciding_runs"], found["worst_year"]) == (["all years in a row"], "2018")
    print_sizing(sizing)
    assert "set by all years in a row" in capsys.readouterr().out
    assert "<td>all years in a row</td>" in size_report(sizing)
