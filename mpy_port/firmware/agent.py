"""The board's end of hardware in the loop: it answers the computer's requests on the serial line.

The computer sends all that the policy needs, `memory` too, so a repeated request or a reset does no harm.
"""

import gc
import sys

from ..model.battery import voltage_at
from ..model.observation import NO_DATE, Observation
from . import wire
from .chip import WATCHDOG_MS, feed, ticks_diff, ticks_ms, ticks_us
from .loader import described

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .console import Console
    from .loader import Firmware
    from .wire import Message

IDLE_TIMEOUT_MS = 60000  # after this long without a request, the standalone loop starts


class Agent:
    def __init__(self, firmware: "Firmware") -> None:
        self.firmware = firmware
        self.build = ""  # its fingerprint, once a computer has asked
        self.asked: "Message | None" = None
        self.answered = b""
        self.given: "dict[int, tuple[float, ...]]" = {}  # the pages of a long memory, by place
        self.memory: "list[float]" = []  # after the last decision

    def answer(self, message: "Message") -> bytes:
        """The line that answers a message; empty if none is due."""
        if message != self.asked:  # a slow board must not fall further behind with each repeat
            self.asked, self.answered = message, b""  # or a greeting would count it as heap in use
            self.answered = self._answer(*message)
        return self.answered

    def _answer(self, version: int, number: int, kind: bytes, body: bytes) -> bytes:
        if kind not in (wire.HELLO, wire.DECIDE, wire.PUT, wire.GET):
            return b""
        try:
            if version not in wire.QUESTIONS:
                version = wire.VERSION
                raise ValueError("this board speaks another version")
            if kind == wire.HELLO:
                body = self._greet()
            elif not self.build:
                kind, body = wire.RESTARTED, b""
            else:
                body = self._decide(version, body) if kind == wire.DECIDE else self._page(kind, body)
        except Exception as error:
            kind, body = wire.ERROR, wire.printable(self.firmware.fault or described(error))
        return wire.seal(number, kind.lower(), body, version)

    def _greet(self) -> bytes:
        if self.firmware.fault:
            raise ValueError(self.firmware.fault)
        self.build = self.build or self.firmware.fingerprint()
        facts = [
            ("build", self.build),
            ("release", self.firmware.release),
            ("runtime", sys.implementation.name + "-%d.%d.%d" % sys.implementation.version[:3]),
            ("platform", sys.platform),
            ("float_bits", 32 if float(1 << 24) + 1.0 == float(1 << 24) else 64),
        ]
        for name, measure in ("heap_free", "mem_free"), ("heap_used", "mem_alloc"):
            if hasattr(gc, measure):
                gc.collect()
                facts.append((name, getattr(gc, measure)()))
        facts.append(("policy", self.firmware.name.replace(" ", "_")))
        return wire.printable(" ".join("%s=%s" % fact for fact in facts))

    def _decide(self, version: int, body: bytes) -> bytes:
        asked = wire.unpack(wire.QUESTIONS[version], body)
        volts, day, age_s, floats = asked[14:] or (voltage_at(self.firmware.node, asked[2]), NO_DATE, 0.0, 8)
        now = Observation(
            asked[0], asked[1], asked[2], asked[3], asked[4], int(asked[5]), 0, volts, int(day), age_s
        )
        if floats > wire.MOST_FLOATS:
            raise ValueError("memory has no room for so many floats")
        memory = list(asked[6:14])
        while len(memory) < floats:
            memory += self.given[len(memory)]
        del memory[int(floats) :]
        self.memory = memory
        start_us = ticks_us()
        kind, first, second, third, fourth = self.firmware.decide(now, memory)
        taken_us = ticks_diff(ticks_us(), start_us)
        return wire.pack(wire.ANSWER, kind, first, second, third, fourth, taken_us, *self._floats(0, 8))

    def _page(self, kind: bytes, body: bytes) -> bytes:
        place = int(wire.unpack(wire.PLACE, body[:8])[0])
        if place >= wire.MOST_FLOATS:
            raise ValueError("memory has no such page")
        if kind == wire.GET:
            return wire.pack(wire.PAGE, *self._floats(place, wire.PAGE_FLOATS))
        self.given[place] = wire.unpack(wire.PAGE, body[8:])
        return b""

    def _floats(self, place: int, count: int) -> "list[float]":
        """Of the memory after the last decision, with zeros past its end."""
        return (self.memory[place : place + count] + [0.0] * count)[:count]


def serve(firmware: "Firmware", console: "Console") -> None:
    """Answers until the input ends."""
    agent = Agent(firmware)
    while line := console.line():
        if message := wire.unseal(line):
            console.write(agent.answer(message))


def serve_until_idle(firmware: "Firmware", console: "Console", line: bytes, wait_ms: int) -> None:
    """Answers from `line` on, until the computer sends BYE or falls silent.

    It returns after `wait_ms` if no valid message has come by then.
    """
    agent = Agent(firmware)
    heard_ms = ticks_ms()
    while (left_ms := wait_ms - ticks_diff(ticks_ms(), heard_ms)) > 0:
        feed()
        if message := wire.unseal(line):
            if message[2] == wire.BYE:
                return
            console.write(agent.answer(message))
            heard_ms, wait_ms = ticks_ms(), IDLE_TIMEOUT_MS
        feed()
        line = console.line_within(min(left_ms, WATCHDOG_MS // 4))
