import json
import threading
from functools import partial

import pytest
from studied import untimed, write_project

import ohmnode
from ohmnode import best_action
from ohmnode.sim.execution.checkpoints import Checkpoint
from ohmnode.sim.execution.serialisation import Serialiser
from ohmnode.sim.studies.sweep.sweeping import sweep
from ohmnode.sim.support.errors import InputError

GRID = {"battery.resistance": "1,10 ohm", "battery.capacity": ["20 J", "0.2 kJ"]}
OHMS = {"battery.resistance": "1,10 ohm"}
quick = partial(sweep, engine="events", workers=1)


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(write_project(tmp_path / "project"))
    return tmp_path / "project"


@pytest.fixture
def scenario(project):
    return ohmnode.load(project / "node.toml")


def scores(done):
    return [cell.figures["score"] for cell in done.cells]


def spending(share):
    return lambda now, node, memory: best_action(now, node, -share * now.battery_j)


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("engine", ["events", "batch"])
def test_each_cell_equals_the_same_run(scenario, engine, workers):
    done = sweep(scenario, GRID, ["greedy", "mine.py:half"], engine=engine, workers=workers, resume=False)

    assert [(*done.values(cell).values(), cell.policy) for cell in done.cells] == [
        (ohms, joules, policy)
        for ohms in (1, 10)
        for joules in (20, 200)
        for policy in ("greedy", "mine.py:half")
    ]
    for cell in done.cells:
        alone = ohmnode.run(ohmnode.load("node.toml", done.settings(cell)), cell.policy, engine=engine)
        assert untimed(cell.figures) == untimed(alone.to_json())


def test_the_table_has_numbers_to_plot(scenario):
    frame = quick(scenario, GRID, "greedy").to_frame()

    assert frame["battery.capacity"].tolist() == [20, 200, 20, 200]
    assert frame.attrs["units"] == {"battery.resistance": "ohm", "battery.capacity": "J"}
    assert frame["harvested_j"].tolist() == pytest.approx([25 * 36 * 4e-3 * 3600] * 4)
    assert frame["error"].isna().all()


@pytest.mark.parametrize("workers", [1, 2])
def test_state_in_a_policy_does_not_pass_between_cells(scenario, project, workers):
    (project / "counting.py").write_text(
        "from ohmnode import best_action\n"
        "seen = []\n"
        "def policy(now, node, memory):\n"
        "    seen.append(now.battery_j)\n"
        "    return best_action(now, node, -now.battery_j / len(seen))\n"
    )
    grid = {"battery.resistance": ["5 ohm"] * 3}
    done = quick(scenario, grid, "counting.py:policy", workers=workers)

    assert scores(done) == [ohmnode.run(scenario, "counting.py:policy", engine="events").score] * 3


def test_a_policy_that_cannot_be_copied_still_runs_and_is_never_resumed(scenario):
    lock = threading.Lock()

    def guarded(now, node, memory):
        with lock:
            return best_action(now, node, -now.battery_j)

    quick(scenario, OHMS, guarded)
    again = sweep(scenario, OHMS, guarded, workers=2)

    assert again.resumed == 0
    assert scores(again) == pytest.approx(scores(quick(scenario, OHMS, "greedy")))


@pytest.mark.parametrize(
    ("fault", "told"),
    [("1 / 0", "ZeroDivisionError"), ("sys.exit(3)", "SystemExit"), ("os._exit(7)", "status 7")],
)
def test_a_cell_that_fails_does_not_lose_the_others(scenario, project, fault, told):
    (project / "frail.py").write_text(
        "import os, sys\n"
        "from ohmnode import best_action\n"
        "def policy(now, node, memory):\n"
        f"    if node.capacity_j == 20: {fault}\n"
        "    return best_action(now, node, 0.0)\n"
    )
    done = quick(scenario, {"battery.capacity": "10,20,30,40 J"}, "frail.py:policy", workers=2)

    assert [cell.figures is None for cell in done.cells] == [False, True, False, False]
    assert told in done.failed[0].error


def test_values_that_clash_fail_only_where_they_meet(scenario):
    done = quick(scenario, {"battery.initial": "50,5 J", "battery.capacity": "10,100 J"}, "greedy")

    assert [done.values(cell) for cell in done.failed] == [{"battery.initial": 50, "battery.capacity": 10}]


def test_a_bad_value_or_policy_is_refused_before_any_cell_runs(scenario):
    seen = []

    def progress(task, share):
        seen.append(task)

    with pytest.raises(InputError, match="-1 J"):
        quick(scenario, {**OHMS, "battery.capacity": "1,-1,2 J"}, "greedy", progress=progress)
    with pytest.raises(InputError, match="no function `whole`"):
        quick(scenario, OHMS, ["greedy", "mine.py:whole"], progress=progress)
    assert not seen


def test_a_best_cell_that_delivers_nothing_is_said_to(scenario):
    done = quick(scenario, {"radio.circuit_power": "1,2 W"}, "direct")

    assert scores(done) == [0, 0] and "none delivers anything" in done.verdict


def test_a_longer_list_runs_only_its_new_cells(scenario):
    first = quick(scenario, OHMS, "greedy")
    second = quick(scenario, {"battery.resistance": "1,5,10 ohm"}, "greedy")

    assert (first.resumed, second.resumed) == (0, 2)
    assert json.dumps(second.cells[2].figures) == json.dumps(first.cells[1].figures)
    assert quick(scenario, OHMS, "greedy", resume=False).resumed == 0
    assert quick(scenario, OHMS, "greedy", engine="batch").resumed == 0


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("sun.csv", "43200,12", "43200,120"),
        ("node.toml", "runs = 2", "runs = 2\nseed = 1"),
        ("mine.py", "* SHARE", "* SHARE / 2"),
        ("shares.py", "0.5", "0.1"),
    ],
)
def test_no_edit_is_answered_with_a_stale_cell(scenario, project, file, old, new):
    before = quick(scenario, OHMS, "mine.py:half")
    assert quick(scenario, OHMS, "mine.py:half").resumed == 2

    (project / file).write_text((project / file).read_text().replace(old, new))
    after = quick(ohmnode.load(project / "node.toml"), OHMS, "mine.py:half")

    assert after.resumed == 0
    assert scores(after) != scores(before)


def test_a_data_file_that_a_policy_names_counts_as_part_of_it(scenario, project):
    (project / "reading.py").write_text(
        "from pathlib import Path\n"
        "from ohmnode import best_action\n"
        "def policy(now, node, memory):\n"
        "    return best_action(now, node, -now.battery_j * float(Path('share.json').read_text()))\n"
    )
    found = []
    for share in ("0.5", "0.1"):
        (project / "share.json").write_text(share)
        found.append(scores(quick(scenario, OHMS, "reading.py:policy")))

    assert found == [scores(quick(scenario, OHMS, spending(share))) for share in (0.5, 0.1)]
    assert found[0] != found[1]


def test_a_callable_is_known_by_its_code_and_all_that_it_reads():
    class Spender:
        def __init__(self, share):
            self.share = share

        def __call__(self, now, node, memory):
            return best_action(now, node, -self.share * now.battery_j)

    def spend(now, node, memory, share):
        return best_action(now, node, -share * now.battery_j)

    for make in (spending, Spender, lambda share: partial(spend, share=share)):
        one, same, other = (Serialiser(make(share)) for share in (0.5, 0.5, 0.6))
        assert one.copy and one.fingerprint == same.fingerprint != other.fingerprint


def test_a_damaged_checkpoint_gives_only_its_whole_lines(tmp_path, monkeypatch):
    monkeypatch.setenv("OHMNODE_CACHE", str(tmp_path))
    for key in "abc":
        Checkpoint("study").add(key, {"score": 1.25})
    (file,) = (tmp_path / "sweeps").iterdir()
    file.write_bytes(file.read_bytes().replace(b"1.25", b"7.25", 1)[:-3])
    Checkpoint("study").add("d", {"score": 2.0})

    assert Checkpoint("study").read() == {"b": {"score": 1.25}, "d": {"score": 2.0}}


def test_another_version_of_ohmnode_resumes_nothing(scenario, monkeypatch):
    quick(scenario, OHMS, "greedy")
    monkeypatch.setattr("ohmnode.sim.execution.checkpoints.code_digest", lambda: "edited")

    assert quick(scenario, OHMS, "greedy").resumed == 0
