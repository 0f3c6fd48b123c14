"""Runs the off-line planner's stages: dual problem, corridor search, value function and beam search."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ohmnode.mpy_port.model.observation import Node
from ohmnode.node.plant import Plant
from ohmnode.sim.jit.numba_types import to_numba
from ohmnode.sim.model.nominal import NominalModel
from ohmnode.sim.model.policy_view import ROUNDING_MARGIN, at_level, changed
from ohmnode.sim.model.relaxation import Relaxation
from ohmnode.sim.planning.offline.beam_search import beam_search, lasts_in_silence
from ohmnode.sim.planning.offline.corridor import actions_along, improve_path, lasting_levels
from ohmnode.sim.planning.offline.dual import DualProblem, best_prices, primal_levels
from ohmnode.sim.planning.offline.effort import Effort
from ohmnode.sim.planning.offline.future import Future, Report, by_run, stage_report
from ohmnode.sim.planning.offline.refinement import refine_multipliers
from ohmnode.sim.planning.offline.upper_bound import relaxed_dual, upper_bounds
from ohmnode.sim.planning.offline.value_function import BROWNOUT_COST, backward_induction
from ohmnode.sim.support.arrays import Floats

MARGIN = 1e-9  # of the highest level: rounding must not turn an empty store into a brown-out
PROHIBITIVE = 10.0  # times the score of a whole run


class Problem(NamedTuple):
    """All that a plan depends on, apart from the future."""

    plant: Plant  # for the beam search's rollouts alone
    model: NominalModel
    optimistic: Relaxation | None
    node: Node  # as if it could see the channel
    reserve_j: float
    highest_j: float  # that the level can reach
    effort: Effort
    sending_j: float = 0.0  # for freshness: the least level from which packets go out


def solve(problem: Problem, future: Future, report: Report) -> tuple[Floats, Floats]:
    """Each frame's action, and the upper bound on each run's score, which is infinite if none is known."""
    problem = problem._replace(node=_with_fine_floor(problem))
    if not problem.effort.grid:
        path_j, scores, bounds = _path_and_bounds(problem, future, report)
        return actions_along(to_numba(problem.node), future, path_j, stage_report(report, 1.0, 1.0)), bounds
    path_j, scores, bounds = _path_and_bounds(problem, future, stage_report(report, 0.0, 0.25))
    costs = _brownout_costs(problem, future, scores, stage_report(report, 0.25, 0.25))
    if (stays_up := costs > BROWNOUT_COST).any():  # the corridor lets a silent node sink under its floor
        lasting_j = lasting_levels(to_numba(problem.node), future, stage_report(report, 0.25, 0.25))
        by_run(future, path_j)[stays_up] = by_run(future, np.maximum(path_j, lasting_j))[stays_up]
    return _beam_search_actions(
        problem, future, path_j, bounds, costs, stage_report(report, 0.25, 1.0)
    ), bounds


def _path_and_bounds(problem: Problem, future: Future, report: Report) -> tuple[Floats, Floats, Floats]:
    """The best levels for a node that never goes down, their scores, and the upper bounds."""
    _, model, optimistic, node, _, _, effort, _ = problem
    bounds = np.full(len(future.gain) // future.frames, np.inf)
    if optimistic:
        dual = relaxed = relaxed_dual(optimistic, future)
        prices = best_prices(relaxed, stage_report(report, 0.0, 0.15))
        phase_prices = np.repeat(prices.per_j, 2).reshape(-1, 2)
        bounds = upper_bounds(optimistic, relaxed, phase_prices, stage_report(report, 0.15, 0.15))

    if effort.grid or node.floor_j:
        dual = DualProblem(to_numba(at_steady_voltage(problem)), future, np.full_like(future.gain, -np.inf))
        prices = best_prices(dual, stage_report(report, 0.15, 0.3))
    path_j = primal_levels(dual, prices, stage_report(report, 0.3, 0.3))
    shown = to_numba(node)
    scores = improve_path(
        shown, future, prices.per_j, path_j, bounds, effort.corridor, stage_report(report, 0.3, 0.6)
    )

    if (
        optimistic
        and not model.has_packets
        and refine_multipliers(relaxed, phase_prices, scores, bounds, stage_report(report, 0.6, 0.8))
    ):
        bounds = np.minimum(
            bounds, upper_bounds(optimistic, relaxed, phase_prices, stage_report(report, 0.8, 0.8))
        )
    wide = effort.second_corridor
    if wide and (scores < bounds * (1.0 - wide.close_enough)).any():
        improve_path(shown, future, prices.per_j, path_j, bounds, wide, stage_report(report, 0.8, 1.0))
    return path_j, scores, bounds


def at_steady_voltage(problem: Problem) -> Node:
    """The node as the dual problem needs it. The charger's voltage becomes a smaller capacity."""
    node, model = problem.node, problem.model
    if not node.has_circuit:
        return at_level(node, problem.highest_j)
    full_j = max(model.full_j, model.initial_j, node.floor_j)
    steady = at_level(node, 0.5 * (node.floor_j + min(full_j, problem.highest_j)))
    return changed(steady, capacity_j=full_j, limit_v=np.inf, unsure_share=0.0, night_j=0.0)


def _brownout_costs(problem: Problem, future: Future, scores: Floats, report: Report) -> Floats:
    """By run. On a power path in volts and amps, no score pays for a brown-out that silence would avoid."""
    if not problem.model.has_circuit:
        return np.full(len(scores), BROWNOUT_COST)
    avoidable = lasts_in_silence(problem.plant, future, report)
    return np.where(avoidable, PROHIBITIVE * future.frames * (scores + 1.0), BROWNOUT_COST)


def _beam_search_actions(
    problem: Problem, future: Future, path_j: Floats, bounds: Floats, brownout_costs: Floats, report: Report
) -> Floats:
    """The actions of the path, or of a plan that does better by going down at times."""
    plant, model, _, node, reserve_j, highest_j, effort, _ = problem
    nominal = to_numba(model)
    low_floor_node = to_numba(
        node if reserve_j or not node.floor_j else changed(node, floor_j=node.night_j + MARGIN * highest_j)
    )

    def searched(node: Node, path_j: Floats, grid: int, beam: int, report: Report) -> tuple[Floats, Floats]:
        values = backward_induction(
            nominal, node, future, highest_j, grid, brownout_costs, stage_report(report, 0.0, 0.85)
        )
        return beam_search(
            plant, nominal, node, future, values, path_j, beam, stage_report(report, 0.85, 1.0)
        )

    def keep(runs: NDArray[np.bool_], found: tuple[Floats, Floats]) -> None:
        by_run(future, actions)[runs], scores[runs] = by_run(future, found[0])[runs], found[1][runs]

    thorough = low_floor_node, path_j, effort.grid, effort.beam, stage_report(report, 0.05, 0.95)
    if effort.close_enough:
        actions, scores = searched(low_floor_node, path_j, 2, 2, stage_report(report, 0.0, 0.05))
        short = scores < bounds * (1.0 - effort.close_enough)
        if short.any():
            found = searched(*thorough)
            keep(short & ((found[1] > scores) | (not model.has_circuit)), found)
    else:
        actions, scores = searched(*thorough)
    if model.has_circuit:  # a coarse grid misjudges brown-outs that must come, where spending all may be best
        found = searched(to_numba(node), np.zeros_like(path_j), 2, 2, stage_report(report, 0.95, 1.0))
        keep(found[1] > scores, found)
    return actions


def _with_fine_floor(problem: Problem) -> Node:
    """The node with a smaller rounding margin in its floor.

    The usual margin is meant for a board's 32-bit floats, and would waste a share of a huge battery.
    """
    node, reserve_j, highest_j = problem.node, problem.reserve_j, problem.highest_j
    if node.floor_j <= reserve_j:
        return node
    floor_j = max(node.floor_j - ROUNDING_MARGIN * node.capacity_j, reserve_j) + MARGIN * highest_j
    return changed(node, floor_j=min(floor_j, node.capacity_j))
