"""Robust least squares over the free keys, and the intervals of what it finds.

A key is handled as its place in its range, from 0 to 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ohmnode.sim.execution.tasks import Planned
from ohmnode.sim.results.result import Figures
from ohmnode.sim.scenario.loading import with_settings
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.studies.fitting.course import course_of
from ohmnode.sim.studies.fitting.free_keys import FreeKey
from ohmnode.sim.studies.fitting.readings import Readings
from ohmnode.sim.studies.spans import on_actual_node
from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.support.errors import InputError

DESCENTS, SCREENED = 4, 6  # each descent starts from the best of so many points for each key
MOST_STEPS = 30
STEP = 2e-3  # for slopes: wide, as packets and brown-outs make the voltage jump
PULL = (
    0.5  # towards the scenario's values, in `scale_v`s for a whole range: it settles only what the log cannot
)
ALIKE, NEARLY_ALIKE = 0.02, 0.2  # what a combination of keys does to the voltage, over what each does alone
WIDE = 0.08  # half an interval, as a share of its range
UNSEEN = 10  # `scale_v`s: a key whose whole range moves all the rows by less is not seen
BLOCKS = 10  # of the log, whose errors are taken to be independent of each other


@dataclass(frozen=True)
class Problem:
    scenario: Scenario
    readings: Readings  # those that are fitted
    keys: tuple[FreeKey, ...]
    scale_v: float  # an error beyond this counts by its size, not by its square

    @property
    def start(self) -> Floats:
        return np.array([key.start for key in self.keys])

    def errors_v(self, planned: Planned, shares: Floats, first_v: float | None = None) -> Floats:
        """The model less the log."""
        planned.progress("Fitting", 0.0)  # which raises once the fit is stopped
        try:
            node = with_settings(
                self.scenario, on_actual_node([key.span for key in self.keys], shares.tolist())
            )
        except InputError:  # values that clash with each other
            return self.readings.volts.copy()
        course = course_of(planned, node, self.readings, first_v)
        return course.at(self.readings.times_s, self.readings.is_daily) - self.readings.volts

    def pulled_v(self, planned: Planned, shares: Floats) -> Floats:
        return np.append(self.errors_v(planned, shares), PULL * self.scale_v * (shares - self.start))

    def cost(self, errors_v: Floats) -> float:
        return float(np.sqrt(1 + np.square(errors_v / self.scale_v)).sum())

    def starts(self) -> list[Floats]:
        """For each descent, points to start from: the scenario's own, some near it, and some anywhere."""
        from scipy.stats import qmc

        points = qmc.Halton(len(self.keys), seed=0).random(DESCENTS * SCREENED * len(self.keys))
        near, far = np.split(points, [len(points) * (DESCENTS - 1) // DESCENTS])
        near = (self.start + 0.5 * (near - 0.5)).clip(0.0, 1.0)
        return [self.start[None], *np.array_split(near, DESCENTS - 2), far]


@dataclass(frozen=True)
class Descent:
    """A worker's job. It gives the `shares` that it ends at, and their `cost`."""

    problem: Problem
    starts: Floats

    def __call__(self, planned: Planned) -> Figures:
        from scipy.optimize import least_squares

        problem = self.problem
        start = min(self.starts, key=lambda shares: problem.cost(problem.pulled_v(planned, shares)))
        # SciPy's steps are relative, so it is given numbers from 1 to 2.
        found = least_squares(
            lambda numbers: problem.pulled_v(planned, numbers - 1),
            (start + 1).clip(1 + STEP, 2 - STEP),
            bounds=(1, 2),
            loss="soft_l1",
            f_scale=problem.scale_v,
            diff_step=STEP / 2,
            x_scale=0.05,
            max_nfev=MOST_STEPS,
            ftol=1e-5,
            xtol=1e-6,
        )
        return {"shares": (found.x - 1).tolist(), "cost": problem.cost(found.fun)}


class Uncertainty(NamedTuple):
    half_widths: Floats  # of the 95% intervals, in shares of the ranges
    unseen: list[int]  # the keys that make no difference to the voltage
    confounded: list[int]  # those of which a change in one is undone by the others


def uncertainty(problem: Problem, planned: Planned, shares: Floats, noise_v: float) -> Uncertainty:
    """By the slopes at the answer. An error that lasts counts once, and the first reading's counts too."""
    from scipy.special import stdtrit

    errors_v, count = problem.errors_v(planned, shares), len(shares)
    slopes = np.column_stack([_slope(problem, planned, shares, place) for place in range(count)])
    weights = 1 / np.sqrt(1 + np.square(errors_v / problem.scale_v))
    curvature = slopes.T @ (slopes * weights[:, None] ** 3) + np.eye(count) * (PULL * problem.scale_v) ** 2
    inverse = np.linalg.inv(curvature)
    gradients = slopes * (weights * errors_v)[:, None]
    blocks = np.array([block.sum(axis=0) for block in np.array_split(gradients, BLOCKS)])
    freedom = max(BLOCKS - count, 2)
    variances = np.maximum(
        np.square(gradients @ inverse).sum(axis=0), np.square(blocks @ inverse).sum(axis=0) * BLOCKS / freedom
    )
    first_v = float(problem.readings.volts[0])
    moved_v = max(
        (problem.errors_v(planned, shares, first_v + side * noise_v) - errors_v for side in (-1, 1)),
        key=lambda change_v: float(np.abs(change_v).sum()),
    )
    variances += np.square(inverse @ (slopes.T @ (weights**3 * moved_v)))
    half_widths = stdtrit(freedom, 0.975) * np.sqrt(variances)

    sizes = np.linalg.norm(slopes, axis=0)
    unseen = [place for place in range(count) if sizes[place] < UNSEEN * problem.scale_v]
    seen = [place for place in range(count) if place not in unseen]
    confounded = [seen[place] for place in _confounded(slopes[:, seen] / sizes[seen], half_widths[seen])]
    half_widths[unseen + confounded] = 1.0
    return Uncertainty(half_widths, unseen, confounded)


def _slope(problem: Problem, planned: Planned, shares: Floats, place: int) -> Floats:
    ends = [
        np.where(np.arange(len(shares)) == place, shares + side * STEP, shares).clip(0, 1) for side in (-1, 1)
    ]
    low_v, high_v = (problem.errors_v(planned, each) for each in ends)
    return np.asarray((high_v - low_v) / (ends[1][place] - ends[0][place]))


def _confounded(directions: Floats, half_widths: Floats) -> Sequence[int]:
    """The keys of a combination that all but leaves the voltage alone, or nearly, with wide intervals."""
    if directions.shape[1] < 2:
        return []
    _, sizes, combinations = np.linalg.svd(directions, full_matrices=False)
    found: set[int] = set()
    for size, combination in zip(sizes, combinations, strict=True):
        keys = np.flatnonzero(np.abs(combination) > 0.2)
        if len(keys) > 1 and (size < ALIKE or (size < NEARLY_ALIKE and half_widths[keys].min() > WIDE)):
            found.update(keys.tolist())
    return sorted(found)
