"""Carries a few plans through the plant side by side, and keeps the best.

Each frame, every plan tries the move that the worths favour and its neighbours, and the most promising
outcomes go on. Plan 0 is never dropped: it follows the corridor's path, which needs no grid. As the plant
itself works out each outcome, a replay meets the same brown-outs and restarts.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ohmnode.mpy_port.model.actions import send, split
from ohmnode.mpy_port.model.battery import INFINITY
from ohmnode.mpy_port.model.frame import best_frame
from ohmnode.mpy_port.model.observation import Node
from ohmnode.node.mcu import begin_frame
from ohmnode.node.phases import pass_frame
from ohmnode.node.plant import Plant
from ohmnode.node.radio import Action, end_frame, take_action
from ohmnode.node.state import State
from ohmnode.sim.jit.compiler import kernel
from ohmnode.sim.jit.numba_types import STATE
from ohmnode.sim.planning.offline.action_grid import Frame, frame_of, ladder_of, ladders, split_wish_j
from ohmnode.sim.planning.offline.future import Future, Report, pieces
from ohmnode.sim.planning.offline.value_function import BROWNOUT_COST, Rungs, Worths, best_move, worth_after
from ohmnode.sim.support.arrays import Floats

PLAN = np.dtype([("level_j", float), ("total", float), ("promise", float), ("up", bool)], align=True)
FOLLOW, BEST, LOWER, HIGHER, SILENT, DIRECT = range(6)  # the moves that a plan tries
SAME_LEVEL = 1e-7  # of the highest


class Beam(NamedTuple):
    plans: Any  # PLAN records, for the last two steps
    actions: Floats  # by step and plan
    came_from: NDArray[np.uint8]
    rungs: Rungs
    states: Any  # one State to work in
    scores: Floats  # by run


def rehearse(
    plant: Plant, node: Node, future: Future, worths: Worths, path_j: Floats, width: int, report: Report
) -> tuple[Floats, Floats]:
    """Each frame's action, without its kind, and each run's score. `plant` and `node` are twins."""
    steps = len(path_j)
    beam = Beam(
        np.zeros((2, width), PLAN),
        np.zeros((steps, width, 4)),
        np.zeros((steps, width), np.uint8),
        np.ones(max(ladders(node), 1), np.int64),
        np.zeros(1, STATE),
        np.zeros(steps // future.frames),
    )
    for first, stop in pieces(future, 40 * width, report):
        _rehearse(plant, node, future, worths, path_j, beam, first, stop)
    return beam.actions[:, 0].copy(), beam.scores


@kernel
def _rehearse(
    plant: Plant,
    node: Node,
    future: Future,
    worths: Worths,
    path_j: Floats,
    beam: Beam,
    first: int,
    stop: int,
) -> None:
    for step in range(first, stop):
        before, after = beam.plans[1 - step % 2], beam.plans[step % 2]
        if step % future.frames == 0:
            for plan in before:
                plan.level_j, plan.total, plan.promise, plan.up = plant.initial_j, 0.0, -INFINITY, True
            before[0].promise = 0.0
        for plan in after:
            plan.promise = -INFINITY
        for source in range(len(before)):
            if before[source].promise > -INFINITY:
                _try_moves(plant, node, future, worths, path_j[step], beam, step, source)
        if (step + 1) % future.frames == 0:
            _keep_the_best(beam, step, future.frames)


def _try_moves(
    plant: Plant, node: Node, future: Future, worths: Worths, aim_j: float, beam: Beam, step: int, source: int
) -> None:
    plan, state = beam.plans[1 - step % 2, source], beam.states[0]
    harvest_w, gain, air_c = future.harvest_w[step], future.gain[step], future.air_c[step]
    _wake(plant, state, plan, harvest_w, air_c)
    awake, frame = state.up, frame_of(node, harvest_w, gain, air_c, state.level_j)
    index = rung = top = 0
    if awake and ladders(node):
        _, index, rung = best_move(plant, node, future, worths, step, frame, beam.rungs)
        top = ladder_of(node, frame, index).top

    for move in range(FOLLOW if source == 0 else BEST, DIRECT + 1 if awake else BEST + 1):
        worth_trying, action = _action(node, frame, move, index, rung, top, aim_j)
        if not worth_trying:
            continue
        _wake(plant, state, plan, harvest_w, air_c)
        if awake:
            take_action(plant, state, action)
        pass_frame(plant, state)
        total = plan.total + end_frame(plant, state, gain)[0] - BROWNOUT_COST * state.brownouts
        promise = total + worth_after(plant, future, worths, step, state.level_j, state.up)
        place = 0 if move == FOLLOW else _place(beam.plans[step % 2], state, promise, worths.highest_j)
        if place >= 0:
            kept, actions = beam.plans[step % 2, place], beam.actions[step, place]
            kept.level_j, kept.total, kept.promise, kept.up = state.level_j, total, promise, state.up
            _, actions[0], actions[1], actions[2], actions[3] = action
            beam.came_from[step, place] = source


def _wake(plant: Plant, state: State, plan: Any, harvest_w: float, air_c: float) -> None:
    state.level_j, state.up, state.brownouts = plan.level_j, plan.up, 0
    begin_frame(plant, state, 0, harvest_w, air_c)


def _action(
    node: Node, frame: Frame, move: int, index: int, best: int, top: int, aim_j: float
) -> tuple[bool, Action]:
    """Whether a move is worth trying, and its action. `best` is the favoured rung of ladder `index`."""
    if move == DIRECT:  # an empty store does not leak, and `best_frame` never aims below the floor
        return not node.has_packets and frame.leak_w > 0.0, split(0.0, 0.0, 1.0, 0.0)
    rung = best - 1 if move == LOWER else best + 1 if move == HIGHER else 0 if move == SILENT else best
    new = move <= BEST or (best > 0 if move == SILENT else 0 < rung <= top)
    if move != FOLLOW and node.has_packets:
        return new, send(float(node.choices[index].mode if rung > 0 else 0), float(rung))
    if move != FOLLOW and rung <= 0:
        return new, split(1.0, 0.0, 1.0, 0.0)
    wish_j = aim_j - frame.level_j if move == FOLLOW else split_wish_j(node, frame, rung)
    return new, best_frame(node, frame.harvest_w, frame.gain, frame.air_c, frame.level_j, wish_j)[2]


def _place(plans: Any, state: State, promise: float, highest_j: float) -> int:
    """Which plan an outcome replaces: its like, or else the least promising. -1 if it is no better."""
    place = 1
    for other in range(1, len(plans)):
        plan = plans[other]
        alike = plan.up == state.up and abs(plan.level_j - state.level_j) <= SAME_LEVEL * highest_j
        if alike and plan.promise > -INFINITY:
            place = other
            break
        if plan.promise < plans[place].promise:
            place = other
    return place if promise > plans[place].promise else -1


def _keep_the_best(beam: Beam, last: int, frames: int) -> None:
    """Leaves the best plan's actions in the place of plan 0's."""
    plans, place = beam.plans[last % 2], 0
    for other in range(len(plans)):
        if plans[other].promise > plans[place].promise:
            place = other
    beam.scores[last // frames] = plans[place].total / frames
    for step in range(last, last - frames, -1):
        for figure in range(4):
            beam.actions[step, 0, figure] = beam.actions[step, place, figure]
        place = int(beam.came_from[step, place])
