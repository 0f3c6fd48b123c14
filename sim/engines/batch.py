"""The numba engine: it feeds the compiled loop, and finds out why a policy failed there."""

from array import array
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import partial
from threading import Thread
from types import FunctionType
from typing import Any, NoReturn

import numpy as np

from ohmnode.mpy_port.model.observation import Observation
from ohmnode.node.events import RECOVERY
from ohmnode.node.plant import Plant
from ohmnode.node.state import State
from ohmnode.node.step import begin
from ohmnode.sim.engines import faults
from ohmnode.sim.engines.block import Block, Stopped
from ohmnode.sim.engines.choice import kernel_name
from ohmnode.sim.inputs.sampling import Draws
from ohmnode.sim.jit import compiler
from ohmnode.sim.jit.numba_types import STATE, from_record, to_numba, to_records
from ohmnode.sim.jit.user_functions import compiled_policy
from ohmnode.sim.policy.policy import Policy
from ohmnode.sim.results.frame_log import COLUMNS, as_records

WATCH_S = 0.1
NO_ROWS = np.empty((0, len(COLUMNS)))
_ready: dict[object, tuple[Any, Any]] = {}  # for built-in policies: numba is slow to look up by its types


def compiled_decision(plant: Plant, policy: Policy) -> Any:
    from ohmnode.sim.engines.kernel import signatures

    signature = signatures(plant, policy.node)[0]
    if policy.built_in:
        return compiler.compiled(policy.decide, signature)
    try:
        if not isinstance(policy.decide, FunctionType):
            raise TypeError("it is not a plain function")
        return compiled_policy(policy.decide, signature)
    except Exception as error:  # numba fails in many ways, and all mean the same here
        raise faults.uncompilable(policy, error) from None


class BatchEngine:
    """Compiles on creation. One kernel serves every policy, which it calls through a pointer."""

    def __init__(self, plant: Plant, policy: Policy) -> None:
        from ohmnode.sim.engines.kernel import constants_of, run_frames, signatures

        known = (policy.decide, constants_of(plant, policy.node)) if policy.built_in else None
        if known in _ready:
            self._kernel, self._decide = _ready[known]
            return
        # A user's policy may not compile, so it comes first. A built-in may meanwhile be compiled elsewhere.
        users = None if policy.built_in else compiled_decision(plant, policy)
        signature = signatures(plant, policy.node)[1]
        self._kernel = compiler.compiled(run_frames, signature, kernel_name(plant)).get_overload(signature)
        self._decide = users or compiled_decision(plant, policy)
        if known:
            _ready[known] = self._kernel, self._decide

    def run(self, block: Block) -> Any:
        """The final state of each run, as records."""
        # As plain bytes, records are copied many times faster.
        states = np.tile(to_records([block.initial_state()], State).view(np.uint8), len(block.runs)).view(
            STATE
        )
        states["sensors"]["voltage_offset_v"] = block.voltage_offsets_v
        memories = np.zeros((len(states), block.policy.memory_floats))
        hardware = self._decide, to_numba(block.plant), to_numba(block.node)
        for frames, draws in block.chunks():
            rows = np.empty((len(frames), len(COLUMNS))) if block.on_frames else NO_ROWS
            span = np.array([frames.start, block.frames, 0], np.int64)
            before = states.view(np.uint8).copy().view(STATE), memories.copy()
            failure: Exception | None = None
            try:
                call = partial(self._kernel, *hardware, states, memories, draws, span, rows)
                accepted = call() if block.policy.built_in else _interruptibly(call, block)
            except Stopped:
                raise
            except Exception as error:
                accepted, failure = False, error
            if not accepted:
                self._explain(block, int(span[2]), states, before, frames, draws, failure)
            is_over = block.until_down and states["service"]["down_s"][0] > 0.0
            if is_over:
                frames = frames[
                    : self._back_to_first_down(block, states, memories, before, frames, draws, rows)
                ]
            block.collect_ledger(states)
            if block.on_frames:
                block.on_frames(as_records(rows[: len(frames)]))
            block.on_progress(len(frames) * len(states))
            if is_over:
                break
        return states

    def _back_to_first_down(
        self,
        block: Block,
        states: Any,
        memories: Any,
        before: tuple[Any, Any],
        frames: range,
        draws: Draws,
        rows: Any,
    ) -> int:
        """Runs the chunk again, up to the frame in which its one run went down. Returns how many that is."""
        hardware = self._decide, to_numba(block.plant), to_numba(block.node)
        span = np.array([frames.start, block.frames, 0], np.int64)
        rows, count = rows if len(rows) else np.empty((len(frames), len(COLUMNS))), len(frames)
        for _ in range(2):
            states[:], memories[:] = before
            self._kernel(*hardware, states, memories, Draws(*(each[:, :count] for each in draws)), span, rows)
            count = 1 + int(np.argmax(as_records(rows[:count])["down_s"] > 0.0))
        return count

    def _explain(
        self,
        block: Block,
        run: int,
        states: Any,
        before: tuple[Any, Any],
        frames: range,
        draws: Draws,
        failure: Exception | None,
    ) -> NoReturn:
        """Compiled code keeps no line numbers, so the failed decision is made again in CPython."""
        from ohmnode.sim.engines.kernel import inputs_at

        frame = int(states[run]["frame"]["number"])
        column = frame - frames.start
        earlier = Draws(*(each[run : run + 1, :column] for each in draws))
        state, memories = (each[run : run + 1] for each in before)
        span = np.array([frames.start, block.frames, 0], np.int64)
        hardware = self._decide, to_numba(block.plant), to_numba(block.node)
        self._kernel(*hardware, state, memories, earlier, span, NO_ROWS)

        inputs: Any = tuple(map(float, inputs_at(draws, run, column)))
        event, readings = begin(block.plant, from_record(state[0], State), frame, inputs)
        if event == RECOVERY:
            memories[0] = 0.0
        now = Observation(*readings[:5], block.frames - frame, run * block.frames + frame, *readings[5:])
        place = block.runs[run], frame, now
        try:
            action = block.policy.decide(now, block.node, array("d", memories[0]))
        except Exception as error:
            raise faults.raised(block.policy, error, *place) from error
        if failure and isinstance(action, tuple):
            raise faults.raised(block.policy, failure.with_traceback(None), *place) from None
        raise faults.refused(block.policy, block.plant, action, *place, memories[0])


def _interruptibly(call: Callable[[], bool], block: Block) -> bool:
    """Calls it in a daemon thread, because compiled code gets no signals and a user's policy may loop."""
    outcome: Future[bool] = Future()

    def work() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    Thread(target=work, daemon=True).start()
    while not wait([outcome], WATCH_S).done:
        block.on_progress(0)  # which raises if another thread has failed or been interrupted
    return outcome.result()
