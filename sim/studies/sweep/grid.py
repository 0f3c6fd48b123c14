"""The values that a key takes in a sweep: a list or a range, as the user typed it."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ohmnode.sim.support.errors import InputError

MAX_CELLS = 10**6
NUMBER = r"[-+]?(?:\d+\.\d+|\d+|\.\d+)(?:[eE][-+]?\d+)?"
QUANTITY = re.compile(rf"({NUMBER})\s*((?:[^\W\d_]|[%°/]).*)?")
RANGE = re.compile(rf"({NUMBER}[^,;.]*?)\s*\.\.\s*({NUMBER}.*?)(?:\s+(lin|log|step)\s*(.*))?")
RANGE_FORMS = 'Write a range as "0..10 ohm lin 11", "10 J..10 kJ log 7" or "0..10 ohm step 2".'

Measure = Callable[[str], tuple[float, str]]
"""Gives the SI value and unit of a text for the key that is being varied."""


@dataclass(frozen=True)
class Range:
    """A range. Its length is known before any value is made, so one that is too long is refused at once."""

    low: float
    high: float
    unit: str
    count: int
    logarithmic: bool = False
    is_whole: bool = False  # a logarithmic range of runs, say, is rounded

    def settings(self) -> list[str]:
        shares = [place / max(self.count - 1, 1) for place in range(self.count)]
        if self.logarithmic:
            inner = [f"{self.low * (self.high / self.low) ** share:.{self._digits()}g}" for share in shares]
            numbers = [self.low, *map(float, inner[1:-1]), self.high]
            numbers = list(dict.fromkeys(map(round, numbers))) if self.is_whole else numbers
        else:
            places = 12 - math.ceil(math.log10(max(abs(self.low), abs(self.high))))
            numbers = [round(self.low + (self.high - self.low) * share, places) + 0.0 for share in shares]
        return [f"{number:.15g} {self.unit}".rstrip() for number in numbers]

    def _digits(self) -> int:
        """The significant digits needed to keep neighbouring values distinct, and at least four."""
        step = abs(math.log(self.high / self.low)) / (self.count - 1)
        return max(4, 3 - math.floor(math.log10(step)))


def read_values(key: str, values: object, measure: Measure) -> Sequence[Any] | Range:
    """Parses a text as a list or a range. A sequence is returned as it is."""
    if not isinstance(values, str):
        return _sequence(key, values)
    try:
        match = RANGE.fullmatch(values.strip())
        return _range(match, measure) if match else _parse_list(values)
    except _ParseError as error:
        raise InputError(f'--vary {key}="{values}": {error}') from None


def first_setting(key: str, values: str) -> str:
    """What the key is in the first cell, for a scenario that does not load without it."""
    if match := RANGE.fullmatch(values.strip()):
        return with_units([match[1], match[2]])[0]
    try:
        return _parse_list(values)[0]
    except _ParseError as error:
        raise InputError(f'--vary {key}="{values}": {error}') from None


def count_of(values: Sequence[Any] | Range) -> int:
    return values.count if isinstance(values, Range) else len(values)


def settings_of(values: Sequence[Any] | Range) -> tuple[Any, ...]:
    if isinstance(values, Range):
        return tuple(values.settings())
    return tuple(_json_value(each) for each in values)


def refuse_too_many(counts: Mapping[str, int], policies: int) -> None:
    cells = math.prod(counts.values()) * policies
    if cells > MAX_CELLS:
        factors = [f"{count:,} of {key}" for key, count in counts.items()]
        factors += [f"{policies} policies"] if policies > 1 else []
        raise InputError(
            f"The sweep has {cells:,} cells ({' × '.join(factors)}), past the limit of {MAX_CELLS:,}. "
            "Give fewer values, or split it."
        )


class _ParseError(Exception):
    """Says what is wrong with a text; the caller names the text."""


def _sequence(key: str, values: object) -> Sequence[Any]:
    if isinstance(values, Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{key}: {values!r} is no list. Give the values to try, such as [{values!r}].")
    listed = values if isinstance(values, Sequence) else list(values)
    if not listed:
        raise InputError(f"{key}: the list of values to try is empty. Give at least one.")
    return listed


def _json_value(value: Any) -> Any:
    """Converts numpy's numbers, paths and the like to types that JSON has."""
    if isinstance(value, list | tuple):
        return [_json_value(each) for each in value]
    if isinstance(value, Mapping):
        return {name: _json_value(each) for name, each in value.items()}
    if type(value).__module__ == "numpy":
        return _json_value(value.tolist())
    return value if isinstance(value, str | int | float | None) else str(value)


def _parse_list(text: str) -> list[str]:
    by_semicolon = _split(text, ";")
    items = by_semicolon if len(by_semicolon) > 1 else _split(text, ",")
    if not all(items):
        raise _ParseError("a value is empty. Give a list such as 1,5,10 ohm.")
    if len(by_semicolon) > 1:
        return with_units(items)
    if any(RANGE.fullmatch(item) for item in items):
        raise _ParseError(f"a range cannot be part of a list, nor hold a decimal comma. {RANGE_FORMS}")
    _refuse_commas_in_numbers(items)
    return with_units(items)


def _split(text: str, separator: str) -> list[str]:
    """Splits at separators that are outside brackets and quotes."""
    items, depth = [""], 0
    for token in re.findall(r'"[^"]*"|.', text, re.DOTALL):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == separator and depth == 0:
            items.append("")
        else:
            items[-1] += token
    return [re.sub(r'^"([^"]*)"$', r"\1", item.strip()) for item in items]


def _refuse_commas_in_numbers(items: list[str]) -> None:
    """In "0,5 ohm,1,5 ohm" or "1,000 J", a comma was not meant to separate two values."""
    quantities = [match for item in items if (match := QUANTITY.fullmatch(item))]
    if len(quantities) < len(items):
        return
    bare = [match for match in quantities if not match[2]]
    units_are_mixed = bare and any(match[2] for match in quantities[:-1])
    leading_zero = any(re.match(r"0\d", match[1]) for match in quantities[1:])
    repeats = len({float(match[1]) for match in quantities}) < len(quantities) and len(bare) > 1
    if units_are_mixed or leading_zero or repeats:
        raise _ParseError(
            f"commas separate the values, so this reads as {' | '.join(items)}. Write decimals with a point, "
            "each value once, and the unit after every value or only after the last: 0.5,1.5 ohm."
        )


def with_units(items: list[str]) -> list[str]:
    """Applies a unit that is written once, at the end, to every number."""
    last = QUANTITY.fullmatch(items[-1].replace(",", ".", 1))
    if last and last[2] and all(re.fullmatch(NUMBER, item.replace(",", ".")) for item in items[:-1]):
        return [*(f"{item} {last[2]}" for item in items[:-1]), items[-1]]
    return items


def _range(match: re.Match[str], measure: Measure) -> Range:
    low_text, high_text, kind, amount = match.groups()
    texts = with_units([low_text, high_text])
    if kind == "step":
        texts.append(with_units([amount, high_text])[0])
    (low, high, *steps), unit = _in_one_unit(texts, measure)
    is_whole = isinstance(measure(texts[0])[0], int)
    if low == high:
        raise _ParseError(f"the range ends where it starts. {RANGE_FORMS}")
    if kind is None:
        if unit or not re.fullmatch(r"\d+ \d+", f"{low_text} {high_text}"):
            raise _ParseError(f"say how many values it has. {RANGE_FORMS}")
        return _stepped(low, high, 1.0, unit)
    if kind == "step":
        return _stepped(low, high, abs(steps[0]), unit)
    if not re.fullmatch(r"\d{1,30}", amount) or int(amount) < 2:
        raise _ParseError(f"`{kind}` needs a count of 2 or more. {RANGE_FORMS}")
    if kind == "log" and min(low, high) <= 0:
        raise _ParseError("a `log` range must stay above zero. Start it higher, or use `lin`.")
    return Range(low, high, unit, int(amount), logarithmic=kind == "log", is_whole=is_whole)


def _stepped(low: float, high: float, step: float, unit: str) -> Range:
    if not step or not 1 - 1e-12 <= abs(high - low) / step < math.inf:
        raise _ParseError(f"the step must be above zero, and fit in the range. {RANGE_FORMS}")
    steps = math.floor(abs(high - low) / step * (1 + 1e-12))
    return Range(low, low + math.copysign(steps * step, high - low), unit, steps + 1)


def _in_one_unit(texts: list[str], measure: Measure) -> tuple[list[float], str]:
    """The numbers in the unit that they share, so that decibels step evenly; failing that, in SI."""
    matches = [match for text in texts if (match := QUANTITY.fullmatch(text))]
    if len(matches) < len(texts) or not all(math.isfinite(float(match[1])) for match in matches):
        raise _ParseError(f"it is not a range of numbers. {RANGE_FORMS}")
    if len({match[2] for match in matches}) == 1:
        return [float(match[1]) for match in matches], matches[0][2] or ""
    measured = [measure(text) for text in texts]
    if len({unit for _, unit in measured}) > 1:
        raise _ParseError("its values are of different kinds. Give them all in one unit.")
    return [value for value, _ in measured], measured[0][1]
