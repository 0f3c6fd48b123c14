"""A proven upper bound on the score of any policy, by Lagrangian duality.

Give each phase of each frame a Lagrange multiplier (price) λ ≥ 0. As the level stays within
[0, B] between phases,

    Σ score ≤ Σ max(score + Σ λ·change) + λ₁·b₀ + B·Σ max(λₙₑₓₜ − λ, 0).

Each frame's maximum is solved in closed form, for a relaxation: a node in no way worse than the real one.
"""

import numpy as np

from ohmnode.mpy_port.model.battery import INFINITY, stored_w, top_w
from ohmnode.mpy_port.model.observation import Node
from ohmnode.mpy_port.model.supply import too_cold
from ohmnode.sim.jit.compiler import kernel
from ohmnode.sim.jit.numba_types import to_numba
from ohmnode.sim.model.relaxation import Relaxation
from ohmnode.sim.planning.offline.dual import DualProblem, solve_subproblems
from ohmnode.sim.planning.offline.future import Future, Report, by_run
from ohmnode.sim.planning.offline.subproblem import after_leak_w
from ohmnode.sim.support.arrays import Floats

ROUNDING = 1e-10  # of the terms, added so that floating point cannot undercut the proof


def relaxed_dual(relaxed: Relaxation, future: Future) -> DualProblem:
    future = future._replace(initial_j=relaxed.initial_j, wake_j=relaxed.wake_j)
    if relaxed.inputs:
        harvest_w, air_c = relaxed.inputs(future.harvest_w, future.air_c)
        future = future._replace(harvest_w=harvest_w, air_c=air_c)
    node, idle_j = to_numba(relaxed.node), np.full(len(future.gain), -INFINITY)
    if relaxed.saves_while_down:
        _charge_only(node, future, idle_j)
    return DualProblem(node, future, idle_j)


def upper_bounds(relaxed: Relaxation, dual: DualProblem, prices: Floats, report: Report) -> Floats:
    """The upper bound on each run's mean score: the relaxed problem's dual function at `prices`.

    `prices` has a row for each step, with the quiet phase's price and the transmit phase's. Any will do.
    """
    future = dual.future
    quiet_prices, sending_prices = prices.T.copy()
    scores, changes_j, sending_j = solve_subproblems(dual, sending_prices, report, quiet_prices)
    energy_terms = quiet_prices * (changes_j - sending_j), sending_prices * sending_j
    total = storage_allowance(relaxed, dual, prices, report)
    for terms in (scores, *energy_terms):
        total += by_run(future, terms + ROUNDING * np.abs(terms)).sum(axis=1)
    bounds: Floats = total / future.frames
    return bounds


def storage_allowance(relaxed: Relaxation, dual: DualProblem, prices: Floats, report: Report) -> Floats:
    """For each run, the most that its store is worth at these prices, with what the relaxation leaves out."""
    node, future, _ = dual
    quiet_prices, sending_prices = prices.T.copy()
    in_turn = prices.reshape(-1, 2 * future.frames)
    rises = np.maximum(in_turn[:, 1:] - in_turn[:, :-1], 0.0).sum(axis=1)
    total: Floats = in_turn[:, 0] * future.initial_j + rises * node.capacity_j
    total += _brownout_allowance(relaxed, dual, by_run(future, sending_prices), report)
    total += by_run(future, quiet_prices * _wake_allowance_j(relaxed, future)).sum(axis=1)
    return total * (1.0 + ROUNDING)


@kernel
def _charge_only(node: Node, future: Future, idle_j: Floats) -> None:
    for step in range(len(idle_j)):
        offered_w = 0.0 if too_cold(node, future.air_c[step]) else future.harvest_w[step]
        charging_w = top_w(offered_w, node.loss_per_w, node.paper_curve)
        fill_w = stored_w(charging_w, node.loss_per_w, node.paper_curve)
        idle_j[step] = after_leak_w(fill_w, node.leak_w) * node.frame_s


def _wake_allowance_j(relaxed: Relaxation, future: Future) -> Floats:
    """How much less a timed wake may take from the store, as it uses harvest that would not all be stored."""
    node = relaxed.node
    spare_w = np.maximum(future.harvest_w - node.sleep_w, 0.0)
    stores = ~too_cold(node, future.air_c) & (not node.paper_curve)
    stored_share = stores / np.sqrt(1.0 + 4.0 * node.loss_per_w * spare_w)  # of the last watt
    unstored_j = np.minimum(spare_w * relaxed.wake_s, relaxed.timed_wake_j) * (1.0 - stored_share)
    allowance_j: Floats = unstored_j + np.minimum(spare_w, node.leak_w) * relaxed.wake_s
    return allowance_j


def _brownout_allowance(
    relaxed: Relaxation, dual: DualProblem, prices: Floats, report: Report
) -> Floats | float:
    """The most that a run can gain by browning out on the air, where the packets already sent count.

    Such a frame is spared its sleep for the rest of the burst, and the loads after its last packet. Where it
    must end under the restart level, the harvest limits how often that can happen.
    """
    if not relaxed.max_burst_s:
        return 0.0
    node, future, idle_j = dual
    stays_up = DualProblem(node, future, np.full_like(idle_j, -INFINITY))
    quiet_j = solve_subproblems(stays_up, np.full_like(idle_j, 1e200), report).changes_j + future.wake_j
    gains = prices * by_run(future, idle_j - quiet_j) * (relaxed.max_burst_s / node.frame_s)
    gains += prices * relaxed.after_j

    if relaxed.restart_j > 0.0:
        restarts = by_run(future, idle_j).sum(axis=1, keepdims=True) * (1.0 + ROUNDING) / relaxed.restart_j
        gains = np.where(np.arange(future.frames) <= restarts, -np.sort(-gains), 0.0)
    total: Floats = gains.sum(axis=1)
    return total
