"""The formats of a profile, and what is done with faulty rows."""

import gzip
from datetime import datetime, timedelta

import numpy as np
import pytest
from profiles import FLOOR_A, WAKE, charge, ppk2, read, refused, sampled, sleep
from pytest import approx
from trace_files import table, warned, write

from ohmnode.sim.support.errors import InputError
from ohmnode.sim.traces.profile import columns, read_profile

AMPS = sampled(sleep(0.3) + WAKE + sleep(0.4))
LINES = ppk2(AMPS).splitlines()


def written(header, row):
    return table(header, [row(at / 1e3, amps) for at, amps in enumerate(AMPS.tolist())])


def utc(seconds):
    return (
        f"{datetime(2024, 6, 1, 23, 59, 59, 500000) + timedelta(seconds=seconds):%Y%m%dT%H%M%S.%f}"[:-3] + "Z"
    )


FILES = {
    "PPK2 with digital channels": written(
        "Timestamp(ms),Current(uA),D0-D7,D0,D1,D2,D3,D4,D5,D6,D7",
        lambda t, i: f"{5000 + t * 1e3:g},{i * 1e6:.3f},01X-----,0,1,X,-,-,-,-,-",
    ),
    "Joulescope waveform": written("# time,JS220-001234.i", lambda t, i: f"{t:.18e},{i:.18e}"),
    "Joulescope statistics": written(
        "#time,current,voltage,power,charge,energy", lambda t, i: f"{t:.3f},{i:g},3,{3 * i:g},0,0"
    ),
    "Joulescope in UTC": written(
        "#time,current,voltage,power,charge,energy", lambda t, i: f"{utc(t)},{i:g},3,{3 * i:g},0,0"
    ),
    "no time in the first row": written(
        "#time,current,voltage,power", lambda t, i: f"{t or 'NaN'},{i:g},3,{3 * i:g}"
    ),
    "decimal commas": written("Zeit [s];Strom [mA]", lambda t, i: f"{t:g};{i * 1e3:g}".replace(".", ",")),
    "UTF-16": written("# bench 2\nt (ms)\tI (µA)", lambda t, i: f"{t * 1e3:g}\t{i * 1e6:g}").encode("utf-16"),
    "BOM and CRLF": "\ufeff" + "\r\n".join(LINES),
    "comments and blank lines": table(LINES[0], [*LINES[1:400], "# sending", "", *LINES[400:]]),
    "gzip": gzip.compress(ppk2(AMPS).encode()),
    "newest first": table(LINES[0], LINES[:0:-1]),
    "a coarse clock": written("time_s,current_a", lambda t, i: f"{round(t * 1e3) // 10 / 100},{i}"),
    "changes only": "time (ms),current (mA)\n0,0.005\n300,3\n350,9\n470,1.5\n670,16\n680,0.005\n900,0.005",
    "corners": "t (ms),I (mA)\n0,.005\n300,.005\n300,3\n350,3\n350,9\n470,9\n470,1.5\n670,1.5\n670,16\n"
    "680,16\n680,.005\n900,.005",
}


@pytest.mark.parametrize("name", FILES)
def test_formats(tmp_path, name):
    profile = read(tmp_path, FILES[name])
    assert np.array(profile.steps) == approx(np.array(WAKE), rel=1e-4)
    assert (profile.floor_a, profile.warnings) == (approx(FLOOR_A), ())


def test_the_supply_is_that_during_the_wake(tmp_path):
    text = written("time_s,shunt_mV,bus_V,current_A", lambda t, i: f"{t},1,{3.3 if i < 1e-3 else 3.1},{i}")
    assert read(tmp_path, text).supply_v == approx(3.1)


def test_a_unit_is_never_guessed(tmp_path):
    text = written("time (s),current", lambda t, i: f"{t},{i * 1e3}")
    assert 'does not give its unit. Set unit to "A"' in refused(tmp_path, text)
    assert 'unit = "mW" is no unit of current' in refused(tmp_path, text, unit="mW")
    assert read(tmp_path, text, unit="mA").charge_c == approx(charge(WAKE))
    assert warned(read(tmp_path, text, unit="A"), "16 A is unlikely")
    assert "its times have no unit" in refused(tmp_path, text.replace(" (s)", ""), unit="mA")


def test_one_of_two_currents_is_chosen_by_name_or_number(tmp_path):
    text = written("time (s),radio (mA),board (mA)", lambda t, i: f"{t},{i * 500},{i * 1e3}")
    assert 'Set column to the name or number of one of "radio (mA)", "board (mA)"' in refused(tmp_path, text)
    assert read(tmp_path, text, column="board").charge_c == approx(charge(WAKE))
    assert read(tmp_path, text, column=2).charge_c == approx(charge(WAKE) / 2)
    assert "names no column of currents" in refused(tmp_path, text, column=1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ppk2(-AMPS), "leads were reversed"),
        (ppk2(AMPS - 1e-3), "stays at -995 µA"),
        (table(LINES[0], LINES[1:] * 2), "line 1082: the time goes back by 1.08 s"),
        (table(LINES[0], LINES[1:400] + LINES[450:]), "50 ms of the wake has no samples, from 399 ms"),
        (table(LINES[0], LINES[1:670] + LINES[700:]), "30 ms of the wake has no samples"),
        (table(LINES[0], LINES[1:280] + LINES[320:]), "40 ms of the wake has no samples"),
        (ppk2(np.where(AMPS == 16e-3, np.nan, AMPS)), "10 ms of the wake has no samples"),
        (written("time (s),power (mW)", lambda t, i: f"{t},{i}"), "a profile needs a current"),
        (written("Current(uA)", lambda t, i: f"{i * 1e6}"), "no column holds the time"),
        ("time (s);current (mA)\n0;1,234\n1;5,678\n2;1,234\n", "may have a decimal mark or a thousands"),
        ("time (s),current (mA)\n0,1\n", "fewer than two rows"),
        ("time (s),current (mA)\n0,1\n0,5\n", "the same time"),
    ],
    ids=lambda value: value[:30] if "\n" not in value else "",
)
def test_refusals(tmp_path, text, message):
    assert message in refused(tmp_path, text)


def test_a_few_missing_rows_and_a_gap_in_the_sleep_are_warned_of(tmp_path):
    profile = read(tmp_path, table(LINES[0], [*LINES[1:100], *LINES[200:400], "399,NaN", *LINES[401:]]))
    assert (profile.charge_c, profile.floor_a) == approx((charge(WAKE), FLOOR_A))
    assert warned(profile, "left out: 1, the first on line 301") and warned(profile, "100 ms in all has no")


def test_a_wake_with_a_gap_gives_way_to_a_whole_one(tmp_path):
    amps = np.concatenate([np.where(AMPS == 9e-3, np.nan, AMPS), sampled(sleep(8)), AMPS])
    profile = read(tmp_path, ppk2(amps))
    assert profile.charge_c == approx(charge(WAKE))
    assert warned(profile, "were left out: 1 of 2")


@pytest.mark.parametrize("stamp", [4, 9000])
def test_a_lone_wrong_time_is_mended(tmp_path, stamp):
    profile = read(tmp_path, table(LINES[0], [*LINES[1:400], f"{stamp},9000", *LINES[401:]]))
    assert profile.charge_c == approx(charge(WAKE))
    assert warned(profile, "neighbours: 1, the first on line 401")


@pytest.mark.parametrize("name", ["run.ppk2", "run.JLS"])
def test_a_binary_recording_is_to_be_exported(tmp_path, name):
    with pytest.raises(InputError, match="export it as CSV"):
        read_profile(write(tmp_path, bytes(range(256)), name))


def test_too_many_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(columns, "MAX_ROWS", 1000)
    assert "1,080 rows, and the limit for a profile is 1,000" in refused(tmp_path, ppk2(AMPS))


def test_a_file_is_read_again_only_when_it_changes(tmp_path):
    path = write(tmp_path, ppk2(AMPS))
    assert read_profile(path) is read_profile(path)
    path.write_text(ppk2(2 * AMPS))
    assert read_profile(path).peak_a == approx(32e-3)
