"""`[sensors]`: how well the firmware can read the harvest and the store."""

import numpy as np

from ohmnode.node.measure import Sensors
from ohmnode.node.radio import Radio
from ohmnode.sim.inputs.sources import Levels
from ohmnode.sim.inputs.weather import Weather
from ohmnode.sim.scenario.fields import (
    Amount,
    Flag,
    Whole,
)
from ohmnode.sim.scenario.keys import SHARE, Key
from ohmnode.sim.scenario.values import Values

KEYS = {
    "sensors.noise": Key(SHARE, "The relative standard deviation of the harvest and level readings", "0 %"),
    "sensors.bits": Key(Whole(1, 32), "Their resolution", otherwise="exact"),
    "sensors.voltage_error": Key(
        Amount(("voltage",)),
        "The standard deviation of an offset, drawn once a run, in the voltage that the level is read from",
        "0 V",
        needs=("battery.ocv", "battery.capacitance"),
    ),
    "sensors.harvest": Key(Flag(), "Whether the policy sees the harvest", True),
}


def build(values: Values, radio: Radio, harvest: Levels | Weather, duration_s: float) -> Sensors:
    known = values["channel.known"]
    return Sensors(
        noise=values.si("sensors.noise"),
        bits=values["sensors.bits"] or 0,
        harvest_scale_w=_largest_harvest_w(harvest, duration_s),
        voltage_error_v=values.si("sensors.voltage_error"),
        sees_harvest=values["sensors.harvest"],
        sees_channel=not radio.has_packets if known is None else known,
    )


def _largest_harvest_w(harvest: Levels | Weather, duration_s: float) -> float:
    if isinstance(harvest, Levels):
        return max(
            power_w for power_w, weight in zip(harvest.powers_w, harvest.weights, strict=True) if weight
        )
    return float(harvest.harvest_w.values[: np.searchsorted(harvest.harvest_w.edges_s, duration_s)].max())
