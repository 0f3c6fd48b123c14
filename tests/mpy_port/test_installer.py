"""The board's half of `flash`, run here on a real folder so that it can be cut off at every step."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from boards import interpreter
from nodes import scenario

from ohmnode.hil.build.builder import build, plan_for_board
from ohmnode.hil.link.flash import steps
from ohmnode.mpy_port.firmware import wire

THEIRS = {"main.py": b"print('their own firmware')\n", "log.csv": b"1,2\n", "lib/radio.py": b"pass\n"}


def built(policy, **figures):
    setting = scenario([0.1], **figures)
    return build(setting, plan_for_board(setting, policy), bytecode=False)


@pytest.fixture(scope="module")
def old():
    return built("statistical")


@pytest.fixture(scope="module")
def new():
    return built("greedy", capacity_j=2.0)


@pytest.fixture
def board(tmp_path, monkeypatch):
    for name, data in THEIRS.items():
        (tmp_path / "board" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "board" / name).write_bytes(data)
    monkeypatch.chdir(tmp_path / "board")
    return tmp_path / "board"


def install(made, after_each_change=lambda: None, garble=lambda step: step):
    class Watched:
        def __getattr__(self, name):
            def call(*arguments):
                result = getattr(os, name)(*arguments)
                if name in ("rename", "remove", "mkdir", "rmdir"):
                    after_each_change()
                return result

            return call

    scope = {}
    for step in steps(made):
        if not step.startswith("check_imports"):  # it would import this process's own ohmnode
            exec(garble(step), scope)
            scope["os"] = Watched()


def held(folder):
    paths = [path for path in Path(folder).rglob("*") if path.is_file()]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def started(folder):
    """What a power-up in this state leads to."""
    hello = wire.seal(1, wire.HELLO)
    done = subprocess.run([sys.executable, "-BSE", "main.py"], cwd=folder, input=hello, capture_output=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.decode()


def test_it_keeps_their_main_removes_its_own_stale_files_and_touches_nothing_else(board, old, new):
    install(old)
    install(new)
    assert "ohmnode/statistical.py" in old.files.keys() - new.files.keys()
    assert held(board) == {**THEIRS, "main.py.saved": THEIRS["main.py"], **new.files}
    assert sorted(os.listdir(board)) == ["lib", "log.csv", "main.py", "main.py.saved", "ohmnode"]


def test_every_step_runs_on_micropython_and_leaves_a_firmware_that_starts(board, new):
    (board.parent / "steps.py").write_text("\n".join(steps(new)), encoding="utf-8")
    done = subprocess.run([interpreter("micropython"), "../steps.py"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert f"build={new.fingerprint}" in started(board)


def test_an_edited_main_and_a_stray_module_are_kept_where_they_do_no_harm(board, old, new):
    install(old)
    edited = old.files["main.py"] + b"# mine\n"
    (board / "main.py").write_bytes(edited)
    (board / "ohmnode" / "policies.py").write_bytes(b"stray")
    install(new)
    saved = {
        "main.py.saved": THEIRS["main.py"],
        "main.py.saved2": edited,
        "ohmnode.saved/policies.py": b"stray",
    }
    assert held(board) == {**THEIRS, **saved, **new.files}


def test_a_file_that_arrives_damaged_stops_it_before_the_switch(board, old, new):
    install(old)
    with pytest.raises(Exception, match=r"ohmnode/wire\.py does not read back"):
        install(
            new,
            garble=lambda step: step.replace(
                "append('ohmnode/wire.py', b'", "append('ohmnode/wire.py', b'AAAA"
            ),
        )
    assert f"build={old.fingerprint}" in started(board)


@pytest.mark.slow
@pytest.mark.parametrize("holds_ours", [False, True])
def test_cut_off_at_any_point_it_leaves_the_old_or_the_new_firmware_whole(
    holds_ours, board, old, new, monkeypatch
):
    if holds_ours:
        install(old)
    cuts = []
    install(new, lambda: cuts.append(shutil.copytree(board, board.with_name(f"cut{len(cuts)}"))))
    before, after = (f"build={old.fingerprint}" if holds_ours else "their own"), f"build={new.fingerprint}"

    is_new = []
    for cut in cuts:
        never_restarted = shutil.copytree(cut, f"{cut}-again")
        said = started(cut)
        assert before in said or after in said
        is_new.append(after in said)
        monkeypatch.chdir(never_restarted)
        install(new)
        assert held(never_restarted) == held(board)
    assert is_new == sorted(is_new) and not is_new[0] and is_new[-1]
