"""A proven upper bound on the freshness of any policy, by the same duality as for packets.

With any prices λ ≥ 0, and the level within [0, B],

    Σ gap²/2 ≥ min(Σ gap²/2 − Σ λ·change) − λ₁·b₀ − B·Σ max(λₙₑₓₜ − λ, 0).

The minimum is over all choices of the frames that deliver: a shortest path, which is found exactly.
"""

import numpy as np
from numpy.typing import NDArray

from ohmnode.mpy_port.model.battery import INFINITY
from ohmnode.node.objective import freshness, mean_age_s
from ohmnode.sim.jit.compiler import kernel
from ohmnode.sim.model.relaxation import Relaxation
from ohmnode.sim.planning.dp.freshness import one_packet_a_frame, whole_interval
from ohmnode.sim.planning.offline.freshness_dual import fluid_plan, frame_changes
from ohmnode.sim.planning.offline.future import Future, Report, by_run, stage_report
from ohmnode.sim.planning.offline.upper_bound import ROUNDING, relaxed_dual, storage_allowance
from ohmnode.sim.support.arrays import Floats


def freshness_bounds(relaxed: Relaxation, future: Future, report: Report) -> Floats:
    relaxed = relaxed._replace(node=one_packet_a_frame(relaxed.node))
    dual = relaxed_dual(relaxed, future)
    future, limits_j = dual.future, (0.0, relaxed.node.capacity_j)
    silent_j, packet_j = frame_changes(dual, report)
    prices = fluid_plan(
        future, silent_j, packet_j, limits_j, future.frames, report, whole_interval
    ).prices.per_j

    allowed = storage_allowance(
        relaxed, dual, np.repeat(prices, 2).reshape(-1, 2), stage_report(report, 1.0, 1.0)
    )
    gained = by_run(future, prices * silent_j)
    costs = np.array([least_cost(each) for each in by_run(future, prices * packet_j)])
    least = costs - ROUNDING * np.abs(costs) - allowed - (gained + ROUNDING * np.abs(gained)).sum(axis=1)
    gap_squares = np.maximum(2.0 * least, future.frames)  # no gap is under a frame
    bounds: Floats = freshness(mean_age_s(gap_squares, future.frames, relaxed.node.frame_s))
    return bounds


def least_cost(packet_costs: Floats) -> float:
    """The least sum of gap²/2 and of the costs of the frames that deliver."""
    count = len(packet_costs) + 1
    return _least_cost(packet_costs, np.empty(count), np.empty(count, np.int64), np.empty(count))


@kernel
def _least_cost(packet_costs: Floats, totals: Floats, sources: NDArray[np.int64], starts: Floats) -> float:
    """A delivery at the end of frame s offers the parabola totals[s] + (t − s)²/2 to each later time t.

    `sources` holds those on the lower envelope, each the lowest from its time in `starts`.
    """
    totals[0], sources[0], starts[0] = 0.0, 0, -INFINITY
    best = last = 0
    reached = 0.0
    for time in range(1, len(packet_costs) + 1):
        while best < last and starts[best + 1] <= time:
            best += 1
        reached = totals[sources[best]] + 0.5 * (time - sources[best]) ** 2
        totals[time] = reached + packet_costs[time - 1]
        if totals[time] == INFINITY:
            continue
        while True:
            other = sources[last]
            start = (totals[time] - totals[other]) / (time - other) + 0.5 * (time + other)
            if start > starts[last] or last == best:
                break
            last -= 1
        last += 1
        sources[last], starts[last] = time, start
    return float(min(reached, totals[len(packet_costs)]))
