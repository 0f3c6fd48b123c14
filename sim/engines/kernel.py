"""The numba engine's loop over the plant's functions, and its types. Importing this imports numba."""

from functools import cache
from typing import Any

from numba import from_dtype, typeof, types
from numpy import intp, uintp

from ohmnode.mpy_port.model.observation import MEMORY_FLOATS, Observation
from ohmnode.node.mcu import begin_frame
from ohmnode.node.phases import pass_phase
from ohmnode.node.plant import Plant
from ohmnode.node.radio import ACCEPTED, end_frame, take_action
from ohmnode.node.sensors import observe
from ohmnode.sim.inputs.sampling import Draws
from ohmnode.sim.jit.by_reference import Reference, reference
from ohmnode.sim.jit.numba_types import STATE, ObservationTwin, twin
from ohmnode.sim.results.frame_log import frame_row

# A frame is one long chain of roots and divisions. Taking runs in step lets the processor overlap them.
LANES = 16


def run_frames(
    decide: Any, plant: Plant, node: Any, states: Any, memories: Any, draws: Draws, span: Any, rows: Any
) -> bool:
    """Carries each run through a chunk, and says whether every action was accepted.

    `span` holds the chunk's first frame, the frames of a whole run, and the run in hand, which is kept up
    to date so that the caller can tell where a policy failed. `rows`, unless empty, takes the first run.
    """
    shown, first, frames = reference(node), span[0], span[1]
    for lead in range(0, len(states), LANES):
        lanes = range(uintp(lead), uintp(min(lead + LANES, len(states))))  # unsigned indices never wrap round
        for column in range(draws.gain.shape[1]):
            frame = first + column
            for run in lanes:
                span[2], state = run, states[run]
                begin_frame(plant, state, frame, draws.harvest_w[run, column], draws.air_c[run, column])
                if state.up:
                    now = ObservationTwin(*seen(plant, state, draws, run, column, frames))
                    if take_action(plant, state, decide(now, shown, memories[run])) != ACCEPTED:
                        return False
            for run in lanes:
                pass_phase(plant, states[run], False)
            for run in lanes:
                pass_phase(plant, states[run], True)
            for run in lanes:
                state, gain = states[run], draws.gain[run, column]
                service = end_frame(plant, state, gain)
                if not state.up:
                    for slot in range(MEMORY_FLOATS):
                        memories[run, slot] = 0.0
                if run == 0 and len(rows):
                    row = frame_row(plant, state, gain, draws.air_c[run, column], service)
                    for slot, value in enumerate(row):
                        rows[column, slot] = value
    return True


def seen(
    plant: Plant, state: Any, draws: Draws, run: int, column: int, frames: int
) -> tuple[float, float, float, float, float, int, int]:
    """The fields of the policy's `now`."""
    at = run, column
    harvest_w, gain, battery_j, clock_s = observe(
        plant, state, draws.gain[at], draws.harvest_noise[at], draws.battery_noise[at]
    )
    return (
        harvest_w,
        gain,
        battery_j,
        draws.air_c[at],
        clock_s,
        frames - state.frame,
        intp(run) * frames + state.frame,
    )


@cache
def signatures(plant: Any, node: Any) -> tuple[Any, Any]:
    """Of a policy, and of `run_frames`, from the types of the plant's and the node's twins."""
    now = typeof(twin(Observation(0.0, 0.0, 0.0, 0.0, 0.0, 0)))
    policy = types.UniTuple(types.float64, 5)(now, Reference(node), types.float64[::1])
    draws = types.NamedUniTuple(types.Array(types.float64, 2, "A", readonly=True), len(Draws._fields), Draws)
    table, states = types.float64[:, ::1], types.Array(from_dtype(STATE), 1, "C")
    pointer = types.FunctionType(policy)
    return policy, types.boolean(pointer, plant, node, states, table, draws, types.int64[::1], table)
