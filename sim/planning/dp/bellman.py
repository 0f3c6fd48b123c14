"""The Bellman backup, and finite-horizon backward induction with it.

`next_values[exogenous, state]` is the value function after a frame: the expected score still to come,
relative to one fixed state. `exogenous` is the state of the weather, and `state` that of the battery.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ohmnode.sim.jit.compiler import kernel
from ohmnode.sim.planning.dp.transitions import Disturbances, Problem, TransitionTable
from ohmnode.sim.support.arrays import Floats

ActionIndices = NDArray[np.uint8]

EXACT_STRIDE = 4  # a longer stride is cheaper to solve for than to step through
NEWTON_STEPS = 2
TOLERANCE = 1e-4


class MarkovChain(NamedTuple):
    disturbances: Disturbances
    transition_matrix: Floats  # between exogenous states


def backward_induction(
    problem: Problem, chain: MarkovChain, frames_to_come: Iterable[int]
) -> Iterator[Floats]:
    """Yields the value function for each of some rising counts of frames to come.

    It stops early once more frames no longer change the marginal values.
    """
    transitions, weights = problem.transitions(chain.disturbances), chain.disturbances.weights
    best_actions = np.zeros((*weights.shape, problem.states), np.uint8)
    next_values = np.zeros((len(weights), problem.states))
    done = halfway = 0
    halfway_values = next_values
    for frames in frames_to_come:
        if frames - done > EXACT_STRIDE:
            next_values = _implicit_step(transitions, chain, next_values, best_actions, frames - done)
        else:
            for _ in range(frames - done):
                next_values = chain.transition_matrix @ bellman_backup(
                    transitions, weights, next_values, best_actions
                )
        next_values = next_values - next_values[0, 0]
        done = frames
        yield next_values
        if done >= 2 * halfway:
            if halfway and converged(problem, halfway_values, next_values, TOLERANCE):
                return
            halfway, halfway_values = done, next_values


def _implicit_step(
    transitions: TransitionTable, chain: MarkovChain, start: Floats, best_actions: ActionIndices, frames: int
) -> Floats:
    """Steps the value function back by many frames at once, with an implicit (backward Euler) step.

    That is a discounted problem in which each frame is the last with probability 1/`frames`. Policy
    iteration, which is Newton's method here, solves it.
    """
    weights = chain.disturbances.weights
    exogenous_count, states = start.shape
    draws, state = np.arange(weights.shape[1])[:, None], np.arange(states)
    origin = (np.arange(exogenous_count)[:, None, None] * states + state) * states
    next_values = start
    for _ in range(NEWTON_STEPS):
        bellman_backup(transitions, weights, next_values, best_actions)
        next_states = transitions.next_states[draws, state, best_actions]
        below = np.minimum(next_states.astype(np.intp), states - 2)
        above = weights[:, :, None] * (next_states - below)
        size = exogenous_count * states * states
        level_matrix = np.bincount((origin + below).ravel(), (weights[:, :, None] - above).ravel(), size)
        level_matrix += np.bincount((origin + below + 1).ravel(), above.ravel(), size)
        joint_matrix = np.einsum(
            "st,tij->sitj", chain.transition_matrix, level_matrix.reshape(exogenous_count, states, states)
        )
        scores = chain.transition_matrix @ np.einsum(
            "sd,sdi->si", weights, transitions.scores[draws, state, best_actions]
        )
        system = np.eye(start.size) * (1.0 + 1.0 / frames) - joint_matrix.reshape(start.size, start.size)
        next_values = np.linalg.solve(system, (scores + start / frames).ravel()).reshape(start.shape)
        next_values = next_values - next_values[0, 0]
    return next_values


def converged(problem: Problem, before: Floats, next_values: Floats, tolerance: float) -> bool:
    """Whether the marginal values have stopped changing, apart from those too small to matter."""
    widths_j = np.diff(problem.levels_j)
    old, new = (np.diff(each[..., : len(problem.levels_j)]) / widths_j for each in (before, next_values))
    sizes = np.abs(new) + np.abs(old) + problem.price_range[0]
    return bool(np.mean(np.abs(new - old) / sizes) < tolerance)


def bellman_backup(
    transitions: TransitionTable,
    weights: Floats,
    next_values: Floats,
    best_actions: ActionIndices,
    improve: bool = True,
) -> Floats:
    """The value function one step earlier.

    With `improve`, it maximises over the actions and writes them in `best_actions`. Otherwise it evaluates
    the actions that are there.
    """
    values = np.zeros(next_values.shape)
    _bellman_backup(
        transitions.scores,
        transitions.next_states,
        weights,
        next_values.ravel(),
        best_actions,
        improve,
        values,
    )
    return values


@kernel
def _bellman_backup(
    scores: Floats,
    next_states: Floats,
    weights: Floats,
    next_values: Floats,
    best_actions: ActionIndices,
    improve: bool,
    values: Floats,
) -> None:
    draws, states, actions = scores.shape
    for exogenous in range(len(weights)):
        for draw in range(draws):
            weight = weights[exogenous, draw]
            for state in range(states if weight > 0.0 else 0):
                best_action = 0 if improve else int(np.int64(best_actions[exogenous, draw, state]))
                best = -np.inf
                for action in range(best_action, actions if improve else best_action + 1):
                    next_value = interpolate(
                        next_values, exogenous * states, states, next_states[draw, state, action]
                    )
                    if scores[draw, state, action] + next_value > best:
                        best, best_action = scores[draw, state, action] + next_value, action
                best_actions[exogenous, draw, state] = best_action
                values[exogenous, state] += weight * best


def interpolate(values: Floats, first: int, states: int, state: float) -> float:
    """The value at a fractional state, linear among the `states` values that begin at `first`.

    Unsigned indices spare numba a test of the sign.
    """
    below = min(int(state), states - 2)
    low, high = values[np.uint64(first + below)], values[np.uint64(first + below + 1)]
    return float(low + (state - below) * (high - low))
