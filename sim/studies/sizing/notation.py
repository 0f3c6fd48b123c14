"""How a sized key is written. It is tried just as it is printed, so that the answer can be typed back in."""

from collections.abc import Sequence
from typing import NamedTuple

from ohmnode.sim.scenario.loading import capacity_is_charge, setting_value, typed_kind
from ohmnode.sim.scenario.scenario import Scenario

SMALLER_UNITS = {
    **{unit: ((1e-3, f"m{unit}"), (1e-6, f"u{unit}")) for unit in ("W", "J", "A", "F", "s")},
    "m^2": ((1e-4, "cm^2"),),
}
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
