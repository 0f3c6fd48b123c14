"""All that can be wrong with a line or a port, on real ptys."""

import csv
import json
import os
import random
import socket
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
import serial
from boards import Cable, far_end, heard, interpreter
from commands import ohmnode, refusal
from serial.tools.list_ports_common import ListPortInfo

from ohmnode.hil.build.builder import build, plan_for_board
from ohmnode.hil.build.folder import write_build
from ohmnode.hil.check.loop import run_hil
from ohmnode.hil.errors import BoardError
from ohmnode.hil.link.connection import Link, linked
from ohmnode.hil.link.port import SerialLine, only_board
from ohmnode.hil.link.spawn import ChildLine
from ohmnode.mpy_port.firmware import wire
from ohmnode.mpy_port.model.observation import Observation
from ohmnode.sim.scenario.loading import load

COUNTING = """
from ohmnode import best_action
def counting(now, node, memory):
    memory[0] += 1.0
    return best_action(now, node, -now.battery_j if memory[0] % 3.0 == 0.0 else 0.01)
"""
SHORT = {"frames": 300, "runs": 1}
QUESTION = [0.1, 1.0, 0.05, 20.0, 0.0, 1, *[0.0] * 8]
NOW = Observation(*QUESTION[:6])


@pytest.fixture
def policy(tmp_path):
    (tmp_path / "counting.py").write_text(COUNTING)
    return f"{tmp_path / 'counting.py'}:counting"


@pytest.fixture
def flashed(tmp_path, policy):
    """Makes a folder with the build that `hil --port` expects, as a runtime can load it."""

    def make(runtime="cpython"):
        program, scenario = interpreter(runtime), load("paper", SHORT)
        planned = plan_for_board(scenario, policy)
        made = build(scenario, planned)
        write_build(
            build(scenario, planned, bytecode=False) if runtime == "cpython" else made, tmp_path / "board"
        )
        if runtime == "cpython":
            with (tmp_path / "board" / "ohmnode" / "loader.py").open("a") as file:
                file.write(f"Firmware.fingerprint = lambda self: {made.fingerprint!r}\n")
        return tmp_path / "board", program

    return make


@contextmanager
def soon():
    start_s = time.monotonic()
    yield
    assert time.monotonic() - start_s < 10


@pytest.mark.slow
@pytest.mark.parametrize("runtime", ["cpython", "micropython32"])
def test_a_line_that_drops_repeats_corrupts_splits_and_resets_changes_nothing(
    runtime, flashed, policy, tmp_path
):
    def outcome(**badness):
        with (
            Cable(*flashed(runtime), **badness) as cable,
            far_end(tmp_path / "port", cable) as port,
            linked(port) as link,
        ):
            return run_hil(load("paper", SHORT), policy, link)

    clean, noisy = outcome(), outcome(faults=0.05, events={100: "reset", 201: "reset"})
    assert (noisy.mismatches, noisy.resets, noisy.error, clean.resets) == (0, 2, None, 0)
    assert noisy.retries > 30
    assert noisy.result.frame_table.equals(clean.result.frame_table)
    assert (noisy.result.score, noisy.result.energy_j) == (clean.result.score, clean.result.energy_j)


@pytest.mark.parametrize("runtime", ["cpython", "micropython", "micropython32"])
@pytest.mark.parametrize("pty", [True, False], ids=["pty", "pipes"])
def test_random_bytes_never_crash_the_agent(runtime, pty, flashed):
    folder, program = flashed(runtime)
    draw = random.Random(0)
    with closing(ChildLine([program, str(folder / "main.py")], "board", pty)) as line:
        link = Link(line)
        link.greet()
        expected = link.decide(NOW, [0.0] * 8).action
        for number in range(150):
            junk = draw.randbytes(draw.choice([1, 9, 112, 700]))
            line.write(junk + draw.choice([b"", b"\n", wire.MARK]))
            kind = draw.choice([wire.DECIDE, wire.DECIDE, wire.PUT, wire.GET, junk[:1]])
            body = draw.choice([junk[:112], junk[: draw.choice([4, 56, 60, 72])].hex().encode()])
            line.write(
                b"\n"
                + wire.seal((link._number + 1000 + number) % 0x10000, kind, body, draw.choice([1, 2, 2, 99]))
            )
            if number % 5 == 0:
                assert link.decide(NOW, [0.0] * 8).action == expected
        assert link.resets == 0


@pytest.mark.slow
@pytest.mark.parametrize(("event", "cause"), [("pull", "the port has gone"), ("mute", "no answer for 5 s")])
def test_a_line_that_dies_mid_run_gives_one_message_and_keeps_the_frames(
    event, cause, flashed, policy, tmp_path
):
    with Cable(*flashed(), events={41: event}) as cable, far_end(tmp_path / "port", cable) as port:
        settings = [f"--set={key}={value}" for key, value in SHORT.items()]
        out = tmp_path / "frames.csv"
        done = ohmnode(
            "hil", "paper", *settings, "--policy", policy, "--port", port, "--frames-out", out, "--json"
        )
    message = done.stderr.splitlines()[-1]
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert cause in message and f"The 40 frames so far are kept in {out}" in message
    rows, got = list(csv.DictReader(out.open())), json.loads(done.stdout)
    assert got["frames"] == len(rows) == 40
    assert got["result"]["score"] == pytest.approx(sum(float(row["score"]) for row in rows) / 40)


@pytest.mark.slow
def test_a_usb_port_that_vanishes_in_a_reset_is_opened_again(flashed, tmp_path):
    board = flashed()
    with Cable(*board, events={2: "pull"}) as first, Cable(*board) as second:
        with far_end(tmp_path / "port", first) as port, linked(port) as link:
            expected, back = link.decide(NOW, [0.0] * 8).action, far_end(tmp_path / "port", second)
            threading.Timer(1.0, back.__enter__).start()
            assert link.decide(NOW, [0.0] * 8).action == expected
            assert link.resets == 1
        back.__exit__(None, None, None)


def test_a_pyserial_url_is_a_port_too(flashed):
    folder, program = flashed()
    with socket.create_server(("127.0.0.1", 0)) as server:
        line = SerialLine(f"socket://127.0.0.1:{server.getsockname()[1]}")
        with server.accept()[0] as end:
            board = subprocess.Popen([program, folder / "main.py"], stdin=end, stdout=end)
        with board, closing(line):
            assert Link(line).greet()["policy"] == "counting.py:counting"


@pytest.mark.parametrize("command", ["hil", "flash"])
def test_no_such_port(command, tmp_path):
    with soon():
        message = refusal(command, "paper", "--policy", "greedy", "--port", tmp_path / "ttyACM9")
    assert message.startswith(f"{tmp_path / 'ttyACM9'}: there is no such port.") and message.count("\n") == 1


@pytest.mark.parametrize("command", ["hil", "flash"])
def test_a_busy_port(command, tmp_path):
    with far_end(tmp_path / "port", lambda *_: None) as port, serial.Serial(port, exclusive=True), soon():
        assert "the port is busy. Close the program" in refusal(
            command, "paper", "--policy", "greedy", "--port", port
        )


def test_no_permission():
    with tempfile.TemporaryDirectory() as folder, far_end(Path(folder, "port"), lambda *_: None) as port:
        os.chmod(folder, 0o755)
        os.chmod(port, 0)
        user = os.geteuid()
        os.seteuid(user or 65534)  # root may open anything
        try:
            with pytest.raises(BoardError, match=r"no permission to open it.*dialout"):
                SerialLine(port)
        finally:
            os.seteuid(user)


@pytest.mark.slow
@pytest.mark.parametrize(("command", "reply"), [("hil", b""), ("flash", b"temp=21.5\r\n")])
def test_silence_and_a_device_without_micropython(command, reply, tmp_path):
    with far_end(tmp_path / "port", lambda data, write: data and write(reply)) as port, soon():
        message = refusal(command, "paper", "--policy", "greedy", "--port", port)
    assert "no answer for 5 s" in message and "make sure that MicroPython is installed" in message
    assert reply.decode().strip() in message and message.count("\n") == 1


def test_a_board_decides_nothing_for_another_version(flashed):
    folder, program = flashed()
    with closing(ChildLine([program, str(folder / "main.py")], "board")) as line:
        Link(line).greet()
        line.write(wire.seal(7, wire.DECIDE, wire.pack(wire.QUESTIONS[1], *QUESTION), version=3))
        said = heard(line, lambda text: "#ohm2 0007" in text and text.endswith("\n"))
    assert wire.unseal(said.encode())[:3] == (2, 7, wire.ERROR)


@pytest.mark.parametrize(("version", "age"), [(0, "an older"), (3, "a newer")])
def test_another_protocol(version, age, flashed, tmp_path):
    folder, program = flashed()
    source = folder / "ohmnode" / "wire.py"
    with source.open("a") as file:
        file.write(f"VERSION = {version}\nQUESTIONS = {{VERSION: ANSWER}}\n")
    with Cable(folder, program) as cable, far_end(tmp_path / "port", cable) as port, soon():
        message = refusal("hil", "paper", "--policy", "greedy", "--port", port)
    assert f"speaks {age} protocol, version {version}" in message and "ohmnode flash" in message


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("no-such-micropython", "there is no such program"),
        (f"{sys.executable} -c exit('bye')", "the program has ended"),
    ],
)
def test_a_command_that_is_no_micropython(command, cause):
    with pytest.raises(BoardError, match=cause):
        run_hil(load("paper"), "greedy", command)


@pytest.mark.parametrize("port", ["nonsense://", __file__])
def test_something_that_is_no_port(port):
    with pytest.raises(BoardError, match="cannot open it as a serial port"):
        SerialLine(port)


def test_without_a_port_the_only_board_is_taken_or_the_choices_are_listed():
    def port(device, vid):
        info = ListPortInfo(device, skip_link_detection=True)
        info.vid, info.description = vid, "Board in FS mode"
        return info

    built_in, first, second = port("COM1", None), port("COM3", 0x2E8A), port("COM4", 0x10C4)
    assert only_board(lambda: [built_in, first]) == "COM3"
    with pytest.raises(BoardError, match=r"--port.* COM3 \(Board in FS mode\), COM4"):
        only_board(lambda: [built_in, second, first])
    with pytest.raises(BoardError, match="No board is on USB"):
        only_board(lambda: [built_in])
