"""Missing values, nights, and the warnings about values."""

from datetime import datetime

import numpy as np
import pytest
from pytest import approx
from trace_files import DAY, HOUR, hours, nsrdb, read, refused, sun, table, warned


def series(unit, values, step_h=1.0, start="2024-03-20"):
    times = hours(start, len(values), step_h)
    return table(f"time,x ({unit})", [f"{time},{value}" for time, value in zip(times, values, strict=True)])


@pytest.mark.parametrize(
    ("unit", "step_h", "value"),
    [("Wh/m2", 0.5, 50), ("kJ/m2", 1, 360), ("MJ/m2", 24, 8.64), ("J/cm2", 1 / 6, 6)],
)
def test_energy_per_interval_becomes_irradiance(tmp_path, unit, step_h, value):
    assert read(tmp_path, series(unit, [value] * 3, step_h)).values == approx([100] * 3)


def test_an_energy_before_absent_rows_is_not_spread_over_them(tmp_path):
    lines = series("Wh/m2", [100] * 30).splitlines()
    assert np.nanmin(read(tmp_path, "\n".join(lines[:10] + lines[20:])).values) == approx(100)


@pytest.mark.parametrize(
    "cell", ["", "NaN", "n/a", "-", "unavailable", "#DIV/0!", "inf", -99, -999, -9999.9, -7999, 9999, 9.9e37]
)
def test_ways_to_say_that_a_value_is_missing(tmp_path, cell):
    trace = read(tmp_path, series("W/m2", [10, cell, 30]))
    assert (trace.samples, trace.missing, trace.mean) == (3, 1, 20)


@pytest.mark.parametrize(("unit", "values"), [("lx", [9000, 9999, 12000]), ("dBm", [-60, -99, -70])])
def test_a_real_reading_is_not_taken_for_a_code(tmp_path, unit, values):
    assert list(read(tmp_path, series(unit, values)).values) == values


def test_negative_nights_are_zero(tmp_path):
    assert read(tmp_path, series("W/m2", [-4, 30, -2])).mean == 10


def test_missing_ends_are_trimmed_and_reported(tmp_path):
    trace = read(tmp_path, series("W", ["", "", "", 1, 2, -999, -999]))
    assert (trace.date_at(0), trace.duration_s) == (datetime(2024, 3, 20, 3), 2 * HOUR)
    assert warned(trace, "3 h at the start and 2 h at the end")


@pytest.mark.parametrize("placed", [True, False])
@pytest.mark.parametrize("night", ["", -9999])
def test_blank_nights_are_zero_and_a_blank_noon_is_a_gap(tmp_path, placed, night):
    day = [sun(hour + 0.5) for hour in range(24)]
    cells = [value or night for value in day * 4]
    cells[36] = ""
    site = {"latitude": 0.0, "longitude": 0.0, "timezone": "UTC"} if placed else {}
    trace = read(tmp_path, series("W/m2", cells), **site)
    assert (trace.duration_s, trace.gaps().tolist(), trace.missing) == (4 * DAY, [[36 * HOUR, 37 * HOUR]], 1)
    assert trace.mean == approx((4 * sum(day) - day[12]) / 95)


def test_an_outage_is_missing_by_night_too(tmp_path):
    trace = read(
        tmp_path, nsrdb(hours("2013-03-20 00:30", 96), lambda t: -9999 if t.day == 21 else sun(t.hour + 0.5))
    )
    assert trace.gaps().tolist() == [[DAY, 2 * DAY]]


def test_a_sensor_at_its_top(tmp_path):
    light = [sun(hour / 4) for hour in range(96)]
    assert warned(read(tmp_path, series("lx", np.minimum(light, 700), 0.25)), "saturated")
    assert read(tmp_path, series("lx", light * 8, 0.25)).warnings == ()
    assert read(tmp_path, series("lx", [0, 0, 500, 500] * 20)).warnings == ()


@pytest.mark.parametrize(
    ("values", "warning"),
    [([0, 2900, 0], "more than the sun"), ([700] * 24, "more than the sun"), ([0, 0.8] * 24, "too dim")],
)
def test_values_that_are_not_the_suns(tmp_path, values, warning):
    assert warned(read(tmp_path, series("W/m2", values)), warning)


def test_light_at_the_wrong_hour_for_the_site(tmp_path):
    trace = read(tmp_path, nsrdb(hours("2013-03-20 00:30", 72), lambda t: sun(t.hour + 0.5 - 6)))
    assert warned(trace, "6.0 h after the sun")


def test_the_users_unit_wins_with_a_warning(tmp_path):
    trace = read(tmp_path, series("W", [1, 3]), unit="mW")
    assert (trace.mean, warned(trace, "harvest.unit")) == (0.002, True)


def sevens(name):
    return f"time (s),{name}\n0,7\n1,7"


@pytest.mark.parametrize(
    ("name", "mean"),
    [
        ("light (0.1 W/m2)", 0.7),
        ("light 0.01 lux", 0.07),
        ("power [1/10 W]", 0.7),
        ("light (10³ lx)", 7000),
        ("power (1e-3 W)", 0.007),
        ("light (hundreds of lux)", 700),
        ("GHI (10 min) (W/m2)", 7),
        ("GHI 10 m (W/m2)", 7),
        ("CR10X power (W)", 7),
        ("panel 55x100 (W)", 7),
        ("lux_10", 7),
    ],
)
def test_a_multiplier_with_one_meaning(tmp_path, name, mean):
    trace = read(tmp_path, sevens(name))
    assert (trace.mean, trace.warnings) == (approx(mean), ())


@pytest.mark.parametrize(
    "name",
    [
        "Lux (x100)",
        "E (lux x100)",
        "light (x100 lux)",
        "lux*100",
        "lux/100",
        "lux_x100",
        "E (100 lx)",
        "100x lux",
    ],
)
def test_a_multiplier_that_works_either_way(tmp_path, name):
    message = refused(tmp_path, sevens(name)).lower()
    assert all(text in message for text in ("harvest.unit", '"100 l', '"0.01 l'))
    for unit, mean in (("100 lx", 700), ("0.01 lx", 0.07), ("lx", 7)):
        trace = read(tmp_path, sevens(name), unit=unit)
        assert (trace.mean, trace.warnings) == (approx(mean), ())


def test_a_multiplier_on_the_time_or_the_volts(tmp_path):
    assert read(tmp_path, "time (0.1 s),current (A),bus (0.01 V)\n0,2,300\n1,2,300").mean == approx(6)
    assert read(tmp_path, "time (0.1 s),lux\n0,2\n1,2").step_s == approx(0.1)
    assert "harvest.voltage" in refused(tmp_path, "time (s),current (A),bus (V x100)\n0,2,300\n1,2,300")


def test_a_load_is_not_the_harvest(tmp_path):
    both = "time (s),load power (mW),pv\n0,20,1\n1,20,3"
    assert "harvest.column" in refused(tmp_path, both)
    assert read(tmp_path, both, column="load power").warnings == ()
    assert warned(read(tmp_path, sevens("consumption (W)")), "not a harvest")
    assert read(tmp_path, sevens("load voltage (V)"), load_ohm=7).warnings == ()


def test_negative_lux_is_an_error_code_or_an_offset(tmp_path):
    def lux(*values):
        return read(tmp_path, "time (s),lux\n" + "".join(f"{i},{v}\n" for i, v in enumerate(values)))

    coded, offset = lux(10, -2, -1, 30), lux(10, -0.4, -1, 30)
    assert (coded.mean, coded.missing, warned(coded, "gap")) == (20, 2, True)
    assert (offset.mean, offset.missing) == (10, 0)


@pytest.mark.parametrize("first", [(110, 220), (11000, 22000)])
def test_tmy3_illuminance_in_hundreds_of_lux(tmp_path, first):
    header = "1,Town,NA,-5,44.5,-73.2,41\nDate (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),GH illum (lx)\n"
    rows = (f"01/01/2021,1{i}:00,{100 * (i + 1)},{lux}\n" for i, lux in enumerate([*first, 33000]))
    trace = read(tmp_path, header + "".join(rows), column="GH illum")
    assert (trace.values.tolist(), warned(trace, "hundreds")) == ([11000, 22000, 33000], first[0] == 110)
