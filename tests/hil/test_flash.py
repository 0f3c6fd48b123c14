"""What `flash` does around the copying: the port, the board's kind, its clock and its retained state."""

import time
from textwrap import indent

import pytest
import serial
from nodes import scenario
from virtual import program

from ohmnode.hil.build.builder import build, plan_for_board
from ohmnode.hil.link import flash
from ohmnode.hil.link.connection import held_at_repl


class Port:
    """A board at the REPL, which records what is done to its lines."""

    in_waiting = 0

    def __init__(self):
        vars(self)["done"] = []

    def __setattr__(self, name, value):
        self.done.append(f"{name} {value}")

    def read(self, count):
        return b"\n>>> "

    def write(self, data):
        pass

    def close(self):
        self.done.append("close")


def test_the_port_stays_open_while_it_plans_and_rts_is_cleared_before_dtr(monkeypatch):
    port = Port()
    monkeypatch.setattr(serial, "serial_for_url", lambda *_, **__: port)
    with held_at_repl("COM3"):
        assert port.done == []
    assert port.done == ["rts False", "dtr False", "close"]


@pytest.mark.parametrize(
    ("platform", "reason"),
    [
        ("esp8266", "no `__file__`"),
        ("samd", "SAMD21 has no `hashlib`"),
        ("nrf52", "nRF52832"),
        ("pyboard", "not been"),
    ],
)
def test_another_port_is_refused_with_the_reason(platform, reason, tmp_path):
    _, said = program(tmp_path, f"import sys\nsys.platform = {platform!r}\n{flash.CHECK_PORT}")
    assert f"{platform} port is not supported" in flash._cause(said) and reason in flash._cause(said)


@pytest.mark.parametrize("chip", ["rp2040", "esp32"])
def test_it_sets_the_clock_and_forgets_the_frame_that_the_old_build_slept_in(chip, tmp_path):
    setting = scenario([0.1])
    first, sets_clock, *_, last = flash.steps(build(setting, plan_for_board(setting, "greedy")))
    source = "\n".join([flash.CHECK_PORT, first, "retain(b'a state')", "switch = str", sets_clock, last])
    source += "\nprint(any(retained()), time.gmtime()[:3])\nmachine.deepsleep()"
    _, said = program(tmp_path, indent(source, " "), {"board.chip": chip})
    assert said[0] in {f"False {time.gmtime(time.time() - ago_s)[:3]}" for ago_s in (0, 600)}
