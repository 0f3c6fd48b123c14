"""Solves the Lagrangian dual problem, and recovers a path of battery levels from its solution.

A price is the Lagrange multiplier of a frame's energy balance, in score per joule. As in directional
water-filling, the optimal prices are constant, but for a rise where the battery is full and a fall where it
is empty. Whether a frame's price is above a trial value takes one pass back and one forward, so all frames
are bisected together (Hochbaum's method for total variation). No grid of levels is involved.
"""

from collections.abc import Callable
from math import isnan
from typing import NamedTuple

import numpy as np

from ohmnode.mpy_port.model.observation import Node
from ohmnode.mpy_port.model.splitting import BITS_PER_NAT
from ohmnode.sim.jit.compiler import kernel
from ohmnode.sim.planning.offline.future import Future, Report, by_run, chunks, stage_report
from ohmnode.sim.planning.offline.subproblem import packet_energies_j, solve_subproblem
from ohmnode.sim.support.arrays import Floats

SPAN = 1e26  # from the lowest price that is tried to the highest
HEADROOM = 1e5  # of the highest over a frame's highest usual marginal score
ROUNDS = 24
TOLERANCE = SPAN ** (0.5 ** (ROUNDS + 1))  # the factor within which a price is then known


class DualProblem(NamedTuple):
    """The inputs of every frame's Lagrangian subproblem, for either kind of radio."""

    node: Node  # a to_numba, with a constant voltage
    future: Future
    idle_j: Floats  # what a frame may add to the store by scoring nothing; -inf if it must stay up


class FrameOptima(NamedTuple):
    scores: Floats
    changes_j: Floats
    sending_j: Floats  # the transmit phase's part of the change


class Prices(NamedTuple):
    per_j: Floats
    pinned_j: Floats  # the level at a frame's end where the price changes there; NaN elsewhere


Changes = Callable[[Floats, Report], Floats]
"""Each frame's best change of the store at its price. A higher price never gives less."""


def best_prices(dual: DualProblem, report: Report) -> Prices:
    node, future, _ = dual
    limits_j, highest = (node.floor_j, node.capacity_j), _highest_marginal_score(node, future)
    return bisected_prices(future, _changes_of(dual), limits_j, highest, report)


def primal_levels(dual: DualProblem, prices: Prices, report: Report) -> Floats:
    node, future, _ = dual
    return levels_at(future, _changes_of(dual), (node.floor_j, node.capacity_j), prices, report)


def _changes_of(dual: DualProblem) -> Changes:
    return lambda prices, report: solve_subproblems(dual, prices, report).changes_j


def bisected_prices(
    future: Future, changes_j: Changes, limits_j: tuple[float, float], highest: Floats | float, report: Report
) -> Prices:
    """`limits_j` are the floor and the capacity, and `highest` is the highest price that is usual."""
    steps = len(future.gain)
    prices = Prices(np.empty(steps), np.full(steps, np.nan))
    by_run(future, prices.per_j)[:] = highest * HEADROOM / SPAN**0.5
    by_run(future, prices.pinned_j)[:, -1] = limits_j[0]
    for done in range(ROUNDS):
        needs_j = changes_j(prices.per_j, stage_report(report, done / ROUNDS, (done + 1) / ROUNDS))
        _required_levels(needs_j, prices.pinned_j, *limits_j)
        _bisect(future, *prices, needs_j, *limits_j, SPAN ** (0.5 ** (done + 2)))
    return prices


def levels_at(
    future: Future, changes_j: Changes, limits_j: tuple[float, float], prices: Prices, report: Report
) -> Floats:
    """The level at each frame's end under these prices.

    A frame that is indifferent at its price takes whichever change keeps the path feasible.
    """
    least_j, most_j, levels_j = (
        changes_j(prices.per_j * factor, report) for factor in (TOLERANCE, 1 / TOLERANCE, 1)
    )
    _required_levels(least_j, prices.pinned_j, *limits_j)
    _required_levels(most_j, prices.pinned_j, *limits_j)
    _accumulate_levels(future, levels_j, prices.pinned_j, least_j, most_j, *limits_j)
    return levels_j


def _highest_marginal_score(node: Node, future: Future) -> Floats | float:
    if node.has_packets:
        return 1.0 / (min(packet_energies_j(node), default=0.0) or 1e-9)
    best_gain: Floats = by_run(future, future.gain).max(axis=1, keepdims=True)
    return np.maximum(node.score_per_bit * BITS_PER_NAT * node.snr_per_j * best_gain, 1e-200)


def solve_subproblems(
    dual: DualProblem, prices: Floats, report: Report, quiet_prices: Floats | None = None
) -> FrameOptima:
    optima = FrameOptima(np.empty_like(prices), np.empty_like(prices), np.empty_like(prices))
    for first, stop in chunks(dual.future, 4, report):
        _solve_each(*dual, prices if quiet_prices is None else quiet_prices, prices, *optima, first, stop)
    return optima


@kernel
def _solve_each(
    node: Node,
    future: Future,
    idle_j: Floats,
    quiet_prices: Floats,
    prices: Floats,
    scores: Floats,
    changes_j: Floats,
    sending_j: Floats,
    first: int,
    stop: int,
) -> None:
    for step in range(first, stop):
        scores[step], quiet_j, sending_j[step] = solve_subproblem(
            node, future, idle_j[step], step, quiet_prices[step], prices[step]
        )
        changes_j[step] = quiet_j + sending_j[step]


@kernel
def _required_levels(changes_j: Floats, pinned_j: Floats, floor_j: float, capacity_j: float) -> None:
    """Replaces each change by the level at which its frame must start for these prices to be feasible."""
    level_j = 0.0
    for step in range(len(changes_j) - 1, -1, -1):
        end_j = min(max(level_j, floor_j), capacity_j) if isnan(pinned_j[step]) else pinned_j[step]
        level_j = changes_j[step] = end_j - changes_j[step]


@kernel
def _bisect(
    future: Future,
    prices: Floats,
    pinned_j: Floats,
    needs_j: Floats,
    floor_j: float,
    capacity_j: float,
    factor: float,
) -> None:
    """Raises the price of the frames that have less than they need, and lowers the others'."""
    short = False
    for first in range(0, len(prices), future.frames):
        for step in range(first, first + future.frames):
            start_j = max(future.initial_j, floor_j) if step == first else pinned_j[step - 1]
            if not isnan(start_j):
                short = start_j < needs_j[step]
            elif short and needs_j[step] <= floor_j:
                short, pinned_j[step - 1] = False, floor_j
            elif not short and needs_j[step] > capacity_j:
                short, pinned_j[step - 1] = True, capacity_j
            prices[step] *= factor if short else 1.0 / factor


@kernel
def _accumulate_levels(
    future: Future,
    changes_j: Floats,
    pinned_j: Floats,
    least_j: Floats,
    most_j: Floats,
    floor_j: float,
    capacity_j: float,
) -> None:
    """Replaces each change by the level at its frame's end, kept within what the next frame requires."""
    for first in range(0, len(changes_j), future.frames):
        level_j = future.initial_j
        for step in range(first, first + future.frames):
            if isnan(pinned_j[step]):
                level_j = max(min(level_j + changes_j[step], most_j[step + 1]), least_j[step + 1])
                level_j = min(max(level_j, floor_j), capacity_j)
            else:
                level_j = pinned_j[step]
            changes_j[step] = level_j
