"""No bytes crash either end of the serial line, or keep it from understanding the next whole message.

Run it with atheris installed: python fuzz/wire.py -max_total_time=60
"""

import sys
from contextlib import suppress

import atheris

with atheris.instrument_imports(include=["ohmnode.mpy_port", "ohmnode.hil"]):
    from ohmnode.hil.errors import BoardError, LineDown
    from ohmnode.hil.link.connection import BoardRaised, Link
    from ohmnode.hil.link.inbox import Inbox
    from ohmnode.mpy_port.firmware import retained_state, wire
    from ohmnode.mpy_port.firmware.agent import Agent
    from ohmnode.mpy_port.firmware.console import LONGEST_LINE
    from ohmnode.mpy_port.model.observation import Observation
    from ohmnode.mpy_port.policies.baselines import greedy
    from ohmnode.sim.model.policy_view import node_of
    from ohmnode.sim.scenario.loading import load

KINDS = [wire.HELLO, wire.DECIDE, wire.BYE, wire.GREETING, wire.ACTION, wire.ERROR, wire.RESTARTED, b"?"]
KINDS += [wire.PUT, wire.GET, b"p", b"g"]
NOW = Observation(0.1, 1.0, 0.05, 20.0, 0.0, 1)


class Firmware:
    fault, name, release, node = "", "greedy", "000000", node_of(load("paper"))

    def decide(self, now, memory):
        return greedy(now, self.node, memory)

    def fingerprint(self):
        return "0" * 16


class HostileBoard:
    """A line that answers each question with the fuzzer's bytes, until they run out."""

    name = "fuzz"

    def __init__(self, data):
        self.data, self.number = data, 0

    def write(self, line):
        self.number = (wire.unseal(line) or (0, self.number))[1]

    def read(self):
        if not self.data.remaining_bytes():
            raise LineDown("the end")
        return some_line(self.data, self.number)

    def reopen(self, deadline_s):
        return False


def some_line(data, number):
    """Mostly with a true checksum, or nothing past the first test would ever be reached."""
    shape = data.ConsumeIntInRange(0, 4)
    if shape == 0:
        return data.ConsumeBytes(data.ConsumeIntInRange(1, 700))
    if shape == 1:
        text = wire.MARK + data.ConsumeBytes(data.ConsumeIntInRange(0, 40))
        return text + b" %08x\n" % wire.crc32(text)
    body = (
        data.ConsumeBytes(data.PickValueInList([0, 4, 56, 60, 72])).hex().encode()
        if shape > 2
        else data.ConsumeBytes(data.ConsumeIntInRange(0, 170))
    )
    return wire.seal(number, data.PickValueInList(KINDS), body, data.PickValueInList([2, 2, 2, 1, 0, 3]))


def check_board(data):
    agent, inbox = Agent(Firmware()), Inbox()
    while data.remaining_bytes():
        for line in some_line(data, data.ConsumeIntInRange(0, 0xFFFF)).split(b"\n"):
            message = wire.unseal(line[:LONGEST_LINE])
            if answer := message and agent.answer(message):
                assert len(answer) < LONGEST_LINE and answer[:-1].decode("ascii").isprintable()
                assert inbox.messages(answer)[0][1] == message[1]
    assert wire.unseal(agent.answer((1, 0, wire.HELLO, b"")))[2] == wire.GREETING


def check_computer(data):
    link = Link(HostileBoard(data))
    while data.remaining_bytes():
        with suppress(BoardError, BoardRaised):
            floats = data.PickValueInList([8, 8, 30])
            assert len(link.decide(NOW, [0.0] * floats).memory) == floats


def check(raw):
    retained_state.unpacked(raw[:40], 8)
    check_board(atheris.FuzzedDataProvider(raw))
    check_computer(atheris.FuzzedDataProvider(raw))
    inbox = Inbox()
    inbox.messages(raw)
    assert inbox.messages(wire.seal(7, wire.RESTARTED))[-1] == (wire.VERSION, 7, wire.RESTARTED, b"")
    assert inbox.last_output().isprintable()


if __name__ == "__main__":
    atheris.Setup(sys.argv, check)
    atheris.Fuzz()
