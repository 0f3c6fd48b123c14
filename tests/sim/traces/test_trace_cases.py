"""Small made-up files in the layouts of real sources, with values worked out apart from the reader."""

from datetime import datetime
from pathlib import Path

import pytest
from pytest import approx

from ohmnode.sim.traces.options import Reading
from ohmnode.sim.traces.sources import read_trace

FILES = Path(__file__).parents[2] / "cases" / "files"
SUN = 169.4722  # the mean of the three days that most of the files hold
MARCH = "2024-03-18"
LIGHT = {"unit": "W/m2"}

CASES = [
    ("duration-as-clock.csv", {}, 440 / 6 / 24, "2024-05-15"),
    ("sunshine-time.csv", {}, 25300 / 6 / 24, "2024-05-15"),
    ("centred-legend.csv", {}, SUN, MARCH),
    ("legend-missing-code.csv", {}, 145.2239, MARCH),
    ("era5.csv", {}, 168.1944, MARCH),
    ("nights-null.json", {}, SUN, MARCH),
    ("nights-blank.csv", {}, SUN, MARCH),
    ("uv-index.csv", {}, SUN, MARCH),
    ("produced-consumed.csv", {}, SUN, MARCH),
    ("toa5-narrow.dat", {"column": "SWUpper", **LIGHT}, SUN, MARCH),
    ("battery-volts.dat", {"column": "SWUpper", **LIGHT}, SUN, MARCH),
    ("meter-total.csv", {}, SUN, MARCH),
    ("stacked-header.csv", {"column": "AC power"}, SUN, MARCH),
    ("stacked-header.csv", {"column": "Total yield"}, SUN * 72 / 71, MARCH),  # 72 readings span 71 hours
    ("mm-dd-hh.dat", {}, SUN, "2001-03-18"),
    ("mm-dd-hh.dat", {"column": "B + D", **LIGHT}, SUN, "2001-03-18"),
    ("ttn.jsonl", {"key_prefix": "channel."}, -95.0667, "2024-05-01 10:00:00.123456"),
    ("german-air.csv", {}, SUN, MARCH),
    ("srml.txt", {}, SUN, MARCH),
    ("srml.txt", {"column": 3, "step_s": 3600.0, **LIGHT}, SUN, MARCH),
    ("row-names.txt", {"column": "Light", "unit": "lx"}, 150, "2023-03-06 08:00"),
]


@pytest.mark.parametrize(("name", "settings", "mean", "start"), CASES)
def test_the_mean_and_the_start(name, settings, mean, start):
    trace = read_trace(FILES / name, Reading(**settings))
    assert trace.mean == approx(mean, rel=1e-5)
    assert abs(trace.date_at(0) - datetime.fromisoformat(start)).total_seconds() < 1e-3
    assert len(trace.gaps()) == (name == "legend-missing-code.csv")


@pytest.mark.parametrize(
    ("name", "air_c", "utc_offset_s"),
    [
        ("german-air.csv", -4, None),
        ("era5.csv", 8.35, 0),
        ("centred-legend.csv", 8, 0),
        ("mm-dd-hh.dat", 8, 3600),
        ("srml.txt", 8, None),
    ],
)
def test_the_air_and_the_clock(name, air_c, utc_offset_s):
    trace = read_trace(FILES / name, Reading())
    assert (trace.air_c[0], trace.air_warning, trace.site.utc_offset_s) == (approx(air_c), "", utc_offset_s)
