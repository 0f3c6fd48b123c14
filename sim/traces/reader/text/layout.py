"""Detects a table's separator, header and first row of data."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import zip_longest

from ohmnode.sim.support.errors import InputError
from ohmnode.sim.traces.reader.cells.kinds import BLANK, NUMBER, STAMP, TEXT, Row, kind_of, split
from ohmnode.sim.traces.reader.cells.names import is_time_name
from ohmnode.sim.traces.reader.cells.numbers import is_no_value, is_number
from ohmnode.sim.traces.reader.text.header import column_names, is_header, is_numeric_header, with_row_names

SEPARATORS = ("\t", ";", "|", ",", " ")
HEAD_LINES = 400
SPREAD_LINES = 200
LONGEST_LINE = 2**16
_ERROR_CELL = re.compile(r'[ "]*#(N/A|[A-Z/0]+[!?])')  # a spreadsheet's, such as #DIV/0!


@dataclass(frozen=True)
class Layout:
    separator: str
    preamble: list[str]  # the lines above the data, the header among them
    names: list[str]  # empty without a header
    rows: list[Row]  # a sample: the first ones, then some from all through the file
    kinds: list[str]  # of each column
    numeric_header: bool = False  # the line above the data is a header of numbers


def find_layout(data: bytes, decimal: str | None) -> Layout:
    head, spread = _sample(data)
    if not any(line.strip(' \t,;"') for line in head + spread):
        raise InputError("it is empty. A trace needs rows of a time and a value.")
    if re.match(r"(?i)\s*<(!doctype|html|\?xml)", head[0]):
        raise InputError("it is a web page or XML, not a table. Download the data again, as CSV.")
    judged = [line for line in head + spread if not _is_comment(line)]
    judged = judged[:: max(1, len(judged) // 60)]
    separator = max(SEPARATORS, key=lambda separator: _separator_score(judged, separator))
    layout = _laid_out(head, spread, separator)
    if may_be_one_column(layout) and (
        decimal == "," or (layout.preamble and not layout.names and _names_one_column(layout.preamble[-1]))
    ):
        return _laid_out(head, spread, ";")
    return layout


def may_be_one_column(layout: Layout) -> bool:
    """One column of numbers with decimal commas looks like two columns."""
    pairs = layout.separator == "," and len(layout.kinds) == 2
    return pairs and all(is_number(",".join(row)) for row in layout.rows)


def _names_one_column(line: str) -> bool:
    """Whether a line reads as the name of a single column, rather than as a title."""
    return "," not in line and 0 < len(re.sub(r"[(\[].*", "", line).split()) <= 2 and not _is_comment(line)


def _sample(data: bytes) -> tuple[list[str], list[str]]:
    def line_at(start: int) -> tuple[str, int]:
        end = data.find(b"\n", start)
        end = len(data) if end < 0 else end
        return data[start : min(end, start + LONGEST_LINE)].decode(errors="replace"), end + 1

    head: list[str] = []
    start = 0
    while start < len(data) and len(head) < HEAD_LINES:
        line, start = line_at(start)
        head.append(line)
    stride = max(1, (len(data) - start) // SPREAD_LINES)
    starts = {data.find(b"\n", at, at + LONGEST_LINE) + 1 for at in range(start - 1, len(data) - 1, stride)}
    return head, [line_at(at)[0] for at in sorted(starts - {0})]


def _is_comment(line: str) -> bool:
    return line.lstrip(' "').startswith(("#", "//", "%")) and not _ERROR_CELL.match(line)


def _separator_score(lines: list[str], separator: str) -> float:
    """How much of the text this separator leaves as numbers and stamps."""
    score = 0.0
    rows = [split(line, separator) for line in lines]
    shapes = [tuple(map(kind_of, cells)) for cells in rows]
    for cells, shape in zip(rows, shapes, strict=True):
        legible: float = sum(len(cell) for cell in cells if kind_of(cell) in (NUMBER, STAMP))
        if separator == " " and shape.count(TEXT) > len(shape) / 2 and shapes.count(shape) == 1:
            legible /= 10  # prose above a short table would outweigh it
        # Spaces also occur within cells, and what is no separator here must not win by splitting nothing.
        score += legible * (0.5 if len(cells) == 1 else 0.7 if separator == " " else 1.0)
    return score


def _laid_out(head: list[str], spread: list[str], separator: str) -> Layout:
    rows = [[] if _is_comment(line) else split(line, separator) for line in head + spread]
    kinds = _column_kinds(rows)
    first = _first_data_row(rows[: len(head)], kinds)
    if first is None:
        raise InputError(
            "it has no rows of numbers, so the trace is empty. It needs a time and a value a row."
        )
    sample = [row for row in rows[first:] if _is_data(row, kinds)]
    kinds = [_commonest_kind(cells) for cells in zip_longest(*sample, fillvalue="")]
    names = with_row_names(column_names(head[:first], separator, kinds), head[first], separator, kinds)
    if not names and is_numeric_header(sample[0], sample[1:]):
        return Layout(separator, head[: first + 1], names, sample[1:], kinds, numeric_header=True)
    return Layout(separator, head[:first], names, sample, kinds)


def _column_kinds(rows: list[Row]) -> list[str]:
    """The kind of each column: the commonest row pattern, weighted towards timestamps and numbers."""
    weights: Counter[tuple[str, ...]] = Counter()
    for row in rows:
        shape = tuple(map(kind_of, row))
        valued = shape.count(NUMBER) + shape.count(STAMP)
        if valued:
            wordy = shape[0] == TEXT and not (STAMP in shape and NUMBER in shape)
            weights[shape] += 1 if wordy else min(valued, 4) * (10 if STAMP in shape else 2)
    # Among equals the later one wins, as facts about a table stand above it.
    shapes = list(weights)[::-1]
    return list(max(shapes, key=lambda shape: weights[shape])) if shapes else []


def _commonest_kind(cells: tuple[str, ...]) -> str:
    counts = Counter(kind_of(cell) for cell in cells if not is_no_value(cell))
    if counts[NUMBER] > counts[STAMP] and counts[NUMBER] * 10 >= counts[TEXT]:
        return NUMBER
    return counts.most_common(1)[0][0] if counts else BLANK


def _is_data(row: Row, kinds: list[str]) -> bool:
    if STAMP in kinds:
        anchor = kinds.index(STAMP)
    elif NUMBER in kinds:
        anchor = kinds.index(NUMBER)
    else:
        return False
    if len(row) <= anchor:
        return False
    if len(kinds) == 1 and is_no_value(row[0]) and row[0][-1:].isalpha():
        return True
    pairs = [(kind, kind_of(cell)) for kind, cell in zip(kinds, row, strict=False) if not is_no_value(cell)]
    words = pairs.count((NUMBER, TEXT))
    return kind_of(row[anchor]) == kinds[anchor] and words <= max(1, kinds.count(NUMBER) / 2)


def _first_data_row(rows: list[Row], kinds: list[str]) -> int | None:
    data = [i for i, row in enumerate(rows) if _is_data(row, kinds)]
    if not data:
        return None
    # A line or two of facts may look like data, until the header follows them.
    for at in range(data[0] + 1, data[min(2, len(data) - 1)]):
        row = rows[at]
        if is_header(row, kinds) and any(map(is_time_name, row)) and row not in rows[:at]:
            return next(i for i in data if i > at)
    return data[0]
