"""The figures of a scenario that nobody measured for it: its parts' doubtful ones, and ideal defaults."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ohmnode.sim.inputs.weather import Weather
from ohmnode.sim.scenario.lookup import values_of
from ohmnode.sim.scenario.scenario import Scenario

IDEAL = {  # what follows if neither the scenario nor a part gives any of the keys
    ("mcu.sleep_power",): "it draws nothing asleep",
    ("mcu.wake_time", "mcu.wake_energy", "loads"): "waking costs nothing",
    ("regulator.efficiency", "regulator.kind"): "the regulator loses nothing",
    ("battery.leakage",): "no self-discharge",
    ("battery.cutoff",): "the node runs until the store is empty",
}
IDEAL_CELL = {
    ("battery.cold_factor",): "the cold does not raise the resistance",
    ("battery.fade",): "the cell does not age",
}
IDEAL_OUTDOORS = {
    ("charger.efficiency", "charger.kind", "harvest.efficiency"): "the charger loses nothing",
    ("harvest.blackouts",): "no snow on the panel",
}
FROST = {("battery.min_charge_temperature",): "the cell charges in any frost"}


class Assumption(NamedTuple):
    key: str
    value: str
    origin: str


def assumptions(scenario: Scenario) -> Iterator[Assumption]:
    values, storage = values_of(scenario), scenario.plant.storage
    for key, part in values.parts.items():
        if part.trust[key] != "checked":
            yield Assumption(key, part.shown(key), f"{part.trust[key]}, in {part.name}")
    is_cell = storage.capacity_j and not storage.capacitance_f
    is_outdoors = isinstance(scenario.harvest, Weather) and any(
        key in values for key in ("harvest.peak", "harvest.area")
    )
    ideal: dict[Any, str] = IDEAL | (IDEAL_CELL if is_cell else {}) | (IDEAL_OUTDOORS if is_outdoors else {})
    ideal |= FROST if is_cell and is_outdoors and storage.rechargeable else {}
    for keys, meaning in ideal.items():
        if not any(key in values for key in keys):
            yield Assumption(keys[0], "not set", meaning)
