"""The serial line, as a board sees it."""

import select
import sys

from .chip import ticks_diff, ticks_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

LONGEST_LINE = 200  # a UART drops what goes much past this unread
LINE_FEED = 10


class Console:
    """Standard input and output, as bytes. Ctrl-C keeps its meaning."""

    def __init__(self) -> None:
        self.input = getattr(sys.stdin, "buffer", sys.stdin)  # some ports have no buffer
        self.flush = getattr(sys.stdout, "flush", lambda: None)

    def line(self) -> bytes:
        """Waits for a line, or as much of it as a message can fill. Empty once the input has ended."""
        return _read_line(self.input, None)

    def line_within(self, wait_ms: int) -> bytes:
        """Reads a line with a timeout, and is empty if the time passes first. Slower than `line`."""
        unbuffered = getattr(self.input, "raw", self.input)
        poller = select.poll()
        poller.register(unbuffered, select.POLLIN)
        start_ms = ticks_ms()
        return _read_line(
            unbuffered,
            lambda: poller.poll(0) or poller.poll(max(wait_ms - ticks_diff(ticks_ms(), start_ms), 0)),
        )

    def write(self, line: bytes) -> None:
        sys.stdout.write(line.decode())
        self.flush()


def _read_line(stream: "Any", is_ready: "Callable[[], object] | None") -> bytes:
    """Reads a line byte by byte.

    `readline` would read on past a Ctrl-C, and swallow the Ctrl-A that mpremote sends next.
    """
    line, byte, read_into = bytearray(LONGEST_LINE), bytearray(1), stream.readinto
    for length in range(LONGEST_LINE):
        if is_ready and not is_ready():
            return b""
        if not read_into(byte):
            return bytes(line[:length])
        line[length] = byte[0]
        if byte[0] == LINE_FEED:
            return bytes(line[: length + 1])
    return bytes(line)
