"""`[battery]`: the store, and the temperature below which it is not charged."""

from ohmnode.node.charger import Charger
from ohmnode.node.parts import part_names
from ohmnode.node.storage import Storage
from ohmnode.sim.inputs.sources import Levels
from ohmnode.sim.inputs.weather import Weather
from ohmnode.sim.scenario.fields import (
    Amount,
    Choice,
    Many,
)
from ohmnode.sim.scenario.keys import (
    ENERGY,
    LEVEL,
    VOLTS,
    Alternatives,
    Key,
)
from ohmnode.sim.scenario.values import Values
from ohmnode.sim.support.formatting import human
from ohmnode.sim.support.units import MONTH_S, Quantity

COLD = "battery.min_charge_temperature"
NOMINAL_SLACK = 0.1  # how far a nominal voltage may lie outside the curve

KEYS = {
    "battery.part": Key(Choice(part_names("battery")), "A built-in store"),
    "battery.capacity": Key(ENERGY, "The usable energy, B", otherwise="required for a cell"),
    "battery.capacitance": Key(
        Amount(("capacitance",)), "Makes the store a capacitor, which holds ½C(`voltage`² − `cutoff`²)"
    ),
    "battery.resistance": Key(
        Amount(("resistance",)), "The internal resistance at DC, r", otherwise="required"
    ),
    "battery.voltage": Key(VOLTS, "The nominal voltage, V; a capacitor's when full", otherwise="required"),
    "battery.initial": Key(LEVEL, "The level at the start", "100 %"),
    "battery.curve": Key(Choice(("circuit", "paper")), "The law of charging", "circuit"),
    "battery.ocv": Key(
        Many(VOLTS, least=2),
        "A cell's open-circuit voltages, at even steps from empty to full",
        otherwise="constant",
    ),
    "battery.cutoff": Key(
        Amount(("voltage",)),
        "The least terminal voltage at which the node runs. A capacitor needs one",
        "0 V",
    ),
    "battery.leakage": Key(
        Amount(("current", "share per time", "share", "power")),
        "Self-discharge. A share is of the capacity, in 30 days",
        "0 A",
    ),
    "battery.min_charge_temperature": Key(
        Amount(("temperature",), low=-100.0, high=100.0),
        "In colder air nothing charges. The trace must hold temperatures",
    ),
}
ALTERNATIVES: Alternatives = ((("battery.capacity", "battery.ocv"), ("battery.capacitance",)),)


def build(values: Values) -> Storage:
    ocv_v = _ocv_v(values)
    full_v = ocv_v[-1] if ocv_v else values.battery_v
    if values.si("battery.cutoff") >= full_v:
        raise values.refusal(
            "battery.cutoff",
            f"leaves nothing to use. It must be below the full store's {human(full_v, 'V')}.",
        )
    leak, leak_unit = leakage(values, values["battery.leakage"])
    return Storage(
        capacity_j=values.capacity_j,
        initial_j=values.level_j("battery.initial"),
        resistance_ohm=values.required("battery.resistance", "Or name a battery.part."),
        voltage_v=values.battery_v,
        paper_curve=values["battery.curve"] == "paper",
        cutoff_v=values.si("battery.cutoff"),
        capacitance_f=values.optional("battery.capacitance") or 0.0,
        ocv_v=ocv_v,
        leak_a=leak if leak_unit == "A" else 0.0,
        leak_w=leak if leak_unit == "W" else 0.0,
    )


def leakage(values: Values, leak: Quantity) -> tuple[float, str]:
    """A leak as a current in A or a power in W."""
    if leak.kind in ("current", "power"):
        return leak.value, "A" if leak.kind == "current" else "W"
    return values.capacity_j * leak.value / (MONTH_S if leak.kind == "share" else 1.0), "W"


def _ocv_v(values: Values) -> tuple[float, ...]:
    ocv_v = tuple(voltage.value for voltage in values["battery.ocv"] or ())
    if list(ocv_v) != sorted(ocv_v):
        raise values.refusal("battery.ocv", "falls somewhere. List the voltages from empty to full.")
    if ocv_v and not ocv_v[0] * (1 - NOMINAL_SLACK) <= values.battery_v <= ocv_v[-1] * (1 + NOMINAL_SLACK):
        raise values.refusal(
            "battery.voltage",
            f"lies outside battery.ocv, which runs from {ocv_v[0]:g} V to {ocv_v[-1]:g} V. "
            'Give a nominal voltage in that range, or set battery.ocv to another curve or to "none".',
        )
    return ocv_v


def build_charger(values: Values, harvest: Levels | Weather, train: tuple[Weather, ...]) -> Charger:
    if COLD not in values:
        return Charger()
    if "harvest.trace" not in values and COLD in values.parts:
        values.warnings.append(f"{values.label(COLD)} does nothing, as only a trace has temperatures.")
        return Charger()
    for weather in (harvest, *train):
        if isinstance(weather, Levels) or weather.air_c is None:
            name = "harvest.levels" if isinstance(weather, Levels) else weather.name
            remedy = "Use a trace that has"
            if "harvest.trace" in values:
                remedy = "Point to it with harvest.air_column and harvest.air_unit, use a trace that has one"
            raise values.refusal(
                COLD, f'needs the air temperature, and {name} has none. {remedy}, or set it to "none".'
            )
    return Charger(min_charge_c=values.si(COLD))
