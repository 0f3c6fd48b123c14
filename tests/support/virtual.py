"""Runs a few lines of MicroPython on the virtual board."""

import warnings
from textwrap import dedent

from boards import interpreter
from commands import CASES

import ohmnode

FIRMWARE = CASES / "firmware"
RUNTIMES = ["cpython", "micropython32"]

# An ESP32 on an ideal 4 V cell, in the dark, so that each charge is a current times a time.
BENCH = """
duration = "1 h"
[frame]
length = "10 min"
[battery]
capacity = "1000 mAh"
voltage = "4 V"
resistance = "0 ohm"
[regulator]
kind = "linear"
voltage = "3 V"
[mcu]
sleep_power = "10 uA"
light_sleep_power = "1 mA"
active_power = "40 mA"
[board]
chip = "esp32"
start_time = "0.25 s"
[[loads]]
name = "probe"
pin = 22
draw = "30 mA"
[radio]
part = "sx1262"
currents = [["10 dBm", "30 mA"], ["14 dBm", "45 mA"], ["22 dBm", "120 mA"]]
sleep_power = "1 uA"
duty_limit = "1 %"
[channel]
path_loss = "130 dB"
"""
RADIO = """
import machine, time
from machine import Pin
cs, busy, dio1, spi = Pin(5, Pin.OUT, value=1), Pin(4, Pin.IN), Pin(2, Pin.IN), machine.SPI(2)

def command(*values):
    cs(0)
    while busy():
        pass
    answer = bytearray(len(values))
    spi.write_readinto(bytes(values), answer)
    cs(1)
    return answer

def send(count=20):
    command(0x0E, 0, *range(count))
    command(0x83, 0, 0, 0)
    while not dio1():
        pass
    command(0x02, 0xFF, 0xFF)
"""


def spawn_of(runtime):
    return None if runtime == "cpython" else interpreter(runtime)


def bench(folder, overrides=None):
    (folder / "bench.toml").write_text(BENCH)
    return ohmnode.load(folder / "bench.toml", overrides)


def emulated(scenario, *arguments, **options):
    """The emulation, and each line that was printed, after its time."""
    lines = []
    with warnings.catch_warnings(action="ignore"):
        done = ohmnode.emulate(scenario, *arguments, console=lambda *line: lines.append(line), **options)
    return done, lines


def program(folder, source, overrides=None, runtime="cpython", radio=False, **options):
    """The emulation of `source` on the bench, and what it printed."""
    (folder / "node.py").write_text(RADIO * radio + dedent(source).lstrip("\n"))
    done, lines = emulated(bench(folder, overrides), folder / "node.py", spawn=spawn_of(runtime), **options)
    return done, [line for _, line in lines]


def cost(done, what):
    return next((each for each in done.costs if each["what"] == what), {"energy_j": 0.0, "seconds": 0.0})


def warned(done, words):
    return [warning for warning in done.warnings if words in warning]
