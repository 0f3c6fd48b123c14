"""The command in an ASCII locale, under signals, and with more frames than `offline` can plan."""

import os
import signal
import subprocess
import sys
import time

import pytest
from commands import OHMNODE, answer, ohmnode, refusal

from ohmnode import load
from ohmnode.sim.planning.catalogue import usual_policies

ASCII = {**os.environ, "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
NODE = """
[frame]
length = "1 h"
[harvest]
trace = "été/données.csv"
[battery]
capacity = "100 J"
resistance = "1 ohm"
voltage = "3 V"
[radio]
part = "sx1262"
[channel]
path_loss = "120 dB"
"""
posix = pytest.mark.skipif(os.name != "posix", reason="needs a POSIX locale and signals")


@pytest.fixture
def accented(tmp_path):
    def named(name):
        return tmp_path / os.fsdecode(name.encode())

    named("été").mkdir()
    named("été/données.csv").write_text("time,power (mW)\n2020-01-01 00:00,1\n2020-01-01 01:00,2\n")
    named("nœud.toml").write_text(NODE, encoding="utf-8")
    named("règle.py").write_text("from ohmnode import send\ndef one(now, node, memory): return send(0, 1)\n")
    return named


@posix
@pytest.mark.slow
def test_the_command_reads_and_writes_names_with_accents_in_an_ascii_locale(accented, tmp_path):
    outputs = "--report", "été/résumé.html", "--frames-out", "été/f.csv"
    words = (os.fsdecode(word.encode()) for word in ("nœud.toml", "--policy", "règle.py:one", *outputs))
    figures = answer("run", *words, cwd=tmp_path, env=ASCII)["policies"]["règle.py:one"]
    assert figures["energy_j"]["harvested"] == pytest.approx(10.8)
    assert "nœud.toml" in accented("été/résumé.html").read_text("utf-8")
    assert "règle.py:one" in accented("été/f.csv").read_text("utf-8")


@posix
@pytest.mark.slow
def test_so_does_a_script(accented, tmp_path):
    code = f"import ohmnode; print(ohmnode.run({'nœud.toml'!a}, {'règle.py:one'!a}).energy_j['harvested'])"
    said = subprocess.check_output([sys.executable, "-P", "-c", code], cwd=tmp_path, env=ASCII)
    assert float(said) == pytest.approx(10.8)


LOOPING = """
from ohmnode import best_action
def stuck(now, node, memory):
    if now.frames_left == 2500:  # past the trial that compares it with CPython
        print("looping")
        while now.harvest_w >= 0:
            memory[0] += 1.0
    return best_action(now, node, 0.0)
"""


@posix
@pytest.mark.slow
@pytest.mark.parametrize(("stop", "runs"), [(signal.SIGINT, 1), (signal.SIGTERM, 300)])
def test_a_compiled_policy_that_loops_can_be_stopped(stop, runs, tmp_path):
    (tmp_path / "stuck.py").write_text(LOOPING)
    words = f"run paper --set frames=3000 --set runs={runs} --policy stuck.py:stuck --engine batch"
    with subprocess.Popen(
        [*OHMNODE, *words.split(), "--frames-out", "frames.csv"],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert any("looping" in line for line in process.stderr)
            time.sleep(0.3)
            process.send_signal(stop)
            assert process.wait(60) == 130
        finally:
            process.kill()
    assert [path.name for path in tmp_path.iterdir()] == ["stuck.py"]


def test_the_usual_policies_leave_out_offline_where_it_does_not_fit():
    assert "offline" in usual_policies(load("lora", {"frame.length": "1 min"}))
    assert "offline" not in usual_policies(load("lora", {"frame.length": "20 s"}))


@pytest.mark.slow
def test_a_run_then_says_so_and_refuses_only_if_offline_was_asked_for():
    done = ohmnode("run", "lora", "--set", "frame.length=20s")
    assert done.returncode == 0 and "`offline` is left out" in done.stderr and "table" in done.stdout
    assert "plans all 1,576,800 frames" in refusal(
        "run", "lora", "--set", "frame.length=20s", "--policy", "offline"
    )
