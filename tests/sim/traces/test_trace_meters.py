"""Energy meters and inverters: running totals, blank nights, and columns that are not the harvest."""

import json
from itertools import accumulate

import numpy as np
import pytest
from pytest import approx
from trace_files import HOUR, hours, read, refused, sun, table, warned

TIMES = hours("2024-06-01", 97)
WATTS = [sun(time.hour + 0.5) for time in TIMES[:-1]]
TOTALS = list(accumulate(WATTS, initial=0.0))
TODAY = [total - TOTALS[at // 24 * 24] for at, total in enumerate(TOTALS)]


def meter(readings, name="PV energy (Wh)"):
    return table(f"time,{name}", [f"{time},{value}" for time, value in zip(TIMES, readings, strict=True)])


def asleep(at):
    return not 5 < at % 24 < 20


@pytest.mark.parametrize(
    "readings",
    [
        TOTALS,
        [5e6 + total for total in TOTALS],
        TODAY,
        [total - TOTALS[50] * (at >= 50) for at, total in enumerate(TOTALS)],
        [0 if asleep(at) and 0 < at < 90 and at > 6 else 9e3 + total for at, total in enumerate(TOTALS)],
        ["" if asleep(at) and 0 < at < 96 else 9e3 + total for at, total in enumerate(TOTALS)],
    ],
    ids=["from zero", "lifetime", "daily resets", "one reset", "zero at night", "blank at night"],
)
def test_a_running_total_gives_the_power(tmp_path, readings):
    trace = read(tmp_path, meter(readings))
    assert trace.values == approx(WATTS, abs=1e-3)
    assert trace.date_at(0) == TIMES[0] and warned(trace, "running total")


def test_a_daily_counter_in_a_short_winter_day(tmp_path):
    day = [0] * 10 + [10, 40, 90, 120] + [130] * 10
    assert read(tmp_path, meter([*day * 4, 0])).mean == approx(130 / 24)


def test_a_total_beside_empty_parts_of_the_light(tmp_path):
    rows = [f"{time},{total},," for time, total in zip(TIMES, TOTALS, strict=True)]
    assert read(tmp_path, table("time,GHI (Wh/m2),DNI (Wh/m2),DHI (Wh/m2)", rows)).values == approx(WATTS)


def test_a_replaced_meter_is_a_gap_and_no_spike(tmp_path):
    trace = read(tmp_path, meter([total + 1e6 * (at > 36) for at, total in enumerate(TOTALS)]))
    assert np.nanmax(trace.values) == approx(max(WATTS))
    assert trace.gaps().tolist() == [[36 * HOUR, 37 * HOUR]] and warned(trace, "implausible")


def test_an_outage_is_not_spread_over_the_night(tmp_path):
    trace = read(tmp_path, meter(["" if 30 < at < 60 else total for at, total in enumerate(TOTALS)]))
    assert trace.gaps().tolist() == [[30 * HOUR, 60 * HOUR]]


def test_era5_land_accumulates_from_midnight(tmp_path):
    rows = [f"{TIMES[at]},{3600 * (TOTALS[at] - TOTALS[(at - 1) // 24 * 24])}" for at in range(1, 97)]
    trace = read(tmp_path, table("valid_time,ssrd", rows))
    assert (trace.date_at(0), trace.values) == (TIMES[1], approx(WATTS[1:], abs=1e-6))


@pytest.mark.parametrize("step_h", [1, 2, 3, 4, 6])
def test_energy_per_interval_is_no_total(tmp_path, step_h):
    rows = [f"{TIMES[at]},{sum(WATTS[at : at + step_h])}" for at in range(0, 96, step_h)]
    trace = read(tmp_path, table("time,total energy (Wh)", rows))
    assert (trace.mean, warned(trace, "running total")) == (approx(np.mean(WATTS)), False)


def test_clear_days_that_lengthen_are_not_taken_for_a_total(tmp_path):
    rows = [f"2024-02-{day:02},{3 + day / 20}" for day in range(1, 29)]
    assert "may be a running total" in refused(tmp_path, table("date,ghi (kWh/m2)", rows))
    assert read(tmp_path, table("date,ghi (kWh/m2)", rows), unit="kWh/m2/day").mean == approx(3725 / 24)


def test_a_blank_day_of_power_stays_a_gap(tmp_path):
    watts = ["" if not w or 34 <= at < 37 else w for at, w in enumerate([*WATTS, 0])]
    trace = read(tmp_path, meter(watts, "PV power (W)"))
    assert trace.gaps().tolist() == [[34 * HOUR, 37 * HOUR]]


@pytest.mark.parametrize(
    ("header", "chosen"),
    [
        ("Load power (W),Power (W),Battery power (W)", "Power (W)"),
        ("Exported to Grid (Wh),Energy Produced (Wh),Energy Consumed (Wh)", "Energy Produced (Wh)"),
        ("Consumption (W),Yield (Wh),cost", "Yield (Wh)"),
        ("SWout (W/m2),SWin (W/m2),LWin (W/m2)", "SWin (W/m2)"),
        ("Solar elevation,Solar (W/m2),UVI", "Solar (W/m2)"),
    ],
)
def test_the_harvest_among_other_flows(tmp_path, header, chosen):
    trace = read(tmp_path, table(f"time,{header}", [f"{time},1,2,3" for time in TIMES[:3]]))
    assert (trace.column, trace.mean) == (chosen, 2)


def test_a_utility_meter_is_not_the_harvest(tmp_path):
    rows = [f"{time},1,2" for time in TIMES[:3]]
    assert "not a harvest" in refused(tmp_path, table("time,Import (kWh),cost", rows))


@pytest.mark.parametrize("battery", ["BattV", "batt_volt_Min", "Battery (V)", "vbat", "Supply voltage (mV)"])
@pytest.mark.parametrize("settings", [{}, {"unit": "V"}, {"unit": "W/m2"}, {"column": "nope"}])
def test_a_battery_voltage_is_never_suggested(tmp_path, battery, settings):
    message = refused(tmp_path, f"time (s),{battery},a,b\n0,12.1,1,2\n1,12.2,1,2", **settings)
    assert '"a", "b"' in message and battery not in message


def test_a_battery_voltage_beside_a_panels_or_alone(tmp_path):
    assert read(tmp_path, "time (s),battery (V),panel (V)\n0,4,2\n1,4,2", load_ohm=1).mean == 4
    alone = "time (s),battery (V)\n0,4\n1,4"
    assert "only a battery" in refused(tmp_path, alone)
    assert warned(read(tmp_path, alone, load_ohm=1), "not a harvest")


def test_json_with_a_list_for_each_meter(tmp_path):
    meters = [
        {"type": name, "values": [{"date": str(time), "value": value} for time in TIMES[:5]]}
        for name, value in (("Consumption", 9), ("Production", 2))
    ]
    text = json.dumps({"energyDetails": {"unit": "kWh", "meters": meters}})
    assert '"Consumption", "Production"' in refused(tmp_path, text)
    assert read(tmp_path, text, column="Production").mean == 2000


def test_json_with_a_key_for_each_meter(tmp_path):
    meters = {"use": 9, "pv": 2}
    text = json.dumps({key: [{"time": str(t), "power_W": w} for t in TIMES[:5]] for key, w in meters.items()})
    assert '"use", "pv"' in refused(tmp_path, text)
    assert read(tmp_path, text, column="pv").mean == 2


def test_json_from_influxdb(tmp_path):
    series = {"name": "pv", "columns": ["time", "power_W"], "values": [[str(t), 3] for t in TIMES[:5]]}
    assert read(tmp_path, json.dumps({"results": [{"statement_id": 0, "series": [series]}]})).mean == 3
