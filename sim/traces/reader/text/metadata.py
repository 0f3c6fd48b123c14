"""Reads the metadata lines above a table: named numbers, and the site's coordinates."""

import re
from collections.abc import Iterator
from itertools import pairwise

from ohmnode.sim.traces.reader.cells.kinds import NUMBER, kind_of, split
from ohmnode.sim.traces.reader.cells.names import bare
from ohmnode.sim.traces.reader.cells.numbers import number
from ohmnode.sim.traces.reader.cells.units import normalised
from ohmnode.sim.traces.reader.text.layout import Layout

LATITUDE, LONGITUDE = "lat(?:itud[eo]?|itudine)?", "lo?ng?(?:itud[eo]?|itudine)?"
_NORTH_SOUTH = ("n|north|nord|norte", "s|south|sud|sur|sul")
_EAST_WEST = ("e|east|est|este|leste|ost", "w|west|oeste|ouest|ovest")
_EITHER_WAY = "o"  # Ost or oeste
_SIDE = "|".join((*_NORTH_SOUTH, *_EAST_WEST, _EITHER_WAY))
_DEGREE = r"(?:°|\*|deg(?:rees?)?\.?|d(?=\s?\d))"
_AFTER_NAME = r"""\b\.?(?P<note> ?[(\[][^)\]\n]*[)\]])?[ \t:=;,"]+"""


def metadata_text(layout: Layout) -> str:
    return _plain("\n".join(layout.preamble))


def is_made_up(layout: Layout) -> bool:
    """Whether a line above the table starts with "made up", as in the files of `ohmnode init`."""
    return bool(re.search(r"^\W*made[ -]up\b", metadata_text(layout), re.MULTILINE))


def metadata_number(layout: Layout, key: str) -> float | None:
    """A number above the table, after its name or in the cell below it."""
    for _, value in _cells_below(layout, key):
        if kind_of(value) == NUMBER:
            return number(value, "." if "." in value else ",")
    digits = r"\d*\.?\d+" if layout.separator == "," else r"\d*[.,]?\d+"
    after = re.search(rf"\b(?:{key}){_AFTER_NAME}(?P<number>[-+]?{digits})", metadata_text(layout))
    return float(after["number"].replace(",", ".")) if after else None


def place(layout: Layout) -> tuple[float, float] | None:
    """Degrees north and east. NaN for an angle whose side is not clear."""
    latitude, longitude = _latitude_of(layout), longitude_of(layout)
    return None if latitude is None or longitude is None else (latitude, longitude)


def _latitude_of(layout: Layout) -> float | None:
    return next((each for each in _angles(layout, LATITUDE, _NORTH_SOUTH) if not abs(each) > 90), None)


def longitude_of(layout: Layout) -> float | None:
    found = next((each for each in _angles(layout, LONGITUDE, _EAST_WEST) if not abs(each) > 360), None)
    return (found + 180) % 360 - 180 if found is not None and abs(found) > 180 else found


def _plain(text: str) -> str:
    return normalised(re.sub("[º˚]", "°", text).replace("−", "-"))


def _cells_below(layout: Layout, key: str) -> Iterator[tuple[str, str]]:
    rows = [split(line, layout.separator) for line in layout.preamble]
    for names, values in pairwise(rows):
        for name, value in zip(names, values, strict=False):
            if re.fullmatch(key, bare(name)):
                yield name, value


def _angle(separator: str) -> re.Pattern[str]:
    """As "-33.87", "33.87 South", "S 33°52.2'", "33d52m10s S" or "33 52 10 S"."""
    mark = "[.]" if separator == "," else "[.,]"
    unmarked = rf":|[ -](?=[\d.: -]*(?:{_SIDE})\b)"  # after a space, only a side shows that it is minutes
    sixtieths = r"""[0-5]?\d(?:\.\d+|,\d+(?=['′’"”]))?(?![\d°]|\.\d)"""
    return re.compile(
        rf"""(?:(?P<before>{_SIDE})\ ?)?(?P<sign>[-+]?)\ ?(?P<degrees>(?P<decimal>\d*{mark}\d+)|\d+)
        (?(decimal)|(?:(?:\ ?{_DEGREE}\ ?|{unmarked})(?P<minutes>{sixtieths})
            (?:(?:\ ?['′’]\ ?|{unmarked})(?P<seconds>{sixtieths})|m\ ?(?P<spelled>{sixtieths})s)?
        )?)
        (?:\ ?(?:{_DEGREE}|['′’"”]+|m\b))?
        (?(before)|(?:(?:\ *|[,;\t]\ *(?=[a-z]+\ *(?:[,;\t]|$)))(?P<after>{_SIDE})\b)?)""",
        re.VERBOSE | re.MULTILINE,
    )


def _angles(layout: Layout, key: str, sides: tuple[str, str]) -> Iterator[float]:
    """Every angle that the metadata gives under this name, the most reliable first."""
    for name, value in _cells_below(layout, key):
        if found := _angle(";").fullmatch(_plain(value)):
            yield _signed(found, normalised(name), sides)
    text, angle = metadata_text(layout), _angle(layout.separator)
    both = rf"\b({LATITUDE}|{LONGITUDE})\.? ?(?:[,/;&-]|and)? ?({LATITUDE}|{LONGITUDE}){_AFTER_NAME}[(\[]?"
    for names in re.finditer(both, text):
        first = angle.match(text, names.end())
        between = first and re.compile(r'[ \t,;/"]*').match(text, first.end())
        second = between and angle.match(text, between.end())
        for name, found in ((names[1], first), (names[2], second)):
            if second and found and re.fullmatch(key, name):
                yield _signed(found, "", sides)
    text = re.sub(both, "", text)
    for named in re.finditer(rf"\b{key}{_AFTER_NAME}", text):
        if found := angle.match(text, named.end()):
            yield _signed(found, named["note"] or "", sides)


def _signed(angle: re.Match[str], note: str, sides: tuple[str, str]) -> float:
    """`note` is what the name adds, as "(deg W)" or "(positive North)"."""
    parts = (angle["degrees"], angle["minutes"], angle["seconds"] or angle["spelled"])
    size = sum(float(part.replace(",", ".")) / 60**place for place, part in enumerate(parts) if part)
    degrees: float = -size if angle["sign"] == "-" else size
    noted = [word for word in re.findall("[a-z]+", note) if re.fullmatch("|".join(sides), word)]
    side = angle["before"] or angle["after"]
    if not side and len(noted) == 1 and not re.search("neg|-", note):
        if "pos" in note and re.fullmatch(sides[1], noted[0]):
            return -degrees
        side = noted[0]
    if not side or re.fullmatch(sides[0], side):
        return degrees
    return -size if re.fullmatch(sides[1], side) or degrees < 0 else float("nan")
