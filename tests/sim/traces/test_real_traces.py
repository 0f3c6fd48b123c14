"""Files as their owners published them. They are not shipped: see the `traces` fixture."""

import csv
import json
import shlex

import numpy as np
import pytest
from pytest import approx
from trace_files import DAY, HOUR, energy
from typer.testing import CliRunner

from ohmnode._cli.app import app
from ohmnode.sim.inputs.harvest import load_weather
from ohmnode.sim.traces.options import Panel, Reading, Window


def expectations(traces):
    with (traces / "expected.csv").open() as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
def test_every_file_has_its_known_mean(traces):
    for row in expectations(traces):
        done = CliRunner().invoke(
            app, ["trace", str(traces / row["file"]), *shlex.split(row["args"]), "--json"]
        )
        answer = json.loads(done.stdout)
        assert (row["file"], answer["unit"], answer["samples"]) == (
            row["file"],
            row["unit"],
            int(row["samples"]),
        )
        assert answer["mean"] == approx(float(row["mean"]), rel=float(row["tolerance"])), row["file"]


@pytest.mark.slow
def test_every_irradiance_file_gives_a_run_its_energy(traces):
    for row in expectations(traces):
        if row["unit"] == "W/m2" and not row["args"]:
            weather = load_weather(
                [traces / row["file"]], Reading(), Panel(area_m2=1), Window(gaps="typical")
            )
            assert energy(weather.harvest_w) / weather.duration_s == approx(float(row["mean"]), rel=0.01)


@pytest.mark.parametrize("name", ["tmy3-golden.csv", "amarillo-2013.csv", "pvgis-tmy.csv", "pvgis-tmy.epw"])
def test_the_mean_day_is_centred_on_solar_noon(traces, name):
    weather = load_weather([traces / name], Reading(), Panel(area_m2=1), Window())
    clock_s = (weather.start_of_day_s + weather.harvest_w.edges_s[:-1] + HOUR / 2) % DAY
    assert np.average(clock_s, weights=weather.harvest_w.values) == approx(12 * HOUR, abs=HOUR / 2)
