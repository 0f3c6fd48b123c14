"""`struct` as on a 32-bit board: a native long has 4 bytes, and what does not fit is cut, not refused."""

import struct as _struct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_REFUSAL = getattr(_struct, "error", ())  # only CPython has one


def _on_32_bits(layout: "Any") -> str:
    text: str = layout if isinstance(layout, str) else layout.decode()
    return text if text[:1] in "<>!=" else text.replace("l", "i").replace("L", "I").replace("P", "I")


def calcsize(layout: str) -> int:
    return _struct.calcsize(_on_32_bits(layout))


def unpack_from(layout: str, data: "Any", offset: int = 0) -> "tuple[Any, ...]":
    try:
        return _struct.unpack_from(_on_32_bits(layout), data, offset)
    except _REFUSAL:
        pass
    raise ValueError("buffer too small")


unpack = unpack_from


def pack(layout: str, *values: "Any") -> bytes:
    layout = _on_32_bits(layout)
    try:
        return _struct.pack(layout, *values)
    except _REFUSAL:
        return _struct.pack(layout, *[_fitted(code, values[at]) for at, code in enumerate(_codes(layout))])


def pack_into(layout: str, buffer: "Any", offset: int, *values: "Any") -> None:
    data = pack(layout, *values)
    _struct.pack_into("%ds" % len(data), buffer, offset, data)


def _codes(layout: str) -> "list[str]":
    """One for each value."""
    codes, count = [], ""
    for letter in layout:
        if letter.isalpha() and letter != "x":
            codes += [letter] * (1 if letter == "s" else int(count or 1))
        count = count + letter if letter.isdigit() else ""
    return codes


def _fitted(code: str, value: "Any") -> "Any":
    if code.lower() not in "bhilq" or not isinstance(value, int):
        return value.encode() if isinstance(value, str) else value
    size = 1 << 8 * _struct.calcsize("<" + code)
    least = -size // 2 if code.islower() else 0
    return (value - least) % size + least
