"""The value function of a run with a known future, by backward induction on a grid of levels.

It covers a node that is up and one that is down, and so weighs a brown-out: a node that is down pays for no
sleep, but must wait for its restart level.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ohmnode.mpy_port.model.battery import INFINITY, feeding_v, level_at, loss_at, stored_w, top_w
from ohmnode.mpy_port.model.observation import Node
from ohmnode.mpy_port.model.splitting import bits
from ohmnode.mpy_port.model.supply import too_cold
from ohmnode.sim.jit.compiler import kernel
from ohmnode.sim.model.nominal import NominalModel, sag_level_j
from ohmnode.sim.planning.offline.action_grid import (
    ActionGrid,
    Frame,
    action_grid_of,
    action_outcome,
    frame_of,
    grid_count,
    quarter_spend,
)
from ohmnode.sim.planning.offline.future import Future, Report, chunks
from ohmnode.sim.support.arrays import Floats

BROWNOUT_COST = 1e-4  # in score: between plans that are all but equal, the node stays up
SAMPLES = 6
ActionIndices = NDArray[np.int64]


class ValueFunction(NamedTuple):
    """The score still to come from each step's start. The grid is even in the square root of the level."""

    awake: Floats  # by the level once the node has paid to wake
    down: Floats  # of a node that stays down for this frame
    highest_j: float
    brownout_costs: Floats  # by run
    starting_j: Floats  # by step: the least levels that carry the wake's peak, and the boot's too


def backward_induction(
    model: NominalModel,
    node: Node,
    future: Future,
    highest_j: float,
    grid: int,
    brownout_costs: Floats,
    report: Report,
) -> ValueFunction:
    """The value function on `grid` levels. `model` and `node` are in numba's form."""
    steps = len(future.gain)
    awake, down, starting_j = np.empty((steps, grid)), np.empty((steps, grid)), np.zeros((steps, 2))
    values = ValueFunction(awake, down, max(highest_j, 1e-300), brownout_costs, starting_j)
    guesses = np.ones((grid, max(grid_count(node), 1)), np.int64)
    for first, stop in chunks(future, 8 * guesses.size, report):
        _backward_steps(model, node, future, values, guesses, steps - stop, steps - first)
    return values


def brownout_cost(future: Future, values: ValueFunction, step: int) -> float:
    return float(values.brownout_costs[step // future.frames])


def value_after(
    model: NominalModel, future: Future, values: ValueFunction, step: int, level_j: float, up: bool
) -> float:
    """The score still to come for a node that ends `step` at this level."""
    if (step + 1) % future.frames == 0:
        return 0.0
    due_j = model.wake_j if up else model.wake_j + model.boot_j
    table, cost = values.down, 0.0
    if up or level_j >= model.restart_j:
        if level_j >= due_j + values.starting_j[step + 1, 0 if up else 1]:
            table = values.awake
        else:
            cost = brownout_cost(future, values, step)
        level_j -= due_j
    position = sqrt(max(level_j, 0.0) / values.highest_j) * (table.shape[1] - 1)
    below = min(int(position), table.shape[1] - 2)
    share = (position * position - below * below) / (2 * below + 1)
    return float(table[step + 1, below] * (1.0 - share) + table[step + 1, below + 1] * share) - cost


def best_grid_action(
    model: NominalModel,
    node: Node,
    future: Future,
    values: ValueFunction,
    step: int,
    frame: Frame,
    guesses: ActionIndices,
) -> tuple[float, int, int]:
    """The Bellman maximum for a woken node: the best score plus value, its action grid and its index there.

    `guesses` holds a starting index for each grid, and is left holding each grid's best.
    """
    best, best_grid, best_index = _silent_value(model, node, future, values, step, frame), 0, 0
    cheapest = -1
    for grid_index in range(grid_count(node)):
        if (
            cheapest >= 0
            and frame.gain >= node.choices[cheapest].needed_gain
            and _dominates(node, cheapest, grid_index)
        ):
            continue
        action_grid = action_grid_of(node, frame, grid_index)
        if action_grid.top > 0:
            cheapest = grid_index if cheapest < 0 else cheapest
            value, guesses[grid_index] = _search_grid(
                model, node, future, values, step, frame, action_grid, guesses[grid_index]
            )
            if value > best:
                best, best_grid, best_index = value, grid_index, guesses[grid_index]
        if _may_overdraw(node, frame, action_grid, grid_index):
            end_j = min(action_grid.lowest_j, frame.level_j + frame.quiet_w * node.frame_s)
            value = bits(float(action_grid.top)) + value_after(model, future, values, step, end_j, False)
            value -= brownout_cost(future, values, step)
            if value > best:
                best, best_grid, best_index = value, grid_index, action_grid.top + 1
    return best, best_grid, best_index


def _dominates(node: Node, cheaper: int, grid_index: int) -> bool:
    one, other = node.choices[cheaper], node.choices[grid_index]
    faster = one.busy_s <= other.busy_s and one.most_packets >= other.most_packets
    return faster and one.power_w <= other.power_w and one.peak_w <= other.peak_w


def _may_overdraw(node: Node, frame: Frame, action_grid: ActionGrid, grid_index: int) -> bool:
    """Whether one packet more than the store can feed would take the node down, without using a reserve."""
    if not (node.has_packets and node.sleep_w > 0.0 and action_grid.burst_w < 0.0):
        return False
    end_j = min(action_grid.lowest_j, frame.level_j + frame.quiet_w * node.frame_s)
    return action_grid.top < node.choices[grid_index].most_packets and node.floor_j <= end_j < INFINITY


def _search_grid(
    model: NominalModel,
    node: Node,
    future: Future,
    values: ValueFunction,
    step: int,
    frame: Frame,
    action_grid: ActionGrid,
    guess: int,
) -> tuple[float, int]:
    """The best value in one action grid, and its index.

    Brown-outs give it several local maxima, so the grid is sampled coarsely before hill climbing.
    """
    best, best_index = -INFINITY, action_grid.top
    action_index, sample = min(guess, action_grid.top), action_grid.top
    samples, stride, misses = 0, 1, 0
    while misses < 2:
        score, end_j = action_outcome(node, frame, action_grid, action_index)
        value = score + value_after(model, future, values, step, end_j, True)
        gained = score > 0.0 and value > best
        if gained:
            best, best_index = value, action_index
        if sample > 0:
            samples += 1
            action_index, sample = sample, quarter_spend(node, sample) if samples < SAMPLES else 0
            continue
        if samples:
            samples = 0
        elif gained:
            stride, misses = 2 * stride, 0
        elif abs(stride) > 1:
            stride = -stride // 2
        else:
            stride, misses = -stride, misses + 1
        action_index = min(max(best_index + stride, 1), action_grid.top)
    return best, best_index


def _silent_value(
    model: NominalModel, node: Node, future: Future, values: ValueFunction, step: int, frame: Frame
) -> float:
    end_j = min(max(frame.level_j + frame.quiet_w * node.frame_s, 0.0), node.capacity_j)
    spare_w = frame.flows[0]
    if spare_w < 0.0 and frame.quiet_w < 0.0:
        lowest_j = level_at(node, feeding_v(node, -spare_w * frame.flows[6][0]))
        if end_j <= lowest_j:
            up_s = max(frame.level_j - lowest_j, 0.0) / -frame.quiet_w
            end_j = _level_while_down(model, node, frame, min(frame.level_j, lowest_j), node.frame_s - up_s)
            return value_after(model, future, values, step, end_j, False) - brownout_cost(
                future, values, step
            )
    return value_after(model, future, values, step, end_j, True)


def _level_while_down(model: NominalModel, node: Node, frame: Frame, level_j: float, seconds: float) -> float:
    spare_w = frame.harvest_w - model.down_w / model.efficiency
    if node.has_circuit:
        spare_w = frame.flows[0] + (model.sleep_w - model.down_w) / model.efficiency
    loss_per_w = loss_at(node, frame.flows[4]) * frame.flows[6][0]
    frozen = spare_w > 0.0 and (
        too_cold(node, frame.air_c + node.warming_k_per_w * frame.harvest_w) or not node.rechargeable
    )
    fill_w = stored_w(
        0.0 if frozen else top_w(spare_w, loss_per_w, node.paper_curve), loss_per_w, node.paper_curve
    )
    return min(max(level_j + (fill_w - frame.leak_w) * seconds, 0.0), node.capacity_j)


@kernel
def _backward_steps(
    model: NominalModel,
    node: Node,
    future: Future,
    values: ValueFunction,
    guesses: ActionIndices,
    first: int,
    stop: int,
) -> None:
    grid = len(guesses)
    for step in range(stop - 1, first - 1, -1):
        if model.wake_peak_w or model.boot_peak_w:
            cell_c = future.air_c[step] + model.warming_k_per_w * future.harvest_w[step] - model.chill_k
            values.starting_j[step, 0] = sag_level_j(model, model.wake_peak_w, cell_c)
            values.starting_j[step, 1] = sag_level_j(model, max(model.wake_peak_w, model.boot_peak_w), cell_c)
        for point in range(grid):
            level_j = values.highest_j * min(point * point / ((grid - 1.0) * (grid - 1.0)), 1.0)
            frame = frame_of(node, future.harvest_w[step], future.gain[step], future.air_c[step], level_j)
            values.awake[step, point] = best_grid_action(
                model, node, future, values, step, frame, guesses[point]
            )[0]
            end_j = _level_while_down(model, node, frame, level_j, node.frame_s)
            values.down[step, point] = value_after(model, future, values, step, end_j, False)
