"""`ohmnode trace` on a power profiler's export."""

import json
import tomllib

import pytest
from commands import CASES
from profiles import WAKE, charge, sampled, sleep
from pytest import approx
from trace_files import table, write
from typer.testing import CliRunner

from ohmnode._cli.app import app
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.units import parse_quantity

REFERENCE = CASES / "power" / "wake.csv"
AMPS = sampled(sleep(0.3) + WAKE + sleep(0.4))


def trace(*arguments):
    return CliRunner().invoke(app, ["trace", *map(str, arguments)], catch_exceptions=False)


def said(*arguments):
    return json.loads(trace(*arguments, "--json").stdout)


def log(folder, header, step_s=1e-3, more="", name="log.csv"):
    return write(folder, table(header, [f"{at * step_s:g},{i:g}{more}" for at, i in enumerate(AMPS)]), name)


def test_json():
    found = said(REFERENCE)
    assert [found[key] for key in ("charge_c", "peak_a", "floor_a", "events")] == approx(
        [1.69e-3, 0.016, 8e-6, 1]
    )
    assert found["steps"][1] == approx({"current_a": 9e-3, "duration_s": 0.12})


def test_the_terminal_shows_the_figures_and_the_lines_for_a_scenario(tmp_path):
    path = log(tmp_path, "time (s),[bold]current", name='a "b" \x7f.csv')
    shown, _, lines = trace(path, "--unit", "A").stdout.partition("To use it in a scenario:")
    assert all(text in shown for text in ("[bold]current", "1.69 mC (0.469 µAh)", "380 ms", "16 mA", "5 µA"))
    scenario = tomllib.loads(lines)
    assert scenario["loads"] == [{"name": "measured", "when": "wake", "profile": str(path), "unit": "A"}]
    assert parse_quantity(scenario["mcu"]["sleep_power"], "current", "") == approx(5e-6)


def test_a_current_with_a_voltage_stays_a_harvest(tmp_path):
    assert said(REFERENCE, "--voltage", "3 V")["unit"] == "W"
    path = log(tmp_path, "time (s),current (A),voltage (V)", more=",3")
    assert said(path)["mean"] == approx(3 * AMPS.mean())
    assert said(path)["profile"] == said(path, "--profile")
    assert "mean" in trace(path).stdout and "sleep floor" in trace(path).stdout
    assert said(path, "--profile")["charge_c"] == approx(charge(WAKE))


@pytest.mark.parametrize(("header", "step_s"), [("time (s),panel (mA)", 1e-3), ("time (s),current (mA)", 60)])
def test_a_panels_log_is_not_taken_for_a_profile(tmp_path, header, step_s):
    with pytest.raises(InputError, match=r"Set --voltage.*add --profile"):
        trace(log(tmp_path, header, step_s))


def test_refusals_name_the_flags(tmp_path):
    with pytest.raises(InputError, match='Set --unit to "A"'):
        trace(log(tmp_path, "time (s),current"))
    with pytest.raises(InputError, match="--profile goes with"):
        trace(REFERENCE, "--profile", "--voltage", "3 V")
    with pytest.raises(InputError, match="Joulescope UI, and export it as CSV"):
        trace(write(tmp_path, bytes(range(256)), "run.jls"))
