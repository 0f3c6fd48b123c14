"""A multiplier beside a unit: "0.1 W/m2", "10^3 lx", "Lux (x100)"."""

import re
from collections.abc import Callable
from typing import NamedTuple

_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−", "0123456789--")
_WORDS = {"tenths": 0.1, "hundredths": 0.01, "tens": 10.0, "hundreds": 100.0, "thousands": 1000.0}
_PLAIN = r"1,000|10{1,6}"
_SURE = rf"10\^-?\d|1e[-+]?\d\d?|1/10{{1,3}}|0?[.,]0{{0,5}}1|(?:{'|'.join(_WORDS)})(?: of)?"
_SIZE = rf"(?:{_SURE}|{_PLAIN})(?![.,]?\d)"
_OPERATOR = re.compile(
    rf"""(?:(?<![a-z\d])x|(?<=lux)x|[*×÷]|(?<!\d)/|(?<=m2)/)\ ?(?P<after>{_SIZE})(?!\ ?(?:min|sec|[smh]\b))
    |(?<![a-z\d.])(?P<before>{_SIZE})\ ?[x×*](?![a-z\d])
    |(?:(?<=[(\[])x|×)\ ?(?P<any>[2-9]\d{{0,5}}|1\d{{1,5}})(?=[\ )\]]|$)
    |(?<=[(\[])(?P<alone>0[.,]0{{0,5}}1)(?=[)\]])""",
    re.VERBOSE | re.IGNORECASE,
)
_LEADING = re.compile(
    rf"(?<![^\s(\[{{,_])(?P<size>{_SIZE})\ ?(?=(?P<unit>[^\d()\[\]{{}}][^()\[\]{{}}]*))", re.IGNORECASE
)


class Scaled(NamedTuple):
    name: str  # without the multiplier
    factor: float = 1.0
    # "lux x10" may count tens of lux or be ten times the lux, and "panel (10 W)" may be a rating.
    ambiguous: bool = False


def split_multiplier(name: str, is_unit: Callable[[str], object]) -> Scaled:
    """The multiplier in a column's name."""
    text = re.sub("(?<=10)[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda power: "^" + power[0].translate(_RAISED), name)
    if found := _OPERATOR.search(text):
        return Scaled(_without(text, found), _size(found[found.lastgroup or 0]), ambiguous=True)
    for found in _LEADING.finditer(text):
        if is_unit(found["unit"].strip()):
            plain = bool(re.fullmatch(_PLAIN, found["size"]))
            return Scaled(_without(text, found), _size(found["size"]), ambiguous=plain)
    return Scaled(name)


def given_unit(text: str) -> tuple[str, float]:
    """Splits the `unit` setting into a unit and a multiplier: "100 lx" counts hundreds."""
    found = re.fullmatch(r"\s*(\d{0,9}\.?\d{1,9}(?:e[-+]?\d\d?)?)\s*([^\d\s.].*)", text)
    return (found[2], float(found[1])) if found and float(found[1]) else (text, 1.0)


def multiplier_choices(factor: float, unit: str) -> str:
    """For a message: the units that an ambiguous multiplier may stand for."""
    large = max(factor, 1 / factor)
    return (
        f'"{large:g} {unit}" if a 1 in it means {large:g} {unit}, to "{1 / large:g} {unit}" if {large:g} '
        f'means 1 {unit}, or else to "{unit}"'
    )


def _without(text: str, found: re.Match[str]) -> str:
    rest = f"{text[: found.start()]} {text[found.end() :]}"
    return re.sub(r"[(\[]\s*[)\]]|(?<=[(\[])\s+|[\s_]+(?=[)\]]|$)", "", rest).strip(" _")


def _size(text: str) -> float:
    text = text.lower().removesuffix(" of").replace("1,000", "1000").replace("10^", "1e")
    if text in _WORDS:
        return _WORDS[text]
    return 1 / float(text[2:]) if text.startswith("1/") else float(text.replace(",", "."))
