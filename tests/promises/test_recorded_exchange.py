"""Boards in the field speak versions 1 and 2. Every later release must hold both ends of these exchanges."""

import sys
import zlib
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest
from boards import far_end, heard
from nodes import scenario

from ohmnode.hil.build.builder import build, plan_for_board
from ohmnode.hil.link.connection import BoardRaised, Link
from ohmnode.hil.link.port import SerialLine
from ohmnode.hil.link.spawn import spawned
from ohmnode.mpy_port.model.observation import Observation
from ohmnode.sim.scenario.scenario import Rules

RECORDED = Path(__file__).with_name("exchange")
LINES = (RECORDED / "version-1.txt").read_text().splitlines()
QUESTIONS = [line[2:] for line in LINES if line.startswith("> #ohm")]
ANSWERS = [line[2:] for line in LINES if line.startswith("< #ohm")]


def lasting(line):
    """A line without its checksum, which must be true, and without what differs from board to board."""
    text, check = line.rstrip().rsplit(" ", 1)
    assert check == f"{zlib.crc32(text.encode()):08x}"
    mark, number, kind, body = text.split(" ", 3)
    bodies = {"d": body[:40] + body[48:], "e": body.partition(":")[0], "h": body.partition("=")[0]}
    return mark, number, kind, bodies.get(kind, body)


def test_todays_board_gives_the_recorded_answers():
    setting = scenario([0.1])
    made = build(setting, plan_for_board(setting, f"{RECORDED / 'policy.py'}:recorded"), bytecode=False)
    with spawned([sys.executable], made) as line:
        line.write("".join(question + "\n" for question in QUESTIONS).encode())
        said = heard(line, lambda text: text.count("#ohm") == len(ANSWERS) and text.endswith("\n"))
    answers = [line for line in said.splitlines() if line.startswith("#ohm")]
    assert list(map(lasting, answers)) == list(map(lasting, ANSWERS))


def test_todays_computer_asks_the_recorded_questions_and_reads_the_answers(tmp_path):
    asked = {}

    def recorded_board(data, write):
        for line in filter(None, data.decode().splitlines()):
            mark, number, kind, body = lasting(line)
            asked[number] = mark, kind, body
            if kind != "B":
                text = f"#ohm1 {number} {ANSWERS[len(asked) - 1][11:-9]}".encode()
                write(text + b" %08x\r\n" % zlib.crc32(text))

    with far_end(tmp_path / "port", recorded_board) as port, closing(SerialLine(port)) as line:
        link = Link(line, version=1)
        first = link.decide(Observation(0.125, 1.0, 0.0625, 20.0, 0.0, 4), [0.0] * 8)
        second = link.decide(Observation(0.25, 2.0, 0.5, -5.0, 43200.0, 2), first.memory)
        with pytest.raises(BoardRaised, match="ZeroDivisionError"):
            link.decide(Observation(0, 0, 0, 0, 0, 0), [0] * 8)

    assert list(asked.values()) == [
        (mark, kind, body) for mark, _, kind, body in map(lasting, QUESTIONS[:-1])
    ]
    assert (first.action, tuple(first.memory)) == (
        (1.0, 0.25, 0.25, 1.0, 0.0625),
        (0.125, 0, 0, 0, 0, 0, 0, 20.0),
    )
    assert (second.action, tuple(second.memory)) == (
        (1.0, 0.5, 0.5, 1.0, 0.5),
        (0.375, 0, 0, 0, 0, 0, 0, 43195.0),
    )
    assert link.resets == 1


def test_both_ends_still_speak_version_2_as_it_was_recorded():
    lines = [
        line[2:] for line in (RECORDED / "version-2.txt").read_text().splitlines() if line[2:6] == "#ohm"
    ]
    setting = replace(scenario([0.1]), rules=Rules(memory_floats=24))
    made = build(setting, plan_for_board(setting, f"{RECORDED / 'policy.py'}:recorded_2"), bytecode=False)
    said = []
    with spawned([sys.executable], made) as line:
        write, read = line.write, line.read
        line.write = lambda data: (said.append(data), write(data))
        line.read = lambda: said.append(read()) or said[-1]
        link = Link(line)
        link.greet()
        answer = link.decide(Observation(0.125, 1.0, 0.0625, 20.0, 0.0, 4, 0, 3.5, 365, 900.0), range(24))
    spoken = [lasting(each) for each in b"".join(said).decode().splitlines() if each.startswith("#ohm")]
    assert [each[:1] + each[2:] for each in dict.fromkeys(spoken)] == [
        each[:1] + each[2:] for each in map(lasting, lines)
    ]
    assert answer.memory == [3.5, *range(1, 8), 365, *range(9, 23), 923]
