"""`[mcu]`: what the microcontroller draws, and when it restarts."""

from ohmnode.node.loads import Loads
from ohmnode.node.parts import part_names
from ohmnode.sim.scenario.fields import (
    Choice,
    Flag,
)
from ohmnode.sim.scenario.keys import (
    ENERGY,
    LEVEL,
    LOAD,
    Key,
)
from ohmnode.sim.scenario.values import Values

KEYS = {
    "mcu.part": Key(Choice(part_names("mcu")), "A built-in microcontroller"),
    "mcu.sleep_power": Key(LOAD, "Drawn all the time while the node is up", "0 W"),
    "mcu.wake_energy": Key(ENERGY, "Taken from the store at each frame's start, to sense and decide", "0 J"),
    "mcu.boot_energy": Key(ENERGY, "Taken from the store at each restart", "0 J"),
    "mcu.down_power": Key(LOAD, "Drawn while the node is browned out", "0 W"),
    "mcu.restart_level": Key(LEVEL, "The level at which a browned-out node restarts", "10 %"),
    "mcu.keeps_time": Key(Flag(), "Whether the clock survives a brown-out", True),
}


def build(values: Values) -> Loads:
    return Loads(
        sleep_w=values.si("mcu.sleep_power") + values.si("radio.sleep_power"),
        down_w=values.si("mcu.down_power"),
        wake_j=values.si("mcu.wake_energy"),
        boot_j=values.si("mcu.boot_energy"),
        restart_j=values.level_j("mcu.restart_level"),
        keeps_time=values["mcu.keeps_time"],
    )
