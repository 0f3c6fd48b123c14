"""Converts a table's time columns to seconds."""

import re
from dataclasses import dataclass

import numpy as np

from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.traces.reader.cells.names import words
from ohmnode.sim.traces.reader.cells.timestamps import Stamps, lacks_year, zone_in
from ohmnode.sim.traces.reader.text.table import Cells, Table
from ohmnode.sim.traces.reader.time.am_pm import on_24_hours
from ohmnode.sim.traces.reader.time.date_order import with_date_order
from ohmnode.sim.traces.reader.time.dates import dates_s, unpacked_s
from ohmnode.sim.traces.reader.time.time_columns import DATED, TEXT_ROLES, TimeColumns, unit_of_time_s
from ohmnode.sim.traces.trace import DAY_S, HOUR_S, TYPICAL_YEAR

SPREADSHEET_1970 = 25569.0  # a spreadsheet counts days from 1900
LEAP_YEAR = 2004  # for dates without a year that include 29 February


@dataclass
class Times:
    seconds: Floats  # since 1970 if dated; NaN for a row without a time
    dated: bool
    of_day: bool = False  # undated, yet counted from a midnight
    in_utc: bool = False
    offset_s: float | None = None  # of the clock to show, ahead of UTC
    ends: bool = False  # the file shows that its stamps end their intervals
    yearless: bool = False


def read_times(table: Table, columns: TimeColumns, cells: Cells) -> Times:
    roles = columns.roles
    numbers = {role: cells.numbers[column] for role, column in roles.items() if role not in TEXT_ROLES}
    texts = {role: cells.stamps[column] for role, column in roles.items() if role in TEXT_ROLES}
    if "elapsed" in roles:
        return Times(numbers["elapsed"] * (columns.unit_s or 1.0), dated=False)
    if "unix" in roles:
        return Times(numbers["unix"] * (columns.unit_s or 1.0), dated=True, in_utc=True, offset_s=0.0)
    seconds = np.asarray(_days_s(table, roles, numbers, texts))
    if roles.keys() - set(DATED):
        seconds = seconds + _within_day_s(table, roles, numbers, texts)
    offsets_s = set().union(*(stamps.offsets_s for stamps in texts.values()))
    if columns.am_pm is not None:
        offset_s = min(offsets_s, default=0.0)
        seconds = on_24_hours(seconds + offset_s, cells, columns.am_pm) - offset_s
    names = " ".join(table.names[column] for column in roles.values())
    hours_to_24 = "hour" in numbers and (numbers["hour"] == 24).any() and not (numbers["hour"] == 0).any()
    to_24 = (
        hours_to_24 or any(stamps.reach_24 for stamps in texts.values()) or 2400 in numbers.get("hhmm", ())
    )
    return Times(
        seconds,
        dated=columns.dated,
        of_day=not columns.dated,
        in_utc=bool(offsets_s),
        offset_s=min(offsets_s) if offsets_s else zone_in(names),
        ends=bool(to_24 or re.search(r"\bend(ing)?\b|periodend", words(names))),
        yearless=_is_yearless(table, roles),
    )


def _is_yearless(table: Table, roles: dict[str, int]) -> bool:
    if "stamp" in roles:
        return all(map(lacks_year, table.sample(roles["stamp"])))
    return bool(roles.keys() & {"day", "day of year"}) and "year" not in roles


def _assumed_year(numbers: dict[str, Floats]) -> int:
    """A whole year is a typical one, and loses its 29 February. A part of a year keeps it."""
    dates = np.unique(100 * numbers["month"] + numbers["day"]) if "day" in numbers else np.empty(0)
    return LEAP_YEAR if 229 in dates and len(dates) < 366 else TYPICAL_YEAR


def _days_s(
    table: Table, roles: dict[str, int], numbers: dict[str, Floats], texts: dict[str, Stamps]
) -> Floats | float:
    year = numbers["year"] if "year" in numbers else np.array(float(_assumed_year(numbers)))
    year = np.where(year < 100, year + np.where(year < 69, 2000, 1900), year)
    if "stamp" in texts:
        return with_date_order(table, roles["stamp"], texts["stamp"])
    if "packed" in numbers:
        return unpacked_s(numbers["packed"])
    if "serial" in numbers:
        return np.round((numbers["serial"] - SPREADSHEET_1970) * DAY_S, 0)
    if "day" in numbers:
        return dates_s(year, numbers["month"], numbers["day"])
    if "day of year" in numbers:
        return dates_s(year, np.array(1.0), np.array(1.0)) + (numbers["day of year"] - 1) * DAY_S
    return 0.0


def _within_day_s(
    table: Table, roles: dict[str, int], numbers: dict[str, Floats], texts: dict[str, Stamps]
) -> Floats:
    if "clock" in texts:
        column = roles["clock"]
        stopwatch = re.search(r"(?<![h:])\b(mm?|min):(ss?|sec)\b", table.names[column].lower())
        in_minutes = stopwatch and all(re.fullmatch(r"\d+:\d\d", cell) for cell in table.sample(column))
        return texts["clock"].times_s[0] / (60 if in_minutes else 1)
    if "since midnight" in numbers:
        return numbers["since midnight"] * (unit_of_time_s(table, roles["since midnight"]) or 1.0)
    if "share of day" in numbers:
        return np.round(numbers["share of day"] * DAY_S)
    if "hhmmss" in numbers:
        packed = numbers["hhmmss"]
        return packed // 1e4 * HOUR_S + packed // 100 % 100 * 60 + packed % 100
    if "hhmm" in numbers:
        return numbers["hhmm"] // 100 * HOUR_S + numbers["hhmm"] % 100 * 60
    none = np.array(0.0)
    return numbers.get("hour", none) * HOUR_S + numbers.get("minute", none) * 60 + numbers.get("second", none)
