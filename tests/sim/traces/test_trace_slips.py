"""Settings that contradict the file, and files that are listed twice."""

import pytest
from commands import ohmnode
from trace_files import DAY, hours, nsrdb, read, sun, warned, write

from ohmnode.sim.inputs.harvest import load_weather
from ohmnode.sim.traces.options import Panel, Reading, Window


def days(start):
    """Three days at 40° N, 90° W."""
    return nsrdb(hours(f"{start} 00:30", 72), lambda time: sun(time.hour + 0.5))


def joined(*sources):
    return load_weather(sources, Reading(), Panel(peak_w=1), Window())


@pytest.mark.parametrize(
    ("setting", "warning"),
    [
        ({"latitude": -40.0}, "harvest.latitude is -40, but the file's own latitude is 40"),
        ({"latitude": -40.0}, "south is negative"),
        ({"longitude": 90.0}, "harvest.longitude is 90, but the file's own longitude is -90"),
        ({"longitude": 90.0}, "west is negative"),
        ({"latitude": 52.0}, "52 was used. Leave it out"),
    ],
)
def test_a_site_far_from_the_files_own(tmp_path, setting, warning):
    assert warned(read(tmp_path, days("2023-06-01"), **setting), warning)


def test_a_site_near_the_files_own(tmp_path):
    assert read(tmp_path, days("2023-06-01"), latitude=40.2, longitude=-90.1).warnings == ()


@pytest.mark.slow
def test_both_warnings_reach_a_run(tmp_path):
    write(tmp_path, days("2023-06-01"), "a.csv")
    scenario = tmp_path / "node.toml"
    scenario.write_text(
        '[harvest]\ntrace = ["a.csv", "a.csv"]\npeak = "1 W"\nefficiency = "70 %"\nlatitude = -40\n'
        '[battery]\ncapacity = "100 J"\nvoltage = "3.3 V"\nresistance = "1 ohm"\n'
        '[frame]\nlength = "1 h"\n[radio]\npart = "sx1262"\n'
        '[channel]\npath_loss = "120 dB"\n'
    )
    told = " ".join(ohmnode("run", scenario, "--policy", "greedy").stderr.split())
    assert "own latitude is 40" in told and "a.csv is listed more than once" in told


def test_a_file_listed_twice(tmp_path):
    june, copy = (write(tmp_path, days("2023-06-01"), name) for name in ("june.csv", "copy.csv"))
    later = write(tmp_path, days("2023-06-04"), "later.csv")
    assert warned(joined(june, later, june), "june.csv is listed more than once")
    assert warned(joined(june, copy), "june.csv and copy.csv hold the same data")
    assert (joined(june, later).warnings, joined(june, later).duration_s) == ((), 6 * DAY)


def test_a_named_year_listed_twice():
    assert warned(joined("sand-point", "sand-point"), "sand-point is listed more than once")
    assert not warned(joined("sand-point", "greensboro"), "same data")
