"""Beam search over actions, with the plant as its model and the value function as its heuristic.

In each frame, every plan tries the action that the value function favours and its neighbours, and the
outcomes with the highest estimate (score so far plus value) are kept. Plan 0 is never dropped: it follows the
corridor search's path, which needs no grid. As the plant itself computes each outcome, a replay meets the
same brown-outs and restarts.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ohmnode.mpy_port.model.actions import send, split
from ohmnode.mpy_port.model.battery import INFINITY
from ohmnode.mpy_port.model.frame import best_frame
from ohmnode.mpy_port.model.observation import Node
from ohmnode.node.plant import Plant
from ohmnode.node.radio import Action
from ohmnode.node.state import State, initial_state
from ohmnode.node.step import begin, finish
from ohmnode.sim.jit.compiler import kernel
from ohmnode.sim.jit.numba_types import STATE, to_numba, to_records
from ohmnode.sim.model.nominal import NominalModel
from ohmnode.sim.planning.offline.action_grid import (
    Frame,
    action_grid_of,
    frame_of,
    grid_count,
    split_target_j,
)
from ohmnode.sim.planning.offline.future import Future, Report, chunks
from ohmnode.sim.planning.offline.value_function import (
    ActionIndices,
    ValueFunction,
    best_grid_action,
    brownout_cost,
    value_after,
)
from ohmnode.sim.support.arrays import Floats

PLAN = np.dtype([("state", STATE), ("total", float), ("estimate", float)], align=True)
FOLLOW, BEST, LOWER, HIGHER, SILENT, DIRECT = range(6)  # the candidate actions of a plan
START, BEGUN, OUTCOME = range(3)
SAME_LEVEL = 1e-7  # of the highest


class Beam(NamedTuple):
    plans: Any  # PLAN records, for the last two steps
    actions: Floats  # by step and plan
    came_from: NDArray[np.uint8]
    guesses: ActionIndices
    scratch: Any  # PLAN records: a run's start, a plan once its frame has begun, and an outcome
    scores: Floats  # by run


def beam_search(
    plant: Plant,
    model: NominalModel,
    node: Node,
    future: Future,
    values: ValueFunction,
    path_j: Floats,
    width: int,
    report: Report,
) -> tuple[Floats, Floats]:
    """Each frame's action, without its kind, and each run's score. `model` and `node` are in numba's form."""
    steps = len(path_j)
    beam = Beam(
        np.zeros((2, width), PLAN),
        np.zeros((steps, width, 4)),
        np.zeros((steps, width), np.uint8),
        np.ones(max(grid_count(node), 1), np.int64),
        np.zeros(3, PLAN),
        np.zeros(steps // future.frames),
    )
    beam.scratch["state"][START] = to_records([initial_state(plant)], State)[0]
    hardware = to_numba(plant)
    for first, stop in chunks(future, 40 * width, report):
        _search_steps(hardware, model, node, future, values, path_j, beam, first, stop)
    return beam.actions[:, 0].copy(), beam.scores


def lasts_in_silence(plant: Plant, future: Future, report: Report) -> NDArray[np.bool_]:
    """For each run, whether a node that never sends has no brown-out."""
    states = np.repeat(to_records([initial_state(plant)], State), len(future.gain) // future.frames)
    hardware = to_numba(plant)
    for first, stop in chunks(future, 10, report):
        _silent_steps(hardware, future, states, first, stop)
    lasts: NDArray[np.bool_] = states["service"]["brownouts"] == 0
    return lasts


@kernel
def _silent_steps(plant: Plant, future: Future, states: Any, first: int, stop: int) -> None:
    silence = send(0.0, 0.0) if plant.radio.has_packets else split(1.0, 0.0, 1.0, 0.0)
    for step in range(first, stop):
        state = states[step // future.frames]
        inputs = future.harvest_w[step], future.gain[step], future.air_c[step], 0.0, 0.0
        begin(plant, state, step % future.frames, inputs)
        finish(plant, state, silence)


@kernel
def _search_steps(
    plant: Plant,
    model: NominalModel,
    node: Node,
    future: Future,
    values: ValueFunction,
    path_j: Floats,
    beam: Beam,
    first: int,
    stop: int,
) -> None:
    for step in range(first, stop):
        before, after = beam.plans[1 - step % 2], beam.plans[step % 2]
        if step % future.frames == 0:
            for plan in before:
                plan.estimate = -INFINITY
            before[0] = beam.scratch[START]
        for plan in after:
            plan.estimate = -INFINITY
        for source in range(len(before)):
            if before[source].estimate > -INFINITY:
                _expand(plant, model, node, future, values, path_j[step], beam, step, source)
        if (step + 1) % future.frames == 0:
            _backtrack(beam, step, future.frames)


def _expand(
    plant: Plant,
    model: NominalModel,
    node: Node,
    future: Future,
    values: ValueFunction,
    target_level_j: float,
    beam: Beam,
    step: int,
    source: int,
) -> None:
    """Tries each candidate action on a copy of one plan's whole state."""
    beam.scratch[BEGUN] = beam.plans[1 - step % 2, source]
    begun, outcome = beam.scratch[BEGUN].state, beam.scratch[OUTCOME]
    harvest_w, gain, air_c = future.harvest_w[step], future.gain[step], future.air_c[step]
    brownouts = begun.service.brownouts
    begin(plant, begun, step % future.frames, (harvest_w, gain, air_c, 0.0, 0.0))
    awake, frame = begun.loads.up, frame_of(node, harvest_w, gain, air_c, begun.storage.level_j)
    grid_index = action_index = top = 0
    if awake and grid_count(node):
        _, grid_index, action_index = best_grid_action(model, node, future, values, step, frame, beam.guesses)
        top = action_grid_of(node, frame, grid_index).top

    for candidate in range(FOLLOW if source == 0 else BEST, DIRECT + 1 if awake else BEST + 1):
        distinct, action = _action(node, frame, candidate, grid_index, action_index, top, target_level_j)
        if not distinct:
            continue
        beam.scratch[OUTCOME] = beam.scratch[BEGUN]
        state = outcome.state
        finish(plant, state, action)
        outcome.total += state.service.frame_score
        outcome.total -= brownout_cost(future, values, step) * (state.service.brownouts - brownouts)
        later = value_after(model, future, values, step, state.storage.level_j, state.loads.up)
        outcome.estimate = outcome.total + later
        place = (
            0
            if candidate == FOLLOW
            else _place(beam.plans[step % 2], state, outcome.estimate, values.highest_j)
        )
        if place >= 0:
            beam.plans[step % 2, place], actions = outcome, beam.actions[step, place]
            _, actions[0], actions[1], actions[2], actions[3] = action
            beam.came_from[step, place] = source


def _action(
    node: Node, frame: Frame, candidate: int, grid_index: int, best: int, top: int, target_level_j: float
) -> tuple[bool, Action]:
    """Whether a candidate applies and differs from the others, and its action.

    `best` is the index that the value function favours, in the action grid `grid_index`.
    """
    if candidate == DIRECT:  # an empty store does not leak, and `best_frame` never aims below the floor
        return not node.has_packets and frame.leak_w > 0.0, split(0.0, 0.0, 1.0, 0.0)
    action_index = (
        best - 1
        if candidate == LOWER
        else best + 1
        if candidate == HIGHER
        else 0
        if candidate == SILENT
        else best
    )
    new = candidate <= BEST or (best > 0 if candidate == SILENT else 0 < action_index <= top)
    if candidate != FOLLOW and node.has_packets:
        return new, send(float(node.choices[grid_index].mode if action_index > 0 else 0), float(action_index))
    if candidate != FOLLOW and action_index <= 0:
        return new, split(1.0, 0.0, 1.0, 0.0)
    target_j = (
        target_level_j - frame.level_j if candidate == FOLLOW else split_target_j(node, frame, action_index)
    )
    return new, best_frame(node, frame.harvest_w, frame.gain, frame.air_c, frame.level_j, target_j)[2]


def _place(plans: Any, state: State, estimate: float, highest_j: float) -> int:
    """The plan that an outcome replaces: one in the same state, else the worst. -1 if it is no better."""
    place = 1
    for other in range(1, len(plans)):
        plan = plans[other]
        apart_j = abs(plan.state.storage.level_j - state.storage.level_j)
        alike = plan.state.loads.up == state.loads.up and apart_j <= SAME_LEVEL * highest_j
        if alike and plan.estimate > -INFINITY:
            place = other
            break
        if plan.estimate < plans[place].estimate:
            place = other
    return place if estimate > plans[place].estimate else -1


def _backtrack(beam: Beam, last: int, frames: int) -> None:
    """Traces the best plan back through the run, and writes its actions over plan 0's."""
    plans, place = beam.plans[last % 2], 0
    for other in range(len(plans)):
        if plans[other].estimate > plans[place].estimate:
            place = other
    beam.scores[last // frames] = plans[place].total / frames
    for step in range(last, last - frames, -1):
        for figure in range(4):
            beam.actions[step, 0, figure] = beam.actions[step, place, figure]
        place = int(beam.came_from[step, place])
