"""A local interpreter decides, through a pty."""

import csv
import json
import os
import sys
from dataclasses import replace

import pytest
from boards import interpreter
from commands import answer, ohmnode, refusal
from fresh_node import in_made_up_years

from ohmnode.hil.build.builder import build, plan_for_board
from ohmnode.hil.check.loop import STOPPED, run_hil
from ohmnode.hil.link.connection import Link
from ohmnode.hil.link.spawn import spawned
from ohmnode.sim.engines.simulation import simulate
from ohmnode.sim.model.policy_view import changed
from ohmnode.sim.planning.catalogue import CATALOGUE, misfit
from ohmnode.sim.scenario.loading import load

pytestmark = pytest.mark.slow

ON_BOARD = [name for name, entry in CATALOGUE.items() if not entry.off_board]
MINE = """
import ohmnode
from smoothing import towards

def smooth(now, node, memory):
    memory[0] = towards(memory[0], now.harvest_w)
    print("it may print")
    return ohmnode.best_action(now, node, (now.harvest_w - memory[0]) * node.frame_s - now.battery_j / 50)

def fickle(now, node, memory):
    import sys
    on_board = "ohmnode.agent" in sys.modules
    return ohmnode.best_action(now, node, 1.0 if on_board and now.frames_left == 2 else -1.0)

def brittle(now, node, memory):
    import sys
    1 / ("ohmnode.agent" not in sys.modules or now.frames_left != 3)
    return ohmnode.best_action(now, node, -1.0)

def broken(now, node, memory):
    return 1 / 0
"""
ONE_RUN = ("paper", "--set", "runs=1", "--spawn", sys.executable, "--policy")


@pytest.fixture
def mine(tmp_path, monkeypatch):
    (tmp_path / "my policy.py").write_text(MINE)
    (tmp_path / "smoothing.py").write_text(
        "def towards(mean, value):\n    return mean + (value - mean) / 8\n"
    )
    monkeypatch.chdir(tmp_path)


def assert_passed(outcome, within):
    assert (outcome.mismatches, outcome.error, outcome.resets) == (0, None, 0), outcome.first_mismatch
    assert outcome.result.score == pytest.approx(outcome.desktop_score, rel=within)
    assert outcome.result.score > 0


@pytest.mark.parametrize("policy", [*ON_BOARD, "my policy.py:smooth"])
def test_every_policy_passes_on_32_bit_floats(policy, mine):
    program = interpreter("micropython32")
    scenarios = [load("paper", {"runs": 100}), load("supercap", {"harvest.duration": "5 d"})]
    suited = [each for each in scenarios if policy not in CATALOGUE or not misfit(policy, each)]
    assert suited
    for scenario in suited:
        outcome = run_hil(scenario, policy, program)
        assert_passed(outcome, within=1e-3)
        assert outcome.board["float_bits"] == 32


@pytest.mark.parametrize("runtime", ["cpython", "micropython"])
def test_the_command_answers_as_run_does_from_any_folder(runtime, mine, tmp_path):
    program = os.path.relpath(interpreter(runtime)) if runtime == "micropython" else sys.executable
    common = ("paper", "--set", "runs=20", "--policy", "my policy.py:smooth")
    got = answer("hil", *common, "--spawn", program, "--frames-out", "frames.csv")
    desktop = answer("run", *common, "--engine", "events")["policies"]["my policy.py:smooth"]
    assert (got["frames"], got["mismatches"], got["resets"]) == (100, 0, 0)
    assert got["result"].keys() == desktop.keys()
    assert got["result"]["score"] == pytest.approx(desktop["score"], rel=1e-5)
    assert got["board"]["runtime"].startswith(runtime)
    assert 0 < got["decision_s"]["median"] <= got["decision_s"]["max"]
    assert [row["frame"] for row in csv.DictReader((tmp_path / "frames.csv").open())] == list("01234")


def test_table_lasts_a_whole_year_of_sunshine_with_the_desktops_score():
    outcome = run_hil(load("solar"), "table", interpreter("micropython32"))
    assert outcome.frames == 365 * 72
    assert_passed(outcome, within=1e-3)


@pytest.mark.parametrize("policy", ["ladder", "table"])
def test_a_node_that_keeps_its_data_fresh_passes_through_the_seasons(policy, tmp_path):
    scenario = in_made_up_years(tmp_path, {"frame.length": "2 h", "radio.modes.0.draw": "4 W"})
    outcome = run_hil(scenario, policy, interpreter("micropython32"))
    assert_passed(outcome, within=1e-3)
    assert outcome.frames > 360 * 12 > outcome.result.packets_delivered


def test_the_board_holds_the_planned_build_while_a_weaker_node_is_simulated():
    planned, actual = (load("soil", each) for each in ({}, {"actual.battery.capacity": "20 mAh"}))
    with spawned([interpreter("micropython32")], build(planned, plan_for_board(planned, "ladder"))) as line:
        outcome = run_hil(actual, "ladder", Link(line), frames=300)
    assert_passed(outcome, within=1e-6)
    assert outcome.result.min_battery_j < 270 and not outcome.warnings


def test_table_passes_on_lora_through_brown_outs():
    snow = {"harvest.start": "01-01", "harvest.duration": "40 d", "harvest.blackouts": [["01-03", "12 d"]]}
    scenario = load(
        "lora", {**snow, "battery.capacity": "60 J", "battery.min_charge_temperature": "-40 degC"}
    )
    outcome = run_hil(scenario, "table", interpreter("micropython32"))
    assert_passed(outcome, within=1e-3)
    frames = outcome.result.frame_table
    assert outcome.result.brownouts >= 1 and frames.delivered[frames.down_s.idxmax() :].sum() > 0
    assert frames.score.mean() == pytest.approx(outcome.result.score)  # though the board has gone


def test_a_mismatch_exits_1_and_shows_the_first_one(mine, tmp_path):
    done = ohmnode("hil", *ONE_RUN, "my policy.py:fickle", "--report", "hil.html")
    assert done.returncode == 1
    assert "FAILED: 1 mismatch in 5 frames" in done.stdout
    assert "In frame 3, the board chose split(" in done.stderr and "frames_left=2" in done.stderr
    assert "In frame 3, the board chose" in (tmp_path / "hil.html").read_text("utf-8")


def test_an_exception_on_the_board_alone_is_a_mismatch_with_the_users_line(mine):
    done = ohmnode("hil", *ONE_RUN, "my policy.py:brittle", "--json")
    got = json.loads(done.stdout)
    assert (done.returncode, got["frames"], got["mismatches"]) == (1, 5, 1)
    assert "frame 2, the board raised ZeroDivisionError" in got["first_mismatch"]
    assert "line 17, in brittle" in got["first_mismatch"]


def test_a_policy_that_fails_on_the_desktop_too_is_bad_input(mine):
    assert "my policy.py, line 21" in refusal("hil", *ONE_RUN, "my policy.py:broken")


@pytest.fixture(scope="module")
def tables():
    """The scenario, its build, and one with the prices of a store ten times as lossy."""
    scenario = load("paper", {"runs": 40})
    right = plan_for_board(scenario, "table")
    other = plan_for_board(load("paper", {"battery.resistance": "50 ohm"}), "table").node
    wrong = replace(right, node=changed(right.node, table=other.table, numbers=other.numbers))
    return scenario, right, build(scenario, right), build(scenario, wrong)


def run_on(made, scenario):
    with spawned([interpreter("micropython32")], made) as line:
        return run_hil(scenario, "table", Link(line))


def test_a_board_with_another_table_is_told_to_be_flashed(tables):
    scenario, _, right, wrong = tables
    with pytest.raises(
        ValueError, match=f"holds build {wrong.fingerprint} .* {right.fingerprint}. Run `ohmnode flash`"
    ):
        run_on(wrong, scenario)


def test_one_wrong_bit_in_the_table_is_caught(tables):
    scenario, _, right, _ = tables
    table = bytearray(right.contents["ohmnode/table.bin"])
    table[-9] ^= 1
    with pytest.raises(
        ValueError, match=r"cannot load its firmware: .*table\.bin is not the table of this build"
    ):
        run_on(replace(right, contents={**right.contents, "ohmnode/table.bin": bytes(table)}), scenario)


def test_a_wrong_table_that_claims_to_be_the_right_build_is_caught_by_its_actions(tables):
    scenario, policy, right, wrong = tables
    forgery = f"from ohmnode.loader import Firmware\nFirmware.fingerprint = lambda _: {right.fingerprint!r}\n"
    forged = {**wrong.contents, "main.py": forgery.encode() + wrong.contents["main.py"]}
    outcome = run_on(replace(wrong, contents=forged), scenario)
    assert outcome.mismatches > 20 and "value" in outcome.first_mismatch
    assert outcome.desktop_score == simulate(scenario, policy, engine="events").score
    assert run_on(right, scenario).mismatches == 0


def test_the_report_of_a_few_frames_does_not_judge_them_as_a_whole_run(tmp_path):
    night = "hil", "lora", "--policy", "fixed", "--spawn", sys.executable, "--report", tmp_path / "hil.html"
    for length, warned in ((("--frames", 20), False), (("--set", "frames=20"), True)):
        answer(*night, *length)
        assert ("initial charge" in (tmp_path / "hil.html").read_text(encoding="utf-8")) == warned


def test_ctrl_c_keeps_the_frames_so_far():
    def progress(task, share):
        if task == "the board decides" and share >= 0.4:
            raise KeyboardInterrupt

    kept = []
    scenario = load("paper", {"runs": 1, "frames": 100})
    outcome = run_hil(scenario, "greedy", sys.executable, on_frames=kept.extend, progress=progress)
    assert (outcome.error, outcome.frames, len(kept)) == (STOPPED, 40, 40)
    assert outcome.result.score == pytest.approx(sum(frame["score"] for frame in kept) / 40)
