"""The standalone loop, with hardware files whose sleep only moves a clock of their own."""

import json
import subprocess
import sys

import pytest
from boards import interpreter
from nodes import mode, scenario

from ohmnode import load
from ohmnode.hil.build.builder import build, plan_for_board
from ohmnode.hil.build.folder import write_build
from ohmnode.mpy_port.firmware import wire
from ohmnode.sim.engines.simulation import simulate

BENCH = """
import json, sys, time
clock_s, frame = 0.0, -1

def note(*what):
    print("note", json.dumps([frame, clock_s] + list(what)))

def next_frame(frames):
    global frame
    frame += 1
    if frame == frames:
        sys.exit()

def sleep(seconds):
    global clock_s
    assert seconds <= 4
    clock_s += seconds
    return seconds
"""
PACKETS = {"frame_s": 60.0, "capacity_j": 2.0, "modes": (mode(), mode(airtime_s=2.0, max_packets=3))}
TELLING = """
from ohmnode import send
def tell(now, node, memory):
    memory[7] += 1.0
    print("saw", now.harvest_w, now.battery_j, now.air_c, now.time_of_day_s, memory[7])
    return send(1, 1)
"""


def run_standalone(folder, setting, policy, hardware, runtime="cpython"):
    program = interpreter(runtime)
    (folder / "bench.py").write_text(BENCH)
    (folder / "board.py").write_text("import bench\nfrom bench import next_frame, note, sleep\n" + hardware)
    if "\n" in policy:
        (folder / "mine.py").write_text(policy)
        policy = f"{folder / 'mine.py'}:tell"
    made = build(setting, plan_for_board(setting, policy), folder / "board.py", program != sys.executable)
    write_build(made, folder / "out")
    goodbye = wire.seal(0, wire.BYE).decode()  # which ends the boot delay
    command = [program, str(folder / "out" / "main.py")]
    done = subprocess.run(command, input=goodbye, capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stdout + done.stderr
    lines = done.stdout.splitlines()
    notes = [json.loads(line[5:]) for line in lines if line.startswith("note ")]
    seen = [[float(word) for word in line.split()[1:]] for line in lines if line.startswith("saw ")]
    return notes, seen, done.stdout


@pytest.mark.parametrize("runtime", ["cpython", "micropython32"])
def test_given_the_simulators_readings_it_sets_the_splitter_as_the_simulator_does(runtime, tmp_path):
    harvest_w = [0.1, 0.03, 0.0, 0.06, 0.2]
    setting = scenario(harvest_w, frame_s=100.0, capacity_j=10.0)
    frames = simulate(setting, plan_for_board(setting, "greedy"), engine="events").frame_table
    hardware = f"""
def battery_j():
    next_frame(5)
    return {[0.0, *frames.battery_j]}[bench.frame]
def harvest_w():
    return {harvest_w}[bench.frame]
def charge(alpha_a):
    note("charge", alpha_a)
def transmit(alpha_b, discharge_w):
    note("transmit", alpha_b, discharge_w)
"""
    expected = []
    for row in frames.itertuples():
        expected.append([row.frame, row.time_s, "charge", row.alpha_a])
        if row.rho < 1:
            expected.append([row.frame, row.time_s + 100 * row.rho, "transmit", row.alpha_b, row.discharge_w])

    notes, _, _ = run_standalone(tmp_path, setting, "greedy", hardware, runtime)

    assert [each[2:] for each in notes] == [pytest.approx(each[2:], abs=1e-6) for each in expected]
    assert [each[1] for each in notes] == pytest.approx([each[1] for each in expected], abs=2.0)


def test_on_a_port_whose_ticks_may_stop_a_sleep_that_they_miss_counts_in_full(tmp_path):
    hardware = "def battery_j():\n next_frame(1)\n return 1.0\ndef send(mode):\n note(mode)\n"
    hardware += "def sleep(seconds):\n bench.sleep(seconds)"
    (sent,), _, _ = run_standalone(tmp_path, scenario([0.1], **PACKETS), TELLING, hardware)
    assert sent[1] == pytest.approx(58, abs=4.5)


def test_packets_end_the_frame_and_stay_within_the_cap(tmp_path):
    policy = TELLING.replace("send(1, 1)", "send(1, 50)")
    hardware = "def battery_j():\n next_frame(2)\n return 9.0\ndef send(mode):\n note(mode)"
    notes, seen, _ = run_standalone(tmp_path, scenario([0.1], **PACKETS), policy, hardware)
    assert notes == [pytest.approx([frame, 60 * frame + 54, 1], abs=1.0) for frame in (0, 0, 0, 1, 1, 1)]
    assert seen == [[0.0, 2.0, 20.0, 0.0, 1.0], [0.0, 2.0, 20.0, 60.0, 2.0]]


def test_a_voltage_becomes_a_level_by_the_scenarios_curve(tmp_path):
    setting = scenario([0.1], **PACKETS, ocv_v=(3.0, 3.5, 4.5))
    hardware = (
        "def battery_v():\n next_frame(4)\n return [2.0, 3.25, 4.0, 5.0][bench.frame]\ndef send(mode): pass"
    )
    _, seen, _ = run_standalone(tmp_path, setting, TELLING, hardware)
    assert [each[1] for each in seen] == [0.0, 0.5, 1.5, 2.0]


@pytest.mark.parametrize("runtime", ["cpython", "micropython32"])
def test_no_failing_driver_stops_the_node(runtime, tmp_path):
    hardware = """
def battery_j():
    next_frame(5)
    return 1 / (bench.frame != 1)
def harvest_w():
    return float("nan") if bench.frame == 2 else 0.25
def time_of_day_s():
    return [86380, 40, None, 160, 220][bench.frame]
def send(mode):
    if bench.frame == 3:
        raise OSError(5)
    note(mode)
"""
    notes, seen, said = run_standalone(tmp_path, scenario([0.1], **PACKETS), TELLING, hardware, runtime)
    assert [each[0] for each in notes] == [0, 1, 2, 4]
    assert seen == [
        [0.25, 1.0, 20.0, 86380.0, 1.0],
        [0.25, 0.0, 20.0, 40.0, 2.0],
        [0.0, 1.0, 20.0, 100.0, 3.0],
        [0.25, 1.0, 20.0, 160.0, 4.0],
        [0.25, 1.0, 20.0, 220.0, 5.0],
    ]
    assert "battery_j failed: ZeroDivisionError" in said and "line 6" in said
    assert said.count("failed") == 4


def test_a_policy_that_raises_or_returns_nonsense_costs_only_that_frame(tmp_path):
    policy = """
from ohmnode import send, split
def tell(now, node, memory):
    memory[0] += 1.0
    return [0, None, send(2, 1), send(0.5, 1), split(0, 1, 1, 0), send(0, 1e999), send(0, 1)][int(memory[0])]
"""
    hardware = "def battery_j():\n next_frame(7)\n return 1.0\ndef send(mode):\n note(mode)"
    notes, _, said = run_standalone(tmp_path, scenario([0.1], **PACKETS), policy, hardware)
    assert [each[0] for each in notes] == [5]
    assert said.count("the policy failed") == 6


def test_a_radio_that_is_absent_at_power_up_is_tried_again(tmp_path):
    hardware = """
bench.tries = getattr(bench, "tries", 0) + 1
if bench.tries < 3:
    raise OSError("no radio")
def battery_j():
    next_frame(1)
    return 1.0
def send(mode):
    note(mode)
"""
    setting = scenario([0.1], frame_s=0.05, modes=(mode(0.05, airtime_s=0.01),) * 2)
    notes, _, said = run_standalone(tmp_path, setting, TELLING, hardware)
    assert said.count("the hardware file failed: OSError: no radio") == 2
    assert len(notes) == 1


@pytest.mark.slow
def test_the_heap_does_not_grow(tmp_path):
    hardware = """
import gc
def battery_j():
    next_frame(3001)
    if bench.frame % 1000 == 0:
        gc.collect()
        note(gc.mem_alloc())
    return 1 / (bench.frame % 7)
def send(mode):
    pass
"""
    notes, _, _ = run_standalone(tmp_path, scenario([0.1], **PACKETS), "greedy", hardware, "micropython32")
    assert len(notes) == 4 and notes[3][2] - notes[1][2] < 500  # a quarter of a byte a frame


@pytest.mark.parametrize("runtime", ["cpython", "micropython32"])
@pytest.mark.parametrize("factors", ["7,8,9,10", "9,12"])
def test_the_driver_learns_what_a_mode_means_however_they_are_numbered(runtime, factors, tmp_path):
    overrides = {"frames": 10, "radio.spreading_factors": factors, "policy.mode": "SF9", "policy.packets": 1}
    hardware = """
from ohmnode_scenario import MODES, SOLAR_OFFSET_S
def battery_j():
    next_frame(1)
    return 100.0
def send(mode):
    note(MODES[mode].name, MODES[mode].spreading_factor, repr(MODES[mode].output_dbm), SOLAR_OFFSET_S)
"""
    (sent,), _, _ = run_standalone(tmp_path, load("lora", overrides), "fixed", hardware, runtime)
    assert sent[2:] == ["SF9 14 dBm", 9, "14", round(-160.517 / 360 * 86400)]


def test_the_date_comes_from_the_hardware_file_or_is_lost_and_the_age_counts_frames(tmp_path):
    policy = """
from ohmnode import send
def tell(now, node, memory):
    print("saw", now.day_of_year, now.age_s, now.battery_v)
    return send(0, now.age_s >= 60)
"""
    hardware = """
def battery_v():
    next_frame(3)
    return 3.25
def day_of_year():
    return [40, 400, None][bench.frame]
def send(mode):
    pass
"""
    _, seen, _ = run_standalone(tmp_path, scenario([0.1], **PACKETS, ocv_v=(3.0, 3.5, 4.5)), policy, hardware)
    assert seen == [[40, 0, 3.25], [-1, 60, 3.25], [-1, 0, 3.25]]
