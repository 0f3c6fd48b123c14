"""The training scenario that policies are tuned on: the training traces, or fresh draws of the levels."""

from dataclasses import replace

import numpy as np

from ohmnode.sim.inputs.sources import Levels
from ohmnode.sim.inputs.weather import Weather
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.traces.steps import Steps

TRAINING_FRAMES = 100_000
TRAINING_SEED = 2**64 + 1  # the runs that are scored never see these draws
STRETCHES = 199  # of a long trace; a prime, so that they fall at all times of day


def mean_harvest_w(scenario: Scenario) -> float:
    if not scenario.training_traces and isinstance(scenario.harvest, Levels):
        return scenario.harvest.mean_w
    energy_j = sum(
        np.dot(each.harvest_w.values, np.diff(each.harvest_w.edges_s)) for each in scenario.training_traces
    )
    return float(energy_j / sum(each.duration_s for each in scenario.training_traces))


def training_scenario(scenario: Scenario) -> Scenario:
    """A scenario of about TRAINING_FRAMES frames at most, whatever the original's length, runs and seed."""
    if scenario.training_traces:
        weather = _sample(scenario)
        training = replace(scenario, harvest=weather, train=(), frames=len(weather.harvest_w.values))
    else:
        training = replace(scenario, frames=min(scenario.frames, TRAINING_FRAMES))
    runs = max(TRAINING_FRAMES // training.frames, 1) if training.is_random else 1
    return replace(training, runs=runs, seed=TRAINING_SEED)


def _sample(scenario: Scenario) -> Weather:
    """The training traces joined end to end or, if they are too long, evenly spaced stretches of them."""
    frame_s = scenario.plant.frame_s
    counts = (
        [each.frames(frame_s) for each in scenario.training_traces] if scenario.train else [scenario.frames]
    )
    if not sum(counts):
        raise InputError(f"{scenario.name}: harvest.train is shorter than one frame. Give a longer trace.")
    harvests, airs = [], []
    for weather, count in zip(scenario.training_traces, counts, strict=True):
        spans = [(0, count)]
        if sum(counts) > TRAINING_FRAMES:
            length = count * TRAINING_FRAMES // (sum(counts) * STRETCHES)
            spans = [(stretch * count // STRETCHES, length) for stretch in range(STRETCHES)]
        harvests += [weather.frame_harvest_w(frame_s, *span) for span in spans]
        airs += [weather.frame_air_c(frame_s, *span) for span in spans]
    edges_s = np.arange(sum(map(len, harvests)) + 1, dtype=np.float64) * frame_s
    return Weather(Steps(edges_s, np.concatenate(harvests)), Steps(edges_s, np.concatenate(airs)))
