"""From files to the weather of a run: panel, window, gaps, joining and tilt."""

import subprocess
import sys
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
from pytest import approx
from trace_files import DAY, HOUR, energy, hours, nsrdb, sun, table, warned, write

from ohmnode.sim.inputs.channel import load_gains
from ohmnode.sim.inputs.harvest import NAMED_YEARS, load_weather, load_years
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.traces.options import Panel, Reading, Window

SQUARE_METRE = Panel(area_m2=1.0)


def load(*sources, panel=SQUARE_METRE, reading=None, **window):
    return load_weather(sources, reading or Reading(), panel, Window(**window))


@pytest.fixture(scope="module")
def greensboro():
    return pvlib.iotools.read_tmy3(Path(pvlib.__file__).parent / "data" / NAMED_YEARS["greensboro"], 2001)


@pytest.fixture(scope="module")
def years(tmp_path_factory):
    """Files without 29 February, whose irradiance tells the year and whose air tells the month."""
    folder, paths = tmp_path_factory.mktemp("years"), {}
    for year in (2011, 2012, 2013):
        times = [time.replace(year=year) for time in hours("2001-01-01 00:30", 8760)]
        paths[year] = write(
            folder, nsrdb(times, lambda t: t.year - 2000, air=lambda t: t.month), f"{year}.csv"
        )
    return paths


def test_a_panel_by_area_or_by_its_rating(greensboro):
    joules_per_m2 = greensboro[0]["ghi"].sum() * HOUR
    by_area = load("greensboro", panel=Panel(area_m2=1e-3, efficiency=0.15))
    assert energy(by_area.harvest_w) == approx(joules_per_m2 * 1.5e-4) == approx(845749.6)
    by_rating = load("greensboro", panel=Panel(peak_w=2.0, efficiency=0.5))
    assert energy(by_rating.harvest_w) == approx(joules_per_m2 / 1000)


def test_a_typical_year_wraps_round(greensboro):
    weather = load("greensboro", start="10-01", duration_s=210 * DAY)
    for steps, name in [(weather.harvest_w, "ghi"), (weather.air_c, "temp_air")]:
        assert np.array_equal(steps.values, np.roll(greensboro[0][name], -273 * 24)[: 210 * 24])
    assert (weather.duration_s, weather.start) == (210 * DAY, datetime(2001, 10, 1))
    assert load("greensboro", start="10-01").duration_s == 365 * DAY
    assert energy(load("greensboro", duration_s=730 * DAY).harvest_w) == approx(
        2 * energy(load("greensboro").harvest_w)
    )


def test_a_blackout_darkens_its_days_in_every_year(greensboro):
    weather = load("greensboro", start="10-01", duration_s=730 * DAY, blackouts=(("12-30", 3.5 * DAY),))
    light = greensboro[0]["ghi"].to_numpy()
    assert energy(weather.harvest_w) == approx(2 * light[36:-48].sum() * HOUR)
    assert warned(load("greensboro", duration_s=DAY, blackouts=(("06-01", DAY),)), "does nothing")


def test_files_join_in_order_of_date(years):
    weather = load(years[2013], years[2012], start="12-01", duration_s=62 * DAY)
    assert list(weather.frame_harvest_w(31 * DAY, 0, 2)) == [12, 13]
    assert (list(weather.frame_air_c(31 * DAY, 0, 2)), weather.warnings) == ([12, 1], ())


def test_a_year_whose_stamps_spill_into_the_year_before_is_still_that_year(tmp_path):
    path = write(tmp_path, nsrdb(hours("2013-01-01", 8760), lambda t: 1))
    assert load(path, start="01-01", duration_s=365 * DAY).duration_s == 365 * DAY
    assert load(path, start="12-31").start == datetime(2013, 12, 31)


def test_logs_on_two_clocks_join_on_the_suns(tmp_path):
    def part(start, zone_h):
        rows = [f"{t + timedelta(hours=zone_h)}{zone_h:+03}:00,{sun(t.hour + 0.5)}" for t in hours(start, 48)]
        return write(tmp_path, table("time,ghi (W/m2)", rows), f"{zone_h}.csv")

    weather = load(part("2024-06-03", 5), part("2024-06-01", 0))
    assert (weather.start_of_day_s, weather.duration_s) == (0, 4 * DAY)


def test_a_year_that_is_not_listed_is_not_a_year_of_darkness(years):
    weather = load(years[2011], years[2013])
    assert (list(weather.frame_harvest_w(365 * DAY, 0, 2)), weather.duration_s) == ([11, 13], 730 * DAY)


def test_overlapping_files_count_each_hour_once_and_a_hole_between_is_a_gap(tmp_path):
    def part(start, watts):
        rows = [f"{time},{watts}" for time in hours(start, 24)]
        return write(tmp_path, table("time,power (W)", rows), f"{watts}.csv")

    weather = load(part("2024-01-01", 1), part("2024-01-01 22:00", 2), part("2024-01-04", 3), panel=Panel())
    assert (energy(weather.harvest_w), weather.duration_s) == ((24 + 22 * 2 + 24 * 3) * HOUR, 4 * DAY)
    assert warned(weather, "harvest.gaps")


def test_each_year_gets_the_window_and_a_winter_spans_the_new_year(years):
    files = list(years.values())
    whole = load_years(files, Reading(), SQUARE_METRE, Window())
    assert [(w.name, energy(w.harvest_w) / (365 * DAY)) for w in whole] == [
        ("2011", 11),
        ("2012", 12),
        ("2013", 13),
    ]
    winters = load_years(files, Reading(), SQUARE_METRE, Window("10-01", 210 * DAY))
    assert [(w.name, w.start) for w in winters] == [
        ("1 Jan 2011 to 28 Apr 2011", datetime(2011, 1, 1)),
        ("2011-2012", datetime(2011, 10, 1)),
        ("2012-2013", datetime(2012, 10, 1)),
        ("1 Oct 2013 to 31 Dec 2013", datetime(2013, 10, 1)),
    ]
    assert [w.name for w in load_years(list(NAMED_YEARS), Reading(), SQUARE_METRE, Window())] == list(
        NAMED_YEARS
    )
    assert len(load_years(files[:1], Reading(), SQUARE_METRE, Window())) == 1


def test_each_typical_year_wraps_into_itself():
    window = Window("10-01", 210 * DAY)
    for name, year in zip(
        NAMED_YEARS, load_years(list(NAMED_YEARS), Reading(), SQUARE_METRE, window), strict=True
    ):
        assert energy(year.harvest_w) == energy(load(name, start="10-01", duration_s=210 * DAY).harvest_w)


@pytest.mark.parametrize(
    ("panel", "window", "cause"),
    [
        (Panel(), {}, "harvest.area or harvest.peak"),
        (Panel(area_m2=1, peak_w=1), {}, "Keep one"),
        (Panel(per_lux_w=1), {}, "harvest.per_lux does not apply"),
        (Panel(area_m2=1, azimuth_deg=90), {}, "harvest.tilt"),
        (SQUARE_METRE, {"start": "13-01"}, "not a date"),
        (SQUARE_METRE, {"start": "2015-01-01"}, "from 2012-01-01 to 2012-12-31"),
        (SQUARE_METRE, {"start": "10-01", "duration_s": 210 * DAY}, "the 92 d"),
    ],
)
def test_settings_that_do_not_fit_the_trace(years, panel, window, cause):
    with pytest.raises(InputError, match=cause):
        load(years[2012], panel=panel, **window)


def test_indoor_light(tmp_path):
    path = write(tmp_path, "time (s),lux\n0,100\n10,300")
    assert energy(load(path, panel=Panel(per_lux_w=1e-7, efficiency=0.5)).harvest_w) == approx(2e-4)
    with pytest.raises(InputError, match=r"harvest\.per_lux"):
        load(path, panel=Panel())
    with pytest.raises(InputError, match="cannot join"):
        load(path, "greensboro")


@pytest.mark.parametrize(
    ("gaps", "filled"), [(None, [0] * 3), ("zero", [0] * 3), ("hold", [10] * 3), ("typical", [11, 12, 13])]
)
@pytest.mark.parametrize("absent", [True, False])
def test_gaps_are_filled_as_asked(tmp_path, gaps, filled, absent):
    rows = [f"{time},{time.hour}" for time in hours("2024-01-01", 72)]
    rows[35:38] = [] if absent else [row[:20] for row in rows[35:38]]
    weather = load(write(tmp_path, table("time,power (W)", rows)), panel=Panel(), gaps=gaps)
    assert weather.frame_harvest_w(HOUR, 34, 5) == approx([10, *filled, 14])
    assert (warned(weather, "gap of 3 h"), warned(weather, "harvest.gaps")) == (True, gaps is None)


def test_a_gap_of_days_is_filled_from_the_days_around_it_and_keeps_its_nights(tmp_path):
    times = [time for time in hours("2024-01-01", 30 * 24) if not 11 <= time.day <= 20]
    rows = [f"{time},{time.day * (time.hour >= 12)}" for time in times]
    weather = load(write(tmp_path, table("time,power (W)", rows)), panel=Panel(), gaps="typical")
    around = np.mean([7, 8, 9, 10, 21, 22, 23, 24])
    assert weather.frame_harvest_w(DAY / 2, 20, 20) == approx([0, around] * 10)


def test_a_utc_file_and_a_local_one_give_a_policy_the_same_clock(tmp_path):
    def brightest_clock_s(zone):
        text = nsrdb(hours("2013-03-20 00:30", 48), lambda t: sun(t.hour - zone - 6), zone, longitude=-97.5)
        weather = load(write(tmp_path, text, f"{zone}.csv"))
        return (weather.start_of_day_s + (weather.harvest_w.values.argmax() + 0.5) * HOUR) % DAY

    assert brightest_clock_s(0) == brightest_clock_s(-6) == 12 * HOUR


def test_tilt_agrees_with_pvlib_on_its_own_reading(greensboro):
    data, site = greensboro
    middles = pd.date_range("2001-01-01 00:30", periods=8760, freq="h", tz="Etc/GMT+5")
    sun_at = pvlib.solarposition.get_solarposition(middles, site["latitude"], site["longitude"])
    light = [data[name].to_numpy() for name in ("dni", "ghi", "dhi")]
    extra = pvlib.irradiance.get_extra_radiation(middles)
    expected = pvlib.irradiance.get_total_irradiance(
        60, 100, sun_at["zenith"], sun_at["azimuth"], *light, extra, albedo=0.2, model="haydavies"
    )["poa_global"]
    weather = load("greensboro", panel=Panel(area_m2=1, tilt_deg=60, azimuth_deg=100))
    assert weather.harvest_w.values == approx(expected.to_numpy(), rel=1e-3, abs=0.01)


def test_tilt_from_a_global_value_alone_needs_only_the_site(tmp_path, greensboro):
    rows = [
        f"{time},{ghi}" for time, ghi in zip(hours("2001-01-01", 744), greensboro[0]["ghi"], strict=False)
    ]
    path, panel = write(tmp_path, table("time,ghi (W/m2)", rows)), Panel(area_m2=1, tilt_deg=50)
    with pytest.raises(InputError, match=r"harvest\.latitude"):
        load(path, panel=panel)
    weather = load(path, panel=panel, reading=Reading(latitude=36.1, longitude=-79.95))
    measured = energy(load("greensboro", panel=panel, duration_s=31 * DAY).harvest_w)
    assert energy(weather.harvest_w) == approx(measured, rel=0.08)
    assert measured > 1.4 * energy(load(path).harvest_w)
    assert warned(weather, "UTC-5")


def test_a_tilted_series_is_not_tilted_again(tmp_path):
    path = write(tmp_path, "time,POA irradiance (W/m2)\n2024-06-01 10:00,500\n2024-06-01 11:00,600")
    with pytest.raises(InputError, match="already on a tilted plane"):
        load(path, panel=Panel(area_m2=1, tilt_deg=30))


def test_an_rssi_log_is_fading_about_its_own_mean(tmp_path):
    path = write(tmp_path, "time (s),temp,rssi,snr\n0,9,-90,5\n1,9,,5\n2,9,-70,5\n3,9,-80,5")
    gains, warnings = load_gains(path, Reading(key_prefix="channel."))
    assert gains.values == approx([0.1, 0.1, 10, 1])
    assert "last gain" in warnings[-1]
    with pytest.raises(InputError, match="dBm"):
        load_gains(write(tmp_path, "time (s),p (W)\n0,1\n1,2"), Reading(key_prefix="channel."))


def test_a_file_that_changes_is_read_again(tmp_path):
    for watts in (1, 20):
        path = write(tmp_path, f"time (s),power (W)\n0,{watts}\n1,{watts}")
        assert energy(load(path, panel=Panel()).harvest_w) == 2 * watts


def test_a_named_year_that_was_read_before_needs_neither_pandas_nor_pvlib():
    script = (
        "import sys; from ohmnode.sim.inputs import harvest as h\n"
        "h.load_weather(['sand-point'], h.Reading(), h.Panel(peak_w=1), h.Window('10-01'))\n"
        "print({'pandas', 'pvlib'} & set(sys.modules))"
    )
    outputs = [subprocess.check_output([sys.executable, "-P", "-c", script], text=True) for _ in range(2)]
    assert outputs[1].strip() == "set()"


def test_a_log_of_days_alone_has_dark_nights(tmp_path):
    """The last ten days go on into the evening, which says nothing of the first five."""
    times = [t for t in hours("2024-06-01", 24 * 20) if 6 <= t.hour < (18 if t.day <= 10 else 20)]
    path = write(tmp_path, table("time,power (W),temp (C)", [f"{time},5,7" for time in times]))
    weather = load(path, panel=Panel(), gaps="typical")
    assert weather.frame_harvest_w(HOUR, 0, 5 * 24).tolist() == ([5] * 12 + [0] * 12) * 5
    assert weather.air_c.values == approx(7)
    assert any("no rows for 19 nights" in warning for warning in weather.warnings)


def test_an_hour_that_no_nearby_day_has_is_dark(tmp_path):
    """The last ten days go on an hour longer, which says nothing of the first five."""
    times = [t for t in hours("2024-06-01", 24 * 20) if t.hour < (22 if t.day <= 10 else 23)]
    path = write(tmp_path, table("time,power (W)", [f"{time},5" for time in times]))
    weather = load(path, panel=Panel(), gaps="typical")
    assert weather.frame_harvest_w(HOUR, 0, 5 * 24).tolist() == ([5] * 22 + [0] * 2) * 5
    assert any("no nearby day" in warning for warning in weather.warnings)
