"""A store that nothing recharges has a life, and a node with no radio has no packets."""

import json
import re
from base64 import b64decode

import pandas as pd
import pytest
from cell_node import DAY_S, RADIO, node, run, said, weather
from typer.testing import CliRunner

import ohmnode
from ohmnode._cli.app import app
from ohmnode._report.comparison import Comparison
from ohmnode._report.page import run_report
from ohmnode.sim.results.verdict import as_run
from ohmnode.sim.scenario.loading import as_toml

YEARS = {"frame.length": "1 d", "mcu.sleep_power": "1 uA"}  # 1,000 days


def command(folder, made, name, *arguments):
    (folder / "node.toml").write_text(as_toml(made))
    words = [name, str(folder / "node.toml"), "--engine", "events", *map(str, arguments)]
    done = CliRunner().invoke(app, words, catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


@pytest.mark.parametrize(
    "settings",
    [{}, {"duration": "5 year"}, {"battery.rechargeable": False, "harvest.levels": ["1 pW"], "frames": 1500}],
)
def test_running_out_is_the_expected_end(settings):
    result = run(YEARS, settings)
    assert said(result) == "The cell lasts 2.74 years: with `fixed` the node draws 1 µA on average."
    assert result.warnings == ()


def test_a_cell_that_outlasts_the_run_lasts_more_than_that():
    text = said(run(YEARS, {"duration": "500 d"}))
    assert text.startswith("The cell lasts more than 1.37 years") and "has 12 mAh (50%, 3.5 V) left" in text
    assert "It then has little margin" in said(run(YEARS, {"duration": "970 d"}))
    assert "lasts more than 100 years" in said(run({"frame.length": "365 d", "mcu.sleep_power": "1 nA"}))


def test_each_policy_has_its_own_life_and_a_silent_one_does_not_win(tmp_path):
    """A packet adds 0.1 mA. `threshold` sends 18 of them, and is silent for the last 4.2 h."""
    made = node(RADIO, {"battery.capacity": "24.05 mAh"})
    answer = json.loads(command(tmp_path, made, "run", "--policy", "threshold,fixed", "--json"))
    lives_h = {name: each["first_brownout_s"] / 3600 for name, each in answer["policies"].items()}
    assert lives_h == pytest.approx({"fixed": 21.95, "threshold": 22.25}, rel=1e-3)
    assert answer["frames"] == 23 and "with `fixed`" in answer["verdict"]

    results = {name: ohmnode.run(made, name, engine="events") for name in lives_h}
    shorter = Comparison(as_run(results), results).histories["fixed"]
    assert list(shorter.down[-3:]) == pytest.approx([0, 0.05, 1], abs=0.01) and shorter.lowest_j[-1] == 0


def test_a_long_silence_before_the_end_is_said_first():
    quiet = run(
        RADIO,
        {"battery.capacity": "240 mAh", "policy.low": "50 %", "policy.high": "60 %"},
        policy="threshold",
    )
    assert said(quiet).startswith("The node falls silent for 5 d, and its cell lasts 9.54 d")


@pytest.mark.slow
@pytest.mark.parametrize("harvests", [False, True])
def test_nothing_speaks_of_a_radio_that_is_not_there(tmp_path, harvests):
    days = weather(tmp_path, [(20, 10)] * 3 + [(0, 10)] * 3) if harvests else {"frame.length": "10 min"}
    made, page = node(days), tmp_path / "page.html"
    for arguments in (
        ["run"],
        ["sweep", "--vary", "frame.length=10,20 min", "--workers", 1],
        ["size", "--find", "battery.parallel", "--require", "first_brownout_s>=5.5 d", "--workers", 1],
    ):
        text = command(tmp_path, made, *arguments, "--report", page)
        html = page.read_text().partition("<body>")[2].replace(str(tmp_path), "")
        text += re.sub(
            r"base64,([^\"]+)",
            lambda svg: " ".join(re.findall(r">([^<]+)</text", b64decode(svg[1]).decode())),
            html,
        )
        assert not re.findall(r"(?i)packet|\bmodes?\b|score|deliver|silen", text.replace(str(tmp_path), ""))


@pytest.mark.slow
def test_the_report_raises_no_alarm_over_a_life_but_does_over_a_sag():
    for settings, header in (
        ({}, "fine"),
        ({"battery.resistance": "500 kohm", "battery.cutoff": "3 V"}, "trouble"),
    ):
        result = run(YEARS, settings)
        page = run_report(node(YEARS, settings), {"fixed": result})
        assert f'<header class="{header}">' in page and f"{result.scenario.frames:,} frames" in page


def test_the_frame_table_ends_with_the_date(tmp_path):
    made = node(weather(tmp_path, [(20, 10)] * 2))
    command(tmp_path, made, "run", "--frames-out", tmp_path / "frames.csv")
    for table in (
        ohmnode.run(made, "fixed", engine="events").frame_table,
        pd.read_csv(tmp_path / "frames.csv"),
    ):
        assert list(table)[16:] == ["air_c", "voltage_v", "cell_c", "time"]
        assert str(table.time[25]) == "2021-01-02 01:00:00"
    assert run().frame_table.time.isna().all()


@pytest.mark.slow
def test_a_typical_year_keeps_its_dates_as_it_repeats():
    sunny = {"harvest.trace": "greensboro", "harvest.peak": "1 W", "harvest.start": "07-01"}
    table = run(sunny, {"frame.length": "73 d", "duration": "5 year"}).frame_table
    years = table[table.time_s % (365 * DAY_S) == 0].time
    assert [(each.year, each.month, each.day) for each in years] == [(2001 + n, 7, 1) for n in range(5)]


def test_the_autonomy_and_the_verdict_count_self_discharge():
    leaky = ohmnode.run(ohmnode.load("coin", {"battery.leakage": "100 uA", "frame.length": "1 h"}), "fixed")
    assert leaky.autonomy_s == pytest.approx(225 * 3.6 / (leaky.mean_current_a + 100e-6), rel=0.03)
    assert "Self-discharge takes 9" in said(leaky)


def test_a_linear_regulator_that_would_step_up_is_warned_of():
    overrides = {"regulator.kind": "linear", "regulator.voltage": "5 V", "duration": "1 d"}
    warnings = ohmnode.run(ohmnode.load("coin", overrides), "fixed").warnings
    assert any("cannot make 5 V of the store's 3 V" in warning for warning in warnings)
