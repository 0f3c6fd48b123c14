"""Improves a path of battery levels by discrete differential dynamic programming (DDDP).

Each pass searches a corridor of a few levels on each side of the path, and the corridor then narrows. The
dual solution ignores that a frame cannot be half silent, and that the battery can fill within a frame. This
search evaluates each frame with `best_frame`, which models both.
"""

from math import log
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ohmnode.mpy_port.model.battery import INFINITY
from ohmnode.mpy_port.model.frame import best_frame
from ohmnode.mpy_port.model.observation import Node
from ohmnode.mpy_port.model.supply import supply
from ohmnode.sim.jit.compiler import kernel
from ohmnode.sim.planning.offline.future import Future, Report, by_run, chunks, stage_report
from ohmnode.sim.planning.offline.subproblem import packet_energies_j
from ohmnode.sim.support.arrays import Floats

REPEAT_GAIN = 2e-4  # a pass that gains this share is made again at the same width
MAX_PASSES = 80


class Corridor(NamedTuple):
    """The search's settings. A width is from the path to the outermost point, in a frame's usual energy."""

    first_side_points: tuple[int, ...]  # on each side of the path, in the first passes; then there is one
    last_width: float
    close_enough: float  # to the upper bound, as a share of it, to stop sooner


def improve_path(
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

    def search(side_points: int, spacings_j: Floats, prices: Floats) -> None:
        shape = len(path_j), 2 * side_points + 1
        found = np.empty(shape), np.empty(shape, np.uint8), np.empty((2, shape[1]))
        share = min(log(widths.max()) / log(corridor.last_width), 1.0)
        for first, stop in chunks(future, shape[1] ** 2, stage_report(report, share, share)):
            _search(node, future, prices, path_j, spacings_j, scores, *found, first, stop)

    search(0, usual_j, prices)
    for done in range(MAX_PASSES):
        unconverged = (scores < bounds * (1.0 - corridor.close_enough)) & (widths >= corridor.last_width)
        if not unconverged.any():
            break
        side_points = corridor.first_side_points[done] if done < len(corridor.first_side_points) else 1
        before = scores.copy()
        # The multipliers are only a heuristic here, so every other pass does without them.
        search(
            side_points,
            np.where(unconverged, usual_j * widths / side_points, 0.0),
            no_prices if done % 2 else prices,
        )
        widths[scores <= before * (1.0 + REPEAT_GAIN)] *= 0.5
    return scores


def actions_along(node: Node, future: Future, path_j: Floats, report: Report) -> Floats:
    """The action that takes each frame to its level, without the action's kind."""
    actions = np.empty((len(path_j), 4))
    for first, stop in chunks(future, 1, report):
        _act(node, future, path_j, actions, first, stop)
    return actions


def lasting_levels(node: Node, future: Future, report: Report) -> Floats:
    """The least level at each frame's end from which a silent node stays above its floor."""
    levels_j = np.empty(len(future.gain))
    steps = len(levels_j)
    for first, stop in chunks(future, 1, report):
        _lasting_steps(node, future, levels_j, steps - stop, steps - first)
    return levels_j


@kernel
def _lasting_steps(node: Node, future: Future, levels_j: Floats, first: int, stop: int) -> None:
    for step in range(stop - 1, first - 1, -1):
        level_j = node.floor_j
        if (step + 1) % future.frames:
            level_j = levels_j[step + 1]
            flows = supply(node, future.harvest_w[step + 1], future.air_c[step + 1], level_j, 0.0)
            level_j += future.wake_j - (flows[2] - flows[3]) * node.frame_s
        levels_j[step] = min(max(level_j, node.floor_j), node.capacity_j)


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

    For each step and point, `levels_j` and `came_from` hold the best way to end at that level or above.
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
            point = 0
            for other in range(totals.shape[1]):
                if totals[step % 2, other] >= totals[step % 2, point]:
                    point = other
            scores[run] = totals[step % 2, point] / future.frames
            for back in range(step, step - future.frames, -1):
                path_j[back] = levels_j[back, point]
                point = int(came_from[back, point])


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
    """One forward step: the best way to reach each point of the corridor from those of the step before.

    Energy above a point's level counts at `price`, except at the middle point: that goes by score alone, so
    the heuristic can never lose the old path. The lowest point also takes what reaches no point at all.
    """
    count = totals.shape[1]
    now, before = step % 2, 1 - step % 2
    starting = step % future.frames == 0
    harvest_w, gain, air_c = future.harvest_w[step], future.gain[step], future.air_c[step]
    slack_j = 1e-13 * centre_j + 1e-9 * spacing_j
    lowest = 0  # a source that cannot reach one point cannot reach the next
    for point in range(count):
        target_level_j = min(max(centre_j + (point - count // 2) * spacing_j, node.floor_j), node.capacity_j)
        bonus = 0.0 if point == count // 2 else price
        best, totals[now, point] = -INFINITY, -INFINITY
        for source in range(lowest, 1 if starting else count):
            total = 0.0 if starting else totals[before, source]
            if total == -INFINITY:
                continue
            level_j = max((future.initial_j if starting else levels_j[step - 1, source]) - future.wake_j, 0.0)
            score, change_j, _ = best_frame(node, harvest_w, gain, air_c, level_j, target_level_j - level_j)
            above_j = level_j + change_j - target_level_j
            if above_j < -slack_j and point > 0:
                lowest += source == lowest
                continue
            rank = total + score + bonus * min(above_j, spacing_j)
            if rank > best or (rank == best and level_j + change_j > levels_j[step, point]):
                best, totals[now, point] = rank, total + score
                levels_j[step, point], came_from[step, point] = level_j + change_j, source


@kernel
def _act(node: Node, future: Future, path_j: Floats, actions: Floats, first: int, stop: int) -> None:
    for step in range(first, stop):
        level_j = future.initial_j if step % future.frames == 0 else max(path_j[step - 1], 0.0)
        harvest_w, gain, air_c = future.harvest_w[step], future.gain[step], future.air_c[step]
        action = best_frame(node, harvest_w, gain, air_c, level_j, path_j[step] - level_j)[2]
        _, actions[step, 0], actions[step, 1], actions[step, 2], actions[step, 3] = action
