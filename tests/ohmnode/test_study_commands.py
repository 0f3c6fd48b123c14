"""`ohmnode sweep` and `ohmnode size`, run as users run them and stopped as they get stopped."""

import csv
import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest
from commands import CASES, OHMNODE, answer, ohmnode, refusal
from studied import SCENARIO, calls, untimed, wait_for, write_project

pytestmark = pytest.mark.slow

posix_only = pytest.mark.skipif(os.name != "posix", reason="it needs signals and resource limits")
EVENTS = "--engine", "events"
SWEEP = "sweep", "node.toml", "--vary", "battery.resistance=1..6 ohm step 1", *EVENTS
GREEDY = *SWEEP, "--policy", "greedy", "--workers", "1"
WINTER = "size", CASES / "winter.toml", "--policy", "fixed", "--require", "brownouts<=0"


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(write_project(tmp_path / "project", hours=48))
    without_a_trace = SCENARIO.replace('trace = "sun.csv"', f"sequence = {['1 mW', '20 mW'] * 9}")
    Path("node.toml").write_text(without_a_trace)  # reading a trace would slow the start of every command
    monkeypatch.setenv("WATCH", str(tmp_path))
    return tmp_path / "project"


@contextmanager
def started(*arguments):
    # A test run that was started in the background ignores Ctrl-C, and its children would too.
    hears = (lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) if os.name == "posix" else None
    with subprocess.Popen(
        [*OHMNODE, *arguments], stderr=subprocess.PIPE, text=True, preexec_fn=hears
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_row_gives_the_run_that_it_stands_for(project):
    row = answer(*GREEDY, "--set", "runs=3", "--out", "out.csv")["rows"][1]
    settings = "--set", "runs=3", "--set", "battery.resistance=2 ohm"
    alone = answer("run", "node.toml", *settings, "--policy", "greedy", *EVENTS)["policies"]["greedy"]

    assert (row["set"], row["si"]) == ({"battery.resistance": "2 ohm"}, {"battery.resistance": 2})
    assert untimed(row["result"]) == untimed(alone)
    assert float(rows_of(project / "out.csv")[1]["score"]) == alone["score"]


def test_a_leading_equals_stays_text_in_the_csv(project):
    (project / "node.toml").write_text(SCENARIO)
    (project / "=1+1.csv").write_bytes((project / "sun.csv").read_bytes())
    (project / "=mine.py").write_bytes((project / "mine.py").read_bytes())
    varied = "--vary", "harvest.trace==1+1.csv,sun.csv"
    answer("sweep", "node.toml", *varied, "--policy", "=mine.py:half", *EVENTS, "--out", "out.csv")

    row = rows_of(project / "out.csv")[0]
    assert (row["harvest.trace"], row["policy"]) == ("'=1+1.csv", "'=mine.py:half")
    assert float(row["stored_change_j"]) < 0


def test_a_failed_cell_is_told_and_the_others_are_written(project):
    (project / "frail.py").write_text(
        "from ohmnode import best_action\n"
        "def policy(now, node, memory):\n"
        "    print('thinking')\n"
        "    return best_action(now, node, 0 / (round(node.loss_per_w * 9) - 3))\n"
    )
    done = ohmnode(*SWEEP, "--policy", "frail.py:policy", "--out", "out.csv", "--json")

    assert done.returncode == 1
    assert "battery.resistance = 3 ohm" in done.stderr and "ZeroDivisionError" in done.stderr
    assert [bool(row["result"]) for row in json.loads(done.stdout)["rows"]] == [1, 1, 0, 1, 1, 1]
    assert [bool(row["error"]) for row in rows_of(project / "out.csv")] == [0, 0, 1, 0, 0, 0]


def test_the_scenario_may_leave_out_what_is_varied(project):
    scenario = project / "node.toml"
    scenario.write_text(scenario.read_text().replace('resistance = "5 ohm"', ""))

    assert len(answer(*GREEDY)["rows"]) == 6


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--vary", "seed"], "KEY=VALUES"),
        (["--vary", "battery.resistance=7 ohm"], "twice"),
        (["--vary", "battery.capacty=1,2 J"], "battery.capacity"),
        (["--vary", "seed=1..200000"], "1,000,000"),
        (["--workers", "0"], "1 or more"),
        (["--out", "nowhere/out.csv"], "cannot write"),
    ],
)
def test_bad_input_is_refused_before_any_cell_runs(tmp_path, arguments, cause):
    assert cause in refusal(*SWEEP, "--policy", "watched.py:watched", *arguments)
    assert not calls(tmp_path)


@posix_only
@pytest.mark.parametrize(("how", "workers"), [("SIGKILL", 2), ("SIGINT", 2), ("SIGINT", 1)])
def test_a_stopped_sweep_leaves_nothing_behind_and_resumes(project, tmp_path, monkeypatch, how, workers):
    (project / "out.csv").write_text("an earlier sweep")
    files = set(project.iterdir())
    holds = [tmp_path / "hold-5", tmp_path / "hold-6"][:workers]
    for hold in holds:
        hold.touch()
    arguments = *SWEEP, "--policy", "watched.py:watched", "--workers", str(workers), "--out", "out.csv"
    checkpoints = tmp_path / "cache" / "sweeps"
    monkeypatch.setenv("OHMNODE_CACHE", str(checkpoints.parent))
    with started(*arguments) as sweeping:
        wait_for(lambda: sum(ohms > 4 for _, ohms in calls(tmp_path)) == workers)
        wait_for(lambda: sum(file.read_text().count("\n") for file in checkpoints.glob("*")) == 4)
        sweeping.send_signal(getattr(signal, how))
        _, errors = sweeping.communicate(timeout=20)
    wait_for(lambda: all(is_gone(pid) for pid, _ in calls(tmp_path)), seconds=20)

    assert sweeping.returncode != 0 and "Traceback" not in errors
    assert set(project.iterdir()) == files and (project / "out.csv").read_text() == "an earlier sweep"
    for file in (*holds, tmp_path / "calls.log"):
        file.unlink()
    assert answer(*arguments)["resumed"] == 4
    assert {ohms for _, ohms in calls(tmp_path)} == {5, 6}
    assert len(rows_of(project / "out.csv")) == 6


def test_two_sweeps_at_once_on_a_cold_cache_both_finish(project, tmp_path, monkeypatch):
    monkeypatch.setenv("OHMNODE_CACHE", str(tmp_path / "cache"))
    arguments = *GREEDY, "--vary", "seed=1..30", "--out", "out.csv"
    with started(*arguments) as one, started(*arguments) as other:
        assert (one.wait(120), other.wait(120)) == (0, 0)

    written, again = rows_of(project / "out.csv"), answer(*arguments)
    assert again["resumed"] == 180
    assert [float(row["score"]) for row in written] == [row["result"]["score"] for row in again["rows"]]


def test_a_cache_that_cannot_be_written_costs_only_a_warning(project, monkeypatch):
    monkeypatch.setenv("OHMNODE_CACHE", str(project / "node.toml" / "cache"))
    found = answer(*GREEDY)

    assert len(found["rows"]) == 6 and "cannot be kept" in found["warnings"][0]


@posix_only
def test_a_full_disk_keeps_the_old_file_and_still_prints_the_answer(project):
    import resource

    def fill():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    (project / "out.csv").write_text("an earlier sweep")
    files = set(project.iterdir())
    no_bytecode = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    done = ohmnode(*GREEDY, "--out", "out.csv", "--json", preexec_fn=fill, env=no_bytecode)

    assert done.returncode == 2 and "out.csv: cannot write it" in done.stderr
    assert set(project.iterdir()) == files and (project / "out.csv").read_text() == "an earlier sweep"
    printed, again = json.loads(done.stdout)["rows"], answer(*GREEDY)["rows"]
    assert [untimed(row["result"]) for row in again] == [untimed(row["result"]) for row in printed]


def test_a_script_needs_no_main_guard_and_resumes_its_own_policy(project):
    (project / "script.py").write_text(
        "import sys, ohmnode\n"
        "from ohmnode.sim.studies.sweep.sweeping import sweep  # it also tells how many cells it resumed\n"
        "SHARE = float(sys.argv[1])\n"
        "def spend(now, node, memory):\n"
        "    return ohmnode.best_action(now, node, -SHARE * now.battery_j)\n"
        "scenario = ohmnode.load('node.toml')\n"
        "done = sweep(scenario, {'seed': [0, 1, 2]}, [spend], engine='events', workers=2)\n"
        "alone = ohmnode.run(scenario, spend, engine='events')\n"
        "print(done.resumed, done.cells[0].figures['score'] == alone.score)\n"
    )
    printed = [
        subprocess.check_output([sys.executable, "script.py", share], text=True, timeout=120).strip()
        for share in ("0.5", "0.5", "0.1")
    ]
    assert printed == ["0 True", "3 True", "0 True"]


def test_size_gives_the_least_value_in_si():
    found = answer(*WINTER, "--find", "battery.capacity", "--between", "1 kJ", "1 Ah")

    assert (found["key"], found["result"]["brownouts"]) == ("battery.capacity", 0)
    assert found["value"] == pytest.approx(2334, rel=0.01)


def test_size_exits_1_when_nothing_does():
    done = ohmnode(*WINTER, "--find", "battery.capacity", "--between", "100 J", "1 kJ", "--json")

    assert done.returncode == 1 and "No size will do: a cell of 100 J to 1000 J" in done.stderr
    assert json.loads(done.stdout)["value"] is None


def test_size_takes_a_range_for_each_of_two_keys():
    ranges = "--between", "1 kJ", "20 kJ", "--between", "0.5 W", "4 W"
    found = answer(*WINTER, "--find", "harvest.peak", "--find", "battery.capacity", *ranges)

    assert found["between"] == {"harvest.peak": [0.5, 4], "battery.capacity": [1000, 20000]}
    panels_w, stores_j = zip(*(point.values() for point in found["frontier"]), strict=True)
    assert len(panels_w) > 3
    assert list(panels_w) == sorted(set(panels_w)) and list(stores_j) == sorted(set(stores_j), reverse=True)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--find", "battery.curve"], "not a single number"),
        (["--find", "battery.capacity", "--between", "2 kJ", "1 kJ"], "less than"),
        (["--find", "channel.path_loss"], "--between"),
    ],
)
def test_size_refuses_what_it_cannot_search(arguments, cause):
    assert cause in refusal(*WINTER, *arguments)


def test_a_best_cell_that_others_equal_is_not_called_the_only_one():
    steady = "sweep", "node.toml", "--vary", "battery.resistance=1,2,3 ohm", *EVENTS, "--workers", "1"
    assert "; 2 more do as well." in ohmnode(*steady, "--policy", "direct").stdout  # it never charges
    assert "as well" not in ohmnode(*steady, "--policy", "greedy").stdout
