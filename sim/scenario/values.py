"""Settings once they are checked, with the parts' figures and the defaults behind them."""

from collections.abc import Iterable, Mapping
from functools import cache, cached_property
from typing import Any

from ohmnode.node.parts import Part, part_named
from ohmnode.sim.scenario.fields import Amount, BadItem, Field
from ohmnode.sim.scenario.keys import Key, Settings, is_unset
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.formatting import either, quoted
from ohmnode.sim.support.units import Quantity, Unreadable, advice

PART_KEYS = ("battery.part", "charger.part", "radio.part", "mcu.part")
ROUNDING = 1e-12


class Values:
    """Reads each setting, and refuses those that clash or that would do nothing."""

    def __init__(
        self, settings: Settings, name: str, keys: Mapping[str, Key], rivals: Mapping[str, tuple[str, ...]]
    ) -> None:
        self.name, self._keys, self._rivals = name, keys, rivals
        self.warnings: list[str] = []
        self.made_up: list[str] = []  # the kinds of file that were read, and that say that they are
        self.parts: dict[str, Part] = {}  # by each key that a part gave
        self._typed = {key: raw for key, raw in settings.items() if not is_unset(raw)}
        self.switched_off = settings.keys() - self._typed.keys()
        self._read = {key: self.read(key, self._keys[key].field, raw) for key, raw in self._typed.items()}
        for part in filter(None, map(self.part, PART_KEYS)):
            for key in part.figures:
                yields = part.table == "mcu" or key == "battery.ocv"
                replaced = yields and any(each in self._typed for each in rivals.get(key, ()))
                if key not in settings and not replaced:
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
        kind = self._keys[key].kind
        if kind and self[kind[0]] != kind[1] and self[key] != _default(self._keys[key]):
            raise self.refusal(
                key,
                f'clashes with {self.label(kind[0])}. Set {kind[0]} = "{kind[1]}", '
                f'or else leave {key} out or set it to "none".',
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

    def read_as(self, key: str, raw: object) -> Any:
        """What `raw` would mean as the key's value."""
        return self.read(key, self._keys[key].field, raw)

    def __contains__(self, key: str) -> bool:
        """Whether the scenario or one of its parts gives the key."""
        return key in self._read

    def __getitem__(self, key: str) -> Any:
        """The value, or else the default, or else None."""
        return self._read[key] if key in self._read else _default(self._keys[key])

    @property
    def given(self) -> Iterable[str]:
        return self._read.keys()

    def is_typed(self, key: str) -> bool:
        """Whether the scenario itself gives the key, and not one of its parts."""
        return key in self and key not in self.parts

    def label(self, key: str) -> str:
        """The key and its value, and where that came from if the user did not type it."""
        origin = (
            f" (from {self.parts[key].name})" if key in self.parts else "" if key in self else " (default)"
        )
        return f"{key} = {quoted(self._typed.get(key, self._keys[key].default))}{origin}"

    def refusal(self, key: str, problem: str, value: str | None = None) -> InputError:
        """`value` is what is refused, if that is not the key's own."""
        return InputError(
            f"{self.name}: {f'{key} = {quoted(value)}' if value else self.label(key)} {problem}"
        )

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
        """A charge as an energy at the nominal voltage, a load's current as a power, the rest as it is."""
        if quantity.kind == "charge":
            return quantity.value * (self.cell_v if key == "battery.capacity" else self.battery_v)
        field = self._keys[key].field
        is_a_current = isinstance(field, Amount) and field.kinds[0] == "current"
        if quantity.kind == "current" and not is_a_current:
            return quantity.value * self._supply_v(key)
        return quantity.value

    def _supply_v(self, key: str) -> float:
        """A part's currents are for its own supply: on a lower rail it draws the same power."""
        if key not in self.parts:
            return self.rail_v
        rail_counts = "regulator.voltage" in self or self["regulator.kind"] == "linear"
        return max(self.parts[key].supply_v, self.rail_v if rail_counts else 0.0)

    @cached_property
    def cell_v(self) -> float:
        return self.required("battery.voltage", "Or name a battery.part.")

    @cached_property
    def battery_v(self) -> float:
        return self.cell_v * int(self["battery.series"])

    @cached_property
    def rail_v(self) -> float:
        return self.optional("regulator.voltage") or self.battery_v


@cache
def _default(key: Key) -> Any:
    return None if key.default is None else key.field.read(key.default)


@cache
def _preset(table: str, part: str, name: str, key: Key) -> Any:
    return key.field.read(part_named(table, part).figures[name])
