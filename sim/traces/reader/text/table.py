"""Reads whole columns of a delimited text, in blocks to limit memory."""

import io
import math
import re
import warnings
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.traces.options import Reading
from ohmnode.sim.traces.reader.cells.kinds import NUMBER, STAMP, split
from ohmnode.sim.traces.reader.cells.numbers import AmbiguousNumber, decimal_mark, number, unit_after
from ohmnode.sim.traces.reader.cells.timestamps import Stamps, is_fully_parsed, mostly_iso, parse_stamps
from ohmnode.sim.traces.reader.text.layout import Layout

BLOCK_BYTES = 2**21
Flags = NDArray[np.bool_]


@dataclass
class Cells:
    """What was read, by column. There is a row for every line, the blank ones too."""

    numbers: dict[int, Floats] = field(default_factory=dict)
    garbled: dict[int, Flags] = field(default_factory=dict)  # digits, yet no number
    filled: dict[int, Flags] = field(default_factory=dict)
    stamps: dict[int, Stamps] = field(default_factory=dict)
    labels: dict[int, "pd.Categorical[Any]"] = field(default_factory=dict)


class Table:
    def __init__(self, data: bytes, layout: Layout, reading: Reading) -> None:
        self.layout, self.reading, self._data = layout, reading, data
        self.width = max(len(layout.kinds), len(layout.names))
        self.names = layout.names + [""] * (self.width - len(layout.names))
        self._start = 0
        for _ in layout.preamble:
            self._start = data.index(b"\n", self._start) + 1

    def kind(self, column: int) -> str:
        return self.layout.kinds[column] if column < len(self.layout.kinds) else "blank"

    def label(self, column: int) -> str:
        return self.names[column] or str(column + 1)

    def sample(self, column: int) -> list[str]:
        return [row[column] for row in self.layout.rows if column < len(row) and row[column]]

    def sample_numbers(self, column: int) -> Floats:
        mark, unit = self._mark(column) or ".", self.unit_in_cells(column)
        values = (number(cell, mark, unit) for cell in self.sample(column))
        return np.array([value for value in values if math.isfinite(value)], float)

    def unit_in_cells(self, column: int) -> str | None:
        return next(filter(None, map(unit_after, self.sample(column))), None)

    def count_rows(self) -> int:
        return self._data.count(b"\n", self._start)

    def line(self, row: int) -> int:
        return len(self.layout.preamble) + int(row) + 1

    def cell(self, row: int, column: int) -> str:
        """For a message: the text as the file has it."""
        stream = io.BytesIO(self._data)
        stream.seek(self._start)
        text = next((line for at, line in enumerate(stream) if at == row), b"")
        cells = split(text[:10000].decode(errors="replace").rstrip("\n"), self.layout.separator)
        return cells[column][:60] if column < len(cells) else ""

    def read(
        self, numbers: Mapping[int, str | None], stamps: Collection[int], labels: Collection[int]
    ) -> Cells:
        """`numbers` gives the unit of each such column, to which cells that carry their own are converted."""
        self._check_later_headers({*numbers, *stamps})
        marks = {column: self._mark(column) for column in numbers}
        decimal = "," if "," in marks.values() and self.layout.separator != "," else "."
        as_text = [*stamps, *labels, *(column for column, mark in marks.items() if mark != decimal)]
        parts: list[Cells] = []
        row = 0
        for block in self._blocks({*numbers, *stamps, *labels}, as_text, decimal):
            part = Cells()
            for column, unit in numbers.items():
                part.filled[column] = block[column].notna().to_numpy()
                part.numbers[column], part.garbled[column] = self._numbers(
                    block[column], marks[column], unit, row
                )
            part.stamps = {column: parse_stamps(block[column]) for column in stamps}
            part.labels = {c: pd.Categorical(block[c].fillna("").astype(str).str.strip()) for c in labels}
            parts.append(part)
            row += len(block)
        return Cells(
            {column: np.concatenate([part.numbers.pop(column) for part in parts]) for column in numbers},
            {column: np.concatenate([part.garbled[column] for part in parts]) for column in numbers},
            {column: np.concatenate([part.filled[column] for part in parts]) for column in numbers},
            {column: Stamps.joined([part.stamps.pop(column) for part in parts]) for column in stamps},
            {c: pd.api.types.union_categoricals([part.labels[c] for part in parts]) for c in labels},
        )

    def _check_later_headers(self, columns: set[int]) -> None:
        """Files that were pasted together must agree on where these columns are."""
        separator, data = self.layout.separator, self._data
        rows = (split(line, separator) for line in self.layout.preamble)
        header = next((row for row in rows if len(row) > 1 and row == self.names[: len(row)]), None)
        if not header or not header[0][:1].isalpha():
            return
        first_name = header[0].encode()
        if data.find(first_name[:1], self._start) < 0:  # ten times as fast as the search below
            return
        for found in re.compile(b"\n(" + re.escape(first_name) + b".*)").finditer(data, self._start):
            later = split(found[1].decode(errors="replace"), separator)
            moved = [c for c in sorted(columns) if later[c : c + 1] != header[c : c + 1]]
            if moved and later[0] == header[0] and len(later) > 1:
                line = data.count(b"\n", 0, found.end()) + 1
                raise InputError(
                    f"line {line} starts a second table, where column {moved[0] + 1} is no longer "
                    f'"{self.label(moved[0])}". Split the file there, and list both parts.'
                )

    def _mark(self, column: int) -> str | None:
        """A column's decimal mark, from the setting, its own cells, other columns or the separator."""
        if mark := self.reading.decimal or decimal_mark(cells := self.sample(column)):
            return mark
        others = [other for other in range(self.width) if self.kind(other) == NUMBER]
        if mark := decimal_mark({cell for other in others for cell in self.sample(other)}):
            return mark
        if self.layout.separator == ";" or any("," in cell for cell in cells):
            return None
        # "950" beside "1.020" is how a German spreadsheet groups thousands.
        grouped = self.layout.separator != "," and any(re.fullmatch(r"\d{2,3}", cell) for cell in cells)
        return None if grouped else "."

    def _blocks(self, columns: set[int], as_text: list[int], decimal: str) -> Iterator[pd.DataFrame]:
        separator, data, start = self.layout.separator, self._data, self._start
        # A header of our own lets rows be of any length, and shows what spills past the last column.
        header = separator.join(map(str, range(self.width + 1))).encode() + b"\n"
        iso = [c for c in as_text if self.kind(c) == STAMP and mostly_iso(self.sample(c))]
        _keep_freed_buffers()
        row = 0
        while start < len(data):
            end = data.find(b"\n", start + BLOCK_BYTES) + 1 or len(data)
            text = header + memoryview(data)[start:end]
            block = self._parsed(text, columns, set(as_text) - set(iso), iso, decimal)
            if not all(is_fully_parsed(block[column]) for column in iso):
                block, iso = self._parsed(text, columns, set(as_text), [], decimal), []
            self._check_extra_cells(block, row)
            yield block
            start, row = end, row + len(block)

    def _parsed(
        self, text: bytes, columns: set[int], as_text: set[int], iso: list[int], decimal: str
    ) -> pd.DataFrame:
        """pandas reads ISO stamps ten times as fast if it never has to make strings of them."""
        try:
            with warnings.catch_warnings(action="ignore"):  # about mixed offsets, which are then read as text
                return pd.read_csv(
                    io.BytesIO(text),
                    sep=r"\s+" if self.layout.separator == " " else self.layout.separator,
                    usecols=sorted(columns | {self.width}),
                    dtype={str(column): object for column in as_text},
                    parse_dates=[str(column) for column in iso],
                    date_format="ISO8601",
                    decimal=decimal,
                    index_col=False,
                    keep_default_na=False,
                    na_values=[""],
                    skip_blank_lines=False,
                    skipinitialspace=b" " in text,
                    low_memory=False,
                    encoding_errors="replace",
                ).rename(columns=int)
        except (ValueError, OverflowError) as error:
            cause = "a quotation mark is never closed" if "EOF inside" in str(error) else str(error).strip()
            raise InputError(f"it cannot be read as a table: {cause}. Correct that line.") from None

    def _check_extra_cells(self, block: pd.DataFrame, first_row: int) -> None:
        if self.layout.separator != "," or block[self.width].isna().all():
            return
        spilled = pd.to_numeric(block[self.width], errors="coerce").notna().to_numpy()
        if spilled.sum() > len(block) / 100:
            raise too_many_cells(self.line(first_row + int(spilled.argmax())))

    def _numbers(
        self, cells: pd.Series, mark: str | None, unit: str | None, row: int
    ) -> tuple[Floats, Flags]:
        if cells.dtype.kind in "iuf":
            values = cells.to_numpy(float)
            return np.where(np.isfinite(values), values, np.nan), np.zeros(len(cells), bool)
        codes, distinct = pd.factorize(cells.to_numpy(object, na_value=""))
        texts = [str(cell).strip()[:100] for cell in distinct]
        mark = mark or decimal_mark(texts)
        try:
            values = np.array([number(text, mark, unit) for text in texts])
        except AmbiguousNumber as error:
            text, key = str(error), self.reading.key_prefix + "decimal"
            line = self.line(row + int(np.argmax(codes == texts.index(text))))
            raise InputError(
                f'line {line}: "{text}" may have a decimal mark or a thousands mark. Set {key} to "." or '
                '",", '
                "whichever is this file's decimal mark."
            ) from None
        values[np.isinf(values)] = np.nan
        garbled = np.isnan(values)
        garbled[garbled] = [bool(re.match(r"[^\w#]*\w?\d", texts[at])) for at in np.flatnonzero(garbled)]
        return values[codes], garbled[codes]


def _keep_freed_buffers() -> None:
    """Once it has freed this much at a time, glibc reuses pandas's buffers and does not map them anew."""
    np.empty(31 * 2**20, np.uint8)


def too_many_cells(line: int) -> InputError:
    return InputError(
        f"line {line} has more cells than the header has names. If its numbers hold commas, save the file "
        "with semicolons between the cells; otherwise name every column."
    )
