"""`[regulator]`: the supply of the loads."""

from ohmnode.node.regulator import Regulator
from ohmnode.sim.scenario.keys import EFFICIENCY, VOLTS, Key
from ohmnode.sim.scenario.values import Values

KEYS = {
    "regulator.efficiency": Key(EFFICIENCY, "Every load costs its power divided by this", "100 %"),
    "regulator.voltage": Key(
        VOLTS,
        "The supply of the loads, which turns their currents into powers",
        otherwise="`battery.voltage`; for a part's currents, the part's own",
    ),
}


def build(values: Values) -> Regulator:
    return Regulator(efficiency=values.si("regulator.efficiency"))
