"""A small scenario with a trace of its own, and what tests of sweeps and sizings need beside it."""

import time

SCENARIO = """
runs = 2

[frame]
length = "1 h"

[harvest]
trace = "sun.csv"

[battery]
capacity = "200 J"
resistance = "5 ohm"
voltage = "3 V"

[radio]
circuit_power = "5 mW"
symbols = 1000000
noise_density = "1e-15 W/Hz"

[channel]
path_loss = "60 dB"
fading = "rayleigh"
"""

HALF = """
from ohmnode import best_action
from shares import SHARE

def half(now, node, memory):
    return best_action(now, node, -now.battery_j * SHARE)
"""

# It notes each run that it starts, and holds up the resistances that a file beside it names.
WATCHED = """
import os, time
from pathlib import Path
from ohmnode import best_action

def watched(now, node, memory):
    if now.frames_left == 1:
        folder, ohms = Path(os.environ["WATCH"]), f"{node.loss_per_w * 9:.0f}"
        with open(folder / "calls.log", "a") as log:
            print(os.getpid(), ohms, file=log)
        while (folder / f"hold-{ohms}").exists():
            time.sleep(0.02)
    return best_action(now, node, -now.battery_j / 2)
"""


def write_project(folder, hours=600):
    folder.mkdir(exist_ok=True)
    rows = [
        f"{hour * 3600},{max(0, 6 - abs(hour % 24 - 12)) * (2 + hour // 24 % 5)}" for hour in range(hours)
    ]
    (folder / "sun.csv").write_text("\n".join(["time (s),power (mW)", *rows]))
    (folder / "node.toml").write_text(SCENARIO)
    (folder / "mine.py").write_text(HALF)
    (folder / "shares.py").write_text("SHARE = 0.5\n")
    (folder / "watched.py").write_text(WATCHED)
    return folder


def calls(folder):
    """The process and the resistance of each run of `watched`."""
    log = folder / "calls.log"
    return [tuple(map(int, line.split())) for line in log.read_text().splitlines()] if log.exists() else []


def untimed(figures):
    """Without the times, and without the gaps that only a sweep has."""
    left_out = "simulate_s", "plan_s", "gap", "gap_ci95"
    return {name: value for name, value in figures.items() if name not in left_out}


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return value
