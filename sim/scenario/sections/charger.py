"""`[charger]`: what lies between the panel and the store."""

import math

from ohmnode.mpy_port.model.battery import voltage_at
from ohmnode.node.charger import Charger
from ohmnode.node.parts import part_names
from ohmnode.node.storage import Storage
from ohmnode.sim.scenario.fields import Amount, Choice, Flag, OneOrMany, Pair, PerDegree
from ohmnode.sim.scenario.keys import EFFICIENCY, SHARE, VOLTS, Key
from ohmnode.sim.scenario.values import Values
from ohmnode.sim.support.formatting import human
from ohmnode.sim.support.units import Quantity

MPPT, LINEAR = ("charger.kind", "mppt"), ("charger.kind", "linear")
POINT = Pair(Amount(("power",), above_low=True), EFFICIENCY, '["10 uW", "70 %"], ["1 mW", "88 %"]')
OVERCHARGE = 1.15  # a lead-acid battery charges at up to this much of its rest voltage

KEYS = {
    "charger.part": Key(Choice(part_names("charger")), "A built-in charger"),
    "charger.kind": Key(
        Choice(("mppt", "linear")),
        "`mppt` passes the panel's power; `linear` passes its current",
        "mppt",
    ),
    "charger.efficiency": Key(
        OneOrMany(POINT, single=EFFICIENCY),
        "MPPT: the share that it passes, or that share at several input powers",
        "100 %",
        kind=MPPT,
    ),
    "charger.input_voltage": Key(
        VOLTS,
        "Linear: the panel's voltage at its peak power, which turns that power into a current",
        otherwise="required for `linear`",
        kind=LINEAR,
    ),
    "charger.max_current": Key(Amount(("current",)), "Caps its output, to the store and the loads together"),
    "charger.voltage": Key(VOLTS, "Charging tapers so that the terminals stay at or under this"),
    "charger.voltage_per_degree": Key(
        PerDegree(("voltage",), low=-1.0, high=1.0),
        "How that moves as the cell warms from 25 °C",
        "0 V",
        needs=("charger.voltage",),
    ),
    "charger.quiescent": Key(Amount(("current",)), "Its own current from the store, day and night", "0 A"),
    "charger.power_path": Key(
        Flag(), "Whether the loads get the harvest while the cell is too cold or too hot to charge", True
    ),
    "charger.cold_start_voltage": Key(
        VOLTS,
        "MPPT: the rest voltage under which it is still starting",
        needs=("charger.cold_start_efficiency",),
        kind=MPPT,
    ),
    "charger.cold_start_efficiency": Key(
        SHARE, "Its efficiency until then", needs=("charger.cold_start_voltage",), kind=MPPT
    ),
}


def build(values: Values, storage: Storage) -> Charger:
    """What depends on the weather is left to `temperature.py`."""
    if not any(key in values for key in KEYS):
        return Charger()
    linear = values["charger.kind"] == "linear"
    input_v = values.required("charger.input_voltage", "A linear charger needs it.") if linear else 0.0
    for key in ("charger.voltage", "charger.input_voltage"):
        _check_ceiling(values, key, storage)
    powers_w, shares = _efficiency_curve(values)
    starts_cold = "charger.cold_start_voltage" in values and "charger.cold_start_efficiency" in values
    return Charger(
        fitted=True,
        input_v=input_v,
        efficiencies=shares,
        efficiency_at_w=powers_w,
        limit_a=values.si("charger.max_current") if "charger.max_current" in values else math.inf,
        limit_v=values.optional("charger.voltage") or math.inf,
        power_path=values["charger.power_path"],
        cold_start_v=values.si("charger.cold_start_voltage") if starts_cold else 0.0,
        cold_start_efficiency=values.si("charger.cold_start_efficiency") if starts_cold else 1.0,
    )


def _efficiency_curve(values: Values) -> tuple[tuple[float, ...], tuple[float, ...]]:
    given = values["charger.efficiency"]
    if isinstance(given, Quantity):
        return (), (given.value,)
    points = sorted((power.value, share.value) for power, share in given)
    powers_w, shares = zip(*points, strict=True)
    if len(set(powers_w)) < len(powers_w):
        raise values.refusal("charger.efficiency", "gives one input power twice. Keep one.")
    return powers_w, shares


def _check_ceiling(values: Values, key: str, storage: Storage) -> None:
    if key not in values:
        return
    least_v, full_v = max(voltage_at(storage, 0.0), storage.cutoff_v), voltage_at(storage, storage.capacity_j)
    if values.si(key) <= least_v:
        whole = f" for all {values['battery.series']} cells in series" if values["battery.series"] > 1 else ""
        raise values.refusal(
            key,
            f"is not above the {human(least_v, 'V')} at which the store is empty or cut off, so it would "
            f"charge nothing that the node can use. Give a higher one{whole}.",
        )
    if key == "charger.voltage" and values.si(key) > OVERCHARGE * full_v:
        values.warnings.append(
            f"{values.label(key)} is far above the full store's {human(full_v, 'V')}. The simulation stops "
            "charging a full store, but a real charger would damage it."
        )
