"""Scenario files as people save them, and the traces that they name."""

import shutil
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from commands import CASES

from ohmnode.sim.scenario.loading import as_toml, load, weather_years, with_settings
from ohmnode.sim.support.cache import digest
from ohmnode.sim.support.errors import InputError

CLEAN = (CASES / "brownouts.toml").read_text(encoding="utf-8")
FANCY = CLEAN.replace("30 uW", "30 µW")
LOGGED = CLEAN.replace("frames = 5000", "").replace('levels = ["0.08 mW"]', "trace = TRACE")


def write_log(path, values, heading="power (mW)", step=timedelta(hours=1)):
    path.parent.mkdir(exist_ok=True)
    rows = (f"{datetime(2021, 1, 1) + row * step},{value}\n" for row, value in enumerate(values))
    path.write_text(f"time,{heading}\n{''.join(rows)}", encoding="utf-8")
    return path


def logged(folder, trace='"log.csv"'):
    (folder / "node.toml").write_text(LOGGED.replace("TRACE", trace), encoding="utf-8")
    return folder / "node.toml"


SAVED = {
    "byte-order mark": FANCY.encode("utf-8-sig"),
    "UTF-16": FANCY.encode("utf-16"),
    "ANSI": FANCY.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n").encode(),
    "CR": CLEAN.replace("\n", "\r").encode(),
    "curly quotes": CLEAN.replace('= "', "= “").replace('"\n', "”\n").encode(),
    "no-break spaces": CLEAN.replace(" ", "\xa0").encode(),
    "other spellings": CLEAN.replace("10 ohm", "10Ω").replace("0.08 mW", "0,08mw").encode(),
}


@pytest.mark.parametrize("way", SAVED)
def test_however_it_was_saved_it_is_the_same_scenario(way, tmp_path):
    (tmp_path / "node.toml").write_bytes(SAVED[way])
    assert digest(load(tmp_path / "node.toml")) == digest(load(CASES / "brownouts.toml"))


BROKEN = {
    "it is empty": b"# nothing\n",
    'line 5: cannot read "length = 60 s"': CLEAN.replace('"60 s"', "60 s").encode(),
    'in quotes: length = "60 s"': CLEAN.replace('"60 s"', "60 s").encode(),
    "each [table] once": (CLEAN + "[frame]\n").encode(),
    "frame.length is given twice": ('"frame.length" = "1 s"\n' + CLEAN).encode(),
    "Did you mean battery.capacity?": CLEAN.replace("[battery]", "[Battery]").encode(),
    'unknown key "batery"': (CLEAN + "[batery]\n").encode(),
    "Write 5000 or 5.": CLEAN.replace("5000", "5.000").encode(),
    "not a text file": b"PK\x03\x04\x00\x00",
    "limit of 1 MB": b"#" * (10**6 + 1),
    "nest too deeply": b"frames = " + b"[" * 5000,
    "nests too deeply": b"frames" + b".a" * 2000 + b" = 1",
    "line 1": b"frames = " + b"9" * 5000,
}


@pytest.mark.parametrize("cause", BROKEN)
def test_a_broken_file_gets_one_short_message(cause, tmp_path):
    (tmp_path / "node.toml").write_bytes(BROKEN[cause])
    with pytest.raises(InputError, match=r"node\.toml") as error:
        load(tmp_path / "node.toml")
    assert cause in str(error.value)
    assert len(str(error.value)) < 600


def test_what_is_no_file_is_refused(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.toml").write_text(CLEAN, encoding="utf-8")
    for source, cause in [
        ("absent.toml", "no such file"),
        (tmp_path, "plain file"),
        ("mine", "write mine.toml"),
    ]:
        with pytest.raises(InputError, match=cause):
            load(source)


@pytest.mark.parametrize(
    ("typed", "file"),
    [
        ('"data/new.csv"', "data/new.csv"),
        (r"'data\new.csv'", "data/new.csv"),
        (r'"data\\new.csv"', "data/new.csv"),
        (r'"data\new.csv"', "data/new.csv"),  # valid TOML, with a line break
        (r'".\Users\new.csv"', "Users/new.csv"),  # not valid TOML
    ],
)
def test_a_path_is_relative_to_the_file_and_may_come_from_windows(typed, file, tmp_path):
    write_log(tmp_path / file, [1, 3])
    scenario = load(logged(tmp_path, typed))
    assert (scenario.frames, scenario.plant.sensors.harvest_scale_w) == (120, pytest.approx(0.003))


def test_a_path_in_an_override_is_relative_to_the_current_folder(tmp_path, monkeypatch):
    write_log(tmp_path / "log.csv", [1, 3])
    write_log(tmp_path / "here" / "log.csv", [1, 7])
    monkeypatch.chdir(tmp_path / "here")
    paths = ["log.csv", Path("log.csv"), r".\log.csv", r'[".\log.csv"]']
    scenarios = [load(logged(tmp_path), {"harvest.trace": path}) for path in paths]
    monkeypatch.chdir(tmp_path)
    for scenario in scenarios:
        assert with_settings(scenario, {"runs": 2}).plant.sensors.harvest_scale_w == pytest.approx(0.007)


def test_a_scenario_written_elsewhere_still_finds_its_trace(tmp_path):
    write_log(tmp_path / "site" / "log.csv", [1, 3])
    scenario = load(logged(tmp_path / "site"))
    (tmp_path / "copy.toml").write_text(as_toml(scenario), encoding="utf-8")
    assert digest(load(tmp_path / "copy.toml")) == digest(scenario)


def test_the_reading_keys_reach_the_trace(tmp_path):
    (tmp_path / "log.csv").write_text("a,b\n9,1\n9,2\n9,2\n", encoding="utf-8")
    reading = {"column": "b", "unit": "V", "step": "1 min", "load": "100 ohm"}
    scenario = load(logged(tmp_path), {f"harvest.{key}": value for key, value in reading.items()})
    assert scenario.harvest.frame_harvest_w(60, 0, scenario.frames) == pytest.approx([0.01, 0.04, 0.04])


def test_in_sample_means_the_same_data_under_any_name(tmp_path):
    powers = np.random.default_rng(0).integers(1, 1000, 400)
    shutil.copy(write_log(tmp_path / "log.csv", powers[:200]), tmp_path / "copy.csv")
    write_log(tmp_path / "longer.csv", powers)
    write_log(tmp_path / "other.csv", powers[200:])
    scenario = load(logged(tmp_path))
    assert scenario.in_sample and scenario.train == ()
    for name, expected in {"log": True, "copy": True, "longer": True, "other": False}.items():
        train = [tmp_path / "other.csv", tmp_path / f"{name}.csv"]
        assert with_settings(scenario, {"harvest.train": train}).in_sample == expected


def test_training_weather_is_whole_and_has_the_same_panel():
    window = {"harvest.start": "10-01", "harvest.duration": "10 d", "harvest.blackouts": [["10-02", "9 d"]]}
    scenario = load("solar", window | {"harvest.train": "greensboro"})
    assert scenario.frames == 720
    assert not scenario.harvest.frame_harvest_w(1200, 72, 648).any()
    assert digest(scenario.train[0]) == digest(load("solar").harvest)


def test_a_temperature_limit_needs_temperatures_in_every_trace(tmp_path):
    log = write_log(tmp_path / "light.csv", [0, 100, 200], "irradiance (W/m2)")
    for key in ("harvest.trace", "harvest.train"):
        with pytest.raises(InputError, match=r"\(from gmb371042\) needs the air temperature, and light\.csv"):
            load("lora", {key: log})
        assert (
            load("lora", {key: log, "battery.min_charge_temperature": "none"}).plant.charger.min_charge_c
            < -300
        )


def test_an_rssi_log_is_fading_about_its_own_mean(tmp_path):
    log = write_log(tmp_path / "rssi.csv", [-90, -110], "RSSI (dBm)", timedelta(seconds=1))
    scenario = load("paper", {"channel.trace": log})
    assert scenario.channel.frame_gains(1, 0, 3) == pytest.approx([10, 0.1, 10])
    assert not scenario.channel.rayleigh
    assert any("repeats" in warning for warning in scenario.warnings)


def test_each_year_of_a_long_trace_is_a_scenario(tmp_path):
    write_log(tmp_path / "log.csv", [1] * 365 + [2] * 365, step=timedelta(days=1))
    years = weather_years(load(logged(tmp_path), {"frame.length": "1 d"}))
    assert [(year.frames, year.plant.sensors.harvest_scale_w) for year in years] == [
        (365, 0.001),
        (365, 0.002),
    ]
    alone = load("paper")
    assert weather_years(alone) == [alone]
