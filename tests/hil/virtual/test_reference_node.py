"""The reference node against `run`, and three programs against another virtual board's answers."""

import csv
import shlex
import struct
from dataclasses import replace
from functools import reduce

import pytest
from commands import ohmnode as command
from pytest import approx
from virtual import FIRMWARE, RUNTIMES, cost, emulated, spawn_of

import ohmnode

pytestmark = pytest.mark.slow

with open(FIRMWARE / "expected.csv") as file:
    ROWS = list(csv.DictReader(file))


@pytest.mark.parametrize("words", sorted({row["command"] for row in ROWS}))
def test_each_program_gives_the_other_boards_figures_on_both_runtimes(words):
    _, scenario, _, main, *rest = shlex.split(words)
    scenario = ohmnode.load(FIRMWARE / scenario, dict(each.split("=") for each in rest[1:]))
    runtimes = ["cpython"] if main == "soil.py" else RUNTIMES  # standby.py is soil.py less one line
    answers = [emulated(scenario, FIRMWARE / main, spawn=spawn_of(each))[0].to_json() for each in runtimes]
    done, on_micropython = answers[0], answers[-1]
    for row in (row for row in ROWS if row["command"] == words):
        figure, other = (reduce(dict.get, row["field"].split("/"), each) for each in (done, on_micropython))
        assert float(row["low"]) <= figure <= float(row["high"]), row
        assert other == approx(figure, rel=1e-4)
    assert any("left in standby" in warning for warning in done["warnings"]) == (main != "soil.py")


@pytest.mark.parametrize("policy", ["fixed", "table"])
@pytest.mark.parametrize(("chip", "duration"), [("esp32", "15 d"), ("rp2040", "1 d"), ("rp2040-w", "1 h")])
def test_it_delivers_what_run_says(chip, duration, policy):
    """Each packet ends its frame, so the run may end before the last frame's are sent."""
    scenario = ohmnode.load("soil", {"board.chip": chip, "duration": duration})
    done, _ = emulated(scenario, policy=policy)
    expected = ohmnode.run(scenario, policy)
    assert done.result.packets_delivered == approx(expected.packets_delivered, rel=0.05, abs=2)
    assert (done.result.brownouts, done.resets["watchdog"], done.exceptions) == (expected.brownouts, 0, [])
    assert cost(done, "the radio in standby")["seconds"] < 0.1 * (done.result.packets_delivered + 10)
    assert "stand-in" in done.notes[0]


@pytest.mark.parametrize("policy", ["ladder", "table"])
def test_it_keeps_the_date_and_its_intervals_through_deep_sleep(policy):
    scenario = ohmnode.load("soil", {"battery.initial": "25 %", "harvest.start": "11-20"})
    planned, scenario = scenario, replace(scenario, frames=200)
    scenario = replace(scenario, assumed=planned)  # so that the table is that of the whole winter
    done, expected = emulated(scenario, policy=policy)[0].result, ohmnode.run(scenario, policy)
    assert (
        done.packets_delivered == approx(expected.packets_delivered, abs=2) and done.packets_delivered < 120
    )
    assert done.mean_age_s == approx(expected.mean_age_s, rel=0.03)


@pytest.mark.parametrize("runtime", ["cpython", "micropython32"])
def test_its_payload_is_numbered_and_holds_the_rest_voltage_of_a_cold_cell(runtime):
    overrides = {
        "duration": "2 h",
        "harvest.start": "01-15",
        "battery.resistance": "1.5 ohm",
        "radio.payload": 12,
    }
    scenario = ohmnode.load("soil", overrides | {"battery.initial": "3.95 V", "policy.mode": "SF10"})
    done, _ = emulated(scenario, policy="fixed", spawn=spawn_of(runtime))
    sent = [each.split(": ") for each in done.result.timeline.query("event == 'transmit'").detail]
    assert {mode for mode, _ in sent} == {"SF10 14 dBm"}
    numbers, millivolts, _ = zip(
        *(struct.unpack(">IH6s", bytes.fromhex(data)) for _, data in sent), strict=True
    )
    assert numbers == tuple(range(len(sent))) and len(sent) >= 7
    assert millivolts == approx([3950] * len(sent), abs=8)


def test_only_a_scenario_with_a_board_gets_the_reference_node(tmp_path):
    with_board = command("build", "soil", "--policy", "fixed", "-o", tmp_path / "a")
    assert (
        "on the ESP32: it reads the cell on GPIO 35" in with_board.stdout and "868.1 MHz" in with_board.stdout
    )
    shipped = {path.stem for path in (tmp_path / "a" / "ohmnode" / "hardware").iterdir()}
    assert shipped == {"ohmnode_hardware", "ohmnode_scenario"}  # and never the stand-in driver
    command("build", "soil", "--set", "board.chip=none", "--policy", "fixed", "-o", tmp_path / "b")
    assert [path.name for path in (tmp_path / "b" / "ohmnode").iterdir() if path.is_dir()] == []
