"""A real scheduler and two worker processes, all on this machine's loopback."""

import json
import os
import random
import subprocess
import sys
import time

import pytest
from commands import OHMNODE, answer, refusal
from fresh_node import fresh, write_years
from studied import calls, untimed, wait_for, write_project

import ohmnode
from ohmnode.sim.studies.sweep.sweeping import sweep

distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
NO_SHARED_DISK = """
import sys

def refuse(event, arguments):
    if event == "open" and str(arguments[0]).startswith({folder!r}):
        raise PermissionError("a worker cannot see the user's files")

sys.addaudithook(refuse)
"""


@pytest.fixture
def project(tmp_path):
    folder = write_project(tmp_path / "project")
    with (folder / "watched.py").open("a") as file:
        print(f"# {time.time()}", file=file)  # no earlier test run has its cells
    return folder


@pytest.fixture
def cluster(tmp_path, project):
    """The scheduler's address, its process, and each worker by its process id."""
    far = tmp_path / "far"
    far.mkdir()
    (far / "no_shared_disk.py").write_text(NO_SHARED_DISK.format(folder=str(project)))
    processes = []

    def start(program, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *arguments, *LOOPBACK]
        environment = os.environ | {"WATCH": str(far), "TMPDIR": str(far)}
        processes.append(subprocess.Popen(command, cwd=far, env=environment, stderr=subprocess.DEVNULL))
        return processes[-1]

    try:
        scheduler = start("scheduler", "--port", "0", "--scheduler-file", "address.json")
        file = far / "address.json"
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        options = "--no-nanny", "--nthreads", "1", "--preload", "no_shared_disk.py"
        workers = [start("worker", address, *options) for _ in range(2)]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, scheduler, {worker.pid: worker for worker in workers}
    finally:
        for process in processes:
            process.kill()
            process.wait()


def begin(project, address, *arguments):
    command = [*OHMNODE, "sweep", "node.toml", "--scheduler", address, "--json", *arguments]
    return subprocess.Popen(command, cwd=project, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


@pytest.mark.slow
def test_cells_equal_their_runs_though_a_worker_is_killed(cluster, project, tmp_path, monkeypatch):
    address, _, workers = cluster
    far = tmp_path / "far"
    (far / "hold-4").touch()
    policies = "--policy", "watched.py:watched,mine.py:half,greedy", "--engine", "events"
    with begin(project, address, "--vary", "battery.resistance=1..8 ohm step 1", *policies) as sweeping:
        try:
            held = wait_for(lambda: [pid for pid, ohms in calls(far) if ohms == 4])[0]
            victim = psutil.Process(held).ppid()
            workers[victim].kill()
            workers[victim].wait()
            (far / "hold-4").unlink()
            output, errors = sweeping.communicate(timeout=300)
        finally:
            sweeping.kill()

    assert sweeping.returncode == 0, errors
    (again,) = {pid for pid, ohms in calls(far) if ohms == 4} - {held}
    assert {victim, psutil.Process(again).ppid()} == set(workers)
    rows = json.loads(output)["rows"]
    assert len(rows) == 24
    monkeypatch.chdir(project)
    monkeypatch.setenv("WATCH", str(tmp_path))
    for row in rows:
        alone = ohmnode.run(ohmnode.load("node.toml", row["set"]), row["policy"], engine="events")
        assert untimed(row["result"]) == untimed(alone.to_json())


@pytest.mark.slow
def test_workers_get_the_weather_and_each_policy_once_and_compile_it(cluster, project, monkeypatch):
    address, _, _ = cluster
    monkeypatch.chdir(project)
    share = 0.25

    def quarter(now, node, memory):
        return ohmnode.best_action(now, node, -share * now.battery_j)

    sent, submit = [], distributed.Client.submit

    def noted(client, function, *arguments, **options):
        sent.extend(each for each in arguments if isinstance(each, bytes))
        return submit(client, function, *arguments, **options)

    monkeypatch.setattr(distributed.Client, "submit", noted)
    scenario, grid = ohmnode.load(project / "node.toml"), {"battery.resistance": "1,10 ohm"}
    policies = ["greedy", "mine.py:half", quarter]
    there = sweep(scenario, grid, policies, engine="batch", scheduler=address)
    here = sweep(scenario, grid, policies, engine="batch", resume=False)

    assert not there.failed and not there.resumed
    for needed_by_many in (scenario.harvest.harvest_w.values.tobytes(), b"SHARE = 0.5"):
        assert sum(needed_by_many in each for each in sent) == 1
    assert [untimed(cell.figures) for cell in there.cells] == [untimed(cell.figures) for cell in here.cells]


@pytest.mark.slow
def test_workers_get_the_policys_files_and_the_callers_random_state(cluster, project, monkeypatch):
    monkeypatch.chdir(project)
    (project / "most.txt").write_text("0.7")
    (project / "part2.txt").write_text("0.9")
    (project / "lucky.py").write_text(
        "import pathlib, random, numpy as np, ohmnode\n"
        "MOST = float((pathlib.Path(__file__).parent / 'most.txt').read_text())\n"
        "MOST *= np.loadtxt(pathlib.Path(__file__).parent / f'part{1 + 1}.txt')\n"
        "def policy(now, node, memory):\n"
        "    assert node.loss_per_w < 1\n"
        "    share = MOST * np.random.rand() * random.random()\n"
        "    return ohmnode.best_action(now, node, -share * now.battery_j)\n"
    )
    scenario = ohmnode.load(project / "node.toml")
    grid = {"battery.resistance": ["5 ohm"] * 20 + ["50 ohm"]}
    random.seed(1)
    *there, failed = sweep(scenario, grid, "lucky.py:policy", scheduler=cluster[0]).cells

    random.seed(1)  # Dask's client may have drawn; numpy's generator is as it was
    alone = ohmnode.run(scenario, "lucky.py:policy")
    assert [cell.figures["score"] for cell in there] == [alone.score] * 20
    assert failed.error.startswith("lucky.py, line 5: ") and "assert node.loss_per_w < 1" in failed.error


@pytest.mark.slow
def test_losing_the_scheduler_is_one_message_and_keeps_the_finished_cells(cluster, project, tmp_path):
    address, scheduler, _ = cluster
    far = tmp_path / "far"
    (far / "hold-1").touch()
    arguments = "--vary", "battery.resistance=1..20 ohm step 1", "--policy", "watched.py:watched"
    with begin(project, address, *arguments) as sweeping:
        try:
            wait_for(lambda: any(ohms > 10 for _, ohms in calls(far)))
            scheduler.kill()
            _, errors = sweeping.communicate(timeout=120)
        finally:
            sweeping.kill()

    assert sweeping.returncode == 2
    assert "connection was lost" in errors and "Traceback" not in errors
    assert "cannot reach it" in refusal("sweep", "node.toml", *arguments, "--scheduler", address, cwd=project)
    here = {"cwd": project, "env": os.environ | {"WATCH": str(tmp_path)}}
    assert answer("sweep", "node.toml", *arguments, "--workers", "1", **here)["resumed"] >= 2


@pytest.mark.parametrize(("address", "cause"), [("nonsense://127.0.0.1", "dask scheduler"), ("", "empty")])
def test_an_address_that_is_none_is_refused(address, cause):
    with pytest.raises(ohmnode.InputError, match=cause):
        sweep(ohmnode.load("paper"), {"seed": [1, 2]}, "greedy", scheduler=address)


@pytest.mark.slow
def test_a_risk_is_the_same_on_one_worker_on_two_and_on_the_cluster(cluster, tmp_path):
    weather = write_years(tmp_path / "years.csv", "2019-07-01", 3 * 366)
    scenario = fresh({"harvest.trace": weather, "frame.length": "1 h", "sensors.noise": "2 %"})

    def risk(**where):
        tolerance = {"mcu.sleep_power": "80 %", "battery.capacity": "50..400 J"}
        done = ohmnode.risk(scenario, "fixed", (), tolerance, nodes=20, engine="batch", resume=False, **where)
        years = [year | {"result": untimed(year["result"])} for year in done.to_json()["by_year"]]
        return done.to_json() | {"by_year": years}

    alone = risk(workers=1)
    assert 0 < alone["failed_share"] < 1
    assert alone == risk(workers=2) == risk(scheduler=cluster[0])
