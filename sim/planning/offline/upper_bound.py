"""A proven upper bound on the score of any policy, by Lagrangian duality.

Give each phase of each frame a Lagrange multiplier (price) λ ≥ 0. As the level stays within
[0, B] between phases,

    Σ score ≤ Σ max(score + Σ λ·change) + λ₁·b₀ + B·Σ max(λₙₑₓₜ − λ, 0).

Each frame's maximum is solved in closed form, for a relaxation: a node in no way worse than the real one.
"""

import numpy as np

from ohmnode.mpy_port.model.battery import INFINITY, feeding_v, level_at, stored_w, top_w, voltage_at
from ohmnode.mpy_port.model.observation import Node
from ohmnode.node.plant import Plant
from ohmnode.sim.jit.compiler import kernel
from ohmnode.sim.jit.numba_types import twin
from ohmnode.sim.planning.offline.dual import DualProblem, at_level, solve_subproblems
from ohmnode.sim.planning.offline.future import Future, Report, by_run
from ohmnode.sim.planning.offline.subproblem import after_leak_w
from ohmnode.sim.policy.policy import changed
from ohmnode.sim.support.arrays import Floats

ROUNDING = 1e-10  # of the terms, added so that floating point cannot undercut the proof


def relaxed_dual(plant: Plant, node: Node, future: Future) -> DualProblem:
    """The dual problem of a relaxed node: highest voltage, least leak, no reserve, and free to be down."""
    least_leak_w = plant.leak_w + plant.leak_a * voltage_at(plant, 0.0)
    relaxed = changed(
        at_level(node, plant.capacity_j),
        cutoff_v=plant.cutoff_v if plant.has_packets else 0.0,
        leak_a=0.0,
        leak_w=least_leak_w if plant.has_packets else 0.0,
        floor_j=0.0,
    )
    idle_j = np.full(len(future.gain), -INFINITY)
    if plant.sleep_w or plant.wake_j:
        _charge_only(twin(relaxed), future, idle_j)
    return DualProblem(twin(relaxed), future, idle_j)


def upper_bounds(plant: Plant, dual: DualProblem, prices: Floats, report: Report) -> Floats:
    """The upper bound on each run's mean score: the relaxed problem's dual function at `prices`.

    `prices` has a row for each step, with the quiet phase's price and the transmit phase's. Any will do.
    """
    node, future, _ = dual
    quiet_prices, sending_prices = prices.T.copy()
    scores, changes_j, sending_j = solve_subproblems(dual, sending_prices, report, quiet_prices)
    energy_terms = quiet_prices * (changes_j - sending_j), sending_prices * sending_j
    in_turn = prices.reshape(-1, 2 * future.frames)
    rises = np.maximum(in_turn[:, 1:] - in_turn[:, :-1], 0.0).sum(axis=1)
    total = in_turn[:, 0] * future.initial_j + rises * node.capacity_j
    total += _brownout_allowance(plant, dual, by_run(future, sending_prices), report)
    total *= 1.0 + ROUNDING
    for terms in (scores, *energy_terms):
        total += by_run(future, terms + ROUNDING * np.abs(terms)).sum(axis=1)
    bounds: Floats = total / future.frames
    return bounds


@kernel
def _charge_only(node: Node, future: Future, idle_j: Floats) -> None:
    for step in range(len(idle_j)):
        offered_w = future.harvest_w[step] if future.air_c[step] >= node.min_charge_c else 0.0
        charging_w = top_w(offered_w, node.loss_per_w, node.paper_curve)
        fill_w = stored_w(charging_w, node.loss_per_w, node.paper_curve)
        idle_j[step] = after_leak_w(fill_w, node.leak_w) * node.frame_s


def _brownout_allowance(plant: Plant, dual: DualProblem, prices: Floats, report: Report) -> Floats | float:
    """The most that a run can gain by browning out on the air, where the packets already sent count.

    Such a frame is spared its sleep for the rest of the burst. Unless the store can sag first, it also
    ends empty, and the harvest limits how often the node can restart.
    """
    if not (plant.has_packets and plant.sleep_w):
        return 0.0
    node, future, idle_j = dual
    stays_up = DualProblem(node, future, np.full_like(idle_j, -INFINITY))
    quiet_j = solve_subproblems(stays_up, np.full_like(idle_j, 1e200), report).changes_j + plant.wake_j
    burst_s = min(max(mode.most_packets * mode.busy_s for mode in plant.modes), plant.frame_s)
    gains = prices * by_run(future, idle_j - quiet_j) * (burst_s / plant.frame_s)

    heaviest_w = (max(mode.power_w for mode in plant.modes) + plant.sleep_w) / plant.efficiency
    can_sag = plant.voltage_varies and level_at(plant, feeding_v(plant, heaviest_w)) > 0.0
    if plant.restart_j > 0.0 and not can_sag:
        restarts = by_run(future, idle_j).sum(axis=1, keepdims=True) * (1.0 + ROUNDING) / plant.restart_j
        gains = np.where(np.arange(future.frames) <= restarts, -np.sort(-gains), 0.0)
    total: Floats = gains.sum(axis=1)
    return total
