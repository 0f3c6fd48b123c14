"""The infinite-horizon dynamic programme over a daily cycle. One step is one slot of the day.

Value iteration on the Markov weather model gives a first policy. The model allows for dark spells longer than
any in the training traces, but forgets a season too soon. So the values are then corrected by policy
evaluation along the traces themselves.
"""

import numpy as np

from ohmnode.sim.jit.compiler import kernel
from ohmnode.sim.planning.dp.bellman import ActionIndices, bellman_backup, converged, interpolate
from ohmnode.sim.planning.dp.transitions import Disturbances, Problem, TransitionTable
from ohmnode.sim.planning.dp.weather_model import Bins, SamplePath
from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.support.progress import Progress

MAX_DAYS = 365
MAX_DAYS_BETWEEN_IMPROVEMENTS = 16
TOLERANCE = 3e-3
EVALUATIONS = 4
EVALUATION_WEIGHT = 0.3
STEPS_AT_A_TIME = 10_000
SINGLE_FRAMES = 8


def daily_value_function(
    problem: Problem,
    disturbances: Disturbances,
    transition_matrix: Floats,
    sample_path: SamplePath,
    slot_frames: float,
    progress: Progress,
) -> Floats:
    """The value function by slot, exogenous state and battery state, after a frame in the slot's middle."""
    transitions = problem.transitions(disturbances, slot_frames)
    by_slot = _value_iteration(problem, transitions, disturbances.weights, transition_matrix, progress)
    next_values = by_slot.reshape(-1, problem.states)
    disturbances = disturbances._replace(weights=disturbances.weights.reshape(len(next_values), -1))
    best_actions = np.zeros((*disturbances.weights.shape, problem.states), np.uint8)
    counts = np.bincount(sample_path.exogenous, minlength=len(next_values))[sample_path.nearest_seen, None]

    values = next_values[sample_path.exogenous[-1]].copy()
    for evaluation in range(EVALUATIONS):
        bellman_backup(transitions, disturbances.weights, next_values, best_actions)
        sums, spare = np.zeros(next_values.shape), np.empty(problem.states)
        for first in reversed(range(0, len(sample_path.exogenous), STEPS_AT_A_TIME)):
            progress(
                "Planning", 0.5 + 0.45 * (evaluation + 1 - first / len(sample_path.exogenous)) / EVALUATIONS
            )
            steps = slice(first, first + STEPS_AT_A_TIME)
            path = sample_path.exogenous[steps], sample_path.classes[steps], sample_path.shares[steps]
            _evaluate_policy(
                transitions.scores,
                transitions.next_states,
                best_actions,
                *path,
                disturbances.gain_weights,
                values,
                spare,
                sums,
            )
        next_values += EVALUATION_WEIGHT * (sums[sample_path.nearest_seen] / counts - next_values)
    return _step_back(problem, disturbances, next_values, best_actions, 0.5 * (slot_frames - 1.0)).reshape(
        by_slot.shape
    )


def _value_iteration(
    problem: Problem,
    transitions: TransitionTable,
    weights: Floats,
    transition_matrix: Floats,
    progress: Progress,
) -> Floats:
    """Relative value iteration on the Markov weather model, a day at a time.

    Maximising is the costly part, so the actions are kept for some days (modified policy iteration).
    """
    best_actions = np.zeros((*weights.shape, problem.states), np.uint8)
    next_values = np.zeros((*weights.shape[:2], problem.states))
    values, before = next_values[0], next_values.copy()
    next_improvement = 0
    for day in range(MAX_DAYS):
        improve = day == next_improvement
        for slot in reversed(range(len(weights))):
            next_values[slot] = transition_matrix[slot] @ values
            values = bellman_backup(
                transitions, weights[slot], next_values[slot], best_actions[slot], improve
            )
        values -= values[0, 0]
        if improve:
            progress("Planning", 0.5 * day / MAX_DAYS)
            if day > 4 and converged(problem, before, next_values, TOLERANCE):
                break
            before = next_values.copy()
            next_improvement += min(1 + day // 3, MAX_DAYS_BETWEEN_IMPROVEMENTS)
    return next_values


def _step_back(
    problem: Problem,
    disturbances: Disturbances,
    next_values: Floats,
    best_actions: ActionIndices,
    frames: float,
) -> Floats:
    """The value function `frames` earlier.

    The last few are single steps, as a small battery can fill and empty within each frame.
    """
    singles = min(int(frames), SINGLE_FRAMES)
    if frames - singles > 0.01:
        next_values = bellman_backup(
            problem.transitions(disturbances, frames - singles),
            disturbances.weights,
            next_values,
            best_actions,
        )
    if singles:
        transitions = problem.transitions(disturbances)
        for _ in range(singles):
            next_values = bellman_backup(transitions, disturbances.weights, next_values, best_actions)
    return next_values


@kernel
def _evaluate_policy(
    scores: Floats,
    next_states: Floats,
    best_actions: ActionIndices,
    exogenous_count: Bins,
    classes: Bins,
    shares: Floats,
    gain_weights: Floats,
    values: Floats,
    next_values: Floats,
    sums: Floats,
) -> None:
    """Evaluates `best_actions` backwards along a sample path, and sums the values by exogenous state."""
    states = len(values)
    for step in range(len(exogenous_count) - 1, -1, -1):
        exogenous, first = exogenous_count[step], values[0]
        for state in range(states):
            next_values[state] = values[state] - first
            sums[exogenous, state] += next_values[state]
            values[state] = 0.0
        for side in range(2):
            for gain in range(len(gain_weights)):
                draw = classes[step, side] * len(gain_weights) + gain
                weight = shares[step, side] * gain_weights[gain]
                for state in range(states if weight > 0.0 else 0):
                    best_action = best_actions[exogenous, draw, state]
                    next_value = interpolate(next_values, 0, states, next_states[draw, state, best_action])
                    values[state] += weight * (scores[draw, state, best_action] + next_value)
