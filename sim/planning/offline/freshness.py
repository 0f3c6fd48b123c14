"""`offline` for the freshness objective: a price for every frame, and the path of levels that goes with it.

At the price λ, a packet of e joules is best sent each √(2λe) frames. The dual problem gives the prices. The
plan follows them with feedback, as the nominal model is not quite the plant: it spreads any energy above or
below the path over the packets that are left before the store is next full or empty.
"""

from math import sqrt
from typing import Any

import numpy as np

from ohmnode.mpy_port.model.actions import send
from ohmnode.mpy_port.model.observation import Node, Observation, frames_waited
from ohmnode.mpy_port.model.packets import affordable_packets, burst, burst_change_j, sag_limited_j
from ohmnode.mpy_port.model.supply import supply
from ohmnode.node.radio import Action
from ohmnode.sim.jit.numba_types import to_numba
from ohmnode.sim.planning.dp.freshness import longest_interval, one_packet_a_frame
from ohmnode.sim.planning.offline.corridor import lasting_levels
from ohmnode.sim.planning.offline.dual import DualProblem
from ohmnode.sim.planning.offline.freshness_bound import freshness_bounds
from ohmnode.sim.planning.offline.freshness_dual import fluid_plan, frame_changes
from ohmnode.sim.planning.offline.future import Future, Report, by_run, stage_report
from ohmnode.sim.planning.offline.solve import Problem, at_steady_voltage
from ohmnode.sim.support.arrays import Floats

PRICE, PATH_J, BUDGET_J, LASTING_J = range(4)  # a frame's numbers
FIGURES = 4
SPARE_PACKETS = 4.0  # added to a budget, so that the last few before an empty store are not erratic
SPARE_SHARE = 0.01  # of the store, the most that is kept back for them


def follow_prices(now: Observation, node: Node, memory: Any) -> Action:
    """memory[0] is the part of a frame by which the last packet was late, which the next makes up."""
    numbers, at, battery_j = node.numbers, FIGURES * now.step, now.battery_j
    flows = supply(node, now.harvest_w, now.air_c, battery_j, -battery_j)
    quiet_w, room_j = flows[2] - flows[3], node.capacity_j - battery_j
    silent_j = min(quiet_w * node.frame_s, room_j)
    mode, packet_j, full_packet_j = -1, 0.0, 0.0
    for choice in node.choices:
        burst_w, lowest_j = burst(node, choice, flows)
        burst_w -= flows[3]
        least_j = sag_limited_j(node, battery_j, lowest_j, flows[5])
        if now.gain >= choice.needed_gain and affordable_packets(
            node, choice, quiet_w, burst_w, room_j, least_j
        ):
            taken_j = silent_j - burst_change_j(node, choice.busy_s, quiet_w, burst_w, room_j)
            if mode < 0 or taken_j < packet_j:
                mode, packet_j, full_packet_j = choice.mode, taken_j, choice.power_w * choice.busy_s
    # A brown-out that silence would avoid is never worth a packet.
    if mode < 0 or 0.0 <= battery_j + silent_j - numbers[at + LASTING_J] < 1.05 * packet_j:
        return send(0.0, 0.0)

    budget_j = numbers[at + BUDGET_J] + SPARE_PACKETS * full_packet_j
    left_j = max(budget_j + battery_j + silent_j - numbers[at + PATH_J], 0.01 * budget_j)
    interval = sqrt(2.0 * numbers[at + PRICE] * max(packet_j, 0.0)) * budget_j / left_j if left_j else 0.0
    late = frames_waited(now, node) + memory[0] - min(interval, longest_interval(node))
    if late < 0.0:
        return send(0.0, 0.0)
    memory[0] = late if late < 1.0 and interval > 1.0 else 0.0
    return send(float(mode), 1.0)


def solve_for_freshness(problem: Problem, future: Future, report: Report) -> tuple[Floats, Floats]:
    """The numbers of `follow_prices`, and the upper bound on each run's score."""
    node, steps = problem.node, len(future.gain)
    bounds = np.full(steps // future.frames, np.inf)
    if problem.optimistic:
        bounds = freshness_bounds(problem.optimistic, future, stage_report(report, 0.0, 0.5))

    steady = one_packet_a_frame(at_steady_voltage(problem))
    silent_j, packet_j = frame_changes(DualProblem(to_numba(steady), future, np.full(steps, -np.inf)), report)
    # The floor leaves the feedback a little room, and keeps the packets clear of a sagging cell.
    floor_j = max(steady.floor_j, problem.sending_j)
    floor_j += min(SPARE_PACKETS * float(np.median(packet_j)), SPARE_SHARE * (steady.capacity_j - floor_j))
    limits_j = floor_j if np.isfinite(floor_j) else steady.floor_j, steady.capacity_j
    plan = fluid_plan(
        future, silent_j, packet_j, limits_j, longest_interval(node), stage_report(report, 0.5, 1.0)
    )

    # What is still to be spent at each frame, up to the next at which the store is full or empty.
    ends = np.flatnonzero(~np.isnan(plan.prices.pinned_j))
    spent_j = np.cumsum(plan.spends_j)
    budget_j = spent_j[ends[np.searchsorted(ends, np.arange(steps))]] - spent_j
    lasting_j = lasting_levels(to_numba(node), future, stage_report(report, 1.0, 1.0))
    by_run(future, lasting_j)[:, -1] = -np.inf
    numbers = plan.prices.per_j, plan.levels_j + plan.spends_j, budget_j + plan.spends_j, lasting_j
    return np.column_stack(numbers), bounds
