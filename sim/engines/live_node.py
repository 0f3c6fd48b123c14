"""The running node as a user's own simpy process sees it. It also writes the timeline."""

import math
from collections.abc import Callable, Generator, Sequence
from numbers import Real
from typing import Any

import simpy

from ohmnode.node import events
from ohmnode.sim.engines.power_bus import FRAME, LOAD, PowerBus
from ohmnode.sim.policy.loader import takes
from ohmnode.sim.results.timeline import Events
from ohmnode.sim.support.errors import InputError

Process = Callable[[simpy.Environment, "LiveNode"], Generator[simpy.Event, Any, Any]]

AWAITABLE = {
    FRAME: "frame",
    events.TRANSMIT: "transmit",
    events.FULL: "full",
    events.EMPTY: "empty",
    events.SAGGED: "sagged",
    events.BROWNOUT: "brownout",
    events.RECOVERY: "recovery",
    events.FAILED_BOOT: "failed boot",
}
NAMES = AWAITABLE | {LOAD: "load"}


class LiveNode:
    """The `node` of a process, which is a generator function of `(env, node)`."""

    def __init__(self, bus: PowerBus, timeline: Events | None) -> None:
        self._bus, self._timeline = bus, timeline
        self._awaited: dict[str, simpy.Event] = {}
        bus.listeners.append(self._on_event)

    @property
    def battery_j(self) -> float:
        return self._bus.level_j

    @property
    def harvest_w(self) -> float:
        return self._bus.state.frame.harvest_w

    @property
    def up(self) -> bool:
        return self._bus.state.loads.up

    def draw(self, power_w: float, seconds: float) -> simpy.Process:
        """Draws from the regulator, as the microcontroller does. Yield it to wait for its end.

        That gives True if the load had power all the time. A brown-out ends it, and so does `.interrupt()`.
        """
        are_numbers = all(isinstance(each, Real) for each in (power_w, seconds))
        if not (are_numbers and 0 <= power_w < math.inf and seconds >= 0):
            raise InputError(
                f"node.draw({power_w!r}, {seconds!r}): give watts and seconds as numbers, neither negative."
            )
        return self._bus.hold(float(power_w), seconds)

    def wait_for(self, event: str) -> simpy.Event:
        """The next event of this name."""
        if event not in AWAITABLE.values():
            raise InputError(f"node.wait_for({event!r}): the events are {', '.join(AWAITABLE.values())}.")
        return self._awaited.setdefault(event, self._bus.env.event())

    def note(self, event: str, detail: str = "") -> None:
        """Adds a line to the timeline."""
        if self._timeline is not None:
            self._timeline.append((self._bus.env.now, event, self.battery_j, detail))

    def start(self, processes: Sequence[Process]) -> None:
        for process in processes:
            started = process(self._bus.env, self) if takes(process, 2) else None
            if not isinstance(started, Generator):
                name = getattr(process, "__name__", process)
                raise InputError(f"The process {name} must be a generator function of (env, node).")
            self._bus.env.process(started)

    def _on_event(self, event: int) -> None:
        if self._timeline is not None:
            self.note(NAMES[event], self._detail(event))
        if NAMES[event] in self._awaited:
            self._awaited.pop(NAMES[event]).succeed()

    def _detail(self, event: int) -> str:
        radio, frame, sent = self._bus.plant.radio, self._bus.state.frame, self._bus.state.radio
        if event == FRAME:
            return f"{frame.number}: harvest {frame.harvest_w:.6g} W"
        if event == LOAD:
            return f"{self._bus.held_w:.6g} W"
        if event != events.TRANSMIT:
            return ""
        if radio.has_packets:
            what = f"{sent.packets} x {radio.modes[sent.mode].name or f'mode {sent.mode}'}"
        else:
            what = f"alpha_b {sent.alpha_b:.4g}, discharge {sent.discharge_w:.6g} W"
        return f"{what} for {self._bus.state.frame.segment_left_s:.6g} s"
