"""`[regulator]`: the supply of the loads."""

from ohmnode.node.regulator import Regulator
from ohmnode.sim.scenario.fields import Amount, Choice
from ohmnode.sim.scenario.keys import EFFICIENCY, VOLTS, Key
from ohmnode.sim.scenario.values import Values

KEYS = {
    "regulator.kind": Key(
        Choice(("switching", "linear")),
        "`switching` passes the loads' power. `linear` passes their current, and stands for no regulator too",
        "switching",
    ),
    "regulator.efficiency": Key(
        EFFICIENCY,
        "Switching: every load costs its power divided by this",
        "100 %",
        kind=("regulator.kind", "switching"),
    ),
    "regulator.voltage": Key(
        VOLTS,
        "The supply of the loads, which turns their currents into powers. "
        "A part draws the same power on a lower rail than its own",
        otherwise="the store's nominal voltage",
    ),
    "regulator.quiescent": Key(Amount(("current",)), "Its own current from the store, up or down", "0 A"),
}


def build(values: Values) -> Regulator:
    return Regulator(
        efficiency=values.si("regulator.efficiency"),
        linear_v=values.rail_v if values["regulator.kind"] == "linear" else 0.0,
        quiescent_a=values.si("regulator.quiescent") + values.si("charger.quiescent"),
    )
