"""What comes from a board: messages, among whatever else it prints."""

import re

from ohmnode.mpy_port.firmware import wire
from ohmnode.mpy_port.firmware.console import LONGEST_LINE

PROMPTS = (b">>> ", b"... ", b"=== ")
BANNER = b"ohmnode is starting"  # main.py prints it first
COMPLAINT = re.compile(rb"^ohmnode: (.* failed: .*)", re.M)  # as mpy_port/firmware/drivers.py prints it
KEPT_BYTES = 600


class Inbox:
    """Its memory does not grow, whatever arrives."""

    def __init__(self) -> None:
        self.starts = 0
        self._chatter = b""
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
                self._chatter = (self._chatter + b"\n" + line.strip())[-KEPT_BYTES:]
        return found

    @property
    def at_prompt(self) -> bool:
        """Whether the line in hand is the REPL's."""
        return self._unfinished.startswith(PROMPTS)

    def take_complaints(self) -> list[str]:
        """The faults that a node which runs alone has printed since the last call."""
        said, self._chatter = COMPLAINT.findall(self._chatter), b""
        return [wire.printable(line.decode(errors="replace")).decode() for line in said]

    def last_words(self) -> str:
        """The last exception that the board printed, or else its last line unless the REPL printed it."""
        lines = [*self._chatter.split(b"\n"), b"" if wire.MARK in self._unfinished else self._unfinished]
        said = [line for line in lines if b"Error" in line]
        said = said or [line for line in lines if line and not self.at_prompt]
        return wire.printable(said[-1].decode(errors="replace")).decode() if said else ""
