"""What a scenario key is, and the types of value that several sections share."""

from dataclasses import dataclass
from typing import Any

from ohmnode.sim.scenario.fields import Amount, Field, Text, Whole

Settings = dict[str, Any]
"""Values as they were typed, by dotted key."""

Alternatives = tuple[tuple[tuple[str, ...], ...], ...]
"""A scenario takes one option from each of these. An option is one key, or several that belong together."""

UNSET = "none"


@dataclass(frozen=True, eq=False)
class Key:
    field: Field
    meaning: str
    default: object = None  # as it would be typed
    otherwise: str = ""  # what holds without it, where that is no single value
    needs: tuple[str, ...] = ()  # it does nothing without one of these
    kind: tuple[str, str] | None = None  # it applies only where this key has this value


def is_unset(raw: object) -> bool:
    return isinstance(raw, str) and raw.strip().lower() == UNSET


ANGLE = ("angle", "number")
TIME = Amount(("time",), above_low=True)
SPAN = Amount(("time",), low=1e-6)
POWER = Amount(("power",))
LOAD = Amount(("power", "current"))
ENERGY = Amount(("energy", "charge"))
LEVEL = Amount(("energy", "charge", "share", "voltage"))
VOLTS = Amount(("voltage",), low=1e-3)
SHARE = Amount(("share", "number"), high=1.0)
EFFICIENCY = Amount(("share", "number"), low=1e-6, high=1.0)
NUMBER = Amount(("number",))
TEMPERATURE = Amount(("temperature",), low=-100.0, high=100.0)
DBM = Amount(("level",), low=-200.0, high=60.0)
PIN = Whole(0, 99)
DATE = Text("a date")
