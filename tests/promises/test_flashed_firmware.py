"""A board that an earlier release flashed must still pass `hil`. The zip is what that release built."""

import zipfile
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
from boards import interpreter

from ohmnode import InputError, load
from ohmnode.hil.check.loop import run_hil
from ohmnode.hil.link.connection import Link
from ohmnode.hil.link.spawn import ChildLine

# The cell as that release had it: 105 mAh times 3.7 V. A capacity in joules has kept its meaning.
AS_BUILT = {"battery.capacity": "1398.6 J"}
LOW = {"battery.initial": "21 %"}


@contextmanager
def flashed(name, folder):
    zipfile.ZipFile(Path(__file__).with_name("firmware") / f"{name}.zip").extractall(folder)
    with closing(ChildLine([interpreter("micropython32"), str(folder / "main.py")], "board")) as line:
        yield Link(line)


@pytest.fixture
def board(tmp_path):
    with flashed("0.1.0-lora-threshold", tmp_path) as link:
        yield link


@pytest.mark.slow
def test_a_board_with_protocol_1_is_held_against_the_table_of_its_time(tmp_path):
    with flashed("protocol-1-lora-table", tmp_path) as link:
        outcome = run_hil(load("lora"), "table", link, frames=1000)
    assert (outcome.frames, outcome.mismatches, outcome.board["protocol"]) == (1000, 0, 1)


def test_it_decides_as_the_desktop_does_and_its_age_is_told(board):
    outcome = run_hil(load("lora", AS_BUILT | LOW), "threshold", board, frames=200)
    assert (outcome.frames, outcome.mismatches, outcome.board["build"]) == (200, 0, "7357114f12a1aef9")
    assert 0 < outcome.result.packets_delivered < 4 * 200
    assert "another release" in outcome.to_json()["warnings"][0]


def test_where_the_scenario_was_corrected_the_user_is_told_why_and_to_flash_again(board):
    outcome = run_hil(load("lora", LOW), "threshold", board, frames=200)
    assert 0 < outcome.mismatches < 20
    assert "capacity is a charge" in outcome.warnings[1]
    assert "battery.part" in outcome.warnings[1]
    assert "Run `ohmnode flash`" in outcome.warnings[1]


def test_another_scenario_shows_in_its_actions(board):
    assert run_hil(load("lora", {"policy.packets": 2}), "threshold", board, frames=5).mismatches == 5


def test_another_policy_is_refused(board):
    with pytest.raises(InputError, match="holds build 7357114f12a1aef9 of `threshold`"):
        run_hil(load("lora"), "greedy", board, frames=5)
