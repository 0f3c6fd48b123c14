"""Stand-ins for a board, and a cable to one that can be made as bad as a test likes."""

import os
import random
import select
import shutil
import sys
import threading
import time
from contextlib import contextmanager, suppress

from needs import missing

from ohmnode.hil.errors import LineDown
from ohmnode.hil.link.spawn import ChildLine, raw_pty
from ohmnode.hil.standins import BUILD, emulated_pico, pico_lacks, standins_folder

BOARDS = standins_folder().resolve()
CHATTER = b"\x00\xff\xfeets Jun  8 2016 00:22:57\r\nrst:0x1 (POWERON_RESET),boot:0x13\r\nMPY: soft reboot"


def interpreter(name):
    """The path of `cpython`, conda-forge's `micropython`, or `micropython32`."""
    if name == "cpython":
        return sys.executable
    if name == "micropython32":
        path = BOARDS / name
        return (
            str(path) if path.exists() else missing(f"{path} is missing: run `{BUILD} --unix-only {BOARDS}`")
        )
    return (
        os.environ.get("OHMNODE_MICROPYTHON")
        or shutil.which("micropython")
        or missing("put `micropython` on PATH: micromamba create -p DIR -c conda-forge micropython")
    )


def pico(flash=None):
    if reason := pico_lacks(BOARDS):
        missing(reason)
    return emulated_pico(BOARDS, flash)


@contextmanager
def far_end(port, handle):
    """Makes `port` a link to a pty. A thread calls `handle(data, write)` with what arrives, or with b""."""
    if not hasattr(os, "openpty"):
        missing("this system has no ptys")
    master, slave = raw_pty()
    port.symlink_to(os.ttyname(slave))
    stop = threading.Event()

    def work():
        with suppress(LineDown):  # which pulls the cable
            while not stop.is_set():
                ready = select.select([master], [], [], 0.01)[0]
                handle(os.read(master, 4096) if ready else b"", lambda data: os.write(master, data))
        port.unlink()
        os.close(master)

    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    try:
        yield str(port)
    finally:
        stop.set()
        thread.join()
        os.close(slave)


class Cable:
    """A `handle` for `far_end`, with a build's agent behind it.

    Each of a drop, a repeat, a corruption and a split befalls the share `faults` of the lines, both ways.
    `events` maps the count of questions to "reset", "pull" or "mute".
    """

    def __init__(self, folder, program=sys.executable, faults=0.0, events=()):
        self.command = [program, str(folder / "main.py")]
        self.faults, self.events, self.random = faults, dict(events), random.Random(1)
        self.questions, self.muted = set(), False
        self.asked = self.answered = b""

    def __enter__(self):
        self.board = ChildLine(self.command, "board")
        return self

    def __exit__(self, *_):
        self.board.close()

    def __call__(self, data, write):
        *lines, self.asked = (self.asked + data).split(b"\n")
        for line in filter(None, lines):
            self.questions.update([line] if b" D " in line else [])
            event = self.events.pop(len(self.questions), None)
            self.muted |= event == "mute"
            if event == "pull":
                raise LineDown("pulled")
            if event == "reset":
                self.board.close()
                write(CHATTER)
                self.__enter__()
            elif not self.muted:
                self.carry(b"\n" + line + b"\n", self.board.write)
        if lines or not data:
            *lines, self.answered = (self.answered + self.board.read()).split(b"\n")
            for line in lines:
                self.carry(line + b"\r\n", write)

    def carry(self, line, write):
        def befalls():
            return self.random.random() < self.faults

        if befalls():
            return
        if befalls():
            at = self.random.randrange(len(line))
            line = line[:at] + bytes([line[at] ^ 1 << self.random.randrange(8)]) + line[at + 1 :]
        if befalls():
            line = CHATTER + line
        if befalls():
            line *= 2
        if befalls():
            at = self.random.randrange(len(line))
            write(line[:at])
            time.sleep(0.002)
            line = line[at:]
        write(line)


def heard(line, until, within_s=120):
    """What a board prints, up to where `until` holds of it."""
    text, deadline_s = "", time.monotonic() + within_s
    while not until(text):
        assert time.monotonic() < deadline_s, text
        text += line.read().decode(errors="replace")
    return text
