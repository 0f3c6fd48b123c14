"""What a policy may practise on: the training weather, or fresh draws from the same levels."""

from dataclasses import replace

import numpy as np

from ohmnode.sim.inputs.sources import Levels
from ohmnode.sim.inputs.weather import Weather
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.traces.steps import Steps

PRACTICE_FRAMES = 100_000
PRACTICE_SEED = 2**64 + 1  # the runs that are scored never see these draws
STRETCHES = 199  # of a long trace; a prime, so that they fall at all times of day


def mean_harvest_w(scenario: Scenario) -> float:
    if not scenario.lessons and isinstance(scenario.harvest, Levels):
        return scenario.harvest.mean_w
    energy_j = sum(
        np.dot(each.harvest_w.values, np.diff(each.harvest_w.edges_s)) for each in scenario.lessons
    )
    return float(energy_j / sum(each.duration_s for each in scenario.lessons))


def practice_scenario(scenario: Scenario) -> Scenario:
    """About PRACTICE_FRAMES frames at most, whatever the scenario's length, runs and seed."""
    if scenario.lessons:
        weather = _sample(scenario)
        practice = replace(scenario, harvest=weather, train=(), frames=len(weather.harvest_w.values))
    else:
        practice = replace(scenario, frames=min(scenario.frames, PRACTICE_FRAMES))
    runs = max(PRACTICE_FRAMES // practice.frames, 1) if practice.is_random else 1
    return replace(practice, runs=runs, seed=PRACTICE_SEED)


def _sample(scenario: Scenario) -> Weather:
    """The lessons end to end, or stretches spread evenly over them."""
    frame_s = scenario.plant.frame_s
    counts = [each.frames(frame_s) for each in scenario.lessons] if scenario.train else [scenario.frames]
    if not sum(counts):
        raise InputError(f"{scenario.name}: harvest.train is shorter than one frame. Give a longer trace.")
    harvests, airs = [], []
    for weather, count in zip(scenario.lessons, counts, strict=True):
        spans = [(0, count)]
        if sum(counts) > PRACTICE_FRAMES:
            length = count * PRACTICE_FRAMES // (sum(counts) * STRETCHES)
            spans = [(stretch * count // STRETCHES, length) for stretch in range(STRETCHES)]
        harvests += [weather.frame_harvest_w(frame_s, *span) for span in spans]
        airs += [weather.frame_air_c(frame_s, *span) for span in spans]
    edges_s = np.arange(sum(map(len, harvests)) + 1, dtype=np.float64) * frame_s
    return Weather(Steps(edges_s, np.concatenate(harvests)), Steps(edges_s, np.concatenate(airs)))
