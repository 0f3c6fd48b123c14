"""Files that look as if they said one thing, and say another."""

import json

import numpy as np
import pytest
from pytest import approx
from trace_files import HOUR, hours, nsrdb, read, refused, sun, table, warned, write

from ohmnode.sim.inputs.harvest import load_weather
from ohmnode.sim.scenario.schema import KEYS
from ohmnode.sim.support.units import Unreadable
from ohmnode.sim.traces.options import Panel, Reading, Window
from ohmnode.sim.traces.trace import Site

TWO_DAYS = hours("2021-03-05", 96, 0.5)


@pytest.mark.parametrize(
    ("header", "spelled"),
    [
        ("date,time", lambda t: f"{t:%Y%m%d,%H%M%S}"),
        ("date,time", lambda t: f"{t:%Y-%m-%d},{(t.hour + t.minute / 60) / 24:.6f}"),
        ("date,time", lambda t: f"{t:%Y-%m-%d},{t.hour + t.minute / 60}"),
        ("date,time (s)", lambda t: f"{t:%Y-%m-%d},{t.hour * 3600 + t.minute * 60}"),
        ("YY,MM,DD,hh,mm", lambda t: f"{t:%y,%m,%d,%H,%M}"),
        ("year,month,day,h,m,s", lambda t: f"{t:%Y,%m,%d,%H,%M,%S}"),
        ("time", lambda t: f"{t:%Y-%m-%d_%H-%M-%S}"),
    ],
)
def test_the_time_of_day_beside_a_date(tmp_path, header, spelled):
    trace = read(tmp_path, table(f"{header},lux", [f"{spelled(t)},{i}" for i, t in enumerate(TWO_DAYS)]))
    assert (trace.date_at(0), trace.warnings) == (TWO_DAYS[0], ())
    assert trace.edges_s == approx(1800 * np.arange(97))


def test_seconds_beside_a_date_are_not_hours(tmp_path):
    assert read(tmp_path, table("date,time (s),lux", [f"2021-03-05,{i},5" for i in range(9)])).step_s == 1
    assert "step" in refused(tmp_path, table("date,time,lux", [f"2021-03-05,{i / 2},5" for i in range(9)]))


@pytest.mark.parametrize(
    ("header", "times", "step_s"),
    [
        ("Time (mm:ss)", ["00:58", "00:59", "01:00"], 1),
        ("Time (hh:mm)", ["00:58", "00:59", "01:00"], 60),
        ("Time (hh:mm:ss)", ["00:00:58", "00:00:59", "00:01:00"], 1),
        ("time", ["0 days 23:00:00", "1 days 00:00:00", "1 day 01:00:00"], HOUR),
    ],
)
def test_a_stopwatch(tmp_path, header, times, step_s):
    assert read(tmp_path, table(f"{header},lux", [f"{time},5" for time in times])).duration_s == 3 * step_s


@pytest.mark.parametrize("year", [2019, 2027, 2165])
def test_one_row_in_another_year_is_left_out(tmp_path, year):
    times = [time.replace(year=year) if i == 40 else time for i, time in enumerate(TWO_DAYS)]
    trace = read(tmp_path, table("time,lux", [f"{time},5" for time in times]))
    assert (trace.date_at(0), trace.duration_s) == (TWO_DAYS[0], 48 * HOUR)
    assert warned(trace, "line 42")


def test_one_mistyped_date_does_not_settle_day_and_month(tmp_path):
    rows = [f"{time:%d/%m/%Y %H:%M},5" for time in TWO_DAYS]
    assert "dates" in refused(tmp_path, table("time,lux", [*rows[:40], "05/30/2021 20:00,5", *rows[41:]]))
    to_the_13th = [f"{time:%d/%m/%Y %H:%M},5" for time in hours("2021-03-10", 73)]
    assert read(tmp_path, table("time,lux", to_the_13th)).duration_s == 73 * HOUR


def test_each_month_is_as_long_as_it_is(tmp_path):
    days = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
    rows = [f"2021-{month:02}-01,{2.4 * count:.1f}" for month, count in enumerate(days, 1)]
    assert read(tmp_path, table("date,GHI (kWh/m2)", rows)).values == approx(100)


def test_months_across_the_page_are_refused(tmp_path):
    header = "YEAR,JAN,FEB,MAR,APR,MAY,JUN,JUL,AUG,SEP,OCT,NOV,DEC"
    assert "no days" in refused(tmp_path, table(header, [f"{year}" + ",4.8" * 12 for year in (2020, 2021)]))


def levels(*values_dbm):
    return table("time (s),rssi (dBm)", [f"{i},{value}" for i, value in enumerate(values_dbm)])


@pytest.mark.parametrize("code", [0, -1, 127, -128])
def test_a_lost_packet_is_no_signal_level(tmp_path, code):
    trace = read(tmp_path, levels(-80, code, -90))
    assert (trace.mean, trace.missing) == (-85, 1)


def test_a_level_near_the_others_is_no_code(tmp_path):
    assert read(tmp_path, levels(-120, -128, -118)).mean == -122
    assert read(tmp_path, levels(-6, 0, -3)).mean == -3


def test_a_wrong_sign_is_warned_of(tmp_path):
    assert warned(read(tmp_path, levels(80, 85, 90)), "minus sign")
    assert warned(read(tmp_path, "time (s),power (W)\n0,-1\n1,-2"), "backwards")


@pytest.mark.parametrize("code", [2**16 - 1, 2**32 - 1])
def test_a_register_of_ones_is_missing(tmp_path, code):
    assert read(tmp_path, f"time (s),lux\n0,100\n1,{code}\n2,300").mean == 200


def test_a_current_does_not_flow_at_its_shunts_voltage(tmp_path):
    assert "voltage" in refused(tmp_path, "time (s),shunt voltage (mV),current (mA)\n0,1,10\n1,1,10")
    both = "time (s),bus (V),shunt (mV),current (mA)\n0,3,1,10\n1,3,1,10"
    assert read(tmp_path, both).mean == approx(0.03)


@pytest.mark.parametrize(("scale", "mended"), [(3.6, True), (1, False)])
def test_inmet_kilojoules_under_a_header_of_watts(tmp_path, scale, mended):
    rows = [f"2019/03/05;{hour:02}00 UTC;{sun(hour) * scale:.3f}".replace(".", ",") for hour in range(24)]
    trace = read(tmp_path, table("Data;Hora UTC;RADIACAO GLOBAL (W/m²)", rows))
    assert trace.values == approx([sun(hour) for hour in range(24)])
    assert warned(trace, "kJ/m2") == mended


@pytest.mark.parametrize(
    ("year", "fields", "separator"),
    [(1999, 32, ","), (1999, 36, ","), (0, 35, ","), (1999, 35, ";"), (99, 35, "\t")],
)
def test_epw_as_other_makers_and_spreadsheets_write_it(tmp_path, year, fields, separator):
    lines = [
        'LOCATION|"Town, Airport"|-|XX|IWEC|1|45.5|8.5|1.0|250',
        "DESIGN CONDITIONS|0",
        *["COMMENTS|0"] * 6,
    ]
    lines += [
        f"{year}|1|1|{hour}|60|?|2.5|1|90|99000|0|0|280|{hour}.5" + "|9" * (fields - 14) for hour in (1, 2)
    ]
    text = "\n".join(lines).replace(".", "," if separator == ";" else ".").replace("|", separator)
    trace = read(tmp_path, text)
    assert (trace.format, trace.mean, trace.site) == ("EPW", 2, Site(45.5, 8.5, HOUR))


def test_a_tmy3_site_line_may_end_in_a_remark(tmp_path):
    header = '0,Town,NA,-5,44.5,-73.2,41,"Version: 3.6, a remark"\nDate (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2)'
    trace = read(tmp_path, table(header, ["01/01/2021,01:00,0", "01/01/2021,02:00,4"]))
    assert trace.site == Site(44.5, -73.2, -5 * HOUR)


@pytest.mark.parametrize(
    ("name", "tilted"), [("Global 40-South", True), ("Vertical", True), ("Global CMP22", False)]
)
def test_a_plane_named_by_its_slope_is_tilted(tmp_path, name, tilted):
    assert read(tmp_path, f"time (h),{name} [W/m^2]\n0,1\n1,2").tilted == tilted


def test_langleys_a_day(tmp_path):
    assert read(tmp_path, "time (h),Sol Rad (Ly/day)\n0,864\n1,864").mean == approx(418.4)


def test_line_ends_within_quotes(tmp_path):
    assert read(tmp_path, '"time\n(s)","power\r\n(mW)"\n0,"1\r\n"\n1,"3\r\n"\n').mean == approx(0.002)


def test_files_pasted_together_must_agree_on_their_columns(tmp_path):
    first = "time (s),lux,count\n0,1,70\n1,3,70\n2,4,70\n"
    assert read(tmp_path, first + "time (s),lux\n3,5\n4,7\n").mean == 4
    assert "line 5" in refused(tmp_path, first + "time (s),count,lux\n3,70,5\n4,70,7\n")


def test_one_column_has_its_own_doubts(tmp_path):
    assert warned(read(tmp_path, "lux\n1\n2\n\n4\n", step_s=1), "line 4")
    assert not read(tmp_path, "lux\n1\n\n2\n\n4\n\n", step_s=1).warnings
    assert "decimal" in refused(tmp_path, "7,5\n2,5\n1,25\n", step_s=1, unit="mW")


def test_exports_of_services(tmp_path):
    times = [f"2021-03-05T0{hour}:00:00Z" for hour in (1, 2)]
    feed = table("value,feed_id,created_at", [f"5,77,{time}" for time in times])
    assert read(tmp_path, feed, unit="lx").mean == 5
    about = {"entity_id": "sensor.pv", "state": "2", "attributes": {"unit_of_measurement": "kW"}}
    assert read(tmp_path, json.dumps([[about | {"last_changed": time} for time in times]])).mean == 2000
    feeds = [{"created_at": time, "field1": "20", "field2": "7"} for time in times]
    channel = json.dumps({"channel": {"field1": "Heat", "field2": "Sun"}, "feeds": feeds})
    assert read(tmp_path, channel, column="Sun", unit="lx").mean == 7


def test_a_single_day_shows_a_longitude_without_its_sign(tmp_path):
    day = nsrdb(hours("2021-03-05 00:30", 24), lambda time: sun(time.hour + 0.5))
    assert not read(tmp_path, day).warnings
    assert warned(read(tmp_path, day, longitude=90), "longitude")


@pytest.mark.parametrize(
    ("latitude", "azimuth", "away"),
    [(40, 0, True), (40, 180, False), (40, 90, False), (-40, 180, True), (-40, 0, False)],
)
def test_a_panel_that_faces_the_pole_is_warned_of(tmp_path, latitude, azimuth, away):
    day = nsrdb(hours("2021-03-05 00:30", 24), lambda time: sun(time.hour + 0.5), latitude=latitude)
    panel = Panel(area_m2=1, tilt_deg=40, azimuth_deg=azimuth)
    assert warned(load_weather([write(tmp_path, day)], Reading(), panel, Window()), "away from") == away


def test_points_of_the_compass():
    def degrees(key, *texts):
        return [KEYS[f"harvest.{key}"].field.read(text).value for text in texts]

    assert degrees("azimuth", "south", "South-West", "NE", "90 deg") == [180, 225, 45, 90]
    assert degrees("latitude", "33.9 S", "60,2°N", -5) == [-33.9, 60.2, -5]
    assert degrees("longitude", "105.2° W", "8e") == [-105.2, 8]
    for text in ("-33.9 S", "33.9 E"):
        with pytest.raises(Unreadable):
            degrees("latitude", text)


@pytest.mark.parametrize(
    ("header", "spelled"),
    [
        ("date,time,AM/PM", lambda t: f"{t:%Y-%m-%d,%I:%M,%p}"),
        ("time,half", lambda t: f"{t:%Y-%m-%d %I:%M:%S},{'ap'[t.hour // 12]}.m."),
        ("date,time,a/p", lambda t: f"{t:%Y-%m-%d,%I%M},{'AP'[t.hour // 12]}"),
        ("year,month,day,hour,minute,ampm", lambda t: f"{t:%Y,%m,%d,%I,%M,%p}"),
        ("date,time,ampm", lambda t: f"{t:%Y-%m-%d,%H:%M,%p}"),
        ("date,time", lambda t: f"{t:%Y-%m-%d,%I:%M} {'ap'[t.hour // 12]}"),
        ("time", lambda t: f"{t:%Y-%m-%d %I:%M}{'ap'[t.hour // 12]}"),
    ],
)
@pytest.mark.parametrize("times", [TWO_DAYS, TWO_DAYS[26:34]])
def test_a_twelve_hour_clock(tmp_path, header, spelled, times):
    trace = read(tmp_path, table(f"{header},lux", [f"{spelled(t)},{i}" for i, t in enumerate(times)]))
    assert (trace.date_at(0), trace.warnings) == (times[0], ())
    assert trace.values.tolist() == list(range(len(times)))


def test_a_flag_or_a_zone_is_no_half_of_the_day(tmp_path):
    assert read(tmp_path, table("time,flag,lux", [f"{t},A,5" for t in TWO_DAYS])).warnings == ()
    assert read(tmp_path, table("time,lux", [f"{t} PST,5" for t in TWO_DAYS])).date_at(0) == TWO_DAYS[0]


def test_a_t_that_goes_up_and_down_is_no_time(tmp_path):
    wavy = table("T,lux", [f"{10 + i % 13 / 10},{i}" for i in range(40)])
    assert "no column holds the time" in refused(tmp_path, wavy)
    assert read(tmp_path, wavy, step_s=60).values.tolist() == list(range(40))
    assert "harvest.step" in refused(tmp_path, "T (°C),lux\n10,1\n11,2\n12,3")
    daily = read(tmp_path, "date,T,lux\n2021-03-05,12,1\n2021-03-06,3,1\n2021-03-07,17,1")
    assert daily.edges_s / HOUR == approx([0, 24, 48, 72])
    hourly = read(tmp_path, table("date,t,lux", [f"{t:%Y-%m-%d,%H},5" for t in TWO_DAYS[::2]]))
    assert (hourly.duration_s, read(tmp_path, "t,lux\n0,1\n2,1").duration_s) == (48 * HOUR, 4)


@pytest.mark.parametrize("days", [2, 3, 4])
def test_a_short_table_under_long_prose(tmp_path, days):
    prose = [
        "-BEGIN HEADER-",
        "Dates (month/day/year): 06/01/2024 through 06/04/2024 in LST",
        "Location: Latitude  -33.891   Longitude -60.5746",
        "Elevation: the mean of 0.5 x 0.625 degrees = 69.07 meters",
        "What is missing is written as -999",
        "ALLSKY_SFC_SW_DWN     Irradiance (kW-hr/m^2/day)",
        "-END HEADER-",
        "YEAR,MO,DY,ALLSKY_SFC_SW_DWN",
    ]
    trace = read(tmp_path, table("\n".join(prose), [f"2024,6,{day + 1},2.4" for day in range(days)]))
    assert (trace.format, trace.mean, trace.samples) == ("NASA POWER", approx(100), days)
