"""The simpy engine. Each run is a power bus, with the firmware and a user's own processes on it."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np
import simpy

from ohmnode.mpy_port.model.observation import Node, Observation
from ohmnode.node.events import RECOVERY
from ohmnode.node.ledger import LEDGER, Ledger
from ohmnode.node.radio import ACCEPTED
from ohmnode.node.state import State
from ohmnode.node.step import Inputs, Readings, take_action
from ohmnode.sim.engines import faults
from ohmnode.sim.engines.block import Block
from ohmnode.sim.engines.live_node import LiveNode, Process
from ohmnode.sim.engines.power_bus import PowerBus
from ohmnode.sim.inputs.sampling import Draws
from ohmnode.sim.jit.numba_types import to_records
from ohmnode.sim.model.policy_view import changed
from ohmnode.sim.policy.policy import Policy
from ohmnode.sim.results.frame_log import as_records, frame_row
from ohmnode.sim.results.timeline import Timeline
from ohmnode.sim.support.errors import InputError

CHUNK_FRAMES = 2**12  # a twentieth of a second, so that progress is smooth


class EventEngine:
    def __init__(self, processes: Sequence[Process] = (), timeline: Timeline | None = None) -> None:
        """`timeline` is filled with the events of the first run."""
        self._processes, self._timeline = processes, timeline

    def run(self, block: Block) -> Any:
        """The final state of each run, as records."""
        node = with_plain_floats(block.node)
        chunks = list(block.chunks(CHUNK_FRAMES)) if len(block.runs) > 1 else block.chunks(CHUNK_FRAMES)
        finals = []
        for row in range(len(block.runs)):
            finals.append(self._run_one(block, node, row, inputs_of(chunks, row)))
        return to_records(finals, State)

    def _run_one(self, block: Block, node: Node, row: int, inputs: Iterable[Inputs]) -> State:
        state = block.initial_state()
        state.sensors.voltage_offset_v = float(block.voltage_offsets_v[row])
        bus = PowerBus(simpy.Environment(0.0), block.plant, state, shared=bool(self._processes))
        recorder = Recorder(block, row)
        running = bus.start(inputs, _Firmware(block, node, row).wake, recorder.frame_ended)
        timeline = self._timeline if block.runs[row] == 0 else None
        if self._processes or timeline is not None:
            LiveNode(bus, timeline).start(self._processes)
        try:
            bus.env.run(running)
        finally:
            recorder.hand_over_frames()
        return bus.state


def with_plain_floats(node: Node) -> Node:
    """Indexing a memoryview gives plain floats, which are several times faster than numpy's."""
    return changed(
        node, **{name: each.data for name, each in vars(node).items() if isinstance(each, np.ndarray)}
    )


def inputs_of(chunks: Iterable[tuple[range, Draws]], row: int) -> Iterator[Inputs]:
    """One run's inputs, frame by frame."""
    return chain.from_iterable(
        zip(*(each[row].tolist() for each in draws), strict=True) for _, draws in chunks
    )


class _Firmware:
    """Calls the policy, and so sets the frame's load segments. It owns the policy's `memory`."""

    def __init__(self, block: Block, node: Node, row: int) -> None:
        self._block, self._node, self._row = block, node, row
        self._memory = empty_memory(block.policy)

    def wake(self, state: State, event: int, readings: Readings) -> None:
        if event == RECOVERY:
            self._memory = empty_memory(self._block.policy)
        block, memory, frame = self._block, self._memory, state.frame.number
        policy = block.policy
        harvest_w, gain, battery_j, air_c, clock_s, rest_v, day, age_s = readings
        step = self._row * block.frames + frame
        now = Observation(
            harvest_w, gain, battery_j, air_c, clock_s, block.frames - frame, step, rest_v, day, age_s
        )
        remembered = memory if policy.built_in else memory[:]
        try:
            action = policy.decide(now, self._node, memory)
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            raise faults.raised(policy, error, block.runs[self._row], frame, now) from error
        try:
            if take_action(block.plant, state, action) == ACCEPTED:
                return
        except (TypeError, ValueError):
            pass  # it is not five numbers
        raise faults.refused(policy, block.plant, action, block.runs[self._row], frame, now, remembered)


def empty_memory(policy: Policy) -> "array[float]":
    return array("d", bytes(8 * policy.memory_floats))


class Recorder:
    """Hands a run's ledger, frames and progress to its block, a chunk at a time."""

    def __init__(self, block: Block, row: int) -> None:
        self._block = block
        self._rows: list[tuple[float, ...]] | None = [] if block.on_frames and row == 0 else None

    def frame_ended(self, state: State, is_last: bool = False) -> bool:
        block, done = self._block, state.frame.number + 1
        if self._rows is not None:
            self._rows.append(frame_row(block.plant, state))
        is_over = is_last or (block.until_down and not state.loads.up)
        if done % CHUNK_FRAMES == 0 or done == block.frames or is_over:
            for name in LEDGER:
                block.ledger_j[name] += getattr(state.ledger, f"{name}_j")
            state.ledger = Ledger()
            self.hand_over_frames()
            block.on_progress(done % CHUNK_FRAMES or CHUNK_FRAMES)
        return is_over

    def hand_over_frames(self) -> None:
        if self._rows and self._block.on_frames:
            rows, self._rows = self._rows, []
            self._block.on_frames(as_records(rows))
