"""Improves a path of levels by dynamic programming within a corridor about it, which then narrows.

Prices know neither that a frame cannot be half silent nor that the battery can fill within a frame.
This search sees each frame through `best_frame`, which knows both.
"""

from math import log
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ohmnode.mpy_port.model.battery import INFINITY
from ohmnode.mpy_port.model.frame import best_frame
from ohmnode.mpy_port.model.observation import Node
from ohmnode.sim.jit.compiler import kernel
from ohmnode.sim.planning.offline.future import Future, Report, by_run, part, pieces
from ohmnode.sim.planning.offline.subproblem import packet_energies_j
from ohmnode.sim.support.arrays import Floats

WORTH_REPEATING = 2e-4  # a pass that gains this share is made again at the same width
MOST_PASSES = 80


class Corridor(NamedTuple):
    """Widths run from the path to the outermost lane, in units of a frame's usual energy."""

    first_lanes: tuple[int, ...]  # on each side of the path, in the first passes; then there is one
    last_width: float
    close_enough: float  # to the ceiling, as a share of it, to stop sooner


def polish(
    node: Node,
    future: Future,
    prices: Floats,
    path_j: Floats,
    bounds: Floats,
    corridor: Corridor,
    report: Report,
) -> Floats:
    """Improves `path_j`, the level at each frame's end, in place, and returns each run's score."""
    usual_j = _usual_j(node, future, path_j)
    scores, widths = np.zeros(len(bounds)), np.ones(len(bounds))

    no_prices = np.zeros_like(prices)

    def search(lanes: int, spacings_j: Floats, prices: Floats) -> None:
        shape = len(path_j), 2 * lanes + 1
        found = np.empty(shape), np.empty(shape, np.uint8), np.empty((2, shape[1]))
        share = min(log(widths.max()) / log(corridor.last_width), 1.0)
        for first, stop in pieces(future, shape[1] ** 2, part(report, share, share)):
            _search(node, future, prices, path_j, spacings_j, scores, *found, first, stop)

    search(0, usual_j, prices)
    for done in range(MOST_PASSES):
        unsettled = (scores < bounds * (1.0 - corridor.close_enough)) & (widths >= corridor.last_width)
        if not unsettled.any():
            break
        lanes = corridor.first_lanes[done] if done < len(corridor.first_lanes) else 1
        before = scores.copy()
        # Prices can mislead as well as guide, so every other pass does without them.
        search(lanes, np.where(unsettled, usual_j * widths / lanes, 0.0), no_prices if done % 2 else prices)
        widths[scores <= before * (1.0 + WORTH_REPEATING)] *= 0.5
    return scores


def actions_along(node: Node, future: Future, path_j: Floats, report: Report) -> Floats:
    """The action that takes each frame to its level, without the action's kind."""
    actions = np.empty((len(path_j), 4))
    for first, stop in pieces(future, 1, report):
        _act(node, future, path_j, actions, first, stop)
    return actions


def _usual_j(node: Node, future: Future, path_j: Floats) -> Floats:
    """For each run, about the most energy that one choice moves from frame to frame."""
    changes_j = np.abs(np.diff(by_run(future, path_j), prepend=future.initial_j))
    moved_j = 2.0 * np.sqrt((changes_j * changes_j).mean(axis=1))
    if node.has_packets:
        start_j = max(packet_energies_j(node), default=0.0)
    else:
        start_j = (1.0 - node.max_rho) * node.frame_s * node.circuit_w / node.efficiency
    usual_j: Floats = np.minimum(moved_j + start_j, node.capacity_j)
    return usual_j


@kernel
def _search(
    node: Node,
    future: Future,
    prices: Floats,
    path_j: Floats,
    spacings_j: Floats,
    scores: Floats,
    levels_j: Floats,
    came_from: NDArray[np.uint8],
    totals: Floats,
    first: int,
    stop: int,
) -> None:
    """One pass, which leaves out the runs whose spacing is zero.

    For each step and lane, `levels_j` and `came_from` hold the best way to end at the lane's level or above.
    `totals` holds their scores so far, for the last two steps only.
    """
    for step in range(first, stop):
        run = step // future.frames
        if spacings_j[run] == 0.0 and totals.shape[1] > 1:
            continue
        last = (step + 1) % future.frames == 0
        price = 0.0 if last else prices[step + 1]
        _extend(node, future, step, price, path_j[step], spacings_j[run], levels_j, came_from, totals)
        if last:
            lane = 0
            for other in range(totals.shape[1]):
                if totals[step % 2, other] >= totals[step % 2, lane]:
                    lane = other
            scores[run] = totals[step % 2, lane] / future.frames
            for back in range(step, step - future.frames, -1):
                path_j[back] = levels_j[back, lane]
                lane = int(came_from[back, lane])


def _extend(
    node: Node,
    future: Future,
    step: int,
    price: float,
    centre_j: float,
    spacing_j: float,
    levels_j: Floats,
    came_from: NDArray[np.uint8],
    totals: Floats,
) -> None:
    """Fills one step's lanes from those of the step before.

    Energy above a lane's level counts at `price`, apart from the middle lane: that goes by score alone,
    so the old path is never lost to a guess. The lowest lane also takes what reaches no lane at all.
    """
    count = totals.shape[1]
    now, before = step % 2, 1 - step % 2
    starting = step % future.frames == 0
    harvest_w, gain, air_c = future.harvest_w[step], future.gain[step], future.air_c[step]
    slack_j = 1e-13 * centre_j + 1e-9 * spacing_j
    lowest = 0  # a source that cannot reach one lane cannot reach the next
    for lane in range(count):
        aim_j = min(max(centre_j + (lane - count // 2) * spacing_j, node.floor_j), node.capacity_j)
        bonus = 0.0 if lane == count // 2 else price
        best, totals[now, lane] = -INFINITY, -INFINITY
        for source in range(lowest, 1 if starting else count):
            total = 0.0 if starting else totals[before, source]
            if total == -INFINITY:
                continue
            level_j = max((future.initial_j if starting else levels_j[step - 1, source]) - future.wake_j, 0.0)
            score, change_j, _ = best_frame(node, harvest_w, gain, air_c, level_j, aim_j - level_j)
            above_j = level_j + change_j - aim_j
            if above_j < -slack_j and lane > 0:
                lowest += source == lowest
                continue
            rank = total + score + bonus * min(above_j, spacing_j)
            if rank > best or (rank == best and level_j + change_j > levels_j[step, lane]):
                best, totals[now, lane] = rank, total + score
                levels_j[step, lane], came_from[step, lane] = level_j + change_j, source


@kernel
def _act(node: Node, future: Future, path_j: Floats, actions: Floats, first: int, stop: int) -> None:
    for step in range(first, stop):
        level_j = future.initial_j if step % future.frames == 0 else max(path_j[step - 1], 0.0)
        harvest_w, gain, air_c = future.harvest_w[step], future.gain[step], future.air_c[step]
        action = best_frame(node, harvest_w, gain, air_c, level_j, path_j[step] - level_j)[2]
        _, actions[step, 0], actions[step, 1], actions[step, 2], actions[step, 3] = action
