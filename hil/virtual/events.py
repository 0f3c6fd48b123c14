"""The events that a virtual board may send. Its program shares the process, and so can spoil the line."""

from collections.abc import Callable
from typing import Any

from ohmnode.hil.virtual.findings import NOTES, STOPS

Check = Callable[[Any], bool]


def _text(value: Any) -> bool:
    return type(value) is str


def _number(low: float, high: float) -> Check:
    return lambda value: type(value) in (int, float) and low <= value <= high


_TIME_US = _number(0, 1e18)
DETAILS: dict[str, tuple[Check, ...]] = {
    **dict.fromkeys(("sync", "read", "sent", "off air"), ()),
    **dict.fromkeys(("print", "reset", "bitten", "ended"), (_text,)),
    "raised": (_text, _text),
    "stop": ([*STOPS, "not modelled"].__contains__, _text),
    "draw": (_text, _text, _number(0, 1e9)),
    "on air": (_number(-200, 200), range(5, 13).__contains__, _number(1, 1e9), _text),
    "note": (NOTES.__contains__, lambda value: not isinstance(value, list | dict)),
}


def is_event(event: Any) -> bool:
    try:
        time_us, kind, *details = event
        checks = zip(DETAILS[kind], details, strict=True)
        return _TIME_US(time_us) and all(check(detail) for check, detail in checks)
    except (TypeError, ValueError, KeyError):
        return False
