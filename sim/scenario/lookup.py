"""What a loaded scenario's keys hold, for the studies that vary them."""

import math
from collections.abc import Mapping
from typing import Any

from ohmnode.node.storage import Storage
from ohmnode.sim.scenario.fields import Amount, Field, Many, NamedNumbers, OneOrMany, Pair, Record, Whole
from ohmnode.sim.scenario.levels import as_level_j
from ohmnode.sim.scenario.loading import ACTUAL, layers_of, settings_of
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.scenario.schema import KEYS, checked
from ohmnode.sim.scenario.sections import (
    battery,
)
from ohmnode.sim.scenario.settings import index_in, overridden, split_key
from ohmnode.sim.scenario.values import Values
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.units import KINDS, Quantity
from ohmnode.sim.traces.trace import YEAR_S


def setting_value(scenario: Scenario, key: str, text: str | None = None) -> tuple[float, str]:
    """What `text` means for `key`, in SI, and its unit; without a text, the scenario's present value.

    A level that is given in volts stays in volts. A capacity is the energy that one cell holds.
    """
    key = key.removeprefix(ACTUAL)
    if key.startswith("policy."):  # the firmware's levels are of the store that it assumes
        scenario = scenario.planned_for
    values, outer, field, value = _setting(scenario, key, text)
    if value is None:
        return _derived_value(scenario, key)
    if isinstance(field, Whole):
        return value, ""
    if outer == "battery.leakage":
        return battery.leakage(values, value)
    if outer == "battery.fade":
        return battery.fade(value) * YEAR_S, ""
    if outer == "battery.capacity":
        return battery.cell_capacity_j(_checked_with(scenario, {ACTUAL + key: text} if text else None)), "J"
    if value.value == math.inf:
        raise InputError(f"{scenario.name}: {key} is never, which is no number. Give levels to try.")
    if is_level(key):
        level_j = (
            as_level_j(values, outer, value, scenario.plant.storage) if value.kind != "voltage" else None
        )
        return (value.value, "V") if level_j is None else (level_j, "J")
    kind = field.kinds[0]
    if text is not None and (kind, value.kind) == ("power", "current"):
        return value.value * values.rail_v, "W"  # a part's own supply does not apply to a typed current
    return values.converted(outer, value), "" if kind in ("share", "number") else KINDS[kind].unit


def typed_kind(scenario: Scenario, key: str, text: str | None = None) -> str:
    """The kind of quantity that `text` or the scenario gives for `key`, such as "current"; or else empty."""
    value = _setting(scenario, key.removeprefix(ACTUAL), text)[3]
    return value.kind if isinstance(value, Quantity) else ""


def is_level(key: str) -> bool:
    key = key.removeprefix(ACTUAL)
    field = KEYS[key].field if key in KEYS else None
    return isinstance(field, Amount) and {"energy", "voltage"} <= {*field.kinds}


def values_of(scenario: Scenario) -> Values:
    return _checked_with(scenario, None)


def value_of(scenario: Scenario, key: str) -> Any:
    """A key as its type reads it; its default or None if it is not given."""
    return values_of(scenario)[key]


def capacity_is_charge(scenario: Scenario, overrides: Mapping[str, object] | None = None) -> bool:
    capacity = _checked_with(scenario, overrides)["battery.capacity"]
    return capacity is not None and capacity.kind == "charge"


def cell_count(scenario: Scenario) -> int:
    values = values_of(scenario)
    return int(values["battery.series"] * values["battery.parallel"])


def storage_with(scenario: Scenario, overrides: Mapping[str, object]) -> Storage:
    """The store under more overrides, without reading the weather."""
    return battery.build(_checked_with(scenario, overrides))


def _checked_with(scenario: Scenario, overrides: Mapping[str, object] | None) -> Values:
    """The simulated node's values under more overrides."""
    settings = settings_of(scenario.planned_for if overrides else scenario)
    for layer in layers_of(overrides, scenario.actual) if overrides else ():
        settings = overridden(settings, layer, scenario.name) if layer else settings
    return checked(settings, scenario.name)


def _setting(scenario: Scenario, key: str, text: str | None) -> tuple[Values, str, Amount | Whole, Any]:
    """The scenario's values, the key that holds a single number, that number's type, and the number."""
    values = checked(settings_of(scenario), scenario.name)
    outer, places = split_key(key, scenario.name)
    field, value = _item(KEYS[outer].field, values[outer], places)
    if isinstance(field, OneOrMany) and (text is not None or isinstance(value, Quantity)):
        field = field.single
    if not isinstance(field, Amount | Whole):
        raise InputError(
            f"{scenario.name}: {key} is not a single number, so it has no range. List its values."
        )
    if text is not None:
        value = values.read(key, field, text.strip().strip("\"'"))
    return values, outer, field, value


def _item(field: Field | None, value: Any, places: list[str]) -> tuple[Field | None, Any]:
    """The type and the value at a place within a list; no type if there is no such place."""
    for place in places:
        if isinstance(value, Quantity):  # one value stands in the place of the list
            return None, None
        if isinstance(field, NamedNumbers):
            field, value = field.item, (value or {}).get(place)
        elif isinstance(field, Record) and place in value:
            field, value = field.fields[place], value[place]
        elif isinstance(field, Many | Pair) and (index := index_in(value or (), place)) is not None:
            field = field.item if isinstance(field, Many) else (field.first, field.second)[index]
            value = value[index]
        else:
            return None, None
    return field, value


def _derived_value(scenario: Scenario, key: str) -> tuple[float, str]:
    derived = {
        "frames": (scenario.frames, ""),
        "duration": (scenario.duration_s, "s"),
        "harvest.duration": (scenario.duration_s, "s"),
        "battery.capacity": (scenario.plant.storage.capacity_j, "J"),
        "regulator.voltage": (scenario.plant.storage.voltage_v, "V"),
    }
    if key not in derived:
        raise InputError(f"{scenario.name}: {key} is not set, so there is no value to start from. Set it.")
    return derived[key]
