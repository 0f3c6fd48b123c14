"""Quantities as people type them. pint knows the units, but is only ever shown one plain word at a time."""

import math
import re
import unicodedata
from decimal import Decimal
from functools import cache, lru_cache
from typing import Any, NamedTuple

from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.formatting import either, quoted

MONTH_S = 30 * 86400.0
LONGEST_TEXT = 100
SMALLEST, LARGEST = 1e-30, 1e18  # products of a few such numbers stay finite and above zero


class Kind(NamedTuple):
    noun: str
    unit: str  # that a parse gives its number in; a share, though, is a fraction
    example: str


KINDS = {
    "time": Kind("a time", "s", "20 min"),
    "resistance": Kind("a resistance", "ohm", "5 ohm"),
    "voltage": Kind("a voltage", "V", "3.7 V"),
    "current": Kind("a current", "A", "10 uA"),
    "power": Kind("a power", "W", "50 mW"),
    "charge": Kind("a charge", "As", "100 mAh"),
    "energy": Kind("an energy", "J", "1.3 kJ"),
    "capacitance": Kind("a capacitance", "F", "1 F"),
    "length": Kind("a length", "m", "5 cm"),
    "area": Kind("an area", "m^2", "10 cm^2"),
    "angle": Kind("an angle", "deg", "30 deg"),
    "frequency": Kind("a frequency", "Hz", "125 kHz"),
    "noise density": Kind("a noise density", "W/Hz", "1e-20 W/Hz"),
    "power per lux": Kind("a power per lux", "W/lx", "0.1 uW/lx"),
    "irradiance": Kind("an irradiance", "W/m^2", "1000 W/m^2"),
    "size": Kind("a size", "bytes", "20 bytes"),
    "bit rate": Kind("a bit rate", "bit/s", "250 kbit/s"),
    "share": Kind("a share", "%", "15 %"),
    "share per time": Kind("a share per month", "%/s", "3 %/month"),
    "temperature": Kind("a temperature", "degC", "0 degC"),
    "temperature difference": Kind("a temperature difference", "K", "15 K"),
    "decibels": Kind("a ratio in dB", "dB", "120 dB"),
    "level": Kind("a level in dBm", "dBm", "14 dBm"),
}
_OUTSIDE_PINT = (
    "temperature",
    "temperature difference",
    "decibels",
    "level",
)  # not proportional to their number

# All in lower case, as case tells nothing apart here but milli from mega, which `_word` sees to.
_DEFINITIONS = """
pico- = 1e-12 = p-
nano- = 1e-9 = n-
micro- = 1e-6 = u-
milli- = 1e-3 = m-
centi- = 1e-2 = c-
kilo- = 1e3 = k-
mega- = 1e6
second = [time] = s = sec
minute = 60 second = min = mins
hour = 3600 second = h = hr
day = 86400 second = d
week = 7 day = wk
month = 30 day = mo
year = 365 day = y = yr
joule = [energy] = j
ampere = [current] = a = amp
watt = joule / second = w
volt = watt / ampere = v
ohm = volt / ampere = _ = r
coulomb = ampere * second = c
farad = coulomb / volt = f
amperehour = ampere * hour = ah = amphour = ahr
amperesecond = coulomb = as
watthour = watt * hour = wh = whr
wattpeak = watt = wp = wpk
wattsecond = joule = ws
metre = [length] = m = meter
inch = 0.0254 metre = in = inches
degree = [angle] = deg
radian = 57.295779513082320877 degree = rad
hertz = [frequency] = hz
lux = [illuminance] = lx
byte = [size] = b
bit = [bits]
bps = bit / second
whole = [share]
percent = whole / 100 = pct
"""
_SPELLINGS = str.maketrans(
    {"−": "-", "–": "-", "‑": "-", "’": "'", "º": "°", "˚": "°", "μ": "u", "µ": "u", "·": "*", "⋅": "*"}
)
_NUMBER = re.compile(r"([+-]?) ?([.,]?[0-9](?:[0-9.,'_]| (?=[0-9]))*)([eE][+-]?[0-9]+)? ?(.*)")
_TERM = re.compile(r"([/*]?) ?([A-Za-z]+)(?:\^?(-?[12]))? ?")
_TEMPERATURE = re.compile(r"(?:°|deg(?:rees?)?)?[ _]?(c|celsius|f|fahrenheit|k|kelvin)", re.IGNORECASE)


class Quantity(NamedTuple):
    value: float  # SI; a share is a fraction, and degrees, °C, dB and dBm stay as they are
    kind: str


class Unreadable(ValueError):
    """What is wrong with a value, as the end of a sentence that begins with it."""


def parse_quantity(text: str, kind: str, where: str) -> float:
    """A text such as "20 min" in SI. `where` opens the message if it is not of that kind."""
    try:
        return read_quantity(text, (kind,)).value
    except Unreadable as problem:
        raise InputError(f"{where} = {quoted(text)} {problem}") from None


@lru_cache(maxsize=4096)
def read_quantity(text: str, kinds: tuple[str, ...]) -> Quantity:
    """A quantity of one of `kinds`. The kind "number" admits a bare number."""
    number, unit = _split(text, kinds)
    if not unit:
        if "number" not in kinds:
            raise Unreadable(f"has no unit. {advice(kinds)}")
        return Quantity(float(number), "number")
    found = _special(number, unit, kinds) or _proportional(number, unit, kinds)
    if found.kind == "power" and "level" in kinds and found.value > 0:
        return Quantity(10 * math.log10(found.value) + 30, "level")
    if found.kind == "level" and "power" in kinds:
        return Quantity(_watts(found.value), "power")
    if found.kind not in kinds:
        raise Unreadable(f"is {KINDS[found.kind].noun}. {advice(kinds)}")
    return found


def advice(kinds: tuple[str, ...]) -> str:
    named = [KINDS[kind] for kind in kinds if kind in KINDS]
    if not named:
        return "Give a plain number."
    nouns, examples = [kind.noun for kind in named], [f'"{kind.example}"' for kind in named]
    return f"Give {either(nouns)}, such as {either(examples)}."


def _split(text: str, kinds: tuple[str, ...]) -> tuple[Decimal, str]:
    if len(text) > LONGEST_TEXT:
        raise Unreadable(f"is too long for a quantity. {advice(kinds)}")
    if re.search(r"[0-9][⁰¹²³⁴-⁹⁻¼-¾⅐-⅞]", text):  # normalising would make 103 of 10³
        raise Unreadable("has a raised digit or a fraction. Write the number plainly, such as 0.5 or 1e3.")
    plain = " ".join(unicodedata.normalize("NFKC", text.translate(_SPELLINGS)).translate(_SPELLINGS).split())
    found = _NUMBER.fullmatch(plain)
    if not found:
        raise Unreadable(f"does not begin with a finite number. {advice(kinds)}")
    sign, digits, exponent, unit = found.groups("")
    number = f"{sign}{_ungrouped(digits)}{exponent}"
    if len(exponent) > 6 or (Decimal(number) and not SMALLEST <= abs(float(number)) <= LARGEST):
        raise Unreadable(f"is out of range. Give 0, or a number from {SMALLEST:g} to {LARGEST:g}.")
    return Decimal(number) + 0, unit  # the sum turns -0 into 0


def _ungrouped(digits: str) -> str:
    """The digits without marks of thousands, and with a point for a decimal comma."""
    if re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", digits):
        whole, part = digits.replace(",", ""), digits.replace(",", ".")
        raise Unreadable(f"is ambiguous: the comma may mark thousands or decimals. Write {whole} or {part}.")
    if re.fullmatch(r"[0-9]*[.,]?[0-9]*", digits):
        return digits.replace(",", ".")
    grouped = re.fullmatch(
        r"([1-9][0-9]{0,2}([.,' _])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)[.,]([0-9]+))?", digits
    )
    if not grouped:
        raise Unreadable("has a malformed number. Write it plainly, such as 1500 or 3.7.")
    return f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"


def _special(number: Decimal, unit: str, kinds: tuple[str, ...]) -> Quantity | None:
    """Temperatures and decibels. A lone C or F is a temperature only where one is due."""
    scale = _TEMPERATURE.fullmatch(unit)
    if scale and "temperature difference" in kinds:
        return Quantity(float(number * 5 / 9 if scale[1][0] in "fF" else number), "temperature difference")
    if scale and ("temperature" in kinds or len(unit) > 1):
        celsius = {"c": number, "f": (number - 32) * 5 / 9, "k": number - Decimal("273.15")}
        return Quantity(float(celsius[scale[1][0].lower()[0]]), "temperature")
    match unit.lower().replace(" ", ""):
        case "db" | "decibel" | "decibels":
            return Quantity(float(number), "decibels")
        case "dbm":
            return Quantity(float(number), "level")
        case "dbw":
            return Quantity(float(number + 30), "level")
        case "dbm/hz":
            return Quantity(_watts(float(number)), "noise density")
    return None


def _watts(level_dbm: float) -> float:
    if abs(level_dbm) > 250:
        raise Unreadable("is out of range. Give a level within 250 dB of 0 dBm.")
    return 10 ** ((level_dbm - 30) / 10)


def _proportional(number: Decimal, unit: str, kinds: tuple[str, ...]) -> Quantity:
    scale, dimensions = _scale(unit) or (Decimal(0), None)
    kind = _kinds_by_dimensions().get(dimensions)
    if kind is None:
        raise Unreadable(f"has an unknown unit, {quoted(unit)}. {advice(kinds)}")
    return Quantity(float(number * scale), kind)


@lru_cache(maxsize=256)
def _scale(unit: str) -> tuple[Decimal, Any] | None:
    """A unit's size in base units, and its dimensions; None if it is unknown."""
    from pint import PintError

    rest = unit.replace("**", "^").replace(" per ", "/").replace("%", "percent").replace("°", "deg")
    rest = re.sub(r"(?i)[- ](?=hours?$)", "", re.sub("[Ωω]", "ohm", rest))
    product = _registry().Quantity(Decimal(1))
    while rest:
        term = _TERM.match(rest)
        if not term:
            return None
        try:
            named = _registry().Quantity(Decimal(1), _registry().get_name(_word(term[2])))
        except PintError:
            return None
        product *= named ** (int(term[3] or 1) * (-1 if term[1] == "/" else 1))
        rest = rest[term.end() :]
    return Decimal(product.to_root_units().magnitude), product.dimensionality


def _word(word: str) -> str:
    """A unit in lower case. A capital M is mega only where nobody would mean milli."""
    if re.fullmatch(r"M(Hz|ohms?|Ohms?|bit|bps)", word):
        return "mega" + word[1:].lower()
    if re.fullmatch(r"M(?i:[wjvafcsr]|[aw][hs]|wpk?|ohms?|hz|bit|bps)", word):
        raise Unreadable(
            f"is ambiguous: a capital M is mega, which is seldom meant. Write m{word[1:]} for milli; "
            "for mega, multiply the number by 1e6."
        )
    return word.lower()


@cache
def _kinds_by_dimensions() -> dict[Any, str]:
    scales = {name: _scale(kind.unit) for name, kind in KINDS.items() if name not in _OUTSIDE_PINT}
    return {scale[1]: name for name, scale in scales.items() if scale}


@cache
def _registry() -> Any:
    """Only our units, as pint's own list is slow to load; in decimals, so that "100 uW" is exactly 1e-4."""
    import pint

    return pint.UnitRegistry(_DEFINITIONS.strip().splitlines(), non_int_type=Decimal)
