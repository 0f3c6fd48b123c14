"""Commands that write, when they are stopped, run out of room, or run side by side."""

import json
import os
import signal
import subprocess
import time

import pytest
from commands import OHMNODE, answer, ohmnode

from ohmnode.sim.scenario.loading import as_toml, load

pytestmark = pytest.mark.slow

resource = pytest.importorskip("resource")

ENDLESS = ["run", "paper", "--policy", "greedy", "--set", "frames=100000000", "--set", "runs=50"]
SMALL = ["paper", "--set", "runs=1", "--set", "frames=200", "--policy", "greedy"]


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_run_that_is_stopped_while_it_writes_leaves_the_old_file(tmp_path, stop):
    target = tmp_path / "frames.csv"
    target.write_text("old")
    command = [*OHMNODE, *ENDLESS, "--frames-out", target]

    def as_in_a_terminal():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=as_in_a_terminal) as process:
        try:
            while sum(map(len, contents(tmp_path).values())) < 10_000:
                assert process.poll() is None
                time.sleep(0.2)
            process.send_signal(stop)
            assert "Traceback" not in process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode != 0
    assert target.read_text() == "old"
    assert [path.name for path in tmp_path.glob("*" if stop != signal.SIGKILL else "[!.]*")] == ["frames.csv"]


@pytest.mark.parametrize(
    "arguments",
    [
        ["run", *SMALL, "--frames-out", "out"],
        ["run", *SMALL, "--timeline-out", "out"],
        ["run", *SMALL, "--report", "out"],
        ["init", "lora", "--force", "-o", "out"],
        ["build", *SMALL, "-o", "out"],
        ["sweep", *SMALL, "--vary", "seed=1..5", "--workers", "1", "--out", "out"],
    ],
    ids=lambda arguments: arguments[0] + arguments[-2],
)
def test_a_full_disk_gives_one_message_and_keeps_what_was_there(tmp_path, arguments):
    assert ohmnode(*arguments, cwd=tmp_path).returncode == 0
    before = contents(tmp_path)

    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))

    done = ohmnode(*arguments, cwd=tmp_path, preexec_fn=fill_the_disk)
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
    assert "too large" in done.stderr
    assert contents(tmp_path) == before


def test_a_users_policy_may_share_its_callees_with_a_built_in_that_was_just_compiled(tmp_path):
    source = "from ohmnode import spend\ndef mine(now, node, memory):\n    return spend(now, node, 0.1)"
    (tmp_path / "mine.py").write_text(source)
    arguments = "run", "lora", "--policy", "kansal,mine.py:mine", "--set", "frames=50"
    cold = {**os.environ, "OHMNODE_CACHE": str(tmp_path / "cache")}
    compiled, plain = (
        [
            each["score"]
            for each in answer(*arguments, "--engine", engine, env=cold, cwd=tmp_path)["policies"].values()
        ]
        for engine in ("batch", "events")
    )
    assert compiled == pytest.approx(plain)


@pytest.mark.slow
def test_two_runs_at_once_share_a_cold_cache(tmp_path):
    arguments = ["run", "paper", "--policy", "ctsr", "--set", "runs=100"]
    cold = {**os.environ, "OHMNODE_CACHE": str(tmp_path)}
    both = [
        subprocess.Popen([*OHMNODE, *arguments, "--json"], env=cold, stdout=subprocess.PIPE) for _ in range(2)
    ]
    results = [json.loads(process.communicate()[0]) for process in both]
    results += [answer(*arguments, env=cold), answer(*arguments)]
    assert len({result["policies"]["ctsr"]["score"] for result in results}) == 1
    assert not list(tmp_path.rglob(".*"))


@pytest.mark.parametrize(
    "arguments",
    [
        "run --report node.toml",
        "run --frames-out link.csv",
        "run --timeline-out mine.py",
        "run --frames-out share.py",
        "sweep --vary seed=1,2 --workers 1 --out log.csv",
        "sweep --vary harvest.trace=log.csv,other.csv --workers 1 --out other.csv",
        "size --find battery.capacity --require score>=0 --workers 1 --report node.toml",
        "hil --spawn python --frames-out log.csv",
    ],
)
def test_no_output_takes_the_place_of_an_input(tmp_path, arguments):
    for name in ("log.csv", "other.csv"):
        (tmp_path / name).write_text("time (s),power (mW)\n0,50\n3,90\n")
    (tmp_path / "link.csv").symlink_to("log.csv")
    (tmp_path / "share.py").write_text("SHARE = 0.5\n")
    (tmp_path / "mine.py").write_text(
        "from ohmnode import split\nfrom share import SHARE\n"
        "def mine(now, node, memory):\n    return split(SHARE, 0, 1, 0)\n"
    )
    (tmp_path / "node.toml").write_text(as_toml(load("paper", {"runs": 1})))
    before = contents(tmp_path)
    command, *options = arguments.split()
    options += [] if "harvest.trace" in arguments else ["--set", "harvest.trace=log.csv"]
    done = ohmnode(command, "node.toml", "--policy", "mine.py:mine", *options, cwd=tmp_path)
    assert (done.returncode, "it is an input" in done.stderr) == (2, True), done.stderr
    assert contents(tmp_path) == before
