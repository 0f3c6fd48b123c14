"""The virtual `select`, for the console, where nobody ever types, and for UARTs."""

from ..clock import NEVER_US, clock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

POLLIN, POLLOUT, POLLERR, POLLHUP = 1, 4, 8, 16


class poll:
    def __init__(self) -> None:
        self._wanted: "dict[Any, int]" = {}

    def register(self, stream: object, events: int = POLLIN | POLLOUT) -> None:
        self._wanted[stream] = events

    modify = register

    def unregister(self, stream: object) -> None:
        self._wanted.pop(stream, None)

    def poll(self, timeout: "int | None" = -1, flags: int = 0) -> "list[tuple[Any, int]]":
        clock.poll()
        wait_until(self._ready, NEVER_US if timeout is None or timeout < 0 else int(1000 * timeout))
        return self._ready()

    ipoll = poll

    def _ready(self) -> "list[tuple[Any, int]]":
        found = []
        for stream, wanted in self._wanted.items():
            if events := wanted & (POLLOUT | (POLLIN if getattr(stream, "unread", None) else 0)):
                found.append((stream, events))
        return found


def select(readers: "Any", writers: "Any", _: "Any", timeout: "float | None" = None) -> "Any":
    poller = poll()
    for stream in readers:
        poller.register(stream, POLLIN)
    ready = poller.poll(0 if writers else None if timeout is None else round(1000 * timeout))
    return [stream for stream, _ in ready], list(writers), []


def wait_until(is_ready: "Any", longest_us: int) -> None:
    """Only an alarm can bring anything in, so it waits from one to the next."""
    until = min(clock.now + longest_us, clock.end)
    while clock.now < until and not is_ready():
        clock.wait(min(until, clock.now + clock.until_alarm_us()))
