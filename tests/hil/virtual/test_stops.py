"""A program that goes wrong gets one clear message, and the figures so far."""

import json
import signal
import subprocess
import time

import pytest
from commands import OHMNODE, ohmnode, refusal
from virtual import BENCH, RUNTIMES, bench, cost, program, spawn_of, warned

from ohmnode import InputError, emulate, load

both = pytest.mark.parametrize("runtime", RUNTIMES)
AFTER_A_WHILE = "import machine, time\nmachine.lightsleep(700_000)\n"
STOPS = {
    "network": ("import network", "imports `network` at node.py, line 3.*network.py.*--lib"),
    "socket": ("import socket", "imports `socket` at node.py, line 3"),
    "asyncio": ("import asyncio", "asyncio and threads are not modelled yet"),
    "thread": ("import _thread; _thread.start_new_thread(print, ())", "asyncio and threads are not"),
    "pwm": ("from machine import PWM", "uses `machine.PWM` at node.py, line 3, which is not modelled"),
    "prints": ("while True: print('x')", "prints without end"),
    "toggles": ("pin = machine.Pin(22, machine.Pin.OUT)\nwhile True: pin.toggle()", "works without a pause"),
    "writes": (
        "f = open('f', 'w')\nwhile True:\n try: f.write('x' * 9999)\n except OSError: pass",
        "flash that is full",
    ),
    "swallows": ("while True:\n try: machine.reset()\n finally: continue", "catches the board's reset"),
    "fsk": (
        "s = machine.SPI(2)\nfor c in b'\\x8a\\0', b'\\x83': p = machine.Pin(5, 3); s.write(c); p(1); p(0)",
        "LoRa",
    ),
}


@both
@pytest.mark.parametrize("name", STOPS)
def test_the_run_stops_with_the_reason(name, runtime, tmp_path):
    source, message = STOPS[name]
    (tmp_path / "node.py").write_text(AFTER_A_WHILE + source)
    with pytest.warns(UserWarning, match=f"The run stopped after 11.7 min. .*{message}"):
        done = emulate(bench(tmp_path), tmp_path / "node.py", spawn=spawn_of(runtime))
    assert done.verdict.startswith(done.error) and done.result.scenario.frames == 2
    assert cost(done, "the MCU in light sleep")["seconds"] == pytest.approx(700)


@pytest.mark.slow
@both
def test_a_loop_with_no_call_is_reported_with_its_line(runtime, tmp_path):
    done, lines = program(tmp_path, AFTER_A_WHILE + "print('here')\nwhile True: count = 1", runtime=runtime)
    assert "loops at node.py, line 4 with no call" in done.error
    assert (lines, done.result.scenario.frames) == (["here"], 2)


@both
@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("pass", "ends after 11.7 min, and the board stays awake at the REPL"),
        ("import sys; sys.exit()", "exits after 11.7 min"),
        ("def f(): f()\nf()", "Error: maximum recursion depth exceeded at node.py, line 3"),
        (
            "f = open('f', 'wb')\nwhile True: f.write(bytes(5000))",
            "node.py, line 4, and the board stays awake",
        ),
        ("print(1 / 0)", "dies after 11.7 min of ZeroDivisionError"),
    ],
)
def test_a_program_that_ends_sits_at_the_repl(source, words, runtime, tmp_path):
    done, _ = program(tmp_path, AFTER_A_WHILE + source, runtime=runtime)
    assert words in done.verdict and done.verdict.startswith("The program") and done.error is None
    assert cost(done, "the MCU at the REPL")["energy_j"] == pytest.approx(3 * 0.04 * 2899.7, rel=1e-3)
    assert all(len(each["traceback"].split("\n")) <= 12 for each in done.exceptions)


def test_a_watchdog_loop_is_named(tmp_path):
    done, _ = program(tmp_path, "import machine\nmachine.WDT(timeout=59_750)\n1 / 0")
    assert done.exceptions[0]["count"] == 60
    assert warned(done, "Watchdog loop: it resets the board 59 times in a row")


def test_a_devices_fault_is_not_blamed_on_the_program(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from ohmnode_virtual import Device\n"
        "class A(Device):\n uart = 1\n def write(self, data): data.nothing"
    )
    source = "import machine\ntry: machine.UART(1).write('x')\nexcept Exception: pass"
    done, _ = program(tmp_path, source, devices=tmp_path / "mine.py")
    assert "A device of --devices failed at mine.py, line 4: AttributeError" in done.error


def test_a_programs_files_stay_in_its_own_folder(tmp_path):
    source = "import os\nopen('/../../escaped', 'w').close()\nprint(os.listdir('..'))"
    assert program(tmp_path, source)[1] == ["['escaped', 'main.py']"]


@pytest.mark.parametrize(
    ("example", "overrides", "options", "message"),
    [
        ("soil", {}, {}, "Give --main FILE.py .* or --policy"),
        ("soil", {}, {"main": "a.py", "policy": "fixed"}, "Give --main"),
        ("soil", {}, {"main": "missing.py"}, "missing.py: cannot read it"),
        ("soil", {}, {"main": "broken.py"}, "broken.py, line 1"),
        ("soil", {}, {"main": "a.py", "hardware": "a.py"}, "--hardware goes with --policy"),
        ("soil", {}, {"main": "a.py", "lib": "nowhere"}, "--lib nowhere: there is no such folder"),
        ("soil", {}, {"main": "a.py", "spawn": "true"}, "does not run the virtual board"),
        ("soil", {}, {"policy": "offline"}, "cannot run on a board"),
        ("soil", {"radio.bandwidth": "100 kHz"}, {"policy": "fixed"}, "has the bandwidths"),
        ("soil", {"board.battery_divider": 1}, {"policy": "fixed"}, "cannot read 4.2 V"),
        ("lora", {}, {"main": "a.py"}, "names no chip. Set board.chip"),
        ("paper", {"board.chip": "esp32"}, {"main": "a.py"}, "radio is an SX1262"),
    ],
)
def test_what_cannot_be_emulated_is_refused(example, overrides, options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.py").write_text("pass")
    (tmp_path / "broken.py").write_text("def (")
    with pytest.raises(InputError, match=message):
        emulate(load(example, {"frames": 5, **overrides}), **options)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"board.chip": "rp2040", "board.battery_pin": 35}, "board.battery_pin = 35 is no pin of the Pico"),
        ({"board.battery_pin": 21}, "has no ADC on the ESP32"),
        ({"loads.probe.pin": 34}, "loads.0.pin = 34 is only an input"),
        ({"loads.probe.pin": 5}, "is board.radio_cs too, by default"),
        ({"loads.probe.when": "none"}, "has no when"),
        ({"board.chip": "none", "mcu.part": "nrf52840"}, "board.chip is missing"),
    ],
)
def test_wiring_that_cannot_be_is_refused(overrides, message):
    with pytest.raises(InputError, match=message):
        load("soil", overrides)


@pytest.mark.slow
def test_the_command_writes_its_outputs_and_exits_2_if_the_run_stopped(tmp_path):
    (tmp_path / "bench.toml").write_text(BENCH)
    (tmp_path / "=a.py").write_text(AFTER_A_WHILE + "print('<b>', end='')\nprint('µ')\nimport network")
    outputs = [
        "--frames-out",
        "f.csv",
        "--timeline-out",
        "t.csv",
        "--console-out",
        "c.txt",
        "--report",
        "r.html",
    ]
    done = ohmnode("emulate", "bench.toml", "--main", "=a.py", *outputs, "--json", cwd=tmp_path)
    assert done.returncode == 2 and "imports `network`" in done.stderr and "Traceback" not in done.stderr
    assert json.loads(done.stdout)["result"]["uptime"] == 1
    assert (tmp_path / "c.txt").read_text("utf-8").startswith("700.250 s  <b>µ\n")
    assert (tmp_path / "f.csv").read_text().count("\n'=a.py,") == 2
    assert "\n'=a.py,700.25" in (tmp_path / "t.csv").read_text()
    assert "imports <code>network</code>" in (tmp_path / "r.html").read_text("utf-8")
    assert "it is an input" in refusal(
        "emulate", "bench.toml", "--main", "=a.py", "--console-out", "=a.py", cwd=tmp_path
    )


@pytest.mark.slow
def test_ctrl_c_stops_it_with_the_figures_so_far(tmp_path):
    (tmp_path / "bench.toml").write_text(BENCH.replace('"1 h"', '"1000 d"').replace("1000 mAh", "1000 Ah"))
    (tmp_path / "a.py").write_text("import machine\nwhile True:\n machine.lightsleep(500)\n print('x' * 99)")
    command = [*OHMNODE, "emulate", "bench.toml", "--main", "a.py", "--console-out", "c.txt", "--json"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as running:
        while running.poll() is None and not any(path.stat().st_size for path in tmp_path.glob(".c.*")):
            time.sleep(0.05)
        running.send_signal(signal.SIGINT)
        printed, _ = running.communicate(timeout=60)
    assert running.returncode == 130
    assert "interrupted" in json.loads(printed)["error"] and (tmp_path / "c.txt").stat().st_size


@pytest.mark.parametrize(
    "line",
    ['[[1, "x"]]', '[[1, "draw", "mcu", "on", NaN]]', '[[1, "note", "x", 1]]', "[[]]", "[" * 10**5],
    ids=lambda line: line[:30],
)
def test_a_device_that_writes_on_the_boards_own_line_ends_the_run_with_a_message(line, tmp_path):
    source = f"from ohmnode_virtual import link\nlink._OUTPUT.write({line.encode()!r} + b'\\n')"
    (devices := tmp_path / "devices.py").write_text(source)
    done, _ = program(tmp_path, "pass", devices=devices)
    assert "The interpreter ended by itself" in done.error


def test_a_recorded_wake_is_said_to_give_way_to_the_boards_own(tmp_path):
    (path := tmp_path / "wake.csv").write_text("time (ms),current (mA)\n0,0.01\n300,30\n350,0.01\n1000,0.01")
    loads = {"loads": [{"name": "wake", "when": "wake", "profile": str(path)}]}
    done, _ = program(tmp_path, "import machine\nmachine.deepsleep()", loads)
    assert warned(done, "board.start_time, 250 ms") and not warned(done, "no `pin`")


def test_a_run_that_stops_early_still_says_that_its_data_are_made_up(tmp_path):
    done, _ = program(tmp_path, "import asyncio", {"made_up": ["log"]})
    assert done.error and done.verdict.endswith("This rests on made-up data: the log.")
