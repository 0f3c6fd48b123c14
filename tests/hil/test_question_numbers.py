"""Each end against a scripted other: stale answers, numbers that wrap or recur, and changed firmware."""

import struct
import sys
from contextlib import closing, contextmanager

import pytest
from boards import far_end, heard
from nodes import scenario

from ohmnode.hil.build.builder import build, plan_for_board
from ohmnode.hil.errors import BoardError
from ohmnode.hil.link.connection import Link
from ohmnode.hil.link.port import SerialLine
from ohmnode.hil.link.spawn import spawned
from ohmnode.mpy_port.firmware import wire
from ohmnode.mpy_port.model.observation import Observation

QUESTION = Observation(0, 0, 0, 0, 0, 0), [0] * 8


@contextmanager
def link_to(port, replies):
    """To a board that writes `replies(number, kind)` for each question."""

    def board(data, write):
        for _, number, kind, _ in filter(None, map(wire.unseal, data.splitlines())):
            write(replies(number, kind))

    with far_end(port, board) as name, closing(SerialLine(name)) as line:
        yield Link(line)


def action(number, rho):
    return wire.seal(number, wire.ACTION, wire.pack(wire.ANSWER, 1, rho, *[0] * 12))


def answers_to(*questions):
    """The kind and the body of each answer of a real agent."""
    setting = scenario([0.1])
    with spawned([sys.executable], build(setting, plan_for_board(setting, "direct"), bytecode=False)) as line:
        line.write(b"".join(questions))
        said = heard(line, lambda text: text.count("#ohm") == len(questions) and text.endswith("\n"))
    return [message[2:] for message in map(wire.unseal, said.encode().splitlines()) if message]


def test_an_answer_to_another_question_is_passed_over(tmp_path):
    def replies(number, kind):
        return action((number - 1) % 2**16, 0.25) + action((number + 1) % 2**16, 0.75) + action(number, 0.5)

    with link_to(tmp_path / "port", replies) as link:
        assert link.decide(*QUESTION).action[1] == 0.5


def test_the_number_wraps(tmp_path, monkeypatch):
    monkeypatch.setattr("secrets.randbits", lambda bits: 0xFFFE)
    with link_to(tmp_path / "port", lambda number, kind: action(number, number)) as link:
        assert [link.decide(*QUESTION).action[1] for _ in range(3)] == [0xFFFF, 0, 1]


def test_a_board_that_comes_back_from_a_reset_with_another_build_is_refused(tmp_path):
    build_name = b"ours"

    def replies(number, kind):
        if kind == wire.HELLO:
            return wire.seal(number, wire.GREETING, b"build=" + build_name)
        return wire.seal(number, wire.RESTARTED)

    with link_to(tmp_path / "port", replies) as link:
        link.expect("ours")
        build_name = b"theirs"
        with pytest.raises(BoardError, match="holds build theirs"):
            link.decide(*QUESTION)


def test_a_new_question_under_the_last_ones_number_gets_its_own_answer():
    """`direct` is silent in the dark, and sends for the whole frame in the light."""
    dark, light = (
        wire.seal(2, wire.DECIDE, wire.pack(wire.QUESTIONS[2], harvest_w, *[0] * 16, 8))
        for harvest_w in (0, 0.1)
    )
    _, *answers = answers_to(wire.seal(1, wire.HELLO), dark, light)
    assert [struct.unpack_from(">f", bytes.fromhex(body.decode()), 4)[0] for _, body in answers] == [1, 0]


def test_a_board_refuses_an_older_and_a_newer_version():
    answers = answers_to(*(wire.seal(1, wire.HELLO, version=version) for version in (0, 99, 1, 2)))
    assert [kind for kind, _ in answers] == [b"e", b"e", b"h", b"h"]
