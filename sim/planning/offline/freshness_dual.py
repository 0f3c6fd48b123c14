"""The dual problem of the freshness objective, in which a frame may send any share of a packet."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ohmnode.sim.planning.offline.dual import (
    DualProblem,
    Prices,
    bisected_prices,
    levels_at,
    solve_subproblems,
)
from ohmnode.sim.planning.offline.future import Future, Report, stage_report
from ohmnode.sim.planning.offline.subproblem import packet_energies_j
from ohmnode.sim.support.arrays import Floats


class FluidPlan(NamedTuple):
    prices: Prices
    spends_j: Floats
    levels_j: Floats  # at each frame's end


def frame_changes(dual: DualProblem, report: Report) -> tuple[Floats, Floats]:
    """Each frame's change in silence, and how much less it is with the cheapest packet that arrives.

    That is infinite where none does.
    """
    report = stage_report(report, 0.0, 0.0)
    low_price = 1e-4 / (max(packet_energies_j(dual.node), default=0.0) or 1.0)
    prices = np.ones(len(dual.idle_j))
    silent_j = solve_subproblems(dual, 1e200 * prices, report).changes_j
    up = DualProblem(dual.node, dual.future, np.full_like(prices, -np.inf))
    scores, sending_j, _ = solve_subproblems(up, low_price * prices, report)
    return silent_j, np.where(scores > 0.0, silent_j - sending_j, np.inf)


def fluid_plan(
    future: Future,
    silent_j: Floats,
    packet_j: Floats,
    limits_j: tuple[float, float],
    longest: float,
    report: Report,
    interval_at: Callable[[Floats], Floats] = lambda cost: np.sqrt(2.0 * cost),
) -> FluidPlan:
    """`interval_at` gives the frames between packets from what one costs at its price."""
    arrives = np.isfinite(packet_j)
    usual_j = float(np.median(packet_j[arrives])) if arrives.any() else 0.0
    # A node waits for a frame in which a packet arrives, so the others need no share of it.
    packet_j = np.maximum(np.where(arrives, packet_j, usual_j), 1e-100)

    def spends_j(prices: Floats) -> Floats:
        spent_j: Floats = packet_j / np.clip(interval_at(prices * packet_j), 1.0, longest)
        return spent_j

    def changes_j(prices: Floats, _: Report) -> Floats:
        return silent_j - spends_j(prices)

    prices = bisected_prices(future, changes_j, limits_j, 1e4 / max(usual_j, 1e-100) * longest, report)
    levels_j = levels_at(future, changes_j, limits_j, prices, stage_report(report, 1.0, 1.0))
    return FluidPlan(prices, spends_j(prices.per_j), levels_j)
