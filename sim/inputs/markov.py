"""A harvest whose level follows a Markov chain."""

import numpy as np
from numpy.typing import NDArray

from ohmnode.sim.jit.compiler import kernel
from ohmnode.sim.support.arrays import Floats

States = NDArray[np.int64]


def long_run_shares(transitions: Floats) -> Floats:
    """The share of the time at each level. If the chain has several such, it is that from an even start."""
    power = 0.5 * (transitions + np.eye(len(transitions)))  # the same shares, but never periodic
    for _ in range(64):
        power = power @ power
        power /= power.sum(axis=1, keepdims=True)
    shares: Floats = power.mean(axis=0)
    return shares


def walk(transitions: Floats, weights: Floats, before: States | None, uniform: Floats) -> States:
    """Each run's levels, from a uniform draw a frame. With none `before`, `weights` give the first."""
    bounds = np.cumsum(np.vstack([transitions, weights]), axis=1)
    states = np.empty(uniform.shape, np.int64)
    first = np.full(len(uniform), len(weights)) if before is None else before
    _walk(bounds / bounds[:, -1:], np.array(first, np.int64), uniform, states)
    return states


@kernel
def _walk(bounds: Floats, before: States, uniform: Floats, states: States) -> None:
    for run in range(len(uniform)):
        state = before[run]
        for frame in range(uniform.shape[1]):
            row, state = bounds[state], 0
            while uniform[run, frame] >= row[state]:
                state += 1
            states[run, frame] = state
