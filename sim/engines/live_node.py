"""The running node, as a user's own simpy process sees it, and the timeline."""

import math
from collections.abc import Callable, Generator, Sequence
from copy import copy
from numbers import Real
from typing import Any

import simpy

from ohmnode.node import state as events
from ohmnode.node.plant import Plant
from ohmnode.node.power import advance_to_event
from ohmnode.node.state import State
from ohmnode.sim.policy.loader import takes
from ohmnode.sim.results.timeline import Timeline
from ohmnode.sim.support.errors import InputError

Process = Callable[[simpy.Environment, "LiveNode"], Generator[simpy.Event, Any, Any]]

NAMES = {
    events.FULL: "full",
    events.EMPTY: "empty",
    events.SAGGED: "sagged",
    events.BROWNOUT: "brownout",
    events.RECOVERY: "recovery",
    events.FAILED_BOOT: "failed boot",
}
AWAITABLE = ("frame", "transmit", *NAMES.values())


class LiveNode:
    """A process is a generator function `(env, node)`. It may use `battery_j`, `harvest_w`, `up`, `draw`,
    `wait_for` and `note`; the rest is the engine's.
    """

    firmware: simpy.Process

    def __init__(self, plant: Plant, state: State, timeline: Timeline | None) -> None:
        self.env = simpy.Environment(0.0)
        self.plant, self.state = plant, state
        self.settled: tuple[float, State] | None = None  # a past time and its state: `state` runs ahead
        self._timeline = timeline
        self._draws_w: list[float] = []
        self._awaited: dict[str, simpy.Event] = {}

    @property
    def battery_j(self) -> float:
        if self.settled is None:
            return self.state.level_j
        since_s, earlier = self.settled
        present = copy(earlier)
        advance_to_event(self.plant, present, self.env.now - since_s)
        return present.level_j

    @property
    def harvest_w(self) -> float:
        return self.state.harvest_w

    @property
    def up(self) -> bool:
        return self.state.up

    def draw(self, power_w: float, seconds: float) -> simpy.Process:
        """Draws from the regulator, as the microcontroller does, while the node is up. Yield it to wait."""
        are_numbers = all(isinstance(each, Real) for each in (power_w, seconds))
        if not (are_numbers and 0 <= power_w < math.inf and seconds >= 0):
            raise InputError(
                f"node.draw({power_w!r}, {seconds!r}): give watts and seconds as numbers, neither negative."
            )
        return self.env.process(self._drawing(float(power_w), seconds))

    def wait_for(self, event: str) -> simpy.Event:
        """The next event of this name."""
        if event not in AWAITABLE:
            raise InputError(f"node.wait_for({event!r}): the events are {', '.join(AWAITABLE)}.")
        return self._awaited.setdefault(event, self.env.event())

    def note(self, event: str, detail: str = "") -> None:
        """Adds a line to the timeline."""
        if self._timeline is not None:
            self._timeline.append((self.env.now, event, self.battery_j, detail))

    @property
    def extra_w(self) -> float:
        return math.fsum(self._draws_w)

    def _drawing(self, power_w: float, seconds: float) -> Generator[simpy.Event, Any, None]:
        self._draws_w.append(power_w)
        self._load_changed()
        yield self.env.timeout(seconds)
        self._draws_w.remove(power_w)
        self._load_changed()

    def _load_changed(self) -> None:
        self.note("load", f"{self.extra_w:.6g} W")
        if self.firmware.is_alive:
            self.firmware.interrupt()

    def start(self, processes: Sequence[Process]) -> None:
        for process in processes:
            started = process(self.env, self) if takes(process, 2) else None
            if not isinstance(started, Generator):
                name = getattr(process, "__name__", process)
                raise InputError(f"The process {name} must be a generator function of (env, node).")
            self.env.process(started)

    def announce(self, event: int) -> None:
        self._announce(NAMES[event], "")

    def announce_frame(self, event: int) -> None:
        self._announce("frame", f"{self.state.frame}: harvest {self.state.harvest_w:.6g} W")
        if event != events.NOTHING:
            self.announce(event)

    def announce_transmission(self) -> None:
        state = self.state
        if self.plant.has_packets:
            what = f"{state.packets} x {self.plant.modes[state.mode].name or f'mode {state.mode}'}"
        else:
            what = f"alpha_b {state.alpha_b:.4g}, discharge {state.discharge_w:.6g} W"
        self._announce("transmit", f"{what} for {state.transmit_s:.6g} s")

    def _announce(self, name: str, detail: str) -> None:
        if self._timeline is not None:
            self._timeline.append((self.env.now, name, self.state.level_j, detail))
        if name in self._awaited:
            self._awaited.pop(name).succeed()
