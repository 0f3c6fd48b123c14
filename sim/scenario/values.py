"""Settings once they are checked, with the parts' figures and the defaults behind them."""

from collections.abc import Mapping
from functools import cache, cached_property
from typing import Any

from ohmnode.node.parts import Part, part_named
from ohmnode.sim.scenario.fields import Amount, BadItem, Field
from ohmnode.sim.scenario.keys import Key, Settings, is_unset
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.formatting import either, human, quoted
from ohmnode.sim.support.units import Quantity, Unreadable, advice

PART_KEYS = ("battery.part", "radio.part", "mcu.part")
ROUNDING = 1e-12


class Values:
    """Reads each setting, and refuses those that clash or that would do nothing."""

    def __init__(
        self, settings: Settings, name: str, keys: Mapping[str, Key], rivals: Mapping[str, tuple[str, ...]]
    ) -> None:
        self.name, self._keys, self._rivals = name, keys, rivals
        self.warnings: list[str] = []
        self.parts: dict[str, Part] = {}  # by each key that a part gave
        self._typed = {key: raw for key, raw in settings.items() if not is_unset(raw)}
        self._read = {key: self.read(key, self._keys[key].field, raw) for key, raw in self._typed.items()}
        for part in filter(None, map(self.part, PART_KEYS)):
            for key in part.figures:
                if key not in settings:
                    self._typed[key], self.parts[key] = part.figures[key], part
                    self._read[key] = _preset(part.table, part.name, key, keys[key])
        for key in self._read:
            self._check_company(key)

    def part(self, key: str) -> Part | None:
        return part_named(key.partition(".")[0], self[key]) if key in self else None

    def _check_company(self, key: str) -> None:
        for rival in self._rivals.get(key, ()):
            if rival in self:
                raise self.refusal(
                    key,
                    f'clashes with {self.label(rival)}. Keep one: leave the other out, or set it to "none".',
                )
        needs = self._keys[key].needs
        if needs and key not in self.parts and not any(need in self for need in needs):
            raise self.refusal(key, f"does nothing without {either(needs)}. Leave it out.")

    def read(self, key: str, field: Field, raw: object) -> Any:
        try:
            return field.read(raw)
        except BadItem as problem:
            raise InputError(
                f"{self.name}: {key}.{problem.place} = {quoted(problem.raw)} {problem}"
            ) from None
        except Unreadable as problem:
            raise InputError(f"{self.name}: {key} = {quoted(raw)} {problem}") from None

    def __contains__(self, key: str) -> bool:
        """Whether the scenario or one of its parts gives the key."""
        return key in self._read

    def __getitem__(self, key: str) -> Any:
        """The value, or else the default, or else None."""
        return self._read[key] if key in self._read else _default(self._keys[key])

    def label(self, key: str) -> str:
        """The key and its value, and where that came from if the user did not type it."""
        origin = (
            f" (from {self.parts[key].name})" if key in self.parts else "" if key in self else " (default)"
        )
        return f"{key} = {quoted(self._typed.get(key, self._keys[key].default))}{origin}"

    def refusal(self, key: str, problem: str) -> InputError:
        return InputError(f"{self.name}: {self.label(key)} {problem}")

    def required(self, key: str, otherwise: str = "") -> float:
        if key not in self:
            field = self._keys[key].field
            wanted = advice(field.kinds) if isinstance(field, Amount) else ""
            raise InputError(f"{self.name}: {key} is missing. {wanted} {otherwise}".strip())
        return self.si(key)

    def optional(self, key: str) -> float | None:
        return self.si(key) if key in self else None

    def si(self, key: str) -> float:
        return self.converted(key, self[key])

    def converted(self, key: str, quantity: Quantity) -> float:
        """A charge or a level in % as an energy, a load's current as a power, and all else as it is."""
        if quantity.kind == "charge":
            return quantity.value * self.battery_v
        if quantity.kind == "current" and key != "battery.leakage":
            return quantity.value * self._supply_v(key)
        field = self._keys[key].field
        if quantity.kind == "share" and isinstance(field, Amount) and field.kinds[0] == "energy":
            return quantity.value * self.capacity_j
        return quantity.value

    def level_j(self, key: str) -> float:
        """An energy that must fit in the store."""
        level_j = self.si(key)
        if level_j > self.capacity_j * (1 + ROUNDING):
            raise self.refusal(
                key,
                f"is more than the {human(self.capacity_j, 'J')} that the store holds. "
                'Give less, or a share such as "50 %".',
            )
        return min(level_j, self.capacity_j)

    def _supply_v(self, key: str) -> float:
        if "regulator.voltage" in self:
            return self.si("regulator.voltage")
        return self.parts[key].supply_v if key in self.parts else self.battery_v

    @cached_property
    def battery_v(self) -> float:
        return self.required("battery.voltage", "Or name a battery.part.")

    @cached_property
    def capacity_j(self) -> float:
        if "battery.capacitance" not in self:
            return self.required("battery.capacity", "Or set battery.capacitance or battery.part.")
        cutoff_v = self.si("battery.cutoff")
        if not cutoff_v:
            raise self.refusal(
                "battery.capacitance",
                'needs a battery.cutoff above zero: the node\'s least voltage, such as "1.8 V".',
            )
        return max(0.5 * self.si("battery.capacitance") * (self.battery_v**2 - cutoff_v**2), 0.0)


@cache
def _default(key: Key) -> Any:
    return None if key.default is None else key.field.read(key.default)


@cache
def _preset(table: str, part: str, name: str, key: Key) -> Any:
    return key.field.read(part_named(table, part).figures[name])
