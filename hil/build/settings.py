"""The two modules that a build generates from a scenario."""

import struct
from collections.abc import Iterable, Mapping
from math import inf
from typing import Any

from ohmnode.hil.build.facts import solar_offset_s
from ohmnode.mpy_port.model.observation import Choice, Node
from ohmnode.node.plant import boot_level_j
from ohmnode.sim.inputs.weather import ROOM_C
from ohmnode.sim.scenario.lookup import setting_value
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.errors import InputError

HEAD = "from struct import unpack\n\nfrom .observation import Choice, Node\n\n"
SHORTEST_STANDALONE_FRAME_S = 0.01
READS_TRUE = 0.9  # a store that has just reached the restart level may read a little under it
LOW_SHARE = 0.1  # of the capacity, above the restart level


def settings_module(node: Node, constants: Mapping[str, object], parameters: Mapping[str, float]) -> str:
    """The source of `settings`: the policy's `node` without its table, which is a file of its own."""
    lines = [f"{name} = {value!a}\n" for name, value in constants.items()]
    values = (
        f"{name!a}: {_literal(name, int if isinstance(value, int) else float, value)}"
        for name, value in parameters.items()
    )
    lines.append(f"PARAMETERS = {{{', '.join(values)}}}\n")
    return HEAD + "".join(lines) + f"node = {_built(node)}\n"


def config_module(scenario: Scenario, takes_payload: bool = False) -> str:
    """The source of `config`: the constants that only the standalone loop needs."""
    plant = scenario.plant
    if plant.frame_s < SHORTEST_STANDALONE_FRAME_S:
        raise InputError(
            f"{scenario.name}: frame.length is {plant.frame_s:g} s, but a standalone board "
            f"needs {SHORTEST_STANDALONE_FRAME_S:g} s or more."
        )
    around_s = plant.loads.before_s + plant.loads.after_s  # a driver's `send` runs these loads too
    restart_j = 0.0 if plant.loads.restart_j == inf else boot_level_j(plant)  # "never" is the hardware's job
    config = {
        "FRAME_MS": round(1000 * plant.frame_s),
        "FRAMES_LEFT": scenario.frames,  # a node in the field has no last frame, so this never counts down
        "SEES_HARVEST": bool(plant.sensors.sees_harvest),
        "SEES_CHANNEL": bool(plant.sensors.sees_channel),
        "AIR_C": ROOM_C,
        "SOLAR_OFFSET_S": solar_offset_s(scenario) or 0,
        "RESTART_J": f"{_floats('restart level', [READS_TRUE * restart_j])}[0]",
        "LOW_J": f"{_floats('restart level', [restart_j + LOW_SHARE * plant.storage.capacity_j])}[0]",
        "PAYLOAD_BYTES": payload_bytes(scenario) if takes_payload else -1,
        "BUSY_S": _floats("airtime", (mode.busy_s + around_s for mode in plant.radio.modes)),
        "MAX_PACKETS": tuple(int(mode.most_packets) for mode in plant.radio.modes),
    }
    return HEAD + "".join(f"{name} = {value}\n" for name, value in config.items())


def payload_bytes(scenario: Scenario) -> int:
    return int(setting_value(scenario, "radio.payload")[0])


def _built(thing: Node | Choice) -> str:
    fields = [(name, kind) for name, kind in type(thing).__annotations__.items() if name != "table"]
    keywords = (f"\n    {name}={_literal(name, kind, getattr(thing, name))}," for name, kind in fields)
    return f"{type(thing).__name__}({''.join(keywords)}\n)"


def _literal(name: str, kind: Any, value: Any) -> str:
    if kind in (bool, int):
        return repr(kind(value))
    if kind is float:
        return f"{_floats(name, [value])}[0]"
    if kind == "Floats":
        return _floats(name, value)
    return "(" + "".join(f"{_built(each)}, " for each in value) + ")"


def _floats(name: str, values: Iterable[float]) -> str:
    """An expression for these floats by their 32 bits, because float text does not round-trip on a board."""
    numbers = [float(value) for value in values]
    layout = f"<{len(numbers)}f"
    try:
        return f"unpack({layout!r}, {struct.pack(layout, *numbers)!r})"
    except (OverflowError, struct.error):
        raise InputError(
            f"The scenario gives the node a `{name}` of {max(numbers, key=abs):g}, "
            "which a board's 32-bit floats cannot hold."
        ) from None
