"""`[battery]`: the store. Its keys describe one cell, of which there may be several."""

from dataclasses import replace
from itertools import pairwise

from ohmnode.node.parts import Part, part_names
from ohmnode.node.storage import Storage
from ohmnode.sim.scenario.fields import Amount, Choice, Flag, Many, Whole
from ohmnode.sim.scenario.keys import ENERGY, LEVEL, TEMPERATURE, VOLTS, Alternatives, Key
from ohmnode.sim.scenario.levels import level_j
from ohmnode.sim.scenario.values import Values
from ohmnode.sim.support.formatting import human
from ohmnode.sim.support.units import MONTH_S, Quantity
from ohmnode.sim.traces.trace import YEAR_S

NOMINAL_SLACK = 0.1  # how far a nominal voltage may lie outside the curve
MAX_CELLS = 1000

KEYS = {
    "battery.part": Key(Choice(part_names("battery")), "A built-in store"),
    "battery.capacity": Key(ENERGY, "The usable energy, B, or charge", otherwise="required for a cell"),
    "battery.capacitance": Key(
        Amount(("capacitance",)), "Makes the store a capacitor, which holds ½C(`voltage`² − `empty_voltage`²)"
    ),
    "battery.resistance": Key(
        Amount(("resistance",)), "The internal resistance at DC and 25 °C, r", otherwise="required"
    ),
    "battery.voltage": Key(VOLTS, "The nominal voltage, V; a capacitor's when full", otherwise="required"),
    "battery.initial": Key(LEVEL, "The level at the start", "100 %"),
    "battery.curve": Key(Choice(("circuit", "paper")), "The law of charging", "circuit"),
    "battery.ocv": Key(
        Many(VOLTS, least=2),
        "A cell's rest voltages, at even steps from empty to full: of the charge, if `capacity` is one",
        otherwise="constant",
    ),
    "battery.cutoff": Key(
        Amount(("voltage",)),
        "The least terminal voltage at which the node runs. A capacitor needs one",
        "0 V",
    ),
    "battery.empty_voltage": Key(
        Amount(("voltage",)),
        'A capacitor\'s voltage at level 0, such as `"0 V"` for a cold start',
        otherwise="`cutoff`",
        needs=("battery.capacitance",),
        kind=("battery.curve", "circuit"),
    ),
    "battery.leakage": Key(
        Amount(("current", "share per time", "share", "power")),
        "Self-discharge. A share is of the capacity, in 30 days",
        "0 A",
    ),
    "battery.rechargeable": Key(Flag(), "False for a primary cell. The harvest still feeds the loads", True),
    "battery.min_charge_temperature": Key(TEMPERATURE, "A colder cell does not charge"),
    "battery.max_charge_temperature": Key(TEMPERATURE, "Nor does a hotter one"),
    "battery.cold_factor": Key(Amount(("number",), low=1.0, high=1000.0), "r at −20 °C over r at 25 °C", 1),
    "battery.warming": Key(
        Amount(("temperature difference",), high=100.0),
        "How much warmer than the air the cell is under 1000 W/m² on the panel",
        "0 K",
    ),
    "battery.fade": Key(
        Amount(("share", "share per time", "number"), high=1.0),
        "The share of the new capacity that is lost in a year",
        "0 %",
    ),
    "battery.age": Key(Amount(("time",)), "The age at the start", "0 year", needs=("battery.fade",)),
    "battery.parallel": Key(Whole(1, MAX_CELLS), "Cells in parallel", 1),
    "battery.series": Key(Whole(1, MAX_CELLS), "Cells in series. A level in volts is the whole pack's", 1),
}
ALTERNATIVES: Alternatives = ((("battery.capacity", "battery.ocv"), ("battery.capacitance",)),)


def build(values: Values) -> Storage:
    """The whole pack. What depends on the weather is left to `temperature.py`."""
    series, parallel = values["battery.series"], values["battery.parallel"]
    ocv_v, cutoff_v = _ocv_v(values), values.si("battery.cutoff")
    full_v = ocv_v[-1] if ocv_v else values.cell_v
    if cutoff_v >= full_v:
        whose = f"one cell's {human(full_v, 'V')}, as the keys of [battery] describe one cell"
        whose = whose if series > 1 else f"the full store's {human(full_v, 'V')}"
        raise values.refusal("battery.cutoff", f"leaves nothing to use. It must be below {whose}.")
    leak, leak_unit = leakage(values, values["battery.leakage"])
    fade_per_s = fade(values["battery.fade"])
    if (faded := fade_per_s * values.si("battery.age")) >= 1.0:
        raise values.refusal("battery.age", f"leaves no capacity, with {values.label('battery.fade')}.")
    storage = Storage(
        capacity_j=cell_capacity_j(values) * series * parallel,
        initial_j=0.0,
        resistance_ohm=values.required("battery.resistance", "Or name a battery.part.") * series / parallel,
        voltage_v=values.battery_v,
        paper_curve=values["battery.curve"] == "paper",
        cutoff_v=cutoff_v * series,
        capacitance_f=(values.optional("battery.capacitance") or 0.0) * parallel / series,
        empty_v=_empty_v(values) * series,
        ocv_v=tuple(each * series for each in ocv_v),
        even_in_charge=_is_even_in_charge(values),
        leak_a=leak * parallel if leak_unit == "A" else 0.0,
        leak_w=leak * parallel * series if leak_unit == "W" else 0.0,
        rechargeable=values["battery.rechargeable"],
        faded=faded,
        fade_per_s=fade_per_s,
    )
    return replace(storage, initial_j=level_j(values, "battery.initial", storage))


def cell_capacity_j(values: Values) -> float:
    if "battery.capacitance" in values:
        if not values.si("battery.cutoff"):
            raise values.refusal(
                "battery.capacitance",
                'needs a battery.cutoff above zero: the node\'s least voltage, such as "1.8 V".',
            )
        return max(0.5 * values.si("battery.capacitance") * (values.cell_v**2 - _empty_v(values) ** 2), 0.0)
    if _is_even_in_charge(values):
        ocv_v = _ocv_v(values)
        return float(values["battery.capacity"].value * sum(map(sum, pairwise(ocv_v))) / (2 * len(ocv_v) - 2))
    return values.required("battery.capacity", "Or set battery.capacitance or battery.part.")


def leakage(values: Values, leak: Quantity) -> tuple[float, str]:
    """A cell's leak as a current in A or a power in W."""
    if leak.kind in ("current", "power"):
        return leak.value, "A" if leak.kind == "current" else "W"
    return cell_capacity_j(values) * leak.value / (MONTH_S if leak.kind == "share" else 1.0), "W"


def fade(lost: Quantity) -> float:
    """The share that is lost in a second."""
    return lost.value if lost.kind == "share per time" else lost.value / YEAR_S


def _is_even_in_charge(values: Values) -> bool:
    given = "battery.ocv" in values and "battery.capacity" in values
    return given and values["battery.capacity"].kind == "charge"


def _empty_v(values: Values) -> float:
    empty_v, cutoff_v = values.optional("battery.empty_voltage"), values.si("battery.cutoff")
    if empty_v is not None and empty_v > cutoff_v:
        raise values.refusal(
            "battery.empty_voltage",
            f"is above {values.label('battery.cutoff')}. Lower it, or raise the cutoff and leave it out.",
        )
    return cutoff_v if empty_v is None else empty_v


def _ocv_v(values: Values) -> tuple[float, ...]:
    ocv_v = tuple(voltage.value for voltage in values["battery.ocv"] or ())
    if list(ocv_v) != sorted(ocv_v):
        raise values.refusal("battery.ocv", "falls somewhere. List the voltages from empty to full.")
    if ocv_v and not ocv_v[0] * (1 - NOMINAL_SLACK) <= values.cell_v <= ocv_v[-1] * (1 + NOMINAL_SLACK):
        if part := values.parts.get("battery.ocv"):
            return _scaled(values, ocv_v, part)
        raise values.refusal(
            "battery.voltage",
            f"lies outside battery.ocv, which runs from {ocv_v[0]:g} V to {ocv_v[-1]:g} V. "
            'Give a nominal voltage in that range, or set battery.ocv to another curve or to "none".',
        )
    return ocv_v


def _scaled(values: Values, ocv_v: tuple[float, ...], part: Part) -> tuple[float, ...]:
    """A part with a much higher voltage stands for several of it in series."""
    own = values.read("battery.voltage", VOLTS, part.figures["battery.voltage"])
    warning = (
        f"{values.label('battery.voltage')} lies outside the curve of {part.name}, which was scaled to it. "
        "For cells in series, set battery.series instead."
    )
    if warning not in values.warnings:
        values.warnings.append(warning)
    return tuple(each * values.cell_v / own.value for each in ocv_v)
