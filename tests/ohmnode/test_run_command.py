import csv
import subprocess
import sys

import pytest
from commands import CASES, answer, ohmnode, refusal

SMALL = [CASES / "paper-offline.toml", "--engine", "events"]
CHATTY = """
from ohmnode import best_action

def half(now, node, memory):
    print("deciding")
    assert now.frames_left > 3 or node.capacity_j < 1
    return best_action(now, node, -now.battery_j / 2)
"""


@pytest.mark.slow
def test_json_stands_alone_on_standard_output_and_frames_add_up_to_it(tmp_path):
    (tmp_path / "=mine.py").write_text(CHATTY)
    outputs = ["--frames-out", "frames.csv", "--timeline-out", "events.csv"]
    result = answer("run", *SMALL, "--policy", "greedy,=mine.py:half", *outputs, cwd=tmp_path)
    assert (result["frames"], result["runs"]) == (100, 1)
    with open(tmp_path / "frames.csv") as file:
        rows = list(csv.DictReader(file))
    for name, written in [("greedy", "greedy"), ("=mine.py:half", "'=mine.py:half")]:
        scores = [float(row["score"]) for row in rows if row["policy"] == written]
        assert (len(scores), sum(scores) / 100) == (100, pytest.approx(result["policies"][name]["score"]))
    assert (tmp_path / "events.csv").read_text().count(",frame,") == 200


@pytest.mark.slow
def test_a_policy_that_fails_leaves_no_output_behind(tmp_path):
    (tmp_path / "mine.py").write_text(CHATTY)
    settings = ["--set", "battery.capacity=2 J", "--frames-out", "frames.csv"]
    message = refusal("run", *SMALL, "--policy", "mine.py:half", *settings, cwd=tmp_path)
    assert "mine.py, line 6: in frame 97" in message
    assert [path.name for path in tmp_path.iterdir()] == ["mine.py"]


@pytest.mark.slow
def test_the_terminal_leads_with_whether_the_node_stays_up():
    dim = "--set", "harvest.levels=1 pW"
    lines = ohmnode("run", CASES / "dark.toml", "--policy", "fixed", *dim).stdout.splitlines()
    assert lines[1].startswith("The node does not stay up: with `fixed` it browns out once, first after 22.")
    assert lines[5].split()[:3] == ["fixed", "66.40%", "1"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        (["nowhere.toml"], "nowhere.toml"),
        (["paper", "--set", "battery.capacity=100 mA"], "is a current"),
        (["paper", "--set", "battery.capasity=1 J"], "battery.capacity"),
        (["paper", "--set", "battery.capacity=-1 J"], "-1 J"),
        (["paper", "--set", "battery.resistance=nan ohm"], "nan"),
        (["solar", "--set", "harvest.trace=empty.csv"], "empty"),
        (["paper", "--set", "runs"], "KEY=VALUE"),
        (["paper", "--policy", "gredy"], "Did you mean `greedy`"),
        (["paper", "--policy", "greedy", "--engine", "fast"], "no engine `fast`"),
        (["paper", "--frames-out", "no/folder.csv"], "cannot write"),
        (["paper", "--frames-out", "empty.csv", "--report", "empty.csv"], "twice"),
    ],
)
def test_bad_input_gets_one_message_that_names_the_cause(tmp_path, arguments, told):
    (tmp_path / "empty.csv").touch()
    message = refusal("run", *arguments, cwd=tmp_path)
    assert told in message
    assert len(message.splitlines()) == 1


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-P", "-m", "ohmnode", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "pvlib", "numpy", "pandas", "matplotlib"}


@pytest.mark.slow
def test_offline_is_the_best_possible_only_where_its_upper_bound_is_near():
    def verdict(*settings):
        return answer("run", "paper", "--policy", "greedy,offline", "--set=runs=20", *settings)["verdict"]

    assert "of the best possible" in verdict()
    assert "of the best plan found" in verdict("--set=policy.reserve=100 %", "--set=battery.initial=100 %")
