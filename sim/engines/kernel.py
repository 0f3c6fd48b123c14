"""The numba engine's loop over frames, and its types. Importing this imports numba."""

from typing import Any

from numba import from_dtype, typeof, types
from numpy import intp, uintp

from ohmnode.mpy_port.model.observation import Node, Observation
from ohmnode.node.events import RECOVERY
from ohmnode.node.plant import Plant
from ohmnode.node.radio import ACCEPTED
from ohmnode.node.step import Inputs, observe, proceed, start, take_action
from ohmnode.sim.inputs.sampling import Draws
from ohmnode.sim.jit.by_reference import Reference
from ohmnode.sim.jit.numba_types import STATE, NumbaObservation, to_numba
from ohmnode.sim.results.frame_log import frame_row

# A frame is one long chain of roots and divisions. Taking runs in step lets the processor overlap them.
LANES = 16
WAKING, ACTING = range(2)  # the stages of a frame, before and after the decision


def run_frames(
    decide: Any, plant: Plant, node: Any, states: Any, memories: Any, draws: Draws, span: Any, rows: Any
) -> bool:
    """Carries each run through a chunk, and says whether every action was accepted.

    `span` holds the chunk's first frame, the frames of a whole run, and the run in hand, which is kept up
    to date so that the caller can tell where a policy failed. `rows`, unless empty, takes the first run.
    """
    first, frames = span[0], span[1]
    for first_run in range(0, len(states), LANES):
        # Unsigned indices never wrap round.
        lanes = range(uintp(first_run), uintp(min(first_run + LANES, len(states))))
        for column in range(draws.gain.shape[1]):
            for run in lanes:
                if start(plant, states[run], first + column, inputs_at(draws, run, column)) == RECOVERY:
                    for slot in range(memories.shape[1]):
                        memories[run, slot] = 0.0
            # One loop serves both stages, so that the solver is compiled into it only once.
            for stage in range(WAKING if plant.needs_circuit else ACTING, ACTING + 1):
                if stage == ACTING:
                    for run in lanes:
                        span[2], inputs = run, inputs_at(draws, run, column)
                        if not _decided(decide, plant, node, states[run], inputs, memories, run, frames):
                            return False
                busy = True
                while busy:
                    busy = False
                    for run in lanes:
                        if _is_busy(states[run], stage):
                            proceed(plant, states[run])
                            busy |= _is_busy(states[run], stage)
            if first_run == 0 and len(rows):
                for slot, value in enumerate(frame_row(plant, states[0])):
                    rows[column, slot] = value
    return True


def _is_busy(state: Any, stage: int) -> bool:
    is_busy: bool = state.frame.waking if stage == WAKING else not state.frame.ended
    return is_busy


def _decided(
    decide: Any, plant: Plant, node: Any, state: Any, inputs: Inputs, memories: Any, run: int, frames: int
) -> bool:
    """Has the policy decide, if the node is up. False if its action is refused."""
    if not state.loads.up:
        return True
    frame = state.frame.number
    readings, step = observe(plant, state, inputs), intp(run) * frames + frame
    now = NumbaObservation(*(readings[:5] + (frames - frame, step) + readings[5:]))  # noqa: RUF005
    return take_action(plant, state, decide(now, node, memories[run])) == ACCEPTED


def inputs_at(draws: Draws, run: int, column: int) -> Inputs:
    at = run, column
    return (
        draws.harvest_w[at],
        draws.gain[at],
        draws.air_c[at],
        draws.harvest_noise[at],
        draws.battery_noise[at],
    )


_known: dict[tuple[bool, ...], tuple[Any, Any]] = {}


def constants_of(plant: Plant, node: Node) -> tuple[bool, ...]:
    """The fields that code is compiled for. The types differ in nothing else."""
    return plant.needs_circuit, plant.radio.has_packets, node.has_circuit, node.has_packets


def signatures(plant: Plant, node: Node) -> tuple[Any, Any]:
    """Of a policy, and of `run_frames`."""
    constants = constants_of(plant, node)
    if constants not in _known:
        _known[constants] = _signatures(typeof(to_numba(plant)), typeof(to_numba(node)))
    return _known[constants]


def _signatures(plant: Any, node: Any) -> tuple[Any, Any]:
    now = typeof(to_numba(Observation(0.0, 0.0, 0.0, 0.0, 0.0, 0)))
    policy = types.UniTuple(types.float64, 5)(now, Reference(node), types.float64[::1])
    draws = types.NamedUniTuple(types.Array(types.float64, 2, "A", readonly=True), len(Draws._fields), Draws)
    table, states = types.float64[:, ::1], types.Array(from_dtype(STATE), 1, "C")
    pointer = types.FunctionType(policy)
    return policy, types.boolean(pointer, plant, node, states, table, draws, types.int64[::1], table)
