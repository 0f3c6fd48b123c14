"""Separates protocol messages from whatever else a board prints."""

import re

from ohmnode.mpy_port.firmware import wire
from ohmnode.mpy_port.firmware.console import LONGEST_LINE

PROMPTS = (b">>> ", b"... ", b"=== ")
BANNER = b"ohmnode is starting"  # main.py prints it first
FAULT_LINE = re.compile(rb"^ohmnode: (.* failed: .*)", re.M)  # as mpy_port/firmware/drivers.py prints it
KEPT_BYTES = 600


class Inbox:
    """Parses a board's output as it arrives, in bounded memory."""

    def __init__(self) -> None:
        self.starts = 0
        self._other_output = b""
        self._unfinished = b""

    def messages(self, data: bytes) -> "list[wire.Message]":
        *lines, rest = (self._unfinished + data).split(b"\n")
        self._unfinished = rest if len(rest) <= KEPT_BYTES else rest[:4] + rest[-LONGEST_LINE:]
        found = []
        for line in lines:
            message = wire.unseal(line)
            if message and message[2].islower():
                found.append(message)
            elif BANNER in line:
                self.starts += 1
            elif line.strip() and wire.MARK not in line:
                self._other_output = (self._other_output + b"\n" + line.strip())[-KEPT_BYTES:]
        return found

    @property
    def at_prompt(self) -> bool:
        """Whether the unfinished line is a REPL prompt."""
        return self._unfinished.startswith(PROMPTS)

    def take_faults(self) -> list[str]:
        """The faults that a standalone node has printed since the last call."""
        said, self._other_output = FAULT_LINE.findall(self._other_output), b""
        return [wire.printable(line.decode(errors="replace")).decode() for line in said]

    def last_output(self) -> str:
        """The last exception that the board printed, or else its last line unless the REPL printed it."""
        lines = [*self._other_output.split(b"\n"), b"" if wire.MARK in self._unfinished else self._unfinished]
        said = [line for line in lines if b"Error" in line]
        said = said or [line for line in lines if line and not self.at_prompt]
        return wire.printable(said[-1].decode(errors="replace")).decode() if said else ""
