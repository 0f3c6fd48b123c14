"""The power bus: the one simpy process that advances the plant, and the loads that others hold on it."""

from collections.abc import Callable, Generator, Iterable
from math import fsum, inf, isclose
from typing import Any, Protocol

import simpy

from ohmnode.node import step
from ohmnode.node.balance.power import route
from ohmnode.node.events import BROWNOUT, NOTHING, RECOVERY
from ohmnode.node.plant import Plant
from ohmnode.node.state import State, copy_state
from ohmnode.node.step import Inputs, Readings, observe, run_segment

Waits = Generator[simpy.Event, Any, None]
Wake = Callable[[State, int, Readings], None]
"""Given the state, the event and the readings of each frame in which the node wakes."""
FrameEnded = Callable[[State], bool]
"""Given the state at the end of each frame. True ends the run."""

FRAME, LOAD = -1, -2  # the bus's own events, beside the plant's: a frame begins, and a held load changes
CLOCK_ROUNDING = 1e-15
_POWER_LOST = object()  # the cause with which a brown-out interrupts a load


class Segments(Protocol):
    """What cuts a frame into load segments: `node.step` for a policy's action, or a virtual board."""

    def start(self, plant: Plant, state: State, number: int, inputs: Inputs) -> int: ...

    def next_segment(self, plant: Plant, state: State) -> int: ...


class HeldLoad(simpy.Process):
    """A brown-out can end a load at any time, so interrupting one that has ended is no error."""

    def interrupt(self, cause: Any = None) -> None:
        if self.is_alive:
            super().interrupt(cause)


class PowerBus:
    """Carries the MCU's and the radio's load segments, frame after frame, and any load that a process holds.

    It works the plant out ahead to its next event, and sleeps until then. If a load changes sooner, it goes
    back to a copy of the state and advances only that far. Otherwise no length of time comes from a
    difference of simpy's clock, so late frames lose no digits.
    """

    def __init__(self, env: simpy.Environment, plant: Plant, state: State, *, shared: bool) -> None:
        """Only a `shared` bus takes held loads, because going back needs a copy of the state at each step."""
        self.env, self.plant, self.state = env, plant, state
        self.listeners: list[Callable[[int], None]] = []  # each is told of every event
        self._shared = shared
        self._held_w: dict[simpy.Process, float] = {}
        self._earlier: tuple[float, State] | None = None  # a past time and its state, while `state` is ahead
        self._recovered_s = 0.0
        self._going_back = False  # so that loads which change together interrupt it once

    def start(
        self, inputs: Iterable[Inputs], wake: Wake, frame_ended: FrameEnded, segments: Segments = step
    ) -> simpy.Process:
        self._process = self.env.process(self._run(inputs, wake, frame_ended, segments))
        return self._process

    @property
    def level_j(self) -> float:
        """The stored energy at this instant."""
        if self._earlier is None:
            return self.state.storage.level_j * self.state.storage.health
        since_s, earlier = self._earlier
        present = copy_state(earlier)
        self._advance(present, self.env.now - since_s)
        return present.storage.level_j * present.storage.health

    @property
    def held_w(self) -> float:
        return fsum(self._held_w.values())

    def hold(self, power_w: float, seconds: float) -> simpy.Process:
        """A load on the regulator, as a process whose value says whether it had power all the time.

        A brown-out ends it early, and so does interrupting it. One that begins while the node is down draws
        nothing until the node recovers.
        """
        load = HeldLoad(self.env, self._holding(power_w, seconds))
        load.defused = True  # an interrupt reaches whoever waits for the load, but need not be waited for
        return load

    def _holding(self, power_w: float, seconds: float) -> Generator[simpy.Event, Any, bool]:
        load, start_s = self.env.active_process, self.env.now
        assert load and self._shared
        self._held_w[load] = power_w
        self._loads_changed()
        try:
            yield self.env.timeout(seconds)
        except simpy.Interrupt as interrupt:
            self._release(load)
            if interrupt.cause is not _POWER_LOST:
                raise
            return False
        return self._release(load) and self.state.loads.up and self._recovered_s <= start_s

    def _release(self, load: simpy.Process) -> bool:
        """False if a brown-out has dropped it already."""
        if self._held_w.pop(load, None) is None:
            return False
        self._loads_changed()
        return True

    def _loads_changed(self) -> None:
        self._announce(LOAD)
        if self._earlier is None:
            self._apply_loads()
        elif not self._going_back:
            self._going_back = True
            self._process.interrupt()

    def _run(
        self, inputs: Iterable[Inputs], wake: Wake, frame_ended: FrameEnded, segments: Segments
    ) -> Waits:
        start, next_segment = segments.start, segments.next_segment
        env, plant, state, shared = self.env, self.plant, self.state, self._shared
        frame, watched = state.frame, shared or bool(self.listeners)
        for number, frame_inputs in enumerate(inputs):
            frame_end = env.timeout((number + 1) * plant.frame_s - env.now)
            started, undecided = start(plant, state, number, frame_inputs), True
            if watched:
                self._announce(FRAME)
                self._announce(started)

            while not frame.ended:
                if undecided and not frame.waking:
                    undecided = False
                    if state.loads.up:
                        wake(state, started, observe(plant, state, frame_inputs))
                if frame.segment_left_s <= 0.0:
                    event = next_segment(plant, state)
                    if watched:
                        self._announce(event)
                    continue
                if shared:
                    while env.peek() <= env.now:  # a load that ends as another begins must not overlap it
                        yield env.timeout(0.0)
                    self._earlier = env.now, copy_state(state)
                seconds, event = run_segment(plant, state, inf)
                if seconds > 0.0:
                    is_last = frame.segment_left_s <= 0.0 and frame.segments_begun == frame.segments
                    try:
                        yield frame_end if is_last and not undecided else env.timeout(seconds)
                    except simpy.Interrupt:
                        event = self._go_back(seconds, event)
                        state, frame = self.state, self.state.frame
                if watched:
                    self._earlier = None
                    self._announce(event)

            if frame_ended(state):
                return
            if frame_end.callbacks is not None:  # not yet processed, as a load changed at the last instant
                yield frame_end

    def _go_back(self, foreseen_s: float, event: int) -> int:
        """Takes the plant to the present instant only, and changes its load there. Returns the event."""
        assert self._earlier
        (since_s, earlier), self._going_back = self._earlier, False
        if not isclose(since_s + foreseen_s, self.env.now, rel_tol=CLOCK_ROUNDING):
            self.state = earlier
            event = self._advance(earlier, min(self.env.now - since_s, foreseen_s))
        self._apply_loads()
        return event

    def _apply_loads(self) -> None:
        self.state.loads.extra_w = self.held_w
        route(self.plant, self.state)

    def _advance(self, state: State, seconds: float) -> int:
        event = NOTHING
        while seconds > 0.0 and state.frame.segment_left_s > 0.0 and event == NOTHING:
            elapsed_s, event = run_segment(self.plant, state, seconds)
            seconds -= elapsed_s
        return event

    def _announce(self, event: int) -> None:
        if event != NOTHING:
            for listener in self.listeners:
                listener(event)
        if event == RECOVERY:
            self._recovered_s = self.env.now
        if event == BROWNOUT and self._held_w:
            for load in self._held_w:
                load.interrupt(_POWER_LOST)
            self._held_w.clear()
            self._loads_changed()
