"""The warning for a policy that is scored on weather far outside what it learnt from."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ohmnode.mpy_port.model.observation import DAY_S
from ohmnode.sim.inputs.weather import Weather, dates_of
from ohmnode.sim.policy.policy import Policy
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.arrays import Floats

LONGEST_DAYS, SHORTEST_DAYS = 30, 7  # of the spells that are compared
MOST_UNSEEN_DAYS = 60  # of the year, in the run but not in training
FAR_DARKER, FAR_BRIGHTER, FAR_COLDER_K = 0.5, 2.0, 6.0


class Spells(NamedTuple):
    """The extremes of the means over some days in a row."""

    darkest_w: float
    brightest_w: float
    coldest_c: float


def unfamiliar_weather(policy: Policy, scenario: Scenario) -> list[str]:
    weather, run_days = scenario.harvest, int(scenario.duration_s / DAY_S)
    if not (policy.training and isinstance(weather, Weather)) or weather in policy.training:
        return []
    if weather.start and all(each.start for each in policy.training):
        known_dates = dates_of(policy.training)
        if (unseen := len(weather.days_of_year(run_days) - known_dates)) > MOST_UNSEEN_DAYS:
            return [
                f"`{policy.name}` learnt from {len(known_dates)} days of the year, and runs through {unseen} "
                "others. Its plan may not suit them. Give harvest.train a whole year or more."
            ]
    days = min(LONGEST_DAYS, run_days, max(each.frames(DAY_S) for each in policy.training))
    if days < SHORTEST_DAYS:
        return []
    met = _spells(weather, run_days, days)
    known = [_spells(each, count, days) for each in policy.training if (count := each.frames(DAY_S)) >= days]
    if not (differences := _differences(scenario, met, known, days)):
        return []
    is_changed = any(key.startswith("harvest.") for key in scenario.actual)
    advice = (
        "That counts what --actual changes." if is_changed else "Give harvest.train years from this site."
    )
    return [
        f"`{policy.name}` runs in weather far outside what it learnt from: {'; '.join(differences)}. "
        f"Its plan may not suit it. {advice}"
    ]


def _differences(scenario: Scenario, met: Spells, known: Sequence[Spells], days: int) -> list[str]:
    darkest_w, brightest_w = min(each.darkest_w for each in known), max(each.brightest_w for each in known)
    coldest_c, plant = min(each.coldest_c for each in known), scenario.plant
    feels_cold = met.coldest_c < plant.charger.min_charge_c + FAR_COLDER_K or plant.storage.cold_factor != 1.0
    differences = []
    if met.darkest_w < FAR_DARKER * darkest_w:
        share = met.darkest_w / darkest_w
        differences.append(f"its darkest {days} days give {share:.0%} of the darkest in training")
    if met.darkest_w > FAR_BRIGHTER * brightest_w:
        differences.append(f"its darkest {days} days give more than twice the brightest in training")
    if feels_cold and met.coldest_c < coldest_c - FAR_COLDER_K:
        differences.append(f"its coldest {days} days are {coldest_c - met.coldest_c:.0f} °C colder")
    return differences


@lru_cache(maxsize=8)
def _spells(weather: Weather, count: int, days: int) -> Spells:
    def means(daily: Floats) -> Floats:
        return np.convolve(daily, np.full(days, 1.0 / days), "valid")

    harvest_w, air_c = means(weather.frame_harvest_w(DAY_S, 0, count)), weather.frame_air_c(DAY_S, 0, count)
    return Spells(float(harvest_w.min()), float(harvest_w.max()), float(means(air_c).min()))
