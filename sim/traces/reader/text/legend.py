"""Reads what a legend above the table says of the columns: units, missing-value codes and the clock."""

import re
from typing import Literal

from ohmnode.sim.traces.reader.cells.multipliers import split_multiplier
from ohmnode.sim.traces.reader.cells.names import is_time_name, part_of_date
from ohmnode.sim.traces.reader.cells.timestamps import zone_in
from ohmnode.sim.traces.reader.cells.units import normalised, parse_unit, unit_in
from ohmnode.sim.traces.reader.text.layout import Layout

# Only a negative number or a row of nines is a code: "missing values: 12" is a count.
_MISSING_CODE = re.compile(
    r"(?:\bno[ _-]?data|missing|\b_?fill ?value|fehl(?:wert|kennung))[a-z _]{0,30}[\s:=,;\"(]*"
    r"(-\d+(?:\.\d+)?|9{3,}(?:\.\d+)?)(?![\d-])"
)
_POSITION = r"\b(?:{}) of (?:the |each )?(?:[a-z]+ )?(?:interval|period|hour)\b(?!\W*\d)"
_CONVENTIONS: dict[Literal["start", "middle", "end"], str] = {
    "start": "start|beginning",
    "middle": "center|centre|middle",
    "end": "end",
}


def description(layout: Layout, name: str) -> str:
    """What follows a column's name on its line of the legend, as in "#GHI - global [Wh/m2]"; or ""."""
    if not name:
        return ""
    # The header itself starts with the first name and a space.
    mark = r"\s*[-=:]\s+" if layout.names[:1] == [name] else r"(?:\s*[-=:])?\s+"
    entry = re.compile(rf"\W*{re.escape(name)}{mark}((?:[^\W\d]|[(\[]).*)")
    return next((found[1] for line in layout.preamble if (found := entry.match(line))), "")


def bracketed(description: str) -> str:
    """The last text in brackets, with its brackets: the place of a unit."""
    return str(["", *re.findall(r"[(\[][^()\[\]]*[)\]]", description)][-1])


def unit(description: str) -> str | None:
    """The unit in a column's description, unless a multiplier goes with it."""
    text, factor, _ = split_multiplier(re.sub(r"[^)\]]*$", "", description), parse_unit)
    return unit_in(text) if factor == 1 else None


def missing_code(layout: Layout, name: str) -> float | None:
    """The code that the legend declares for this column, or else for the whole file."""
    texts = [description(layout, name)]
    if not _MISSING_CODE.search(normalised(texts[0])):
        declaring = [line for line in layout.preamble if _MISSING_CODE.search(normalised(line))]
        of_columns = [text for other in layout.names if declaring and (text := description(layout, other))]
        texts = [line for line in declaring if not any(text in line for text in of_columns)]
    found = _MISSING_CODE.search(normalised("\n".join(texts)))
    return float(found[1]) if found else None


def stamp_convention(layout: Layout) -> Literal["start", "middle", "end"] | None:
    """Where in its interval a timestamp falls, if the legend names one place."""
    text = "\n".join(line for line in map(normalised, layout.preamble) if re.search("time|stamp", line))
    said = [place for place, words in _CONVENTIONS.items() if re.search(_POSITION.format(words), text)]
    return said[0] if len(said) == 1 else None


def utc_offset_s(layout: Layout) -> float | None:
    """The time zone in a time column's description, or after "time reference"."""
    texts = [description(layout, name) for name in layout.names if is_time_name(name) or part_of_date(name)]
    texts += re.findall("(?i)time reference.*", "\n".join(layout.preamble))
    return next((offset_s for text in texts if (offset_s := zone_in(text)) is not None), None)
