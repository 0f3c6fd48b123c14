"""The `dp` policy, which acts on the dynamic programme's value function at full resolution."""

from dataclasses import replace
from typing import Any

import numpy as np

from ohmnode.mpy_port.model.frame import best_frame
from ohmnode.mpy_port.model.observation import Node, Observation
from ohmnode.mpy_port.policies import table_row as at
from ohmnode.mpy_port.policies.table_value import lowest_change_j
from ohmnode.node.radio import Action
from ohmnode.sim.model.policy_view import changed
from ohmnode.sim.planning.dp import table as packed
from ohmnode.sim.planning.dp.brownout_cost import staying_up
from ohmnode.sim.planning.dp.seasonal import goes_by_date
from ohmnode.sim.planning.dp.solution import Solution, solve
from ohmnode.sim.planning.dp.table_packing import pack
from ohmnode.sim.policy.policy import Policy
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.progress import Progress

TRIES = 16
REFINEMENTS = 6


def plan_dp(scenario: Scenario, progress: Progress) -> Policy:
    if goes_by_date(scenario):
        return replace(packed.by_date(scenario, progress, levels_per_cell=1), table_bytes=None)
    return staying_up("dp", scenario, lambda factor: _planned(scenario, progress, factor))


def _planned(scenario: Scenario, progress: Progress, cost_factor: float) -> Policy:
    solution = solve(scenario, progress, for_board=False, cost_factor=cost_factor)
    if solution.has_clock or scenario.rules.freshness:
        return replace(
            packed.table_policy(solution.node, pack(solution, levels_per_cell=1)), table_bytes=None
        )
    return Policy(decide=dp, node=_with_values(solution), learns=True, future_value=future_value)


def _with_values(solution: Solution) -> Node:
    """The node with the value function in its numbers: a table's header, the levels, then the values."""
    numbers = np.concatenate([solution.numbers, solution.levels_j, solution.value_function.ravel()])
    numbers[at.CELLS] = len(solution.levels_j) - 1
    numbers[at.PRICES_AT] = at.KNOTS_J + len(solution.levels_j)
    return changed(solution.node, numbers=numbers, table=np.frombuffer(solution.edges, np.uint8))


def dp(now: Observation, node: Node, memory: Any) -> Action:
    """The action that maximises score plus value. It searches, as the value function need not be concave."""
    row_at = _row_at(now, node, memory)
    best, lowest_j, action = _outcome(now, node, row_at, lowest_change_j(now, node))
    value, top_j, tried = _outcome(now, node, row_at, node.capacity_j)
    best_spend_j = spend_j = most_j = top_j - lowest_j
    if value >= best:
        best, action, best_spend_j = value, tried, 0.0
    if not most_j > 0.0:
        return action

    finest_j = node.numbers[at.KNOTS_J + 1] - node.numbers[at.KNOTS_J]
    ratio = max(most_j / finest_j, 2.0 * TRIES) ** (1.0 / TRIES)
    centre_j = best_spend_j
    for attempt in range(TRIES + 2 * REFINEMENTS):
        if attempt < TRIES:
            spend_j /= ratio
        elif attempt % 2 == 0:  # to either side of the best so far, ever closer
            ratio = ratio**0.5 if best_spend_j else ratio
            centre_j = best_spend_j or spend_j / ratio**2
            spend_j = min(centre_j * ratio, most_j)
        else:
            spend_j = centre_j / ratio
        value, _, tried = _outcome(now, node, row_at, top_j - spend_j)
        if value > best:
            best, action, best_spend_j = value, tried, spend_j
    return action


def future_value(now: Observation, node: Node, memory: Any, change_j: float) -> float:
    row_at = _row_at(now, node, memory)
    return _value_at(node, row_at, now.battery_j + change_j) - _value_at(node, row_at, now.battery_j)


def _row_at(now: Observation, node: Node, memory: Any) -> int:
    return int(
        node.numbers[at.PRICES_AT] + at.exogenous_state(now, node, memory) * (node.numbers[at.CELLS] + 1)
    )


def _outcome(now: Observation, node: Node, row_at: int, change_j: float) -> tuple[float, float, Action]:
    score, reached_j, action = best_frame(node, now.harvest_w, now.gain, now.air_c, now.battery_j, change_j)
    return score + _value_at(node, row_at, now.battery_j + reached_j), reached_j, action


def _value_at(node: Node, row_at: int, level_j: float) -> float:
    numbers = node.numbers
    low, high = 0, int(numbers[at.CELLS])
    while high - low > 1:
        middle = (low + high) >> 1
        if numbers[at.KNOTS_J + middle] <= level_j:
            low = middle
        else:
            high = middle
    low_j, high_j = numbers[at.KNOTS_J + low], numbers[at.KNOTS_J + high]
    below, above = numbers[row_at + low], numbers[row_at + high]
    return float(below + (above - below) * (level_j - low_j) / (high_j - low_j))
