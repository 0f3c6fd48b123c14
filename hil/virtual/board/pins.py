"""The GPIOs: what the program and the devices drive, and who is told of it."""

from .clock import clock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

FALLING, RISING = 1, 2


class Pins:
    def __init__(self) -> None:
        self.outputs: "dict[int, int]" = {}  # the pins that the program drives
        self.latches: "dict[int, int]" = {}  # what each would drive as an output
        self.modes: "dict[int, int]" = {}
        self.pulled_up: "set[int]" = set()
        self.interrupts: "dict[int, tuple[int, Any, Any]]" = {}  # edges, handler, its argument
        self.watchers: "dict[int, list[Callable[[int, int | None], None]]]" = {}
        self._driven: "dict[int, int | None]" = {}  # by devices

    def level(self, pin: int) -> int:
        level = self.outputs.get(pin, self._driven.get(pin))
        return int(pin in self.pulled_up) if level is None else level

    def watch(self, pin: int, watcher: "Callable[[int, int | None], None]") -> None:
        self.watchers.setdefault(pin, []).append(watcher)

    def output(self, pin: int, level: "int | None") -> None:
        """The program drives a pin. None lets go."""
        if self.outputs.get(pin) == level:
            return
        before = self.level(pin) if pin in self.interrupts else None
        if level is None:
            del self.outputs[pin]
        else:
            self.outputs[pin] = level
        for watcher in self.watchers.get(pin, ()):
            watcher(pin, level)
        if before is not None:
            self._interrupt_on_edge(pin, before)

    def drive(self, pin: int, level: "int | None") -> None:
        before = self.level(pin) if pin in self.interrupts else None
        self._driven[pin] = level
        if before is not None:
            self._interrupt_on_edge(pin, before)

    def let_go(self) -> None:
        """As in deep sleep and in a reset."""
        for each in (self.interrupts, self.latches, self.modes, self.pulled_up):
            each.clear()
        for pin in sorted(self.outputs):
            self.output(pin, None)

    def _interrupt_on_edge(self, pin: int, before: int) -> None:
        edges, handler, argument = self.interrupts[pin]
        if self.level(pin) != before and edges & (FALLING if before else RISING):
            clock.schedule(handler, argument)
