"""The air temperature: its column, its unit, and what is assumed of them."""

import json

import pytest
from pytest import approx
from trace_files import hours, nsrdb, read, refused, table, write
from typer.testing import CliRunner

from ohmnode._cli.app import app
from ohmnode.sim.scenario.loading import load
from ohmnode.sim.support.errors import InputError


def log(names, cells):
    return table(f"time,GHI (W/m2),{names}", [f"{time},1,{cells}" for time in hours("2024-01-01", 3)])


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("Temp (°F)", 23),
        ("tempf", 23),
        ("Temp (oF)", 23),
        ("air temp (C) of site", -5),
        ("TempF", 23),
        ("tempinf,tempf", "70,23"),
        ("outTempF", 23),
        ("temp", "23 °F"),
        ("temp,unit", "23,°F"),
        ("air_temperature", 268.15),
        ("temp_air", -5),
        ("temp (0.1 C)", -50),
        ("air temp [1/100 °C]", -500),
        ("Temp In (°C),Temp Out (°C)", "21,-5"),
        ("Temp (C),Temp (F)", "-5,23"),
    ],
)
def test_five_below_beyond_doubt(tmp_path, names, cells):
    trace = read(tmp_path, log(names, cells))
    assert (trace.air_c, trace.air_warning, trace.warnings) == (approx([-5] * 3), "", ())


@pytest.mark.parametrize(
    ("name", "cell"), [("temperature", 72), ("Panel temp (C)", 40), ("Temp In (C)", 21), ("temp (C x10)", 5)]
)
def test_what_is_not_plainly_the_air_is_left_out(tmp_path, name, cell):
    assert read(tmp_path, log(name, cell)).air_c is None


def test_an_assumption_names_its_key(tmp_path):
    unmarked, two = log("Temperature", 23), log("air temp 2 m (C),air temp 10 m (C)", "1,2")
    assert "harvest.air_unit" in read(tmp_path, unmarked).air_warning
    assert "harvest.air_column" in read(tmp_path, two).air_warning
    for text, keys, air_c in ((unmarked, {"air_unit": "°F"}, -5), (two, {"air_column": 4}, 2)):
        trace = read(tmp_path, text, **keys)
        assert (trace.air_c[0], trace.air_warning, trace.warnings) == (approx(air_c), "", ())
    assert read(tmp_path, nsrdb(hours("2024-01-01", 3), lambda _: 0)).air_warning == ""


def test_the_keys_settle_any_column(tmp_path):
    assert read(tmp_path, log("x", -50), air_column="x", air_unit="0.1 C").air_c == approx([-5] * 3)
    overruled = read(tmp_path, log("temp (C)", 23), air_unit="F")
    assert overruled.air_c[0] == approx(-5) and "harvest.air_unit" in overruled.warnings[0]


@pytest.mark.parametrize(
    ("name", "keys", "said"),
    [
        ("x", {"air_column": "y"}, "harvest.air_column"),
        ("x", {"air_unit": "F"}, "harvest.air_column"),
        ("x", {"air_column": "x"}, "harvest.air_unit"),
        ("x", {"air_column": "x", "air_unit": "mW"}, "harvest.air_unit"),
        ("x (C x10)", {"air_column": "x"}, "multiplier"),
        ("x", {"air_column": "GHI", "column": "GHI"}, "the trace"),
    ],
)
def test_keys_that_do_not_fit(tmp_path, name, keys, said):
    assert said in refused(tmp_path, log(name, 72), **keys)


def test_the_command_shows_the_assumption_and_takes_the_flags(tmp_path):
    def trace(*flags):
        return CliRunner().invoke(app, ["trace", str(write(tmp_path, log("temp,x", "23,41"))), *flags]).stdout

    assert "--air-unit" in trace() and "--air-unit" in json.loads(trace("--json"))["air_doubt"]
    assert "5.0 to 5.0 °C, from x" in trace("--air-column", "x", "--air-unit", "F")


def test_a_run_warns_only_if_the_temperature_acts_on_the_cell(tmp_path):
    def scenario(name, **settings):
        return load("lora", {"harvest.trace": write(tmp_path, log(name, 23), f"{name}.csv"), **settings})

    def is_warned(**settings):
        return any("harvest.air_unit" in warning for warning in scenario("temp", **settings).warnings)

    assert is_warned()
    assert not is_warned(**{"harvest.air_unit": "C"})
    assert is_warned(**{"battery.min_charge_temperature": "none"})
    assert not is_warned(**{"battery.min_charge_temperature": "none", "battery.cold_factor": "none"})
    with pytest.raises(InputError, match=r"harvest\.air_column and harvest\.air_unit"):
        scenario("x")
