"""How a sized key is written. It is tried just as it is printed, so that the answer can be typed back in."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ohmnode.mpy_port.model.battery import voltage_at
from ohmnode.sim.scenario.lookup import capacity_is_charge, is_level, setting_value, typed_kind
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.formatting import rounded_up

SMALLER_UNITS = {
    **{unit: ((1e-3, f"m{unit}"), (1e-6, f"u{unit}")) for unit in ("W", "J", "A", "F", "s")},
    "W/lx": ((1e-6, "uW/lx"),),
    "m^2": ((1e-4, "cm^2"),),
}
DIGITS = 4  # values are tried as they will be printed
VOLTAGE_KEYS = {"battery.voltage", "battery.series", "regulator.voltage"}


class Notation(NamedTuple):
    unit: str
    size: float = 1.0  # of that unit, in the key's SI unit: the joules in a mAh, or the watts in an amp

    def setting(self, value: float) -> str:
        """An SI value as `--set` takes it, with every digit: rounded down, an answer would no longer do."""
        return self._text(value / self.size, self.unit)

    def readable(self, value: float) -> str:
        """The same, but "10.67 mW" for 0.01067 W."""
        shown, unit = value / self.size, self.unit
        for size, name in SMALLER_UNITS.get(unit, ()):
            if 0 < abs(shown) < 1:
                shown, unit = value / self.size / size, name
        return self._text(shown, unit)

    def rounded(self, value: float, digits: int = DIGITS) -> float:
        return float(f"{value / self.size:.{digits}g}") * self.size

    def rounded_text(self, value: float) -> str:
        """For reading only."""
        return self.readable(self.rounded(value, 3))

    def _text(self, number: float, unit: str) -> str:
        return f"{number:.{15 if self.size == 1 else 12}g} {unit}".rstrip()


def notation_of(scenario: Scenario, key: str, si_unit: str, end: str | None, keys: Sequence[str]) -> Notation:
    """mAh for a capacity and amps for a load that is given so, by the scenario or by an `end` of the range.

    With `ocv`, a capacity in joules would be another cell: one whose steps are even in energy.
    """
    kind, typed = typed_kind(scenario, key, end), ""
    if key == "battery.capacity" and (kind == "charge" or capacity_is_charge(scenario)):
        typed = "mAh" if scenario.plant.storage.ocv_v or "battery.voltage" not in keys else ""
    elif (kind, si_unit) == ("current", "W") and VOLTAGE_KEYS.isdisjoint(keys):
        typed = "A"
    return Notation(typed, setting_value(scenario, key, f"1 {typed}")[0]) if typed else Notation(si_unit)


def described(scenario: Scenario, key: str, notation: Notation, value: float, keys: Sequence[str]) -> str:
    """As text. Joules are also given, rounded up, in mAh for a capacity and in volts for a level."""
    text, storage = notation.readable(value), scenario.plant.storage
    if notation.unit != "J" or value <= 0:
        return text
    if key == "battery.capacity" and "battery.voltage" not in keys:
        charge_mah = rounded_up(value / setting_value(scenario, key, "1 mAh")[0])
        return f"{text} ({'about ' * bool(storage.ocv_v)}{charge_mah} mAh)"
    if is_level(key) and storage.voltage_varies and len(keys) == 1:
        return f"{text} ({math.ceil(round(1e3 * voltage_at(storage, value), 6)) / 1e3:g} V)"
    return text
