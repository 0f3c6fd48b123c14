"""Compiled kernels and plans on disk are never stale, and damage only costs time."""

import os
import subprocess
import sys

import numpy as np
import pytest

from ohmnode.sim.support.cache import cached
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.files import written_whole

KERNEL = """
from callee import answer
from ohmnode.sim.jit.compiler import kernel

@kernel
def ask():
    return answer()

print(ask())
"""


def ask(folder):
    environment = {**os.environ, "OHMNODE_CACHE": str(folder / "cache")}
    done = subprocess.run([sys.executable, "-B", folder / "ask.py"], capture_output=True, env=environment)
    assert done.returncode == 0, done.stderr
    return int(done.stdout)


@pytest.mark.slow
def test_a_kernel_notices_an_edit_to_a_callee_in_another_file_and_survives_damage(tmp_path):
    (tmp_path / "ask.py").write_text(KERNEL)
    for answer in (1, 2):
        (tmp_path / "callee.py").write_text(f"def answer():\n    return {answer}\n")
        assert ask(tmp_path) == answer
    stored = list((tmp_path / "cache").rglob("*.nbc"))
    assert len(stored) == 2
    for damaged in (lambda data: data[:200], lambda data: data[:200] + bytes(600) + data[800:]):
        for path in stored:
            path.write_bytes(damaged(path.read_bytes()))
        assert ask(tmp_path) == 2


def test_a_plan_is_worked_out_once_for_each_key_and_again_when_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("OHMNODE_CACHE", str(tmp_path))
    calls = []

    def plan(key):
        return cached("test", key, lambda: calls.append(key) or {"prices": np.full(1000, float(key))})[
            "prices"
        ]

    assert [plan(key)[500] for key in (1, 2, 1)] == [1, 2, 1]
    assert calls == [1, 2]
    for path in (tmp_path / "plans").iterdir():
        data = bytearray(path.read_bytes())
        data[len(data) // 2] ^= 1
        path.write_bytes(data)
    assert set(plan(1)) == {1}
    assert calls == [1, 2, 1]


def test_a_cache_that_cannot_be_written_is_done_without(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("OHMNODE_CACHE", str(tmp_path / "file" / "cache"))
    assert cached("test", 1, lambda: {"x": np.ones(1)})["x"] == 1


def test_an_output_appears_whole_or_leaves_the_old_one(tmp_path):
    target = tmp_path / "out.csv"
    target.write_text("old")
    with pytest.raises(InputError, match="No space"), written_whole(target) as draft:
        draft.write_text("half")
        raise OSError(28, "No space left on device")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
