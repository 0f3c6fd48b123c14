"""The simpy engine: the harvester, the firmware and a user's own sources of events are processes."""

from array import array
from collections.abc import Generator, Iterator, Sequence
from copy import copy
from typing import Any

import numpy as np
import simpy

from ohmnode.mpy_port.model.observation import MEMORY_FLOATS, Observation
from ohmnode.node.mcu import begin_frame, brown_out
from ohmnode.node.power import advance, advance_to_event, route
from ohmnode.node.radio import ACCEPTED, begin_transmitting, end_frame, take_action
from ohmnode.node.sensors import observe
from ohmnode.node.state import BROWNOUT, LEDGER, NOTHING
from ohmnode.sim.engines import faults
from ohmnode.sim.engines.block import Block
from ohmnode.sim.engines.live_node import LiveNode, Process
from ohmnode.sim.jit.numba_types import STATE, records
from ohmnode.sim.policy.policy import changed
from ohmnode.sim.results.frame_log import as_records, frame_row
from ohmnode.sim.results.timeline import Timeline
from ohmnode.sim.support.errors import InputError

Waits = Generator[simpy.Event, Any, None]
CHUNK_FRAMES = 2**12  # a twentieth of a second, so that progress is smooth


class EventEngine:
    def __init__(self, processes: Sequence[Process] = (), timeline: Timeline | None = None) -> None:
        """`timeline` is filled with the events of the first run."""
        self._processes, self._timeline = processes, timeline

    def run(self, block: Block) -> Any:
        """The final state of each run, as records."""
        # Indexing the memoryview gives plain floats, which are several times faster than numpy's.
        views = {name: a.data for name, a in vars(block.node).items() if isinstance(a, np.ndarray)}
        node = changed(block.node, **views)
        chunks = list(block.chunks(CHUNK_FRAMES)) if len(block.runs) > 1 else block.chunks(CHUNK_FRAMES)
        finals = []
        for row, run in enumerate(block.runs):
            weather = (zip(*(each[row].tolist() for each in draws), strict=True) for _, draws in chunks)
            live = _Run(block, node, row, weather, self._processes, self._timeline if run == 0 else None)
            try:
                live.env.run(live.firmware)
            finally:
                live.hand_over_frames()
            finals.append(live.state)
        return records(finals, STATE)


class _Run(LiveNode):
    """One run. The plant is worked out ahead to its next event, and the firmware sleeps until then.

    If a user's process changes the load sooner, the plant is put back and taken only as far as that.
    Lengths of time never come from differences of the clock otherwise, so late frames lose no digits.
    """

    def __init__(
        self,
        block: Block,
        node: Any,
        row: int,
        weather: Iterator[Iterator[tuple[float, ...]]],
        processes: Sequence[Process],
        timeline: Timeline | None,
    ) -> None:
        state = block.initial_state()
        state.voltage_offset_v = float(block.voltage_offsets_v[row])
        super().__init__(block.plant, state, timeline)
        self._block, self._node, self._row = block, node, row
        self._rows: list[tuple[float, ...]] | None = [] if block.on_frames and row == 0 else None
        self._weather: tuple[float, ...] = ()
        self._frame_end: simpy.Event | None = None
        self._shared = bool(processes)
        self._watched = self._shared or timeline is not None
        self.env.process(self._harvester(weather))
        self.firmware = self.env.process(self._firmware())
        self.start(processes)

    def _harvester(self, weather: Iterator[Iterator[tuple[float, ...]]]) -> Waits:
        """Brings each frame's harvest, channel and air."""
        env, frame_s, ended = self.env, self.plant.frame_s, 0
        for chunk in weather:
            for self._weather in chunk:
                ended += 1
                self._frame_end = env.timeout(ended * frame_s - env.now)
                yield self._frame_end
        self._frame_end = None

    def _firmware(self) -> Waits:
        """Wakes, decides, charges and transmits, frame after frame."""
        env, plant, state = self.env, self.plant, self.state
        memory = array("d", bytes(8 * MEMORY_FLOATS))
        for frame in range(self._block.frames):
            harvest_w, gain, air_c, harvest_noise, battery_noise = self._weather
            frame_end = self._frame_end
            event = begin_frame(plant, state, frame, harvest_w, air_c)
            if self._watched:
                self.announce_frame(event)
            if state.up:
                self._decide(gain, air_c, harvest_noise, battery_noise, memory)

            left_s, later_s = plant.frame_s - state.transmit_s, state.transmit_s
            while left_s > 0.0 or later_s > 0.0:
                if left_s <= 0.0:
                    left_s, later_s = later_s, 0.0
                    if state.up:
                        begin_transmitting(plant, state)
                        if self._watched:
                            self.announce_transmission()
                if self._shared:
                    self.settled = env.now, copy(state)
                elapsed_s, event = advance(plant, state, left_s)
                try:
                    if elapsed_s >= left_s and later_s == 0.0:
                        yield frame_end  # type: ignore[misc]
                    elif elapsed_s > 0.0:
                        yield env.timeout(elapsed_s)
                except simpy.Interrupt:
                    elapsed_s, event = self._change_load(elapsed_s)
                left_s -= elapsed_s
                if event == BROWNOUT:
                    brown_out(plant, state)
                if event != NOTHING and self._watched:
                    self.announce(event)

            service = end_frame(plant, state, gain)
            if not state.up:
                memory = array("d", bytes(8 * MEMORY_FLOATS))
            if self._rows is not None:
                self._rows.append(frame_row(plant, state, gain, air_c, service))
            if (frame + 1) % CHUNK_FRAMES == 0:
                self._end_chunk(CHUNK_FRAMES)
            if self._frame_end is frame_end:
                yield from self._await_next_frame()
        self._end_chunk(self._block.frames % CHUNK_FRAMES)

    def _decide(
        self, gain: float, air_c: float, harvest_noise: float, battery_noise: float, memory: "array[float]"
    ) -> None:
        block, plant, state = self._block, self.plant, self.state
        policy, frame = block.policy, state.frame
        harvest_w, gain, battery_j, clock_s = observe(plant, state, gain, harvest_noise, battery_noise)
        step = self._row * block.frames + frame
        now = Observation(harvest_w, gain, battery_j, air_c, clock_s, block.frames - frame, step)
        remembered = memory if policy.built_in else memory[:]
        try:
            action = policy.decide(now, self._node, memory)
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            raise faults.raised(policy, error, block.runs[self._row], frame, now) from error
        try:
            if take_action(plant, state, action) == ACCEPTED:
                return
        except (TypeError, ValueError):
            pass  # it is not five numbers
        raise faults.refused(policy, plant, action, block.runs[self._row], frame, now, remembered)

    def _change_load(self, foreseen_s: float) -> tuple[float, int]:
        assert self.settled
        since_s, earlier = self.settled
        for name in earlier.__slots__:
            setattr(self.state, name, getattr(earlier, name))
        passed = advance_to_event(self.plant, self.state, min(self.env.now - since_s, foreseen_s))
        self.state.extra_w = self.extra_w
        route(self.plant, self.state)
        return passed

    def _await_next_frame(self) -> Waits:
        """Needed only when a load changes at the very instant at which a frame ends."""
        frame_end = self._frame_end
        while frame_end is not None and self._frame_end is frame_end:
            self.settled = self.env.now, copy(self.state)
            try:
                yield frame_end
            except simpy.Interrupt:
                self._change_load(0.0)

    def _end_chunk(self, frames: int) -> None:
        for name in LEDGER:
            self._block.ledger_j[name] += getattr(self.state, f"{name}_j")
            setattr(self.state, f"{name}_j", 0.0)
        self.hand_over_frames()
        self._block.on_progress(frames)

    def hand_over_frames(self) -> None:
        if self._rows and self._block.on_frames:
            rows, self._rows = self._rows, []
            self._block.on_frames(as_records(rows))
