"""The computer's end of the protocol: one question at a time, asked again until it is answered."""

import math
import secrets
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from typing import NamedTuple

from ohmnode.hil.errors import CHECK_CABLE, BoardError, LineDown
from ohmnode.hil.link.inbox import Inbox
from ohmnode.hil.link.port import Line, SerialLine
from ohmnode.mpy_port.firmware import wire
from ohmnode.mpy_port.model.observation import Observation

SILENCE_S = 5.0  # after which a board is given up
STARTING_S = 30.0  # the same for one that has said it is starting: an emulator can be very slow at that
LONGEST_RETRY_S = 1.0
SHORTEST_RETRY_S = 0.02
INTERRUPT_AFTER_S = 1.4
RESTART_EVERY_S = 2.5
MAX_RESTARTS = 2
MAX_RESETS = 10  # for one question

INTERRUPT = b"\r\x03\x03\x02"  # Ctrl-C stops the program, and Ctrl-B leaves the raw REPL
RESTART = b"\x03\x02\x04"  # Ctrl-D is a soft reset, which runs main.py
LARGEST_FLOAT = 3.4028234e38
CHECK_BOARD = "Check the port, reset the board, and make sure that MicroPython is installed on it."


class BoardRaised(Exception):
    """The firmware or the policy raised an exception on the board."""


class _Restarted(Exception):
    """The board has been reset since it was greeted."""


class Answer(NamedTuple):
    action: tuple[float, float, float, float, float]
    taken_us: int
    memory: list[float]


class _Recovery:
    """Interrupts and restarts a board that does not answer, and sets the deadline for retries."""

    def __init__(self, line: Line, inbox: Inbox, silence_s: float, may_interrupt: bool) -> None:
        now_s = time.monotonic()
        self.deadline_s = now_s + silence_s
        self.restarts = 0
        self._line, self._inbox = line, inbox
        self._interrupt_s = now_s + INTERRUPT_AFTER_S if may_interrupt else math.inf
        self._restart_s = now_s
        self._starts: float = inbox.starts

    def step(self) -> None:
        now_s = time.monotonic()
        if self._inbox.at_prompt:
            if now_s >= self._restart_s and self.restarts == MAX_RESTARTS:
                self.deadline_s = now_s
            elif now_s >= self._restart_s:
                self._line.write(RESTART)
                self.restarts += 1
                self._interrupt_s, self._restart_s = math.inf, now_s + RESTART_EVERY_S
        elif self._inbox.starts > self._starts:
            self.deadline_s = now_s + STARTING_S
            self._interrupt_s = self._starts = math.inf  # more time, but only once
        elif now_s >= self._interrupt_s:
            self._line.write(INTERRUPT)


class Link:
    def __init__(self, line: Line, silence_s: float = SILENCE_S, version: int = wire.VERSION) -> None:
        self.line = line
        self.version = version  # of the protocol; it falls to that of an older board
        self.retries = 0
        self.resets = 0
        self._silence_s = silence_s
        self._inbox = Inbox()
        self._number = secrets.randbits(16)  # so that an answer to an earlier run is not taken for ours
        self._round_trip_s = 0.0
        self._expected = ""
        self._has_answered = False

    def greet(self) -> dict[str, str]:
        """The board's build, runtime and heap. A board that is running something else is restarted."""
        asked_in = self.version
        kind, body = self._ask(wire.HELLO, b"")
        if self.version != asked_in:
            kind, body = self._ask(wire.HELLO, b"")
        text = body.decode(errors="replace")
        if kind != wire.GREETING:
            raise self._error(
                f"the board cannot load its firmware: {text}",
                "Unless that is a line of yours, flash it again.",
            )
        facts = {name: value for name, _, value in (fact.partition("=") for fact in text.split())}
        if self._expected and facts.get("build") != self._expected:
            raise self._error(
                f"the board holds build {facts.get('build')} of `{facts.get('policy')}`, "
                f"but this scenario and policy make build {self._expected}",
                "Run `ohmnode flash` with them.",
            )
        return facts

    def expect(self, fingerprint: str) -> None:
        """Greets the board, and from now on accepts no other build, after a reset either."""
        self._expected = fingerprint
        self.greet()

    def decide(self, now: Observation, memory: Sequence[float]) -> Answer:
        """A board that is reset on the way is greeted, and asked from the start."""
        for _ in range(MAX_RESETS):
            with suppress(_Restarted):
                return self._decide(now, memory)
            self.resets += 1
            self.greet()
        raise self._error("the board resets whenever it is asked", CHECK_CABLE)

    def _decide(self, now: Observation, memory: Sequence[float]) -> Answer:
        if len(memory) > (wire.MOST_FLOATS if self.version > 1 else wire.FIRST_FLOATS):
            raise self._error(f"its firmware has no room for {len(memory)} floats", "Run `ohmnode flash`.")
        padded = [*memory, *[0.0] * wire.PAGE_FLOATS]
        places = range(wire.FIRST_FLOATS, len(memory), wire.PAGE_FLOATS)
        for place in places:
            page = wire.pack(wire.PAGE, *padded[place : place + wire.PAGE_FLOATS])
            self._exchange(wire.PUT, wire.pack(wire.PLACE, place) + page, "")

        readings = now.harvest_w, now.gain, now.battery_j, now.air_c, now.time_of_day_s
        asked = [
            *(min(each, LARGEST_FLOAT) for each in readings),
            now.frames_left,
            *padded[: wire.FIRST_FLOATS],
        ]
        asked += [now.battery_v, now.day_of_year, now.age_s, len(memory)] if self.version > 1 else []
        question = wire.pack(wire.QUESTIONS[self.version], *asked)
        kind, first, second, third, fourth, taken_us, *after = self._exchange(
            wire.DECIDE, question, wire.ANSWER
        )

        for place in places:
            after += self._exchange(wire.GET, wire.pack(wire.PLACE, place), wire.PAGE)
        return Answer((kind, first, second, third, fourth), int(taken_us), after[: len(memory)])

    def _exchange(self, kind: bytes, body: bytes, layout: str) -> tuple[float, ...]:
        """The numbers of the answer."""
        kind, body = self._ask(kind, body)
        if kind == wire.RESTARTED:
            raise _Restarted
        if kind == wire.ERROR:
            raise BoardRaised(body.decode(errors="replace"))
        try:
            return wire.unpack(layout, body)
        except ValueError:
            raise self._error("its answer is not a valid action", "Run `ohmnode flash` again.") from None

    def release(self) -> None:
        """Sends BYE, so that a board with a hardware file starts its standalone loop."""
        if self._has_answered:
            with suppress(LineDown):
                self.line.write(b"\n" + wire.seal(self._number, wire.BYE, b"", self.version))

    def reported_faults(self, seconds: float) -> list[str]:
        """The faults that a board which has been released prints within this time, each once."""
        until_s, said = time.monotonic() + seconds, []
        self._inbox.take_faults()  # those of the firmware that it held before
        with suppress(LineDown):  # its USB may go to sleep
            while time.monotonic() < until_s:
                self._inbox.messages(self.line.read())
                said += self._inbox.take_faults()
        return list(dict.fromkeys(said))

    def interrupt(self) -> None:
        """Stops whatever the board runs, and leaves it at the REPL."""
        deadline_s = time.monotonic() + self._silence_s
        while time.monotonic() < deadline_s:
            with self._reopening(deadline_s):  # most chips can stop their watchdog only by a reset
                self.line.write(INTERRUPT)
                self._await(time.monotonic() + LONGEST_RETRY_S / 4)
            if self._inbox.at_prompt:
                return
        raise self._silent()

    def _ask(self, kind: bytes, body: bytes) -> tuple[bytes, bytes]:
        self._number = (self._number + 1) & 0xFFFF
        question = wire.seal(self._number, kind, body, self.version)
        recovery = _Recovery(self.line, self._inbox, self._silence_s, may_interrupt=kind == wire.HELLO)
        wait_s = LONGEST_RETRY_S / 2 if kind == wire.HELLO else self._first_wait_s()
        fresh_line = b"\n" if kind == wire.HELLO else b""  # ends what is left of a damaged one
        while (sent_s := time.monotonic()) < recovery.deadline_s:
            with self._reopening(recovery.deadline_s):
                self.line.write(fresh_line + question)
                if answer := self._await(min(sent_s + wait_s, recovery.deadline_s)):
                    if kind == wire.DECIDE:
                        self._round_trip_s += 0.2 * (time.monotonic() - sent_s - self._round_trip_s)
                    return answer
                recovery.step()
            self.retries += 1
            fresh_line = b"\n"
            wait_s = wait_s if kind == wire.HELLO else min(2 * wait_s, LONGEST_RETRY_S)
        if recovery.restarts and not self._has_answered:
            ours = self._inbox.starts > 0
            firmware = "ohmnode's firmware does not start" if ours else "not ohmnode's firmware"
            raise self._error(f"MicroPython is there, but {firmware}", "Run `ohmnode flash`.", ours)
        raise self._silent()

    def _first_wait_s(self) -> float:
        """The first timeout of a request: long until the line has lost a message, then by the round trip."""
        if not self.retries:
            return LONGEST_RETRY_S
        return min(SHORTEST_RETRY_S + 4 * self._round_trip_s, LONGEST_RETRY_S)

    def _await(self, until_s: float) -> tuple[bytes, bytes] | None:
        while time.monotonic() < until_s:
            for version, number, kind, body in self._inbox.messages(self.line.read()):
                if number == self._number:
                    self._check_version(version)
                    self._has_answered = True
                    return kind, body
        return None

    @contextmanager
    def _reopening(self, deadline_s: float) -> Iterator[None]:
        try:
            yield
        except LineDown as down:
            if not self.line.reopen(deadline_s):
                raise self._error(str(down), down.advice, True) from None

    def _check_version(self, version: int) -> None:
        if version in wire.QUESTIONS:
            self.version = version
        else:
            older = version < wire.VERSION
            raise self._error(
                f"the board's firmware speaks {'an older' if older else 'a newer'} protocol, "
                f"version {version}, and this ohmnode speaks version {wire.VERSION}",
                "Run `ohmnode flash`." if older else "Upgrade ohmnode, or run `ohmnode flash`.",
            )

    def _silent(self) -> BoardError:
        advice = CHECK_CABLE if self._has_answered else CHECK_BOARD
        return self._error(f"no answer for {self._silence_s:g} s", advice, True)

    def _error(self, cause: str, advice: str, with_last_output: bool = False) -> BoardError:
        words = self._inbox.last_output() if with_last_output else ""
        last = f" It said: {words!r}." if words else ""
        return BoardError(f"{self.line.name}: {cause}.{last} {advice}")


@contextmanager
def linked(port: str) -> Iterator[Link]:
    """A link to a board that has answered. Afterwards a standalone board resumes its loop."""
    with closing(SerialLine(port)) as line:
        link = Link(line)
        try:
            link.greet()
            yield link
        finally:
            link.release()


@contextmanager
def held_at_repl(port: str, wait_s: float = 0.0) -> Iterator[Line]:
    """Stops the board, so that it cannot fall asleep meanwhile. If the block fails, it is started again.

    The port stays open, as closing it may reset the board.
    """
    with closing(SerialLine(port, wait_s)) as held:
        Link(held, max(wait_s, SILENCE_S)).interrupt()
        try:
            yield held
        except BaseException:
            held.close()
            with suppress(BoardError), closing(SerialLine(port)) as line:
                line.write(RESTART)
            raise
