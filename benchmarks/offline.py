"""The off-line plan against cvxpy with Clarabel, and how its time grows with the frames."""

import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
from figure import Figure, best_seconds

from ohmnode.sim.engines.simulation import simulate
from ohmnode.sim.inputs.sampling import Sampler
from ohmnode.sim.inputs.sources import Channel, Levels
from ohmnode.sim.planning.catalogue import plan
from ohmnode.sim.planning.offline import policies
from ohmnode.sim.scenario.loading import load
from ohmnode.sim.scenario.scenario import Scenario

TESTS = Path(__file__).parents[1] / "tests"
EQUAL_ACCURACY = 1e-4


def measure() -> Iterator[Figure]:
    year = load(TESTS / "cases" / "solar-year.toml")
    with patch.object(policies, "cached", lambda kind, key, compute: compute()):
        yield _a_hundred_frames()
        yield _ten_times_the_frames(year)


def _a_hundred_frames() -> Figure:
    scenarios = [_papers_setting(100, seed) for seed in range(10)]
    our_s = sum(_planning_s(each, repeats=10) for each in scenarios)
    peer_s, peer_scores = np.transpose([_cvxpy(each) for each in scenarios])
    scores = [simulate(each, plan(each, "offline")).score for each in scenarios]
    shortfall = max(1 - scores / peer_scores)
    if shortfall > EQUAL_ACCURACY:
        raise AssertionError(f"`offline` scores {shortfall:.2%} less than cvxpy")
    method = (
        f"ten draws of the paper's off-line setting on the circuit curve: {100 * our_s:.3g} ms each with the "
        f"upper bound, against {100 * peer_s.sum():.3g} ms for cvxpy with Clarabel, building included; "
        f"`offline` is at most {max(shortfall, 0):.0e} below cvxpy's score"
    )
    return Figure(
        "`offline` on 100 frames, against cvxpy",
        float(peer_s.sum() / our_s),
        "times as fast",
        method,
        at_least=10,
    )


def _ten_times_the_frames(year: Scenario) -> Figure:
    decade = load(TESTS / "cases" / "solar-year.toml", {"harvest.duration": "3650 d"})
    year_s, decade_s = _planning_s(year, repeats=5), _planning_s(decade)
    method = (
        f"`solar-year`: {decade_s:.3g} s for {decade.frames:,} frames, {year_s:.3g} s for {year.frames:,}"
    )
    return Figure(
        "`offline` for ten times the frames", decade_s / year_s, "times the time", method, at_most=12
    )


def _papers_setting(frames: int, seed: int) -> Scenario:
    """The circuit curve is a cone, so cvxpy needs no approximation of it."""
    paper = load(TESTS / "cases" / "paper-offline.toml", {"battery.curve": "circuit"})
    harvest = Levels(tuple(np.linspace(0.02, 0.2, 100)), (0.01,) * 100)
    return replace(paper, harvest=harvest, channel=Channel(rayleigh=True), frames=frames, seed=seed)


def _planning_s(scenario: Scenario, repeats: int = 3) -> float:
    draws = Sampler(scenario).draws(range(1), range(scenario.frames))
    return best_seconds(lambda: plan(scenario, "offline").foresee(draws), repeats)


def _cvxpy(scenario: Scenario) -> tuple[float, float]:
    """Its time and its score. It is spared the choice of silent frames, which is not convex."""
    sys.path.append(str(TESTS / "support"))
    from cone import Cone

    draws, scores = Sampler(scenario).draws(range(1), range(scenario.frames)), []
    seconds = best_seconds(
        lambda: scores.append(Cone(scenario.plant, draws.harvest_w[0], draws.gain[0]).score())
    )
    return seconds, scores[-1]
