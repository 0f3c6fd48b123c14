"""A level of the store as a scenario gives it: an energy, a charge, a share or a rest voltage."""

import math

from ohmnode.mpy_port.model.battery import level_at, voltage_at
from ohmnode.node.state_of_charge import charge_c, level_at_share
from ohmnode.node.storage import Storage
from ohmnode.sim.scenario.values import ROUNDING, Values
from ohmnode.sim.support.formatting import human
from ohmnode.sim.support.units import Quantity

ABOVE_FULL = 0.02  # a cell that is charged to 4.2 V rests a little lower, and either means full


def level_j(values: Values, key: str, storage: Storage) -> float:
    """The key's level, which must fit in the store."""
    found_j = as_level_j(values, key, values[key], storage)
    if _most_j(values, key, storage) * (1 + ROUNDING) < found_j < math.inf:
        raise values.refusal(
            key,
            f"is more than the {human(storage.capacity_j, 'J')} that the store holds. "
            'Give less, or a share such as "50 %".',
        )
    return min(found_j, storage.capacity_j) if found_j < math.inf else found_j


def _most_j(values: Values, key: str, storage: Storage) -> float:
    """A cell's rated energy counts as full, though its curve may hold a little less."""
    if values[key].kind != "energy" or not storage.ocv_j:
        return storage.capacity_j
    return max(storage.capacity_j, charge_c(storage, storage.capacity_j) * values.battery_v)


def as_level_j(values: Values, key: str, level: Quantity, storage: Storage) -> float:
    if level.kind == "voltage":
        return _at_voltage_j(values, key, level.value, storage)
    if level.kind == "share":
        return level_at_share(storage, level.value)
    if level.kind == "charge" and storage.ocv_j:
        return level_at_share(storage, level.value / charge_c(storage, storage.capacity_j))
    return values.converted(key, level)


def _at_voltage_j(values: Values, key: str, rest_v: float, storage: Storage) -> float:
    def refusal(problem: str) -> Exception:
        return values.refusal(
            key, problem, value=None if values[key] == (rest_v, "voltage") else f"{rest_v:g} V"
        )

    if not (storage.voltage_varies or storage.ocv_v or storage.capacitance_f):
        raise refusal(
            "is a voltage, but this cell's is the same at every level. Give its curve in battery.ocv, "
            'or give a share such as "50 %".'
        )
    if not storage.voltage_varies:
        return 0.0  # it holds nothing
    empty_v, full_v = voltage_at(storage, 0.0), voltage_at(storage, storage.capacity_j)
    if not empty_v * (1 - ROUNDING) <= rest_v <= full_v * (1 + (ABOVE_FULL if storage.ocv_v else ROUNDING)):
        advice = "Give a voltage in that range."
        if values["battery.series"] > 1:
            advice = f"Give the voltage of all {values['battery.series']} cells in series."
        elif storage.capacitance_f and rest_v < empty_v:
            advice = "To follow a capacitor under its cutoff, set battery.empty_voltage."
        raise refusal(
            f"lies outside the store's {empty_v:.4g} V when empty to {full_v:.4g} V when full. {advice}"
        )
    return min(level_at(storage, rest_v), storage.capacity_j)
