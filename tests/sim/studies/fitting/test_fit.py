"""A capacitor under a steady current and a linear charger, whose voltage has a closed form."""

import json

import numpy as np
import pandas as pd
import pytest
from commands import answer, refusal
from commands import ohmnode as command

import ohmnode

FARADS, PANEL_A, SLEEP_A, DAYS = 100.0, 0.5e-3, 150e-6, 30
NODE = """# The datasheets' figures.
[frame]
length = "1 h"
[harvest]
trace = "weather.csv"
peak = "4 mW"   # 2.5 mW in truth
[battery]
capacitance = "100 F"
voltage = "5 V"
cutoff = "2 V"
resistance = "0 ohm"
[charger]
kind = "linear"
input_voltage = "5 V"
[regulator]
kind = "linear"
voltage = "2 V"
[mcu]
sleep_power = "100 uA"
"""
FREE = ["harvest.peak", "mcu.sleep_power"]
HOURS = pd.date_range("2024-03-01", periods=24 * DAYS, freq="h", tz="UTC")
LIGHT = 1000 * np.repeat(np.random.default_rng(0).uniform(0.2, 1.4, DAYS), 24).round(2)
LIGHT *= np.maximum(-np.cos(2 * np.pi * (HOURS.hour.to_numpy() + 0.5) / 24), 0).round(3)


def true_log(sleep_a=SLEEP_A):
    """With noise, and a tenth of the packets lost."""
    volts = 4.0 + np.cumsum(np.append(0, (PANEL_A * LIGHT / 1000 - sleep_a)[:-1])) * 3600 / FARADS
    random = np.random.default_rng(1)
    noisy = volts + 1e-3 * np.append(0, random.standard_normal(len(volts) - 1))
    return pd.Series(noisy, HOURS)[np.append(True, random.random(len(volts) - 1) > 0.1)].round(3)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({"time": HOURS, "ghi (W/m2)": LIGHT}).to_csv("weather.csv", index=False)
    (tmp_path / "node.toml").write_text(NODE)
    write_plain(true_log())
    return tmp_path


def write_plain(log, name="battery (V)"):
    log.rename(name).to_csv("log.csv", index_label="time")


def fit(*arguments, log="log.csv", settings=None, **options):
    return ohmnode.fit(ohmnode.load("node.toml", settings), log, *arguments, **{"engine": "batch"} | options)


def compare(**options):
    return fit(settings={"harvest.peak": "2.5 mW", "mcu.sleep_power": "150 uA"}, **options)


def test_it_finds_the_true_figures_and_forecasts_the_rest(folder):
    done = fit(FREE, "2024-03-21")
    truth = {"harvest.peak": 5 * PANEL_A, "mcu.sleep_power": 2 * SLEEP_A}
    assert done.fitted == pytest.approx(truth, rel=0.01)
    assert all(low * 0.999 < truth[key] < high * 1.001 for key, (low, high) in done.intervals.items())
    assert done.held_out.rms_v < 0.003 < 0.02 < done.held_out.baseline_rms_v
    assert "the sleep current is 150 uA (not 100 uA)" in done.verdict and "which beats" in done.verdict
    assert done.warnings == () and done.departures == ()
    assert done.fitted == fit(FREE, "2024-03-21", workers=1).fitted


def test_a_drain_that_doubles_is_a_departure_and_does_not_move_the_fit(folder):
    write_plain(true_log(np.where(HOURS >= "2024-03-16", 2, 1) * SLEEP_A))
    done = fit(FREE, "2024-03-15")
    assert done.fitted["mcu.sleep_power"] == pytest.approx(2 * SLEEP_A, rel=0.02)
    (departure,) = done.to_json()["departures"]
    assert "2024-03-16" <= departure["start"] < "2024-03-19" and departure["error_v"] < -1
    assert "The node left its course on 1" in done.verdict


def things_network(log):
    uplinks = [
        {
            "end_device_ids": {"device_id": "probe"},
            "received_at": f"{time:%Y-%m-%dT%H:%M:%S}.000000001Z",
            "uplink_message": {
                "f_cnt": count,
                "decoded_payload": {"battery": round(1000 * volts), "temperature": 4.1},
                "rx_metadata": [{"gateway_ids": {"gateway_id": "roof"}, "rssi": -90, "snr": 4.25}],
            },
        }
        for count, (time, volts) in enumerate(log.items())
    ]
    return "\n".join(json.dumps({"result": each}) for each in uplinks)


def thingspeak(log):
    rows = [f"{time:%Y-%m-%d %H:%M:%S} UTC,{n},{21 + n % 3},{v}" for n, (time, v) in enumerate(log.items())]
    return "\n".join(["created_at,entry_id,field1,field2", *rows])


def home_assistant(log):
    states = log.astype(object).where(np.arange(len(log)) % 50 != 7, "unavailable")
    rows = [f"sensor.probe_battery_voltage,{v},{time:%Y-%m-%dT%H:%M:%S}.000Z" for time, v in states.items()]
    return "\n".join(["entity_id,state,last_changed", *rows])


def german(log):
    local = log.tz_convert("Etc/GMT-1")
    rows = [
        f"{time:%d.%m.%Y %H:%M}+01:00;{v:.3f}".replace(f"{v:.3f}", f"{v:.3f}".replace(".", ","))
        for time, v in local.items()
    ]
    return "\n".join(["Zeit;Batterie [V]", *rows])


def millivolts_backwards(log):
    return "\n".join(
        ["ts,vbat", *(f"{time.timestamp():.0f},{1000 * v:.0f}" for time, v in log[::-1].items())]
    )


@pytest.mark.parametrize("export", [things_network, thingspeak, home_assistant, german, millivolts_backwards])
def test_each_kind_of_log_gives_the_same_readings(folder, export):
    (folder / "export").write_text(export(true_log()))
    done = compare(log="export", decimal="," if export is german else None)
    assert done.rms_v < 0.0015 and done.to_json()["rows"] > 0.97 * len(true_log())


def test_an_outage_and_a_glitch_are_named_and_leave_the_fit_alone(folder):
    log = true_log()
    log.iloc[[30, 90]] = 0.0, 65.535
    write_plain(log[(log.index < "2024-03-10") | (log.index > "2024-03-14")])
    done = compare()
    assert done.rms_v < 0.0015 and len(done.silences) == 1
    assert "2 readings that the store cannot have had" in done.warnings[0]
    assert "while the model stays up" in done.warnings[1]


@pytest.mark.parametrize(("zone", "offset"), [("Etc/GMT+6", "-06:00"), ("Etc/GMT-3", "+03:00")])
def test_a_log_in_another_time_zone_is_told_which(folder, zone, offset):
    write_plain(true_log().tz_convert(zone).tz_localize(None))
    done = compare()
    assert "may be in another time zone" in done.verdict and f'perhaps to "{offset}"' in done.warnings[-1]
    assert compare(timezone=offset).rms_v < 0.0015


def test_a_lost_packet_early_on_a_sunday_in_spring_is_no_change_of_the_clock(folder):
    log = true_log().tz_localize(None)
    write_plain(log.drop(pd.Timestamp("2024-03-24 02:00"), errors="ignore"))
    assert compare().rms_v < 0.0015


def test_a_fit_that_is_worse_than_no_model_says_so(folder):
    assert "does not beat" in fit(until="2024-03-21").verdict


def test_a_faulty_first_reading_is_left_out(folder):
    log = true_log()
    log.iloc[0] = 3.0
    write_plain(log)
    done = fit(FREE)
    assert (
        done.fitted["harvest.peak"] == pytest.approx(5 * PANEL_A, rel=0.01)
        and "first reading" in done.warnings[0]
    )


@pytest.mark.slow
def test_a_log_that_the_model_cannot_follow_gives_no_findings_and_no_file(folder):
    write_plain(true_log() * 0 + 1.8 + np.arange(len(true_log())) % 2 / 100)  # a rail under the cutoff
    done = command("fit", "node.toml", "log.csv", "--free", "harvest.peak", "-o", "fitted.toml")
    assert done.returncode == 1 and not (folder / "fitted.toml").exists()
    assert "No values of these keys make the model follow" in done.stdout and "By the log" not in done.stdout


def test_a_log_that_reads_above_a_full_store_says_so(folder):
    write_plain(true_log() + 1.3)
    assert "reads higher than the store can be" in compare().verdict


def test_two_devices_in_one_export_must_be_told_apart(folder):
    other = things_network(true_log() - 0.5).replace('"probe"', '"other"')
    (folder / "export").write_text(things_network(true_log()) + "\n" + other)
    with pytest.raises(ohmnode.InputError, match="it holds 2 series"):
        compare(log="export")
    assert compare(log="export", column="battery@probe").rms_v < 0.0015


def test_keys_that_only_act_together_are_not_given_as_findings(folder):
    done = fit(
        ["harvest.peak", "harvest.efficiency", "mcu.sleep_power"], settings={"harvest.efficiency": 0.8}
    )
    assert "cannot tell harvest.peak and harvest.efficiency apart" in done.verdict
    assert "rating is" not in done.verdict and "the sleep current is 150" in done.verdict


def test_a_log_that_stays_at_the_top_is_not_to_be_relied_on(folder):
    write_plain(true_log() / 50 + 4.88)
    assert "never leaves the top of the store" in fit("harvest.peak").verdict


@pytest.mark.parametrize(
    ("log", "name", "options", "cause"),
    [
        (true_log().shift(400, "D"), "battery (V)", {}, "holds none of its readings"),
        (true_log(), "temperature (C)", {}, "is no voltage"),
        (true_log() * 20, "battery (%)", {}, "is no voltage"),
        (true_log() / 4, "battery (V)", {}, "no voltage of this store"),
        (true_log()[:5], "battery (V)", {}, "a fit needs 10"),
        (true_log(), "battery (V)", {"until": "2025-01-01"}, "holds nothing out"),
        (true_log(), "battery (V)", {"until": "spring"}, "is not a date"),
        (true_log(), "battery (V)", {"free": "battery.initial"}, "the first reading shows"),
        (true_log(), "battery (V)", {"free": "battery.leakage"}, "it is 0"),
        (true_log(), "battery (V)", {"settings": {"harvest.trace": "greensboro"}}, "a typical year"),
    ],
)
def test_what_cannot_be_fitted_is_refused(folder, log, name, options, cause):
    write_plain(log, name)
    with pytest.raises(ohmnode.InputError, match=cause):
        fit(**options)


@pytest.mark.slow
def test_the_file_that_it_writes_keeps_its_comments_and_never_replaces_an_input(folder):
    asked = "fit", "node.toml", "log.csv", "--free", ",".join(FREE)
    before = {path: path.read_bytes() for path in folder.iterdir()}
    for name in ("node.toml", "./log.csv", "weather.csv"):
        assert name.removeprefix("./") in refusal(*asked, "-o", name)
    assert before == {path: path.read_bytes() for path in folder.iterdir()}
    fitted = answer(*asked, "-o", "fitted.toml")["fitted"]
    assert ohmnode.load("fitted.toml").plant.loads.sleep_w == pytest.approx(fitted["mcu.sleep_power"])
    assert "# 2.5 mW in truth" in (folder / "fitted.toml").read_text()


@pytest.mark.slow
def test_made_up_files_say_so_and_so_does_each_verdict_that_rests_on_one(folder):
    for kind in ("years", "profile", "log"):
        assert command("init", kind, "--force").returncode == 0
        assert (folder / f"{kind}.csv").read_text().startswith("# Made up by ohmnode init")
    soil, week = ohmnode.load("soil", {"harvest.trace": "years.csv"}), {"harvest.duration": "7 d"}
    fitted = ohmnode.fit(soil, "log.csv", FREE, engine="batch")
    assert fitted.fitted["mcu.sleep_power"] == pytest.approx(3 * 15e-6 * 3.3, rel=0.1)
    assert fitted.verdict.endswith("This rests on made-up data: the weather and the log.")
    assert ohmnode.risk(fitted.scenario, "fixed").verdict.endswith("the weather and the log.")
    with_profile = ohmnode.load(
        "soil", week | {"loads": [{"name": "a", "when": "wake", "profile": "profile.csv"}]}
    )
    assert ohmnode.compare(with_profile, ["fixed"])._verdict.endswith("made-up data: the profile.")
    short = ohmnode.load("soil", week | {"harvest.trace": "years.csv", "harvest.start": "2012-01-01"})
    studies = (
        ohmnode.sweep(short, {"seed": [1]}, ["fixed"])._verdict,
        ohmnode.size(short, "battery.capacity", "brownouts<=0", "fixed").verdict,
        ohmnode.tune(short, "fixed").verdict,
        ohmnode.emulate(
            ohmnode.load("soil", {"harvest.trace": "years.csv", "frames": 4}), policy="fixed"
        ).verdict,
    )
    assert all("made-up data: the weather." in each for each in studies), studies
