"""The keys of `[battery]` and `[charger]` that act only where the air's temperature is known."""

import math
from dataclasses import replace

from ohmnode.node.plant import Plant
from ohmnode.sim.inputs.harvest import RATED_W_PER_M2
from ohmnode.sim.inputs.sources import Levels
from ohmnode.sim.inputs.weather import Weather
from ohmnode.sim.scenario.sections.harvest import has_harvest
from ohmnode.sim.scenario.values import Values

COLD, HOT = "battery.min_charge_temperature", "battery.max_charge_temperature"
WARMING, COLD_FACTOR, PER_DEGREE = "battery.warming", "battery.cold_factor", "charger.voltage_per_degree"


def applied(values: Values, plant: Plant, harvest: Levels | Weather, train: tuple[Weather, ...]) -> Plant:
    """The plant with these keys in force."""
    if COLD in values and HOT in values and values.si(COLD) >= values.si(HOT):
        raise values.refusal(COLD, f"is not below {values.label(HOT)}, so the cell would never charge.")
    if has_harvest(values):
        _check_air(values, [each for each in (harvest, *train) if each.air_c is None])
    if harvest.air_c is None:
        values.warnings += [
            f"{values.label(key)} does nothing, as no air temperature is known. Set harvest.air."
            for key, off in ((COLD_FACTOR, 1.0), (PER_DEGREE, 0.0))
            if values.is_typed(key) and values.si(key) != off
        ]
        return plant
    storage = replace(plant.storage, cold_factor=values.si(COLD_FACTOR), warming_k_per_w=_warming(values))
    charger = replace(
        plant.charger,
        min_charge_c=values.si(COLD) if COLD in values else -math.inf,
        max_charge_c=values.si(HOT) if HOT in values else math.inf,
        limit_v_per_k=values.si(PER_DEGREE) if "charger.voltage" in values else 0.0,
    )
    return replace(plant, storage=storage, charger=charger)


def _check_air(values: Values, without_air: list[Levels | Weather]) -> None:
    """A limit on charging that silently did nothing would promise too much."""
    if not without_air:
        return
    is_trace = "harvest.trace" in values
    needing = [key for key in (COLD, HOT) if values.is_typed(key)]
    needing += [WARMING] if values.si(WARMING) else []
    if COLD in values.parts and is_trace:
        needing.append(COLD)
    elif COLD in values.parts:
        values.warnings.append(
            f"{values.label(COLD)} does nothing, as no air temperature is known. Set harvest.air."
        )
    if needing:
        name = "harvest.levels" if isinstance(without_air[0], Levels) else without_air[0].name
        remedy = "Use a trace that has"
        if is_trace:
            remedy = "Point to it with harvest.air_column and harvest.air_unit, use a trace that has one"
        raise values.refusal(
            needing[0],
            f"needs the air temperature, and {name} has none. {remedy}, give a steady one in harvest.air, "
            'or set it to "none".',
        )


def _warming(values: Values) -> float:
    """Kelvin for each watt of harvest."""
    if not (values.si(WARMING) and has_harvest(values)):
        return 0.0
    if "harvest.trace" not in values or not ("harvest.peak" in values or "harvest.area" in values):
        raise values.refusal(
            WARMING,
            "needs the sunshine on the panel, which only a trace of irradiance gives. Leave it out, "
            "and give the cell's temperature as the air's.",
        )
    rated_w = values.optional("harvest.peak") or RATED_W_PER_M2 * (values.optional("harvest.area") or 0.0)
    rated_w *= values.si("harvest.efficiency")
    return values.si(WARMING) / rated_w if rated_w else 0.0
