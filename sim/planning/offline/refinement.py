"""Refines the upper bound, by letting the Lagrange multiplier rise between a frame's two phases.

That lowers the bound where the battery fills before the frame sends. In a pass, every multiplier (price) may
move up or down by one factor, or stay. Dynamic programming finds the best of all those combinations at once,
and the factor then shrinks.
"""

import numpy as np
from numpy.typing import NDArray

from ohmnode.mpy_port.model.battery import INFINITY
from ohmnode.mpy_port.model.observation import Node
from ohmnode.sim.jit.compiler import kernel
from ohmnode.sim.planning.offline.dual import DualProblem
from ohmnode.sim.planning.offline.future import Future, Report, chunks, stage_report
from ohmnode.sim.planning.offline.subproblem import solve_subproblem
from ohmnode.sim.support.arrays import Floats

TIGHT_ENOUGH = 2e-3  # as a share of the upper bound
FIRST_FACTOR, LAST_FACTOR = 3.0, 1.02
REPEAT_GAIN = 0.25  # a pass that closes this share of the gap is made again with the same factor
MAX_PASSES = 30


def refine_multipliers(
    dual: DualProblem, prices: Floats, scores: Floats, bounds: Floats, report: Report
) -> bool:
    """Improves `prices` in place, in the runs whose score is far below the bound. True if there are any."""
    bounds, factors = bounds.copy(), np.full(len(bounds), FIRST_FACTOR)
    moves, totals = np.empty((len(prices), 3, 2), np.uint8), np.empty((2, 3))
    for done in range(MAX_PASSES):
        factors[(scores >= bounds * (1.0 - TIGHT_ENOUGH)) | (factors < LAST_FACTOR)] = 1.0
        if factors.max() == 1.0:
            return done > 0
        gaps = bounds - scores
        stage = stage_report(report, done / MAX_PASSES, (done + 1) / MAX_PASSES)
        for first, stop in chunks(dual.future, 9, stage):
            _descend(*dual, prices, factors, bounds, moves, totals, first, stop)
        factors[bounds - scores > gaps * (1.0 - REPEAT_GAIN)] **= 0.5
    return True


@kernel
def _descend(
    node: Node,
    future: Future,
    idle_j: Floats,
    prices: Floats,
    factors: Floats,
    bounds: Floats,
    moves: NDArray[np.uint8],
    totals: Floats,
    first: int,
    stop: int,
) -> None:
    """One pass, which leaves out the runs whose factor is 1.

    For each step and move of its transmit price, `moves` holds the best moves of the two prices before it.
    `totals` holds the bound so far, for the last two steps only.
    """
    for step in range(first, stop):
        run = step // future.frames
        if factors[run] == 1.0:
            continue
        scales = 1.0, 1.0 / factors[run], factors[run]
        before, after = totals[1 - step % 2], totals[step % 2]
        after[0] = after[1] = after[2] = INFINITY
        for quiet_move in range(3):
            quiet_price = prices[step, 0] * scales[quiet_move]
            so_far, last_move = quiet_price * future.initial_j, 0
            if step % future.frames:
                so_far = INFINITY
                for move in range(3):
                    total = before[move] + _rise(node, prices[step - 1, 1] * scales[move], quiet_price)
                    if total < so_far:
                        so_far, last_move = total, move
            for move in range(3):
                price = prices[step, 1] * scales[move]
                if price < quiet_price:
                    continue
                score, quiet_j, sending_j = solve_subproblem(
                    node, future, idle_j[step], step, quiet_price, price
                )
                total = so_far + _rise(node, quiet_price, price)
                total += score + quiet_price * quiet_j + price * sending_j
                if total < after[move]:
                    after[move], moves[step, move, 0], moves[step, move, 1] = total, last_move, quiet_move

        if (step + 1) % future.frames == 0:
            move = 1 if after[1] < after[0] else 0
            move = 2 if after[2] < after[move] else move
            bounds[run] = after[move] / future.frames
            for back in range(step, step - future.frames, -1):
                prices[back, 0] *= scales[int(moves[back, move, 1])]
                prices[back, 1] *= scales[move]
                move = int(moves[back, move, 0])


def _rise(node: Node, price: float, next_price: float) -> float:
    return node.capacity_j * max(next_price - price, 0.0)
