"""Parses numbers with any decimal mark, thousands separator or trailing unit."""

import math
import re
import unicodedata
from collections.abc import Iterable

from ohmnode.sim.traces.reader.cells.units import parse_unit

_NUMBER = re.compile(
    r"""['=]?(?P<sign>[-+−–]?)\s?
    (?P<digits>\d{1,3}(?:[\s'’_]\d{3})+(?:[.,]\d+)?
        |\d{1,3}(?:,\d{2,3})*,\d{3}(?:\.\d*)?|\d{1,3}(?:\.\d{3})+(?:,\d*)?
        |\d+(?:[.,]\d*)?|[.,]\d+)
    (?P<power>[eE][-+]?\d{1,3})?
    \s*(?P<unit>[^\W\d_][^\s:]{0,9}|[°%].?|[)\]])?""",
    re.VERBOSE,
)
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_NO_VALUE = re.compile(
    r"(?i)[\W_]*(|nan|na|n/a|null|none|nil|unavailable|unknown|missing|mq|inf|err(or)?)[\W_]*"
)


class AmbiguousNumber(ValueError):
    """A number such as "1,234", whose comma may be a decimal mark or a thousands separator."""


def is_number(text: str) -> bool:
    found = _match(text)
    return bool(found and (not found["unit"] or _is_unit(found["unit"])))


def is_no_value(text: str) -> bool:
    return bool(_NO_VALUE.fullmatch(text))


def unit_after(text: str) -> str | None:
    """The "mW" of "1.5 mW"."""
    found = _match(text)
    return found["unit"] if found and found["unit"] and parse_unit(found["unit"]) else None


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark of these numbers, if those that are unambiguous agree."""
    found = (_match(text) for text in texts)
    marks = {_own_mark(number) for number in found if number} - {None}
    return marks.pop() if len(marks) == 1 else None


def number(text: str, mark: str | None, unit: str | None = None) -> float:
    """NaN if it is no number. One that carries a unit of its own is converted to `unit`."""
    found = _match(text)
    if not found:
        return math.nan
    digits = found["digits"]
    mark = _own_mark(found) or mark
    if mark is None and _EITHER.fullmatch(digits):
        raise AmbiguousNumber(text)
    plain = re.sub(r"[^\d,]" if mark == "," else r"[^\d.]", "", digits).replace(",", ".")
    value = float(plain + (found["power"] or "")) * (-1 if found["sign"] not in ("", "+") else 1)
    return value * _ratio(found["unit"], unit) if found["unit"] else value


def _match(text: str) -> re.Match[str] | None:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text)
    if text.endswith((")", "-")):  # how accountants write a minus
        text = re.sub(r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2", text)
    return _NUMBER.fullmatch(text)


def _own_mark(found: re.Match[str]) -> str | None:
    digits = found["digits"]
    marks: list[str] = re.findall("[.,]", digits)
    if not marks or (_EITHER.fullmatch(digits) and not found["power"]):
        return None
    if len(marks) > 1 and len(set(marks)) == 1:
        return "." if marks[0] == "," else ","
    return marks[-1]


def _is_unit(text: str) -> bool:
    # JMA puts a bracket after a value that rests on fewer readings than usual.
    return text[0] in "°%)]" or text in ("C", "F", "K", "dB") or parse_unit(text) is not None


def _ratio(written: str, wanted: str | None) -> float:
    own, column = parse_unit(written), parse_unit(wanted or "")
    if own is None:
        return 1.0 if _is_unit(written) else math.nan
    return own.scale / column.scale if column and column.kind == own.kind else math.nan
