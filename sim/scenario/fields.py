"""The types of a scenario's values. Each reads what TOML or `--set` gave, or raises `Unreadable`."""

import math
import re
from dataclasses import dataclass
from typing import Any, Protocol

from ohmnode.sim.support.formatting import either, human, quoted
from ohmnode.sim.support.units import KINDS, Quantity, Unreadable, advice, read_quantity


class Field(Protocol):
    def read(self, raw: object) -> Any: ...

    def describe(self) -> str: ...


def _as_text(raw: object, wanted: str) -> str:
    if isinstance(raw, bool) or not isinstance(raw, str | int | float):
        raise Unreadable(f"is of the wrong type. {wanted}")
    return str(raw)


@dataclass(frozen=True)
class Amount:
    """A quantity of one of `kinds`. The first is the kind that the others are converted to."""

    kinds: tuple[str, ...]
    low: float = 0.0
    high: float = math.inf
    above_low: bool = False
    below_high: bool = False

    def read(self, raw: object) -> Quantity:
        found = read_quantity(raw if isinstance(raw, str) else _as_text(raw, advice(self.kinds)), self.kinds)
        high = min(self.high, 1.0) if found.kind == "share" else self.high
        if found.value < self.low or (self.above_low and found.value == self.low):
            fault = "is negative" if found.value < 0 <= self.low else "is too low"
        elif found.value > high or (self.below_high and found.value == high):
            fault = "is too high"
        else:
            return found
        forgot = found.kind == "number" and "share" in self.kinds and 1 < found.value <= 100
        hint = f' For a percentage, write "{found.value:g} %".' if forgot else ""
        raise Unreadable(f"{fault}. It must be {self._range(found.kind, high)}.{hint}")

    def _range(self, kind: str, high: float) -> str:
        def shown(value: float) -> str:
            if kind == "share":
                return f"{100 * value:g} %"
            unit = KINDS[kind].unit if kind in KINDS else ""
            return human(value, unit) if 0 < value < 1 and unit else f"{value:g} {unit}".rstrip()

        lower = f"{'above' if self.above_low else 'at least'} {shown(self.low)}"
        upper = f" and {'below' if self.below_high else 'at most'} {shown(high)}"
        return lower + (upper if high < math.inf else "")

    def describe(self) -> str:
        return either(
            [{"share": "%", "decibels": "dB", "level": "dBm"}.get(kind, kind) for kind in self.kinds]
        )


@dataclass(frozen=True)
class Bearing(Amount):
    """An angle clockwise from north, or a point of the compass."""

    def read(self, raw: object) -> Quantity:
        point = re.sub("(?<=n)orth|(?<=e)ast|(?<=s)outh|(?<=w)est", "", fold(str(raw)))
        points = ("n", "ne", "e", "se", "s", "sw", "w", "nw")
        return super().read(45 * points.index(point) if point in points else raw)


@dataclass(frozen=True)
class Coordinate(Amount):
    """A latitude or longitude, with a sign or with one of its `sides`."""

    sides: str = "NS"  # the positive one, then the negative

    def read(self, raw: object) -> Quantity:
        lettered = re.fullmatch(rf"([0-9.,]+) ?[°º]? ?([{self.sides}])", str(raw).strip().upper())
        if lettered:
            raw = lettered[1] if lettered[2] == self.sides[0] else f"-{lettered[1]}"
        return super().read(raw)


@dataclass(frozen=True)
class LevelOrNever(Amount):
    """A level of the store, or "never" for one that is never reached."""

    def read(self, raw: object) -> Quantity:
        return Quantity(math.inf, "energy") if fold(str(raw)) == "never" else super().read(raw)

    def describe(self) -> str:
        return f"{super().describe()}; or `never`"


@dataclass(frozen=True)
class PerDegree(Amount):
    """An amount for each kelvin, with or without the "/K" or "/°C"."""

    def read(self, raw: object) -> Quantity:
        per_degree = r"(?i) ?(/|per) ?(k|(°|deg(ree)?)? ?c|deg(ree)?)$"
        return super().read(re.sub(per_degree, "", raw.strip()) if isinstance(raw, str) else raw)


@dataclass(frozen=True)
class Whole:
    low: int
    high: int
    kinds: tuple[str, ...] = ("number",)

    def read(self, raw: object) -> int:
        wanted = f"Give a whole number from {self.low:,} to {self.high:,}."
        text = _as_text(raw, wanted).strip()
        if re.fullmatch(r"[1-9][0-9]{0,2}[.,]000", text):
            raise Unreadable(f"is ambiguous. Write {text[:-4]}000 or {text[:-4]}.")
        exact = re.fullmatch(r"-?[0-9]{1,99}", text)
        number = int(text) if exact else read_quantity(text, self.kinds).value
        if number > self.high:
            raise Unreadable(f"is past the limit of {self.high:,}. {wanted}")
        if number < self.low or number != int(number):
            raise Unreadable(f"is {'too low' if number < self.low else 'not whole'}. {wanted}")
        return int(number)

    def describe(self) -> str:
        return f"{self.low:,} to {self.high:,}" if self.high < 2**32 else f"{self.low} or more"


@dataclass(frozen=True)
class Flag:
    def read(self, raw: object) -> bool:
        word = str(raw).strip().lower()
        if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
            raise Unreadable("is neither true nor false. Give one of them.")
        return word in ("true", "yes", "on", "1")

    def describe(self) -> str:
        return "true or false"


@dataclass(frozen=True)
class Choice:
    words: tuple[str, ...]

    def read(self, raw: object) -> str:
        for word in self.words:
            if fold(str(raw)) == fold(word):
                return word
        raise Unreadable(f"is not one of the choices. Give {either([quoted(word) for word in self.words])}.")

    def describe(self) -> str:
        return either([f"`{word}`" for word in self.words])


def fold(name: str) -> str:
    """A name without the differences of case and spacing that people make."""
    return re.sub(r"[-_\s]", "", name).lower()


@dataclass(frozen=True)
class Text:
    what: str

    def read(self, raw: object) -> str:
        if not isinstance(raw, str) or not raw.strip():
            raise Unreadable(f"is not {self.what}. Give one, in quotes.")
        if re.search(r"[\x00-\x07\x0b\x0e-\x1f\x7f-\x9f]", raw):  # \b, \t, \n, \f and \r may be a path's
            raise Unreadable("holds a control character. Remove it.")
        return raw.strip(" ")

    def describe(self) -> str:
        return self.what.removeprefix("a ")


@dataclass(frozen=True)
class File(Text):
    what: str = "a path"


@dataclass(frozen=True)
class NameOrNumber:
    def read(self, raw: object) -> str | int:
        if isinstance(raw, int) and not isinstance(raw, bool):
            return raw
        return Text("a name or a number").read(raw)

    def describe(self) -> str:
        return "name or number"


@dataclass(frozen=True)
class Many:
    """A list; a lone item stands for a list of one."""

    item: Field
    least: int = 1

    def read(self, raw: object) -> tuple[Any, ...]:
        if not isinstance(raw, list):
            if self.least > 1:
                raise Unreadable(f"is not a list. Give {self.least} or more values, in square brackets.")
            if isinstance(self.item, Amount) and re.search("[0-9],[0-9]", str(raw)):
                raise Unreadable(
                    "may be one value or several. Write a decimal point, or a list such as [1, 2] or "
                    '["1 mW", "2 mW"].'
                )
            return (self.item.read(raw),)
        if len(raw) < self.least:
            raise Unreadable(f"is {'too short' if raw else 'empty'}. List {self.least} or more values.")
        return tuple(_read_item(self.item, item, index) for index, item in enumerate(raw))

    def describe(self) -> str:
        return f"list: {self.item.describe()}"


@dataclass(frozen=True)
class Pair:
    first: Field
    second: Field
    example: str

    def read(self, raw: object) -> tuple[Any, Any]:
        if not isinstance(raw, list) or len(raw) != 2:
            raise Unreadable(f"is not a pair. Give a list of pairs, such as [{self.example}].")
        return _read_item(self.first, raw[0], 0), _read_item(self.second, raw[1], 1)

    def describe(self) -> str:
        return f"[{self.first.describe()}, {self.second.describe()}]"


@dataclass(frozen=True)
class OneOrMany(Many):
    """A list, or one value of another type in its place."""

    single: Field = Amount(("number",))

    def read(self, raw: object) -> Any:
        return super().read(raw) if isinstance(raw, list) else self.single.read(raw)

    def describe(self) -> str:
        return f"{self.single.describe()}; or {super().describe()}"


@dataclass(frozen=True)
class Record:
    """A table within a list."""

    fields: dict[str, Field]
    optional: tuple[str, ...] = ()

    def read(self, raw: object) -> dict[str, Any]:
        required = [name for name in self.fields if name not in self.optional]
        wanted = f"Give {either(required, 'and')}, and if you like {either(self.optional)}."
        if not isinstance(raw, dict):
            raise Unreadable(f"is not a table. {wanted}")
        if unknown := [name for name in raw if name not in self.fields]:
            raise BadItem(unknown[0], raw[unknown[0]], f"is an unknown key. {wanted}")
        if missing := [name for name in required if name not in raw]:
            raise Unreadable(f"has no {missing[0]}. {wanted}")
        return {name: _read_item(self.fields[name], item, name) for name, item in raw.items()}

    def describe(self) -> str:
        return "table"


@dataclass(frozen=True)
class NamedNumbers:
    """A table of plain numbers, under any names that a function's arguments can have."""

    item: Field = Amount(("number",), low=-math.inf)

    def read(self, raw: object) -> dict[str, Any]:
        if not isinstance(raw, dict):
            raise Unreadable("is not a table. Give each number under its own name, as in { gain = 2.0 }.")
        for name, item in raw.items():
            if not (name.isidentifier() and name.isascii()):
                raise BadItem(quoted(name), item, "is no name of an argument. Use letters, digits and _.")
        return {name: _read_item(self.item, item, name) for name, item in raw.items()}

    def describe(self) -> str:
        return "table of numbers"


@dataclass(frozen=True)
class Spreads:
    """A table of texts, under the dotted names of other keys."""

    def read(self, raw: object) -> dict[str, str]:
        wanted = 'Give each key its spread, as in mcu.sleep_power = "30 %".'
        if not isinstance(raw, dict):
            raise Unreadable(f"is not a table. {wanted}")
        for name, item in raw.items():
            if not isinstance(item, str):
                raise BadItem(name, item, f"is not a text. {wanted}")
        return raw

    def describe(self) -> str:
        return "table"


class BadItem(Unreadable):
    """A fault inside a list or a table, at a dotted `place` below the key."""

    def __init__(self, place: str, raw: object, problem: str) -> None:
        super().__init__(problem)
        self.place, self.raw = place, raw


def _read_item(field: Field, raw: object, place: int | str) -> Any:
    try:
        return field.read(raw)
    except BadItem as inner:
        raise BadItem(f"{place}.{inner.place}", inner.raw, str(inner)) from None
    except Unreadable as problem:
        raise BadItem(str(place), raw, str(problem)) from None
