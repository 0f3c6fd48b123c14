"""Finds which columns hold the time, and in what form."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ohmnode.sim.support.errors import InputError
from ohmnode.sim.traces.reader.cells.kinds import NUMBER, STAMP
from ohmnode.sim.traces.reader.cells.multipliers import split_multiplier
from ohmnode.sim.traces.reader.cells.names import NOT_THE_CLOCK, bare, is_time_name, part_of_date, words
from ohmnode.sim.traces.reader.cells.timestamps import ZONES_H, stamp
from ohmnode.sim.traces.reader.cells.units import parse_unit, unit_in
from ohmnode.sim.traces.reader.formats.publishers import Format
from ohmnode.sim.traces.reader.text.table import Table
from ohmnode.sim.traces.reader.time.am_pm import find_am_pm
from ohmnode.sim.traces.reader.time.dates import unpacked_s
from ohmnode.sim.traces.trace import DAY_S, HOUR_S

UNIX_RANGE_S = (3e8, 4.2e9)  # 1979 to 2103
DATED = ("stamp", "packed", "unix", "serial", "day", "day of year")
TEXT_ROLES = ("stamp", "clock")


@dataclass
class TimeColumns:
    """A column for each role: those of DATED, "elapsed", the parts of a date, and the time of day."""

    roles: dict[str, int] = field(default_factory=dict)
    unit_s: float | None = None  # of "unix" and "elapsed"; None if the file does not say
    am_pm: int | None = None  # the column of AM and PM

    @property
    def dated(self) -> bool:
        return any(role in self.roles for role in DATED)


def find_time_columns(table: Table, fmt: Format) -> TimeColumns:
    """The most complete set of time columns; it has no roles if the table has no time."""
    found = _roles(table, fmt)
    _drop_daily_time(table, found.roles)
    stamped = "stamp" in found.roles and _has_clock(table, found.roles["stamp"])
    if stamped or found.roles.keys() & {"clock", "hour", "hhmm", "hhmmss"}:
        found.am_pm = find_am_pm(table, set(found.roles.values()))
    return found


def _roles(table: Table, fmt: Format) -> TimeColumns:
    columns = _possible_clocks(table)
    day, clock = _stamp_columns(table, columns)
    if day is not None and _has_clock(table, day) and (clock is None or not _all_midnight(table, day)):
        return TimeColumns({"stamp": day})
    numeric = [column for column in columns if table.kind(column) == NUMBER]
    parts = _parts_of_date(table, numeric)
    timed = [c for c in numeric if is_time_name(table.names[c]) and c not in parts.values()]
    dating = [*parts.values(), *timed, *([] if day is None else [day])]
    timed = [c for c in timed if not _is_temperature(table, c, [other for other in dating if other != c])]
    has_context = clock is not None or "year" in parts  # without either, "day" may be elapsed time
    if has_context and _counts_days_of_year(table, parts):
        parts["day of year"] = parts.pop("day")
    if day is None and ({"month", "day"} <= parts.keys() or ("day of year" in parts and has_context)):
        unwanted = ("day of year",) if {"month", "day"} <= parts.keys() else ("month", "day")
        roles = {part: parts[part] for part in ("year", "month", "day", "day of year") if part in parts}
        roles = {part: column for part, column in roles.items() if part not in unwanted}
        return TimeColumns(roles | _time_of_day(table, clock, parts, timed))
    first = [c for c in numeric[:1] if not timed and day is None and clock is None and len(numeric) > 1]
    for column in timed + first:
        if (found := _absolute(table, column)) is not None:
            if "packed" in found.roles and table.sample_numbers(column).max() < 1e8:
                found.roles |= _time_of_day(table, clock, parts, [c for c in timed if c != column])
            return found
    if day is not None:
        return TimeColumns({"stamp": day} | _time_of_day(table, clock, parts, timed))
    if clock is not None:
        return TimeColumns({"clock": clock})
    return _relative(table, fmt, parts, timed, first)


def _parts_of_date(table: Table, numeric: list[int]) -> dict[str, int]:
    parts: dict[str, int] = {}
    for column in numeric:
        part = part_of_date(table.names[column])
        if parts.get("hour") == column - 1 and bare(table.names[column]) in ("m", "mm"):
            part = "minute"
        if parts.get("minute") == column - 1 and bare(table.names[column]) == "s":
            part = "second"
        if part:
            parts.setdefault(part, column)
    return parts


def _counts_days_of_year(table: Table, parts: dict[str, int]) -> bool:
    """Whether a column named "day" runs through a year, as in a typical year from Solargis."""
    if "day" not in parts or parts.keys() & {"month", "day of year"}:
        return False
    if bare(table.names[parts["day"]]) != "day":  # "DD" is also a wind direction
        return False
    days = table.sample_numbers(parts["day"])
    return bool(days.min(initial=1) >= 1 and 31 < days.max(initial=0) <= 366)


def _possible_clocks(table: Table) -> list[int]:
    """All columns but times of peaks and durations, unless the table has no other time."""
    kept = [c for c in range(table.width) if not NOT_THE_CLOCK.search(bare(table.names[c]))]
    has_time = any(
        table.kind(c) == STAMP or is_time_name(table.names[c]) or part_of_date(table.names[c]) for c in kept
    )
    return kept if has_time else list(range(table.width))


def _stamp_columns(table: Table, columns: list[int]) -> tuple[int | None, int | None]:
    """The column of dates, with or without a time of day; and the column with only a time of day."""
    stamped = [column for column in columns if table.kind(column) == STAMP]
    dated = [c for c in stamped if any(found and found.dated for found in map(stamp, table.sample(c)[:20]))]
    # A station's opening day, or the start of a forecast, changes less often than the row's own time.
    distinct = {column: len(set(table.sample(column))) for column in dated}
    day = next((c for c in dated if distinct[c] >= 0.9 * max(distinct.values())), None)
    return day, next(iter(_plain_first(table, [c for c in stamped if c not in dated])), None)


def _plain_first(table: Table, columns: list[int]) -> list[int]:
    return sorted(columns, key=lambda column: not _is_plain_time(table.names[column]))


def _is_plain_time(name: str) -> bool:
    """Such as "Time" or "Hour (UTC)", and not "Charging time"."""
    return len([word for word in bare(name).split() if word not in (*ZONES_H, "local", "date")]) <= 1


def _drop_daily_time(table: Table, roles: dict[str, int]) -> None:
    """With one row a day, a time is the row's own only if it has a plain name and stands beside the date."""
    dates = [column for role, column in roles.items() if role in (*DATED, "year", "month")]
    days = [tuple(row[at] for at in dates if at < len(row)) for row in table.layout.rows]
    if not dates or not 1 < len(days) == len(set(days)):
        return
    for role in roles.keys() & {"clock", "since midnight", "share of day", "hhmm", "hhmmss", "hour"}:
        column = roles[role]
        if not (_is_plain_time(table.names[column]) and {column - 1, column + 1} & set(dates)):
            for part in (role, "minute", "second"):
                roles.pop(part, None)


def _is_temperature(table: Table, column: int, dating: list[int]) -> bool:
    """A column named "t" is a time only if it keeps going one way, within each date if there are dates."""
    if not re.fullmatch("t|ts|temps", bare(table.names[column])) or unit_of_time_s(table, column):
        return False
    if re.search(r"\b(deg ?)?[cfk]$", words(table.names[column])):
        return True
    if _absolute(table, column):
        return False
    dates = [
        [row[at : at + 1] for at in dating] for row in table.layout.rows if any(row[column : column + 1])
    ]
    values = table.sample_numbers(column)
    if len(values) != len(dates) or len(values) < 2:
        return False
    steps = np.diff(values)[[one == other for one, other in pairwise(dates)]]
    return bool((steps > 0).any() == (steps < 0).any())


def _has_clock(table: Table, column: int) -> bool:
    return any(found and found.clock_s is not None for found in map(stamp, table.sample(column)[:20]))


def _all_midnight(table: Table, column: int) -> bool:
    return not any(found and found.clock_s for found in map(stamp, table.sample(column)))


def _time_of_day(table: Table, clock: int | None, parts: dict[str, int], timed: list[int]) -> dict[str, int]:
    if clock is not None:
        return {"clock": clock}
    if "hour" in parts and table.sample_numbers(parts["hour"]).max(initial=0) <= 24:
        return {part: parts[part] for part in ("hour", "minute", "second") if part in parts}
    for column in ([parts["hour"]] if "hour" in parts else []) + _plain_first(table, timed):
        if role := _role_within_day(table, column):
            return {role: column}
    return {}


def _role_within_day(table: Table, column: int) -> str | None:
    """The form of a numeric time of day: hours, HHMM, HHMMSS, a share of a day or time since midnight."""
    values, unit_s = table.sample_numbers(column), unit_of_time_s(table, column)
    top, whole = values.max(initial=0), (values % 1 == 0).all()
    if (values < 0).any():
        return None
    if unit_s is not None and unit_s < HOUR_S:
        return "since midnight" if top * unit_s <= DAY_S else None
    if not whole:
        if unit_s is None and not (np.diff(values) < 0).any():  # no midnight shows that they are hours
            return None
        return "share of day" if top <= 1 and unit_s is None else "hour" if top <= 24 else None
    if top <= 24 and bare(table.names[column]) not in ZONES_H:
        return "hour"
    if (values % 100 < 60).all() and top <= 2400:
        return "hhmm"
    return "hhmmss" if ((values % 100 < 60) & (values % 1e4 < 6e3)).all() and top <= 24e4 else None


def _absolute(table: Table, column: int) -> TimeColumns | None:
    """A number that is a date: 2024010113, Unix time, or a spreadsheet's count of days."""
    values = table.sample_numbers(column)
    if not len(values):
        return None
    unit_s, middle = unit_of_time_s(table, column), float(np.median(values))
    if unit_s is None and np.isfinite(unpacked_s(values)).mean() > 0.95:
        return TimeColumns({"packed": column})
    for scale_s in [unit_s] if unit_s else [1.0, 1e-3, 1e-6, 1e-9]:
        if scale_s <= 1 and UNIX_RANGE_S[0] < middle * scale_s < UNIX_RANGE_S[1]:
            return TimeColumns({"unix": column}, scale_s)
    if unit_s is None and values.min() > 30000 and values.max() < 60000:
        # Steps such as 0.041667 are an hour in days; a stopwatch has round steps.
        step = float(np.median(np.abs(np.diff(values[:20])))) if len(values) > 1 else 1.0
        odd = abs(step * DAY_S - round(step * DAY_S)) < 0.1 and abs(step * 1e3 - round(step * 1e3)) > 1e-3
        if odd or re.search("dat[eua]", words(table.names[column])):
            return TimeColumns({"serial": column})
    return None


def _relative(
    table: Table, fmt: Format, parts: dict[str, int], timed: list[int], first: list[int]
) -> TimeColumns:
    if {"year", "month"} <= parts.keys() or {"jan", "feb", "dec"} <= set(map(words, table.names)):
        raise InputError("it has months but no days. Use hourly data, or at least daily.")
    if timed:
        column = next((column for column in timed if unit_of_time_s(table, column)), timed[0])
        return TimeColumns(
            {"elapsed": column}, unit_of_time_s(table, column) or (1.0 if fmt.time_unit else None)
        )
    counted = {part: column for part, column in parts.items() if is_time_name(table.names[column])}
    if "hour" in counted and (
        "minute" in counted or (np.diff(table.sample_numbers(counted["hour"])) < -12).any()
    ):
        day = counted.get("day", counted.get("day of year"))
        return TimeColumns(
            ({} if day is None else {"day of year": day}) | _time_of_day(table, None, parts, [])
        )
    for part, part_s in (("second", 1.0), ("minute", 60.0), ("hour", HOUR_S), ("day", DAY_S)):
        if part in counted:
            return TimeColumns({"elapsed": counted[part]}, part_s)
    for column in first:
        unit_s = unit_of_time_s(table, column)
        rising = (np.diff(table.sample_numbers(column)) > 0).sum() > 0.8 * (len(table.layout.rows) - 1)
        if unit_s or (rising and not table.layout.names):
            return TimeColumns({"elapsed": column}, unit_s)
    return TimeColumns()


def unit_of_time_s(table: Table, column: int) -> float | None:
    name, factor, ambiguous = split_multiplier(table.names[column], parse_unit)
    unit = parse_unit(table.unit_in_cells(column) or unit_in(name) or name)
    return unit.scale * factor if unit and unit.kind == "s" and not ambiguous else None
