"""Finds the column names in the lines above the data."""

import re
from itertools import zip_longest

from ohmnode.sim.traces.reader.cells.kinds import NUMBER, STAMP, TEXT, Row, kind_of, split
from ohmnode.sim.traces.reader.cells.names import is_time_name
from ohmnode.sim.traces.reader.cells.units import parse_unit

MOST_HEADER_ROWS = 5


def column_names(lines: list[str], separator: str, kinds: list[str]) -> list[str]:
    """The header row, with any rows of units or notes under it merged in."""
    rows = [split(re.sub(r"^\s*(#+|//|%)\s*", "", line), separator) for line in lines]
    if separator == " ":
        rows = [_rejoin_words(row, kinds) for row in rows]
    rows = [row for row in rows if not all(re.fullmatch(r"[-=_*]*", cell) for cell in row)][
        -MOST_HEADER_ROWS:
    ]
    headers = [i for i, row in enumerate(rows) if is_header(row, kinds)]
    if not headers:
        return []
    named = [i for i in headers if not _is_units(rows[i])] or headers
    timed = [i for i in named if any(map(is_time_name, rows[i]))]
    top = (timed or named)[-1]
    names = rows[top]
    if top and _is_upper_half(rows[top - 1], names, separator):
        names = [
            f"{upper} {lower}".strip() for upper, lower in zip_longest(rows[top - 1], names, fillvalue="")
        ]
    for row in rows[top + 1 :]:
        if len(row) > 1 or len(kinds) == 1:
            names = [_merged(name, note) for name, note in zip_longest(names, row, fillvalue="")]
    return names


def _is_upper_half(row: Row, names: Row, separator: str) -> bool:
    """Davis's WeatherLink breaks its names over two rows, as "Hi" above "Temp"."""
    return separator == "\t" and names[:2] == ["Date", "Time"] and row[:3] == ["", "", "Temp"]


def _is_units(row: Row) -> bool:
    """Whether a row holds units, such as "s", "(mW)" or "[hh:mm]", and not names."""
    return any(
        re.fullmatch(r"[(\[].*[)\]]", cell)
        or (parse_unit(cell) and not re.fullmatch("(?i)[a-z]{3,}|h[hr]|d", cell))
        for cell in row
    )


def _merged(name: str, note: str) -> str:
    note = note if re.search(r"[^\W_]|%", note) else ""
    if not note or not name:
        return name or note
    return f"{name} {note}" if note[0] in "([" else f"{name} ({note})"


def _rejoin_words(words: Row, kinds: list[str]) -> Row:
    """A header that was split at spaces, with each unit back on its name, and one name over date and time."""
    names: Row = []
    for word in words:
        if names and word.startswith(("(", "[")) and names[-1][0] not in "([":
            names[-1] += f" {word}"
        elif word:
            names.append(word)
    if len(names) == len(kinds) - 1 and kinds[:2] == [STAMP, STAMP]:
        names.insert(0, names[0])
    return names


def is_header(row: Row, kinds: list[str]) -> bool:
    keyed = [kind_of(cell) for kind, cell in zip(kinds, row, strict=False) if kind in (NUMBER, STAMP)]
    wanted = kinds.count(NUMBER) + kinds.count(STAMP)
    if len(row) < min(2, len(kinds)) or STAMP in keyed or keyed[:1] == [NUMBER]:
        return False
    return keyed.count(TEXT) * 2 >= min(wanted, 12) and (
        keyed.count(NUMBER) == 0 or any(map(is_time_name, row))
    )
