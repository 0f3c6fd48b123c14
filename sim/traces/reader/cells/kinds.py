"""Splits a line into cells, and classifies each as blank, a number, a timestamp or text."""

import csv
from functools import lru_cache

from ohmnode.sim.traces.reader.cells.numbers import is_number
from ohmnode.sim.traces.reader.cells.timestamps import stamp

BLANK, NUMBER, STAMP, TEXT = "blank", "number", "stamp", "text"

Row = list[str]


def split(line: str, separator: str) -> Row:
    if '"' in line:
        cells = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True), [])
    else:
        cells = line.split() if separator == " " else line.split(separator)
    cells = [cell.strip().strip("\ufeff\u200b") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


@lru_cache(maxsize=2**14)
def kind_of(cell: str) -> str:
    if not cell:
        return BLANK
    return NUMBER if len(cell) < 64 and is_number(cell) else STAMP if stamp(cell) else TEXT
