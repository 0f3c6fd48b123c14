"""Finds the column names in the lines above the data."""

import re
from itertools import zip_longest

import numpy as np

from ohmnode.sim.traces.reader.cells.kinds import NUMBER, STAMP, TEXT, Row, kind_of, split
from ohmnode.sim.traces.reader.cells.names import is_time_name
from ohmnode.sim.traces.reader.cells.numbers import number
from ohmnode.sim.traces.reader.cells.units import parse_unit, unit_in

MAX_HEADER_ROWS = 5
FEWEST_ROWS_TO_JUDGE = 10
_SAMPLING = re.compile("(?i)|analog|counter|status|smp|avg|tot|min|max|std")  # SMA's and Campbell's


def column_names(lines: list[str], separator: str, kinds: list[str]) -> list[str]:
    """The row of names, with the rows of units or notes around it merged in. Empty without a header."""
    rows = [split(re.sub(r"^\s*(#+|//|%)\s*", "", line), separator) for line in lines]
    if separator == " ":
        rows = [_rejoin_words(row, kinds) for row in rows]
    rows = [row for row in rows if not all(re.fullmatch(r"[-=_*]*", cell) for cell in row)]
    rows = _below_legend(rows[-MAX_HEADER_ROWS:])
    headers = [i for i, row in enumerate(rows) if is_header(row, kinds)]
    if not headers:
        return []
    named = [i for i in headers if not _is_annotation(rows[i], rows[i - 1] if i else [])] or headers
    timed = [i for i in named if any(map(is_time_name, rows[i]))]
    top = (timed or named)[-1]
    names, annotations = rows[top], rows[top + 1 :]
    above = rows[top - 1] if top else []
    if _is_upper_half(above, names, separator):
        names = [f"{upper} {lower}".strip() for upper, lower in zip_longest(above, names, fillvalue="")]
    elif _is_units_above(above, names):
        annotations = [["", *above[1:]], *annotations]
    for row in annotations:
        if len(row) > 1 or len(kinds) == 1:
            names = [_merged(name, note) for name, note in zip_longest(names, row, fillvalue="")]
    return names


def with_row_names(names: list[str], first_line: str, separator: str, kinds: list[str]) -> list[str]:
    """Adds a column for R's row names, which `write.table` leaves out of the header."""
    split_stamp = separator == " " and kinds[1:3] == [STAMP, STAMP]
    if not names or len(kinds) - split_stamp != len(names) + 1:
        return names
    if any(is_time_name(name) and kind == STAMP for name, kind in zip(names, kinds, strict=False)):
        return names  # they line up, so it is the last column that has no name
    quoted = first_line.startswith('"') and first_line.count('"') < 2 * len(kinds)  # R quotes no number
    if kinds[0] == STAMP:  # between commas, the extra cell may come from a decimal comma
        named = quoted and separator != ","
    else:
        named = quoted or (is_time_name(names[0]) and kinds[1] == STAMP)
    return ["row", *names[:split_stamp], *names] if named else names


def is_numeric_header(first: Row, rows: list[Row]) -> bool:
    """Whether a row of whole numbers is a header: codes far larger than the data, or pandas' 0, 1, 2."""
    if len(rows) < FEWEST_ROWS_TO_JUDGE or len(first) < 2 or not all(cell.isdigit() for cell in first):
        return False
    if first == [str(at) for at in range(len(first))]:
        return all(re.search("[.,]", row[-1]) for row in rows)
    columns = zip_longest(*rows, fillvalue="")
    largest = [np.nanmax([0, *(abs(number(cell, ".")) for cell in cells)]) for cells in columns]
    return sum(number(code, ".") > 10 * top > 0 for code, top in zip(first, largest, strict=False)) >= 2


def _below_legend(rows: list[Row]) -> list[Row]:
    """Drops a legend and all above it. Each of its lines starts with a name from the last row."""
    legend = [at for at, row in enumerate(rows[:-1]) if row[0] and row[0] in rows[-1][1:]]
    return rows[legend[-1] + 1 :] if legend else rows


def _is_annotation(row: Row, above: Row) -> bool:
    """Whether a header row holds units, or a logger's words for how it sampled, and not names."""
    campbell_units = (above[:1], row[:1]) == (["TIMESTAMP"], ["TS"])
    sampling = not row[0] and 2 * sum(bool(_SAMPLING.fullmatch(cell)) for cell in row[1:]) >= len(row)
    return campbell_units or sampling or any(map(_is_unit, row))


def _is_unit(cell: str) -> bool:
    """Such as "s", "(mW)" or "[hh:mm]". A word such as "lux" or "hour" is also a name."""
    is_word = re.fullmatch("(?i)(?![km]wh$)[a-z]{3,}|h[hr]|d", cell)
    return bool(re.fullmatch(r"[(\[].*[)\]]", cell) or (parse_unit(cell) and not is_word))


def _is_units_above(row: Row, names: Row) -> bool:
    units = sum(map(_is_unit, row[1:]))
    return len(row) == len(names) and 2 * units >= len(row) - 1 > 0 and not any(map(unit_in, names[1:]))


def _is_upper_half(row: Row, names: Row, separator: str) -> bool:
    """Davis's WeatherLink breaks its names over two rows, as "Hi" above "Temp"."""
    return separator == "\t" and names[:2] == ["Date", "Time"] and row[:3] == ["", "", "Temp"]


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
