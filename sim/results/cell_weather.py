"""The harvest and the cell's temperature through a stretch of a run."""

import math
from typing import NamedTuple

import numpy as np

from ohmnode.node.storage import cell_temperature_c
from ohmnode.sim.inputs.slices import slices_a_frame
from ohmnode.sim.inputs.sources import Levels
from ohmnode.sim.inputs.weather import ROOM_C
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.arrays import Floats

MAX_STEPS = 200_000


class CellWeather(NamedTuple):
    step_s: float
    harvest_w: Floats
    cell_c: Floats


def cell_weather(scenario: Scenario, start_s: float, end_s: float) -> CellWeather:
    """In the steps that the plant takes, or in a long stretch a few at a time. There is at least one."""
    harvest, storage = scenario.harvest, scenario.plant.storage
    if isinstance(harvest, Levels):
        air_c = ROOM_C if harvest.air_c is None else harvest.air_c
        return CellWeather(end_s - start_s, np.array([harvest.mean_w]), np.array([air_c]))
    step_s = scenario.plant.frame_s / slices_a_frame(harvest, scenario.plant.frame_s)
    step_s *= max(math.ceil((end_s - start_s) / step_s / MAX_STEPS), 1)
    held = harvest.frames(step_s)
    first = min(int(start_s / step_s), held - 1)
    span = step_s, first, max(min(round(end_s / step_s), held) - first, 1)
    harvest_w = harvest.frame_harvest_w(*span)
    return CellWeather(step_s, harvest_w, cell_temperature_c(storage, harvest.frame_air_c(*span), harvest_w))


def coldest_c(scenario: Scenario) -> float:
    return float(cell_weather(scenario, 0.0, scenario.duration_s).cell_c.min())


def at_temperature(scenario: Scenario, cell_c: float) -> str:
    """Such as " at -20 °C"; empty if the cell's resistance does not depend on it."""
    return f" at {round(cell_c)} °C" if scenario.plant.storage.cold_factor != 1.0 else ""
