"""The Bellman recursion, and its use over the frames left.

`later[situation, state]` is the score still to come after a frame, less that of some fixed state.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ohmnode.sim.jit.compiler import kernel
from ohmnode.sim.planning.dp.transitions import Chances, Menu, Problem
from ohmnode.sim.support.arrays import Floats

Picks = NDArray[np.uint8]

EXACT_STRIDE = 4  # a longer stride is cheaper to solve for than to step through
NEWTON_STEPS = 2
SETTLED = 1e-4


class Chain(NamedTuple):
    chances: Chances
    moves: Floats  # from each situation to each


def count_down(problem: Problem, chain: Chain, frames_to_come: Iterable[int]) -> Iterator[Floats]:
    """`later` for each of some rising counts. It stops once more frames no longer move the prices."""
    menu, weights = problem.menu(chain.chances), chain.chances.weights
    picks = np.zeros((*weights.shape, problem.states), np.uint8)
    later = np.zeros((len(weights), problem.states))
    done = halfway = 0
    halfway_later = later
    for frames in frames_to_come:
        if frames - done > EXACT_STRIDE:
            later = _leap(menu, chain, later, picks, frames - done)
        else:
            for _ in range(frames - done):
                later = chain.moves @ back_up(menu, weights, later, picks)
        later = later - later[0, 0]
        done = frames
        yield later
        if done >= 2 * halfway:
            if halfway and settled(problem, halfway_later, later, SETTLED):
                return
            halfway, halfway_later = done, later


def _leap(menu: Menu, chain: Chain, start: Floats, picks: Picks, frames: int) -> Floats:
    """Many frames at once, by an implicit step: as if each were the last of them with chance 1/`frames`."""
    weights = chain.chances.weights
    situations, states = start.shape
    draws, state = np.arange(weights.shape[1])[:, None], np.arange(states)
    origin = (np.arange(situations)[:, None, None] * states + state) * states
    later = start
    for _ in range(NEWTON_STEPS):
        back_up(menu, weights, later, picks)
        landings = menu.landings[draws, state, picks]
        below = np.minimum(landings.astype(np.intp), states - 2)
        above = weights[:, :, None] * (landings - below)
        size = situations * states * states
        lands = np.bincount((origin + below).ravel(), (weights[:, :, None] - above).ravel(), size)
        lands += np.bincount((origin + below + 1).ravel(), above.ravel(), size)
        flows = np.einsum("st,tij->sitj", chain.moves, lands.reshape(situations, states, states))
        scores = chain.moves @ np.einsum("sd,sdi->si", weights, menu.scores[draws, state, picks])
        system = np.eye(start.size) * (1.0 + 1.0 / frames) - flows.reshape(start.size, start.size)
        later = np.linalg.solve(system, (scores + start / frames).ravel()).reshape(start.shape)
        later = later - later[0, 0]
    return later


def settled(problem: Problem, before: Floats, later: Floats, tolerance: float) -> bool:
    """Whether the prices have stopped moving, apart from those too small to matter."""
    widths_j = np.diff(problem.levels_j)
    old, new = (np.diff(each[..., : len(problem.levels_j)]) / widths_j for each in (before, later))
    sizes = np.abs(new) + np.abs(old) + problem.price_range[0]
    return bool(np.mean(np.abs(new - old) / sizes) < tolerance)


def back_up(menu: Menu, weights: Floats, later: Floats, picks: Picks, choosing: bool = True) -> Floats:
    """The values one step earlier. `picks` is filled with the best actions, or else is followed."""
    values = np.zeros(later.shape)
    _back_up(menu.scores, menu.landings, weights, later.ravel(), picks, choosing, values)
    return values


@kernel
def _back_up(
    scores: Floats,
    landings: Floats,
    weights: Floats,
    later: Floats,
    picks: Picks,
    choosing: bool,
    values: Floats,
) -> None:
    draws, states, actions = scores.shape
    for situation in range(len(weights)):
        for draw in range(draws):
            weight = weights[situation, draw]
            for state in range(states if weight > 0.0 else 0):
                pick = 0 if choosing else int(np.int64(picks[situation, draw, state]))
                best = -np.inf
                for action in range(pick, actions if choosing else pick + 1):
                    landed = between(later, situation * states, states, landings[draw, state, action])
                    if scores[draw, state, action] + landed > best:
                        best, pick = scores[draw, state, action] + landed, action
                picks[situation, draw, state] = pick
                values[situation, state] += weight * best


def between(values: Floats, first: int, states: int, landing: float) -> float:
    """Interpolates among the `states` values from `first`. Unsigned places spare numba a test of the sign."""
    below = min(int(landing), states - 2)
    low, high = values[np.uint64(first + below)], values[np.uint64(first + below + 1)]
    return float(low + (landing - below) * (high - low))
