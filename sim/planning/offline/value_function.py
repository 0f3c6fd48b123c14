"""What the rest of a run is worth from each level, up or down, by backward induction on a grid.

This is what weighs a brown-out: a node that is down pays for no sleep, but must wait for its restart level.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ohmnode.mpy_port.model.battery import INFINITY, feeding_v, level_at, loss_at, stored_w, top_w
from ohmnode.mpy_port.model.observation import Node
from ohmnode.mpy_port.model.splitting import bits
from ohmnode.node.plant import Plant
from ohmnode.sim.jit.compiler import kernel
from ohmnode.sim.planning.offline.action_grid import (
    Frame,
    Ladder,
    climbed,
    far_below,
    frame_of,
    ladder_of,
    ladders,
)
from ohmnode.sim.planning.offline.future import Future, Report, pieces
from ohmnode.sim.support.arrays import Floats

BROWNOUT_COST = 1e-4  # in score: between plans that are all but equal, the node stays up
SAMPLES = 6
Rungs = NDArray[np.int64]


class Worths(NamedTuple):
    """The score still to come from each step's start. The grid is even in the root of the level."""

    awake: Floats  # by the level once the node has paid to wake
    down: Floats  # of a node that stays down for this frame
    highest_j: float


def state_worths(
    plant: Plant, node: Node, future: Future, highest_j: float, grid: int, report: Report
) -> Worths:
    """`plant` and `node` are twins."""
    steps = len(future.gain)
    worths = Worths(np.empty((steps, grid)), np.empty((steps, grid)), max(highest_j, 1e-300))
    rungs = np.ones((grid, max(ladders(node), 1)), np.int64)
    for first, stop in pieces(future, 8 * rungs.size, report):
        _induct(plant, node, future, worths, rungs, steps - stop, steps - first)
    return worths


def worth_after(plant: Plant, future: Future, worths: Worths, step: int, level_j: float, up: bool) -> float:
    """The score still to come for a node that ends `step` at this level."""
    if (step + 1) % future.frames == 0:
        return 0.0
    due_j = plant.wake_j if up else plant.wake_j + plant.boot_j
    table, cost = worths.down, 0.0
    if up or level_j >= plant.restart_j:
        if level_j >= due_j:
            table = worths.awake
        else:
            cost = BROWNOUT_COST
        level_j -= due_j
    position = sqrt(max(level_j, 0.0) / worths.highest_j) * (table.shape[1] - 1)
    below = min(int(position), table.shape[1] - 2)
    share = (position * position - below * below) / (2 * below + 1)
    return float(table[step + 1, below] * (1.0 - share) + table[step + 1, below + 1] * share) - cost


def best_move(
    plant: Plant, node: Node, future: Future, worths: Worths, step: int, frame: Frame, rungs: Rungs
) -> tuple[float, int, int]:
    """The most that a woken node can make of this frame and the rest, and the ladder and rung that do it.

    `rungs` holds a guess for each ladder, and is left holding its best rung.
    """
    best, best_index, best_rung = _silent_worth(plant, node, future, worths, step, frame), 0, 0
    cheapest = -1
    for index in range(ladders(node)):
        if (
            cheapest >= 0
            and frame.gain >= node.choices[cheapest].needed_gain
            and _beats(node, cheapest, index)
        ):
            continue
        ladder = ladder_of(node, frame, index)
        if ladder.top > 0:
            cheapest = index if cheapest < 0 else cheapest
            worth, rungs[index] = _climb(plant, node, future, worths, step, frame, ladder, rungs[index])
            if worth > best:
                best, best_index, best_rung = worth, index, rungs[index]
        if _may_overdraw(node, frame, ladder, index):
            end_j = min(ladder.lowest_j, frame.level_j + frame.quiet_w * node.frame_s)
            worth = bits(float(ladder.top)) + worth_after(plant, future, worths, step, end_j, False)
            if worth - BROWNOUT_COST > best:
                best, best_index, best_rung = worth - BROWNOUT_COST, index, ladder.top + 1
    return best, best_index, best_rung


def _beats(node: Node, cheaper: int, index: int) -> bool:
    one, other = node.choices[cheaper], node.choices[index]
    faster = one.busy_s <= other.busy_s and one.most_packets >= other.most_packets
    return faster and one.power_w <= other.power_w


def _may_overdraw(node: Node, frame: Frame, ladder: Ladder, index: int) -> bool:
    """Whether one packet more than the store can feed would take the node down, without using a reserve."""
    if not (node.has_packets and node.sleep_w > 0.0 and ladder.burst_w < 0.0):
        return False
    end_j = min(ladder.lowest_j, frame.level_j + frame.quiet_w * node.frame_s)
    return ladder.top < node.choices[index].most_packets and node.floor_j <= end_j < INFINITY


def _climb(
    plant: Plant,
    node: Node,
    future: Future,
    worths: Worths,
    step: int,
    frame: Frame,
    ladder: Ladder,
    guess: int,
) -> tuple[float, int]:
    """The best rung. Brown-outs give a ladder several peaks, so it is sampled before a peak is climbed."""
    best, best_rung = -INFINITY, ladder.top
    rung, sample = min(guess, ladder.top), ladder.top
    samples, stride, misses = 0, 1, 0
    while misses < 2:
        score, end_j = climbed(node, frame, ladder, rung)
        worth = score + worth_after(plant, future, worths, step, end_j, True)
        gained = score > 0.0 and worth > best
        if gained:
            best, best_rung = worth, rung
        if sample > 0:
            samples += 1
            rung, sample = sample, far_below(node, sample) if samples < SAMPLES else 0
            continue
        if samples:
            samples = 0
        elif gained:
            stride, misses = 2 * stride, 0
        elif abs(stride) > 1:
            stride = -stride // 2
        else:
            stride, misses = -stride, misses + 1
        rung = min(max(best_rung + stride, 1), ladder.top)
    return best, best_rung


def _silent_worth(plant: Plant, node: Node, future: Future, worths: Worths, step: int, frame: Frame) -> float:
    end_j = min(max(frame.level_j + frame.quiet_w * node.frame_s, 0.0), node.capacity_j)
    if frame.spare_w < 0.0:
        lowest_j = level_at(node, feeding_v(node, -frame.spare_w))
        if end_j <= lowest_j:
            up_s = max(frame.level_j - lowest_j, 0.0) / -frame.quiet_w
            end_j = _level_while_down(plant, node, frame, min(frame.level_j, lowest_j), node.frame_s - up_s)
            return worth_after(plant, future, worths, step, end_j, False) - BROWNOUT_COST
    return worth_after(plant, future, worths, step, end_j, True)


def _level_while_down(plant: Plant, node: Node, frame: Frame, level_j: float, seconds: float) -> float:
    spare_w = frame.harvest_w - plant.down_w / plant.efficiency
    loss_per_w = loss_at(node, frame.voltage_v)
    frozen = spare_w > 0.0 and frame.air_c < node.min_charge_c
    fill_w = stored_w(
        0.0 if frozen else top_w(spare_w, loss_per_w, node.paper_curve), loss_per_w, node.paper_curve
    )
    return min(max(level_j + (fill_w - frame.leak_w) * seconds, 0.0), node.capacity_j)


@kernel
def _induct(
    plant: Plant, node: Node, future: Future, worths: Worths, rungs: Rungs, first: int, stop: int
) -> None:
    grid = len(rungs)
    for step in range(stop - 1, first - 1, -1):
        for point in range(grid):
            level_j = worths.highest_j * min(point * point / ((grid - 1.0) * (grid - 1.0)), 1.0)
            frame = frame_of(node, future.harvest_w[step], future.gain[step], future.air_c[step], level_j)
            worths.awake[step, point] = best_move(plant, node, future, worths, step, frame, rungs[point])[0]
            end_j = _level_while_down(plant, node, frame, level_j, node.frame_s)
            worths.down[step, point] = worth_after(plant, future, worths, step, end_j, False)
