"""Rewrites an xlsx workbook as CSV."""

import csv
import io
import re
import warnings
from datetime import datetime, time, timedelta
from typing import Any

from ohmnode.sim.support.errors import InputError


def from_workbook(data: bytes) -> tuple[bytes, list[str]]:
    """The sheet with most numbers, and a warning if another has some too."""
    from openpyxl import load_workbook

    try:
        with warnings.catch_warnings(action="ignore"):
            book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {sheet.title: _sheet_text(sheet) for sheet in book.worksheets}
    except Exception as error:  # openpyxl lets through whatever its XML and zip layers raise
        raise InputError(f"it is a damaged workbook ({error}). Save it again, or as CSV.") from None
    sizes = {title: len(re.findall(r"^.*\d", text, re.M)) for title, text in sheets.items()}
    if not sizes:
        return b"", []
    title = max(sizes, key=lambda title: sizes[title])
    alternatives = [other for other in sizes if other != title and sizes[other] > max(1, sizes[title] / 2)]
    if alternatives:
        raise InputError(
            f'its sheets "{title}" and "{alternatives[0]}" both hold a table. Save the right one as CSV.'
        )
    crowded = sum(size > 1 for size in sizes.values()) > 1
    return sheets[title].encode(), [f'only the sheet "{title}" was read.'] if crowded else []


def _sheet_text(sheet: Any) -> str:
    def text(value: object) -> str:
        if isinstance(value, datetime | time):
            return value.isoformat()
        if isinstance(value, timedelta):
            minutes, seconds = divmod(value.total_seconds(), 60)
            return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
        return "" if value is None else str(value).replace("\n", " ")

    sheet.reset_dimensions()
    rows = [[text(value) for value in row] for row in sheet.iter_rows(values_only=True)]
    if not any(any(row[1:]) for row in rows):  # a CSV that was opened into one column
        return "\n".join(row[0] if row else "" for row in rows)
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(rows)
    return out.getvalue()
