"""What stands above and beside the data: legends, stacked headers, row names, and times that are no clock."""

import json
from datetime import datetime

import pytest
from pytest import approx
from trace_files import DAY, HOUR, hours, nsrdb, read, refused, sun, table, warned

TIMES = hours("2024-03-18", 12)


def with_legend(legend, values=(100, 200, 300)):
    rows = [f"18.03.2024;{10 + at}:00;{value};-9" for at, value in enumerate(values)]
    return table(f"#GHI - global horizontal [W/m2]\n{legend}\nDate;Time;GHI;TEMP", rows)


@pytest.mark.parametrize(
    ("legend", "start", "offset_h"),
    [
        ("#Time - time reference UTC+5.5, center of the averaging interval", "09:30", 5.5),
        ("# Timestamps mark the end of each hour", "09:00", None),
        ("#Time: local standard time (CET), beginning of the interval", "10:00", 1),
        ("# Time series, end of period: 2024-03-18", "10:00", None),
    ],
)
def test_a_legend_gives_the_clock(tmp_path, legend, start, offset_h):
    trace = read(tmp_path, with_legend(legend))
    assert (f"{trace.date_at(0):%H:%M}", trace.site.utc_offset_s) == (start, offset_h and offset_h * HOUR)


@pytest.mark.parametrize(
    ("legend", "code", "missing"),
    [
        ("# Missing values are coded as -1", -1, 1),
        ("# NODATA_value = -7.5", -7.5, 1),
        ("# missing values: 12", 12, 0),
        ("#TEMP - air [deg. C], no data value -1", -1, 0),
    ],
)
def test_a_legend_gives_the_missing_value_code(tmp_path, legend, code, missing):
    assert read(tmp_path, with_legend(legend, (100, code, 300))).missing == missing


def test_one_columns_code_is_a_reading_in_another(tmp_path):
    text = with_legend("", (1, -9, 3)).replace("[W/m2]", "[W/m2], no data value -9")
    trace = read(tmp_path, text)
    assert (trace.mean, trace.air_c.tolist()) == (2, [-9, -9, -9])


def test_codes_in_columns_that_are_added_up(tmp_path):
    text = "time (s),a (W/m2),b (W/m2)\n0,1,2\n1,-999,-999\n2,1,2"
    assert read(tmp_path, text, column="a + b").mean == 3


def test_a_typical_year_by_day_of_the_year(tmp_path):
    legend = "#Time - time reference UTC+1, center of the averaging interval\n#GHI - global [Wh/m2]\n"
    rows = [f"{day};{hour:02}:30;{sun(hour + 0.5)}" for day in range(1, 366) for hour in range(24)]
    trace = read(tmp_path, table(legend + "Day;Time;GHI", rows))
    assert (trace.typical, trace.date_at(0), trace.warnings) == (True, datetime(2001, 1, 1), ())


@pytest.mark.parametrize(("minute", "typical", "early_h"), [(0, True, 0), (30, True, 0), (0, False, 0.5)])
def test_nsrdb_hours(tmp_path, minute, typical, early_h):
    """The years of an old typical year change at midnight in UTC, which is 17:00 on its clock."""
    times = hours(f"2001-01-01 00:{minute:02}", 8760)
    if typical:
        in_utc = hours("2001-01-01 07:00", 8760)
        times = [t.replace(year=2001 + 4 * (u.month % 5)) for t, u in zip(times, in_utc, strict=True)]
    trace = read(tmp_path, nsrdb(times, lambda time: 100 * (time.hour == 12), zone=-7, longitude=-105))
    lit = trace.date_at(trace.edges_s[trace.values.argmax()])
    assert (trace.typical, lit.hour + lit.minute / 60) == (typical, 12 - early_h)


def test_era5_is_timed_by_its_valid_time(tmp_path):
    rows = [f"{TIMES[0]},{time},360000,350.5,50" for time in TIMES[1:]]
    trace = read(tmp_path, table("time,valid_time,ssrd,longitude,latitude", rows))
    assert (trace.mean, trace.date_at(0), trace.site.longitude) == (100, TIMES[0], -9.5)


def test_era5_with_hours_left_out(tmp_path):
    text = table("valid_time,ssrd", [f"{time},360000" for time in TIMES[::3]])
    assert warned(read(tmp_path, text), '"J/m2/h"')
    assert read(tmp_path, text, unit="J/m2/h").mean == 100


def test_open_meteos_instant_values_are_centred(tmp_path):
    text = table("time,shortwave_radiation_instant (W/m²)", [f"{time},5" for time in TIMES])
    assert read(tmp_path, text).date_at(0) == datetime(2024, 3, 17, 23, 30)


def test_open_meteo_without_the_global_value(tmp_path):
    header = "latitude,utc_offset_seconds\n52.5,0\n\ntime,direct_radiation (W/m²),diffuse_radiation (W/m²)"
    trace = read(tmp_path, table(header, [f"{time},5,1" for time in TIMES[1:]]), column="direct + diffuse")
    assert (trace.mean, trace.date_at(0)) == (6, TIMES[0])


def test_a_campbell_day_ends_at_its_stamp(tmp_path):
    header = '"TOA5","a","CR1000"\n"TIMESTAMP","SlrMJ_Tot","SlrW_TMx"\n"TS","MJ/m^2",""\n"","Tot","TMx"'
    rows = [f'"2024-03-{day} 00:00:00",8.64,"2024-03-{day - 1} 1{day % 3}:10:00"' for day in (19, 20, 21)]
    trace = read(tmp_path, table(header, rows))
    assert (trace.mean, trace.date_at(0), trace.step_s) == (approx(100), TIMES[0], DAY)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Date,Peak time,yield (Wh)", "{date},1{n}:30,24"),
        ("Time of max,Date,yield (Wh)", "{date} 1{n}:30,{date},24"),
        ("Date,yield (Wh),High,Time", "{date},24,9,1{n}:30"),
        ("Date,Charging time (h),yield (Wh)", "{date},{n},24"),
        ("Date,Sunrise,yield (Wh)", "{date},0{n}:30,24"),
    ],
)
def test_a_daily_table_has_no_time_of_day(tmp_path, header, row):
    rows = [row.format(date=f"2024-03-{18 + at}", n=n) for at, n in enumerate((3, 7, 1, 5))]
    trace = read(tmp_path, table(header, rows))
    assert (trace.date_at(0), trace.edges_s.tolist()) == (TIMES[0], [DAY * n for n in range(5)])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Date,Run time,Time,lux", "{0:%Y-%m-%d},0:05,{0:%H:%M},5"),
        ("Date,Duration,Hour,lux", "{0:%Y-%m-%d},1:00,{0.hour},5"),
        ("Date,Sunshine time (min),Time,lux", "{0:%Y-%m-%d},7,{0:%H%M},5"),
    ],
)
def test_a_duration_beside_the_clock(tmp_path, header, row):
    trace = read(tmp_path, table(header, [row.format(time) for time in TIMES]))
    assert (trace.date_at(0), trace.duration_s, trace.warnings) == (TIMES[0], 12 * HOUR, ())


def test_a_duration_is_no_candidate_for_the_value(tmp_path):
    text = "Date,Q,Sunshine time (h)\n2024-03-18,2400,3\n2024-03-19,2400,7"
    assert read(tmp_path, text, unit="Wh/m2").mean == 100


@pytest.mark.parametrize("header", ["0,1", "4711,9000"])
def test_a_header_of_numbers_is_no_sample(tmp_path, header):
    trace = read(tmp_path, table(header, [f"{at},2.5" for at in range(20)]), unit="W", step_s=1.0)
    assert (trace.samples, trace.mean, warned(trace, "line 1")) == (20, 2.5, True)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ('"date" "rh" "lux"', '"{n}" "{time}" 40 7'),
        ('"date" "rh" "lux"', '"{n}" {time} 40 7'),
        ("date\trh\tlux", "{n}\t{time}\t40\t7"),
        ('"rh";"lux"', '"{time}";40;7'),
        ('"time (h)" "lux" "rh"', '"r{n}" {n} 7 40'),
    ],
)
def test_rs_row_names(tmp_path, header, row):
    trace = read(tmp_path, table(header, [row.format(n=n, time=time) for n, time in enumerate(TIMES, 1)]))
    assert (trace.mean, trace.step_s, trace.samples) == (7, HOUR, 12)


@pytest.mark.parametrize(
    "header",
    [
        ";SN: 21;SN: 21\n;SB 4000;SB 4000\n;21;21\n;Gesamtertrag;Leistung\n"
        ";Counter;Analog\ndd.MM.yyyy HH:mm;kWh;kW",
        ";kWh;kW\nZeit;Gesamtertrag;Leistung",
    ],
)
def test_names_on_another_row_than_the_units(tmp_path, header):
    text = table(header, [f"{time:%d.%m.%Y %H:%M};{900 + at / 2};0.5" for at, time in enumerate(TIMES)])
    assert read(tmp_path, text).column.startswith("Leistung")
    assert read(tmp_path, text).mean == read(tmp_path, text, column="Gesamtertrag").mean == approx(500)


def test_month_day_and_hour_under_a_legend(tmp_path):
    legend = "A made-up year\nMM month\nDD day\nHH hour (UTC)\nG global radiation [W/m2]\nMM DD HH G"
    trace = read(tmp_path, table(legend, [f"3 18 {hour} 50" for hour in range(1, 25)]))
    assert (trace.mean, trace.date_at(0), trace.site.utc_offset_s) == (50, datetime(2001, 3, 18), 0)


@pytest.mark.parametrize("stamp", [" %m/%d  %H:%M:%S", "%d-%m %H:%M", "%b %d %H:%M", "%d %B, %H:%M"])
def test_stamps_without_a_year(tmp_path, stamp):
    trace = read(
        tmp_path, table("time;lux", [f"{time.strftime(stamp)};5" for time in hours("2001-01-01", 730, 12)])
    )
    assert (trace.typical, trace.date_at(0), trace.step_s) == (True, datetime(2001, 1, 1), 12 * HOUR)


@pytest.mark.parametrize("outdoor", ["Temperatur Außen", "Température extérieure", "Outdoor air temp"])
def test_the_outdoor_temperature_beside_the_indoor_one(tmp_path, outdoor):
    trace = read(tmp_path, f"time (s),lux,Indoor air temp (C),{outdoor} (C)\n0,1,21,-4\n1,1,21,-4")
    assert (trace.air_c[0], trace.air_warning) == (-4, "")


def uplinks(devices, gateways):
    def uplink(at, time):
        heard = [{"gateway_ids": {"gateway_id": name}, "rssi": rssi} for name, rssi in gateways.items()]
        message = {"decoded_payload": {"lux": 5}, "rx_metadata": heard[:: -1 if at % 2 else 1]}
        ids = {"device_id": devices[at % len(devices)]}
        return {"end_device_ids": ids, "received_at": f"{time.isoformat()}Z", "uplink_message": message}

    return "\n".join(json.dumps(uplink(at, time)) for at, time in enumerate(TIMES))


def test_each_gateway_is_a_column(tmp_path):
    text = uplinks(["n1"], {"roof": -80, "hill": -110})
    assert "rx_metadata.hill.rssi" in refused(tmp_path, text, key_prefix="channel.")
    assert read(tmp_path, text, column="hill.rssi", unit="dBm").values.tolist() == [-110] * 12
    assert read(tmp_path, text).mean == 5


def test_uplinks_of_two_devices(tmp_path):
    text = uplinks(["n1", "n2"], {"roof": -80})
    assert warned(read(tmp_path, text, column="rssi", unit="dBm"), '"rssi@n1", "rssi@n2"')
    assert read(tmp_path, text, column="rssi@n2", unit="dBm").samples == 6


def test_an_unnamed_last_column_is_not_taken_for_row_names(tmp_path):
    rows = [f'"{n}";"{time}";7;lux' for n, time in enumerate(TIMES)]
    assert read(tmp_path, table('"No";"Time";"Value"', rows)).mean == 7


def test_a_spreadsheet_error_starts_no_comment(tmp_path):
    rows = [f"{n or '#DIV/0!'},{time},{n}" for n, time in enumerate(TIMES)]
    assert read(tmp_path, table("ratio,time,lux", rows)).samples == 12
