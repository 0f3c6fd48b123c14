"""The runs that a tuning judges its candidates by: the training weather as it was, darker, and under snow."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ohmnode.mpy_port.model.observation import DAY_S
from ohmnode.sim.inputs.sources import Levels
from ohmnode.sim.inputs.weather import Weather
from ohmnode.sim.inputs.window import darkened
from ohmnode.sim.planning.dp.stressed_years import STRESSES, YEAR_DAYS
from ohmnode.sim.planning.training import TRAINING_FRAMES, TRAINING_SEED
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.traces.steps import Steps

DARKER, COLDER_K, _ = STRESSES[-1]
PLAIN_WEIGHT, STRESSED_WEIGHT = 0.7, 0.15
SNOW_DAYS, DARKEST_DAYS, LEAST_DAYS_FOR_SNOW = 14, 45, 90
MAX_FRAMES = 2_000_000
MAX_RUNS = 20


class Trial(NamedTuple):
    name: str
    harvest: Levels | Weather
    frames: int
    weight: float

    def of(self, scenario: Scenario) -> Scenario:
        runs = min(max(TRAINING_FRAMES // self.frames, 1), MAX_RUNS) if scenario.is_random else 1
        return replace(
            scenario, harvest=self.harvest, frames=self.frames, train=(), runs=runs, seed=TRAINING_SEED
        )


def trials_of(scenario: Scenario) -> list[Trial]:
    sources: list[tuple[Levels | Weather, int]] = [(scenario.harvest, scenario.frames)]
    if scenario.train:
        sources = [(each, each.frames(scenario.plant.frame_s)) for each in scenario.train]
    if (total := sum(frames for _, frames in sources)) > MAX_FRAMES:
        raise InputError(
            f"{scenario.name}: the training weather has {total:,} frames, past the limit of {MAX_FRAMES:,} "
            "for tuning. Lengthen frame.length, or give less weather."
        )
    return [
        Trial(name, copy, frames, weight * frames / total)
        for harvest, frames in sources
        for name, copy, weight in _copies(harvest, int(frames * scenario.plant.frame_s / DAY_S))
    ]


def _copies(harvest: Levels | Weather, days: int) -> Iterator[tuple[str, Levels | Weather, float]]:
    darker = f"{1 - DARKER:.0%} darker"
    yield "as it was", harvest, PLAIN_WEIGHT
    if isinstance(harvest, Levels):
        powers_w = tuple(DARKER * each for each in harvest.powers_w)
        yield darker, replace(harvest, powers_w=powers_w), STRESSED_WEIGHT
        return
    light, air = harvest.harvest_w, harvest.air_c
    colder = air and Steps(air.edges_s, air.values + COLDER_K)
    dim = Steps(light.edges_s, DARKER * light.values)
    yield darker, replace(harvest, harvest_w=dim, air_c=colder), STRESSED_WEIGHT
    if days >= LEAST_DAYS_FOR_SNOW:
        covered = darkened(light, list(_snow(harvest.frame_harvest_w(DAY_S, 0, days))))
        yield f"under {SNOW_DAYS} days of snow a year", replace(harvest, harvest_w=covered), STRESSED_WEIGHT


def _snow(daily_w: np.ndarray) -> Iterator[tuple[float, float]]:
    """A spell in the darkest weeks of each year: in turn at their middle, their end and their start.

    The years run from the brightest weeks, so that no winter is cut in two.
    """
    means_w = np.convolve(daily_w, np.ones(DARKEST_DAYS), "valid")
    cuts = (
        range(int(means_w[:YEAR_DAYS].argmax()), len(means_w), YEAR_DAYS) if len(daily_w) > YEAR_DAYS else []
    )
    years = [days for days in np.split(np.arange(len(means_w)), cuts) if len(days) > YEAR_DAYS // 2]
    for number, days in enumerate(years or [np.arange(len(means_w))]):
        first = days[means_w[days].argmin()] + (number + 1) % 3 * (DARKEST_DAYS - SNOW_DAYS) // 2
        yield first * DAY_S, (first + SNOW_DAYS) * DAY_S
