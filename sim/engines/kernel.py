"""The numba engine's loop over frames, and its types. Importing this imports numba."""

from functools import cache
from typing import Any

from numba import from_dtype, typeof, types
from numpy import intp, uintp

from ohmnode.mpy_port.model.observation import Observation
from ohmnode.node.events import RECOVERY
from ohmnode.node.plant import Plant
from ohmnode.node.radio import ACCEPTED
from ohmnode.node.step import Inputs, observe, proceed, start, take_action
from ohmnode.sim.inputs.sampling import Draws
from ohmnode.sim.jit.by_reference import Reference, reference
from ohmnode.sim.jit.numba_types import STATE, NumbaObservation, to_numba
from ohmnode.sim.results.frame_log import frame_row

# A frame is one long chain of roots and divisions. Taking runs in step lets the processor overlap them.
LANES = 16


def run_frames(
    decide: Any, hardware: Any, node: Any, states: Any, memories: Any, draws: Draws, span: Any, rows: Any
) -> bool:
    """Carries each run through a chunk, and says whether every action was accepted.

    `span` holds the chunk's first frame, the frames of a whole run, and the run in hand, which is kept up
    to date so that the caller can tell where a policy failed. `rows`, unless empty, takes the first run.
    """
    plant: Plant = reference(hardware)
    node_pointer, first, frames = reference(node), span[0], span[1]
    for first_run in range(0, len(states), LANES):
        lanes = range(
            uintp(first_run), uintp(min(first_run + LANES, len(states)))
        )  # unsigned indices never wrap round
        for column in range(draws.gain.shape[1]):
            frame = first + column
            for run in lanes:
                span[2], state = run, states[run]
                inputs = inputs_at(draws, run, column)
                if start(plant, state, frame, inputs) == RECOVERY:
                    for slot in range(memories.shape[1]):
                        memories[run, slot] = 0.0
                if not (
                    plant.needs_circuit
                    or _decided(decide, plant, node_pointer, state, inputs, memories, run, frames)
                ):
                    return False
            if plant.needs_circuit:
                busy = True
                while busy:
                    busy = False
                    for run in lanes:
                        if states[run].frame.waking:
                            proceed(plant, states[run])
                            busy |= states[run].frame.waking
                for run in lanes:
                    span[2], inputs = run, inputs_at(draws, run, column)
                    if not _decided(decide, plant, node_pointer, states[run], inputs, memories, run, frames):
                        return False
            busy = True
            while busy:
                busy = False
                for run in lanes:
                    if not states[run].frame.ended:
                        proceed(plant, states[run])
                        busy |= not states[run].frame.ended
            if first_run == 0 and len(rows):
                for slot, value in enumerate(frame_row(plant, states[0])):
                    rows[column, slot] = value
    return True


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


@cache
def signatures(plant: Any, node: Any) -> tuple[Any, Any]:
    """Of a policy, and of `run_frames`, from numba's types for the plant and the node."""
    now = typeof(to_numba(Observation(0.0, 0.0, 0.0, 0.0, 0.0, 0)))
    policy = types.UniTuple(types.float64, 5)(now, Reference(node), types.float64[::1])
    draws = types.NamedUniTuple(types.Array(types.float64, 2, "A", readonly=True), len(Draws._fields), Draws)
    table, states = types.float64[:, ::1], types.Array(from_dtype(STATE), 1, "C")
    pointer = types.FunctionType(policy)
    return policy, types.boolean(pointer, plant, node, states, table, draws, types.int64[::1], table)
