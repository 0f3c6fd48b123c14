"""Columns and clocks that are easily misread. Each day has 600 for six hours: a mean of 150."""

import random
from datetime import datetime
from itertools import accumulate

import pytest
from pytest import approx
from trace_files import hours, read, refused, table, warned

TIMES = hours("2024-03-18", 96)


def harvest(time):
    return 600 * (9 <= time.hour < 15)


def log(header, cells, times=TIMES):
    return table(header, [f"{time},{cells(time)}" for time in times])


@pytest.mark.parametrize(
    "other", ["House (W)", "Node power (mW)", "MCU (mW)", "Rated power (W)", "Peak power (W)"]
)
@pytest.mark.parametrize("name", ["PV (Wh)", "Yield (Wh)", "Solar (W)"])
def test_a_named_harvest_beats_another_power(tmp_path, name, other):
    trace = read(tmp_path, log(f"time,{other},{name}", lambda t: f"{40 + t.hour % 3},{harvest(t)}"))
    assert (trace.column, trace.mean, trace.warnings) == (name, approx(150), ())


@pytest.mark.parametrize(("other", "name"), [("Shed (W)", "Roof (Wh)"), ("Power (W)", "PV (Wh)")])
def test_nights_decide_between_equal_names_with_a_warning(tmp_path, other, name):
    trace = read(tmp_path, log(f"time,{other},{name}", lambda t: f"{40 + t.hour % 3},{harvest(t)}"))
    assert (trace.mean, warned(trace, f'and not "{other}"')) == (approx(150), True)


@pytest.mark.parametrize(
    ("first", "other"), [("Shed (W)", "PV"), ("Shed (W)", "PV current (mA)"), ("Power (W)", "Energy (Wh)")]
)
def test_a_likelier_column_that_was_not_read_is_named(tmp_path, first, other):
    trace = read(tmp_path, log(f"time,{first},{other}", lambda t: f"40,{harvest(t)}"))
    assert (trace.mean, warned(trace, f'and not "{other}"')) == (approx(40), True)


def test_a_mean_takes_the_unit_of_its_peak(tmp_path):
    text = log("time,Solar Rad.,Hi Solar Rad. (W/m2)", lambda t: f"{harvest(t)},{1.5 * harvest(t)}")
    trace = read(tmp_path, text)
    assert (trace.unit, trace.mean, trace.warnings) == ("W/m2", approx(150), ())


@pytest.mark.parametrize("name", ["Battery power (W)", "Grid (W)", "Peak power (W)", "Hi Solar Rad. (W/m2)"])
def test_a_lone_column_that_may_be_no_harvest(tmp_path, name):
    text = log(f"time,{name}", harvest)
    assert warned(read(tmp_path, text), "Set harvest.column to the harvest")
    assert not read(tmp_path, text, column=name).warnings


@pytest.mark.parametrize("name", ["Ubat", "LoggerV", "PS_Volt", "Vsys", "VBAT"])
def test_neither_a_supply_nor_a_temperature_is_suggested(tmp_path, name):
    text = log(f"time,{name} (V),Vcc (V),temp (C)", lambda _: "3,3,5")
    assert "Give a file of light" in refused(tmp_path, text)
    trace = read(tmp_path, text, load_ohm=9.0)
    assert (trace.mean, warned(trace, "supply voltage")) == (approx(1), True)


@pytest.mark.parametrize("name", ["PV energy (kWh)", "cumulative PV energy (kWh)"])
@pytest.mark.parametrize("first_kwh", [0.02, 1500])
def test_a_total_with_small_dips(tmp_path, name, first_kwh):
    totals = accumulate((harvest(time) / 1000 for time in TIMES), initial=first_kwh)
    rows = [
        f"{time},{total - 0.01 * (time.hour in (2, 4, 18, 20)):.3f}"
        for time, total in zip(hours("2024-03-18", 97), totals, strict=True)
    ]
    trace = read(tmp_path, table(f"time,{name}", rows))
    assert trace.values.tolist() == approx([harvest(time) for time in TIMES], abs=1e-6)


@pytest.mark.parametrize("night", [0, 300])
def test_noisy_energy_per_interval_is_no_total(tmp_path, night):
    noise = random.Random(1)
    trace = read(tmp_path, log("time,PV (Wh)", lambda t: (harvest(t) or night) * noise.uniform(0.99, 1.01)))
    assert trace.mean == approx(150 + 0.75 * night, rel=0.01)


def test_a_total_that_often_falls_is_not_told_to_take_the_name_it_has(tmp_path):
    message = refused(tmp_path, log("time,cumulative (kWh)", lambda t: 10 + t.hour % 2))
    assert "falls too often" in message and "Add" not in message


@pytest.mark.parametrize(
    ("name", "zone", "minute"), [("GHI (W/m2)", "", 0), ("power (W)", "", 30), ("GHI (W/m2)", "+05:30", 30)]
)
def test_hourly_sunlight_at_half_past_is_centred(tmp_path, name, zone, minute):
    text = table(f"time,{name}", [f"{time:%Y-%m-%d %H}:30{zone},{harvest(time)}" for time in TIMES])
    trace = read(tmp_path, text)
    assert (trace.date_at(0), warned(trace, "half past")) == (datetime(2024, 3, 18, 0, minute), not minute)
    assert read(tmp_path, text, stamps="start").date_at(0).minute == 30


@pytest.mark.parametrize("name", ["avg_sdswrf", "msdwswrf", "avg_sdswrf (W/m2)"])
def test_era5s_mean_flux_ends_its_hour(tmp_path, name):
    trace = read(tmp_path, log(f"valid_time,{name}", harvest, hours("2024-03-18 01:00", 96)))
    assert (trace.date_at(0), trace.mean, trace.site.utc_offset_s) == (TIMES[0], approx(150), 0)


@pytest.mark.parametrize("whole_month", [False, True])
def test_era5s_monthly_rows(tmp_path, whole_month):
    days = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
    rows = [f"2023-{m:02}-01,{150 * 86400 * (n if whole_month else 1)}" for m, n in enumerate(days, 1)]
    assert read(tmp_path, table("valid_time,ssrd", rows)).mean == approx(150)


def test_era5s_grid_points(tmp_path):
    points = ((48, 3600), (60, 720))
    rows = [f"{time},{north},359.75,{harvest(time) * scale}" for time in TIMES for north, scale in points]
    text = table("valid_time,latitude,longitude,ssrd", rows)
    assert warned(read(tmp_path, text), "2 grid points")
    means = [read(tmp_path, text, latitude=north, longitude=-0.2).mean for north in (48.1, 59.9)]
    assert means == approx([150, 30])


@pytest.mark.parametrize(
    ("cells", "site"), [("51.5,0.0", (51.5, 0)), ("0.0,9", (0, 9)), ("0,0", (None, None))]
)
def test_a_site_on_the_meridian_or_the_equator(tmp_path, cells, site):
    trace = read(tmp_path, log("time,GHI (W/m2),latitude,longitude", lambda t: f"{harvest(t)},{cells}"))
    assert (trace.site.latitude, trace.site.longitude) == site


@pytest.mark.parametrize(
    ("header", "form", "start", "days"),
    [
        ("Month,Day,Hour", "%m,%d,%H", "2022-12-30", 4),
        ("time", "%b %d %H:%M", "2022-12-30", 4),
        ("Month,Day,Hour", "%m,%d,%H", "2024-02-27", 4),
        ("Month,Day,Hour", "%m,%d,%H", "2023-11-01", 150),
        ("Month,Day,Hour", "%m,%d,%H", "2024-02-20", 330),
    ],
)
def test_dates_without_a_year(tmp_path, header, form, start, days):
    times = hours(start, 24 * days)
    trace = read(tmp_path, table(f"{header},GHI (W/m2)", [f"{t:{form}},{harvest(t)}" for t in times]))
    assert (trace.mean, trace.duration_s, trace.warnings) == (approx(150), days * 86400, ())
    ends = trace.date_at(0), trace.date_at(trace.duration_s - 3600)
    assert [f"{t:%m%d%H}" for t in ends] == [f"{t:%m%d%H}" for t in (times[0], times[-1])]


@pytest.mark.parametrize("name", ["PV power (W)", "GHI (W/m2)"])
@pytest.mark.parametrize("stamps", ["start", "end"])
@pytest.mark.parametrize("days", [4, 30])
def test_nights_without_rows_are_dark(tmp_path, name, stamps, days):
    times = [time for time in hours("2024-03-18", 24 * days) if harvest(time)]
    trace = read(tmp_path, log(f"time,{name}", harvest, times), stamps=stamps)
    assert (trace.mean, trace.duration_s, len(trace.gaps())) == (approx(150), days * 86400, 0)
    assert warned(trace, f"no rows for {days - 1} nights")
