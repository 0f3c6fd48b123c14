"""The real Pico firmware on an emulator, reached through stock mpremote and pyserial."""

import re
import subprocess
import sys
from contextlib import closing

import pytest
from boards import heard, pico
from commands import answer, refusal
from nodes import mode, scenario
from promised import missing_keys

from ohmnode import send
from ohmnode.hil.build.builder import build, plan_for_board
from ohmnode.hil.build.hardware import write_template
from ohmnode.hil.errors import BoardError
from ohmnode.hil.link.connection import held_at_repl, linked
from ohmnode.hil.link.flash import flash
from ohmnode.hil.link.port import SerialLine
from ohmnode.mpy_port.model.observation import Observation

pytestmark = pytest.mark.slow

MAX_HEAP_BYTES, MAX_STANDALONE_HEAP_BYTES = 48_000, 56_000
THEIR_MAIN = "import machine\ndog = machine.WDT(timeout=3000)\nwhile True: dog.feed()\n"
BENCH = """
import gc
frame, sent = -1, 0  # a power-up reads the store once more

def battery_v():
    global frame, sent
    gc.collect()
    print("frame", frame, "sent", sent, "heap", gc.mem_alloc())
    frame, sent = frame + 1, 0
    return 4.1 if frame < 6 else 2.0

def harvest_w():
    if frame == 3:
        raise OSError(5)
    return 0.01 if frame < 6 else 0.0

def send(mode):
    global sent
    sent += 1

def sleep(seconds):
    return seconds
"""
COUNTING = """
from ohmnode import send
def counting(now, node, memory):
    memory[2] += 1.0
    memory[7] = -0.1
    print("decision", int(memory[2]), "at", int(now.time_of_day_s))
    return send(1, memory[2] % 2 + 1)
"""
SLEEPER = """
import machine, time
def battery_j():
    return 1.0
def send(mode):
    print("packet", mode)
def deep_sleep(seconds):
    time.sleep_ms(100)  # for the output to leave
    machine.deepsleep(10)
"""
HANGING = """
import time
def battery_j():
    print("stuck")
    time.sleep(3600)
def send(mode):
    pass
"""
FILLING = """
import os
block = bytes(4096)
with open("log.bin", "wb") as log:
    for _ in range(os.statvfs("/")[3] - 4):
        log.write(block)
"""
PACKETS = scenario([0.1], frame_s=600.0, capacity_j=2.0, modes=(mode(), mode()))


def on_board(port, code):
    command = [sys.executable, "-m", "mpremote", "connect", port, "exec", code]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.strip()


def writing(name, text):
    return f"with open({name!r}, 'w') as file: file.write({text!r})\n"


def listen(port, until):
    with closing(SerialLine(port)) as line:
        return heard(line, until)


def flash_to(port, made, progress=lambda task, share: None):
    with held_at_repl(port, wait_s=60) as held:
        return flash(made, held, progress)


def built(folder, hardware=None, policy="fixed"):
    if hardware:
        (folder / "board.py").write_text(hardware)
    return build(PACKETS, plan_for_board(PACKETS, policy), hardware and folder / "board.py")


def test_flash_then_hil_then_a_power_cut_and_a_standalone_run(tmp_path):
    (tmp_path / "bench.py").write_text(BENCH)
    with pico(tmp_path / "flash.img") as board:
        table = ("lora", "--policy", "table", "--port", board.port)
        on_board(board.port, writing("main.py", THEIR_MAIN) + writing("log.csv", "1,2"))
        bare_bytes = int(on_board(board.port, "import gc; gc.collect(); print(gc.mem_alloc())"))
        flashed = answer("flash", *table, "--hardware", tmp_path / "bench.py")
        got = answer("hil", *table, "--frames", 500)
    assert "main.py.saved" in flashed["notes"][0]
    assert missing_keys(flashed, "flash") == []
    assert (got["frames"], got["mismatches"], got["resets"]) == (500, 0, 0)
    assert (got["board"]["platform"], got["board"]["build"]) == ("rp2", flashed["build"])
    assert got["result"]["score"] == pytest.approx(got["desktop_score"], rel=1e-3)
    assert got["board"]["heap_used_bytes"] - bare_bytes < MAX_HEAP_BYTES
    assert got["board"]["heap_used_bytes"] - got["board"]["heap_used_at_start_bytes"] < 500  # a byte a frame

    with pico(tmp_path / "flash.img") as board:
        said = listen(board.port, lambda text: "frame 16 " in text)
        theirs = on_board(board.port, "print(repr((open('main.py.saved').read(), open('log.csv').read())))")
    _, sent, heap = zip(
        *[map(int, row) for row in re.findall(r"frame (\d+) sent (\d+) heap (\d+)\r", said)], strict=True
    )
    assert min(sent[1:6]) > 0 and max(sent[6:]) == 0  # it sends while full, and falls silent when empty
    assert "harvest_w failed: OSError" in said
    assert heap[15] - heap[4] < 16 * 11  # the least leak is one block of 16 bytes in each frame
    assert theirs == repr((THEIR_MAIN, "1,2"))
    assert max(heap) - bare_bytes < MAX_STANDALONE_HEAP_BYTES


def test_flash_tells_of_a_hardware_file_that_fails_on_the_board(tmp_path, monkeypatch):
    monkeypatch.setattr(
        "ohmnode.hil.link.flash.FIRST_FRAME_S", 12.0
    )  # the emulator is slow on a busy computer
    wrong_pin = SLEEPER + "cell = machine.ADC(34)\n"
    with pico(tmp_path / "flash.img") as board:
        (fault,) = flash_to(board.port, built(tmp_path, wrong_pin)).faults
    assert fault.startswith("the hardware file failed: ValueError") and '"board.py", line 10' in fault


def test_memory_and_the_clock_outlive_deep_sleep_with_no_write_to_the_flash(tmp_path):
    (tmp_path / "mine.py").write_text(COUNTING)
    image = tmp_path / "flash.img"
    with pico(image) as board:
        flash_to(board.port, built(tmp_path, SLEEPER, f"{tmp_path / 'mine.py'}:counting"))
    before = image.read_bytes()
    with pico(image) as board:
        said = listen(board.port, lambda text: "decision 4 at 1800" in text)
    assert re.findall(r"starting|Ctrl-C|packet 1|decision \d at \d+", said) == [
        *("starting", "Ctrl-C", "decision 1 at 0"),
        *("starting", "packet 1", "packet 1", "decision 2 at 600"),
        *("starting", "packet 1", "decision 3 at 1200"),
        *("starting", "packet 1", "packet 1", "decision 4 at 1800"),
    ]
    assert image.read_bytes() == before


def test_the_watchdog_resets_a_stuck_node_but_not_one_at_the_repl(tmp_path):
    write_template(tmp_path / "template.py")
    template = (tmp_path / "template.py").read_text()
    with pico() as board:
        flash_to(
            board.port,
            built(
                tmp_path,
                f"{template}\nprint(battery_v(), harvest_w(), air_c(), time_of_day_s(), sleep(0.1)){HANGING}",
            ),
        )
        said = listen(board.port, lambda text: text.count("stuck") == 2)
        assert "starting" in said.split("stuck")[1] and "failed" not in said
        assert on_board(board.port, "import time; time.sleep(8.5); print('still in')") == "still in"


def test_an_empty_board_a_full_flash_and_a_flash_that_is_cut_off(tmp_path):
    old, new, image = built(tmp_path), built(tmp_path, policy="threshold"), tmp_path / "flash.img"
    with pico(image) as board:
        on_board(board.port, "pass")
        assert "Run `ohmnode flash`" in refusal("hil", "paper", "--policy", "greedy", "--port", board.port)
        flash_to(board.port, old)
        with pytest.raises(BoardError, match="the line went dead while copying"):
            flash_to(board.port, new, lambda task, share: share > 0.5 and board.process.kill())

    with pico(image) as board:
        listen(board.port, lambda text: "starting" in text)
        with linked(board.port) as link:
            link.expect(old.fingerprint)
            link.line.write(b"\x03")  # noise that happens to be Ctrl-C
            assert link.decide(Observation(0.1, 1.0, 1.0, 20.0, 0.0, 1), [0.0] * 8).action == send(0, 1)
            assert link.resets == 1
            with pytest.raises(BoardError, match="Run `ohmnode flash` with them"):
                link.expect(new.fingerprint)

        on_board(board.port, FILLING)
        with pytest.raises(BoardError, match=r"its flash is full: \d+ kB are free"):
            flash_to(board.port, new)
        with linked(board.port) as link:
            link.expect(old.fingerprint)
        assert on_board(board.port, "import os; print(os.listdir())") == "['log.bin', 'main.py', 'ohmnode']"
