"""The inputs that an off-line plan knows in advance, and the chunks in which kernels work through them."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ohmnode.sim.inputs.sampling import Draws
from ohmnode.sim.model.nominal import NominalModel
from ohmnode.sim.support.arrays import Floats

CHUNK_EVALUATIONS = 2_000_000  # of one frame, between two returns to Python: about a tenth of a second

Report = Callable[[float], None]
"""Called with the share of a stage that is done."""


class Future(NamedTuple):
    """Whole runs laid end to end. A `step` is a place in these arrays."""

    harvest_w: Floats
    gain: Floats
    air_c: Floats
    frames: int  # in each run
    initial_j: float
    wake_j: float


def future_of(draws: Draws, model: NominalModel) -> Future:
    columns = (np.array(each, np.float64, order="C").ravel() for each in draws[:3])
    harvest_w, gain, air_c = columns
    frames = draws.harvest_w.shape[1]
    return Future(harvest_w, gain, air_c, frames, float(model.initial_j), float(model.wake_j))


def by_run(future: Future, values: Floats) -> Floats:
    """A view with a row for each run."""
    return values.reshape(-1, future.frames, *values.shape[1:])


def chunks(future: Future, evaluations: int, report: Report) -> Iterator[tuple[int, int]]:
    """The steps as (first, stop) ranges, for a kernel that works `evaluations` frames out in each step."""
    steps = len(future.gain)
    length = max(CHUNK_EVALUATIONS // evaluations, 1)
    for first in range(0, steps, length):
        report(first / steps)
        yield first, min(first + length, steps)


def stage_report(report: Report, start: float, stop: float) -> Report:
    """The report of a stage that takes up the shares from `start` to `stop`."""
    return lambda share: report(start + (stop - start) * share)
