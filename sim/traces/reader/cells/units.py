"""Parses units as files spell them: "Kj/m²", "MJ/m*m", "kW-hr/m^2/day", "uA"."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from ohmnode.sim.traces.trace import DAY_S, HOUR_S

SUNLIGHT = ("W/m2", "J/m2")
LANGLEY_J_M2 = 41840.0


class ParsedUnit(NamedTuple):
    kind: str  # "W/m2", "J/m2", "lx", "W", "J", "A", "V", "dBm" or "s"
    scale: float = 1.0


_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12}
_SECONDS = {
    "s|secs?|seconds?|sek": 1.0,
    "ms|msecs?|millis|mseconds?": 1e-3,
    "us|usecs?|micros|useconds?": 1e-6,
    "ns|nsecs?|nanos|nseconds?": 1e-9,
    "mins?|minutes?": 60.0,
    "h|hrs?|hours?": HOUR_S,
    "d|days?": DAY_S,
}
_NAMED = {
    "lx|lux|lm/m2": ParsedUnit("lx"),
    "klx|klux": ParsedUnit("lx", 1e3),
    "fc|footcandles?|lum/ft2|lm/ft2": ParsedUnit("lx", 10.7639),
    "dbm": ParsedUnit("dBm"),
    "ly|langleys?|cal/cm2": ParsedUnit("J/m2", LANGLEY_J_M2),
    "(ly|langleys?|cal/cm2)/(day|d)": ParsedUnit("W/m2", LANGLEY_J_M2 / DAY_S),
    **{spelling: ParsedUnit("s", seconds) for spelling, seconds in _SECONDS.items()},
}
_RESPELLINGS = {
    r"[\s^*·⋅_]|(?<=[a-z])[.-](?=[a-z])": "",
    "milli(?!s$)": "m",
    "micro(?!s$)|μ": "u",
    "nano(?!s$)": "n",
    "kilo": "k",
    "watts?": "w",
    "volts?|vdc": "v",
    "amperes?|amps?": "a",
    "joules?": "j",
    "(?<=w)(hr|hours?)": "h",
    "/?(c?m)[-−]2": r"/\g<1>2",
    "/(mm|sqm|qm)": "/m2",
    "/?(day|d|h)[-−]1": r"/\1",
}
_COMPOUND = re.compile(r"([kmunp]?)(wh|w|j|a|v)(/c?m2)?(?:/?(day|d|hr|hour|h))?")


def normalised(text: str) -> str:
    """Lower case without accents, and with "²" and "㎡" spelled out."""
    letters = unicodedata.normalize("NFKD", text)
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters)).lower().strip()


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> ParsedUnit | None:
    """None for an unknown unit, and for "MW", which may be milliwatts in capitals."""
    spelled = normalised(text)
    if re.match(r"[kmunp][\W_]", spelled):  # "P_W" is a power in watts, not picowatts
        return None
    for old, new in _RESPELLINGS.items():
        spelled = re.sub(old, new, spelled)
    for spelling, named in _NAMED.items():
        if re.fullmatch(spelling, spelled):
            return named
    found = _COMPOUND.fullmatch(spelled)
    if not found or re.fullmatch(r"M[Ww]h?|MWH|MJ", text.strip()):
        return None
    prefix, base, area, period = found.groups()
    is_energy = base in ("j", "wh")
    if (area and base in "av") or (period and not is_energy):
        return None
    # Sunlight is never counted in millijoules a square metre.
    scale = 1e6 if (prefix, base, area) == ("m", "j", "/m2") else _PREFIXES[prefix]
    scale *= (HOUR_S if base == "wh" else 1.0) * (1e4 if area == "/cm2" else 1.0)
    if period:
        scale /= DAY_S if period[0] == "d" else HOUR_S
    kind = "W" if period else "J" if is_energy else base.upper()
    return ParsedUnit(kind + ("/m2" if area else ""), scale)


def unit_in(name: str) -> str | None:
    """The unit in a column's name: "Current(uA)", "GHI [W/m^2]", "power_mW", "P / mW", "lux"."""
    name = unicodedata.normalize("NFKC", name).strip()
    for bracketed in reversed(re.findall(r"[(\[{]\s*(?:in )?([^()\[\]{}]+)[)\]}]", name)):
        # PVGIS's "G(h)" is no time, and "Sensor (A)" no current.
        if parse_unit(bracketed) and _fits(bracketed, name):
            return str(bracketed)
    name = re.sub(r"(?i)[_ ]per[_ ]|(?<=[wjh])_(?=c?m_?2)", "/", name)
    name = re.sub(r"(?i)(?<=[wjh])(?=c?m2$)", "/", name)
    for start in re.finditer(r"^|(?<=[\s_,:/.])|(?<=[a-z]{3})(?=[A-Z])", name):
        tail = name[start.start() :].split(" (")[0]
        if parse_unit(tail) and _fits(tail, name) and not _ends_another_unit(name[: start.start()], tail):
            return tail
    return "lx" if re.search(r"(?<![a-z])lux(?![a-z])", name.lower()) else None


def _fits(unit: str, name: str) -> bool:
    """Whether the name supports a short unit: "(A)" may be a label, and "Pa" pascals."""
    rest = normalised(name)
    hints = {
        "a": r"curr|cour|corr|strom|amp|^i",
        "pa": "curr",
        "na": "curr",
        "pv": "volt",
        "uv": "volt",
        "h": r"tim|zeit|temps|elapsed|^t\b|^t_",
        "d": r"tim|zeit|temps|elapsed|^t\b|^t_",
    }
    if normalised(unit) == rest and len(rest) == 1 and rest not in "wv":
        return False
    return bool(re.search(hints.get(normalised(unit), ""), rest))


def _ends_another_unit(before: str, tail: str) -> bool:
    """As in "m/s", "A/W" or "MW h"."""
    word = re.split(r"[\s_(\[]", before.rstrip("/"))[-1]
    return before.endswith("/") and (parse_unit(word) is not None or word in ("m", "km", "mm", "m2"))
