"""Reads the chosen columns of a table into arrays: time, value and air temperature."""

from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.traces.reader.cells import names
from ohmnode.sim.traces.reader.cells.kinds import NUMBER, STAMP, kind_of
from ohmnode.sim.traces.reader.columns import coordinates, selection, store_voltage
from ohmnode.sim.traces.reader.columns.air import Air, asked_air, find_air
from ohmnode.sim.traces.reader.columns.column import Column, all_columns, listed, named_column, with_unit
from ohmnode.sim.traces.reader.columns.missing import mask_missing
from ohmnode.sim.traces.reader.columns.values import in_whole_lux
from ohmnode.sim.traces.reader.formats.publishers import Format
from ohmnode.sim.traces.reader.text import legend
from ohmnode.sim.traces.reader.text.table import Cells, Flags, Table, too_many_cells
from ohmnode.sim.traces.reader.time import clock
from ohmnode.sim.traces.reader.time.clock import Times
from ohmnode.sim.traces.reader.time.time_columns import TEXT_ROLES, TimeColumns, find_time_columns

TOLERATED_SHARE = 0.01  # of rows that a logger garbles; more means that the file is misunderstood


@dataclass
class Rows:
    times: Times | None  # None where only `step` places them
    lines: NDArray[np.int64]
    label: str
    columns: dict[str, Column]  # "value", and any of "volts", "direct", "diffuse" and "air"
    series: dict[str, Floats]  # the same keys, in the file's units
    place: tuple[float, float] | None = None
    air: Air | None = None
    warnings: list[str] = field(default_factory=list)


def read_rows(table: Table, fmt: Format) -> Rows:
    check_width(table, fmt)
    warnings: list[str] = []
    if table.layout.numeric_header:
        warnings.append(f"line {table.line(-1)} is unlike the rows below it, and was read as a header.")
    time = find_time_columns(table, fmt)
    every = all_columns(table, fmt)
    group = next((column for column in every if _is_series_id(table, column)), None)
    chosen, member = _asked_for(table, every, group)
    if chosen and chosen[0].index in time.roles.values():
        time = _no_time_columns(table, chosen[0])
    others = [column for column in every if column.index not in time.roles.values() and column != group]
    named_air = asked_air(table, every)
    if named_air and (named_air not in others or named_air in chosen):
        raise InputError(
            f'"{named_air.label}" holds the time or the trace, so it is not the air temperature.'
        )
    others = [column for column in others if column != named_air]
    is_log = table.reading.store_v is not None
    pick = store_voltage.voltage_columns if is_log else selection.value_columns
    summed = chosen or pick(table, fmt, others, warnings)
    group = None if group in summed else group
    others = [column for column in others if column not in summed and not is_log]
    extras = _extra_columns(table, fmt, others, summed[0])
    if air := find_air(table, fmt, others, named_air, warnings):
        extras["air"] = air.column
    cells = read_cells(table, time, [*summed, *extras.values()], group)

    for column in (*summed, *extras.values()):
        if (code := legend.missing_code(table.layout, table.names[column.index])) is not None:
            cells.numbers[column.index][cells.numbers[column.index] == code] = np.nan
    parts = [cells.numbers[column.index] for column in summed]
    # Codes are masked before they are added up, as their sum is no code.
    values = parts[0] if len(parts) == 1 else reduce(np.add, (mask_missing(p, summed[0].kind) for p in parts))
    times = clock.read_times(table, time, cells) if time.roles else None
    kept = (
        _rows_with_time(table, time, times, values, warnings)
        if times
        else _rows_with_content(table, cells, summed[0], warnings)
    )
    label = " + ".join(column.label for column in summed)
    if group:
        kept, member = _one_series(table, cells, group, member, kept, warnings)
        label = member if fmt.column == "state" and member else label
    degrees = [cells.numbers[extras.pop(role).index] for role in ("latitude", "longitude") if role in extras]
    if times and len(degrees) == 2:
        kept = coordinates.one_grid_point(
            degrees[0], degrees[1], times.seconds, kept, table.reading, warnings
        )
    for column in summed:
        check_garbled(table, cells.garbled[column.index] & kept, column, warnings)
    if is_log:
        value = store_voltage.in_volts(table, replace(summed[0], label=label), values[kept], warnings)
    else:
        value = with_unit(table, fmt, summed[0], warnings)
    _check_clock(table, time, warnings)

    lines = np.flatnonzero(kept)
    lines += table.line(0)
    take = slice(None) if kept.all() else kept
    if times:
        times.seconds = times.seconds[take]
    series = {role: cells.numbers[column.index][take] for role, column in extras.items()}
    found = Rows(times, lines, label, {"value": value, **extras}, series, air=air, warnings=warnings)
    series["value"] = mask_missing(values[take], value.kind)
    if "irradiance" in series:
        series["value"] = in_whole_lux(series["value"], series.pop("irradiance"), label, warnings)
    warnings += [f'"{label}" {text}' for name, text in fmt.column_warnings.items() if value.named(name)]
    if len(degrees) == 2:
        found.place = coordinates.place(degrees[0][take], degrees[1][take])
    if time.unit_s is None and "elapsed" in time.roles and table.reading.step_s is not None:
        found.times = None
    return found


def check_width(table: Table, fmt: Format) -> None:
    """Refuses rows wider than the header: an unquoted decimal comma shifts every cell after it."""
    layout = table.layout
    if layout.separator != "," or not layout.names or fmt.name == "MIDC":  # which outgrows its own header
        return
    width = len(layout.names)
    wide = [at for at, row in enumerate(layout.rows) if any(kind_of(cell) == NUMBER for cell in row[width:])]
    if len(wide) > TOLERATED_SHARE * len(layout.rows):
        raise too_many_cells(table.line(wide[0]))


def _is_series_id(table: Table, column: Column) -> bool:
    """Whether a column names each row's station or sensor, as `entity_id` does."""
    if not names.SERIES.fullmatch(column.field):
        return False
    cells = table.sample(column.index)
    few = len(set(cells)) <= max(2, len(cells) / 2) and all(cell.isdigit() for cell in cells)
    return table.kind(column.index) != NUMBER or few


def _asked_for(table: Table, every: list[Column], group: Column | None) -> tuple[list[Column], str | None]:
    """The columns and the station or entity that the user names: "Q", "260", "Q@260" or "Gb(i) + Gd(i)"."""
    wanted = table.reading.column
    if wanted is None:
        return [], None
    if column := named_column(every, wanted):
        return [column], None
    terms = str(wanted).split("+")
    parts = [part for term in terms if (part := named_column(every, term))]
    if len(parts) == len(terms) > 1 and len({part.parsed_unit for part in parts}) == 1:
        return parts, None
    name, at, member = str(wanted).rpartition("@")
    if group and (not at or (column := named_column(every, name))):
        return [column] if column else [], member.strip()
    raise _no_such_column(table, every)


def _no_such_column(table: Table, every: list[Column], members: str = "") -> InputError:
    numeric = [
        column.label
        for column in every
        if table.kind(column.index) == NUMBER
        and (table.reading.store_v or not selection.is_battery_voltage(column))
    ]
    return InputError(
        f'{table.reading.key_prefix}column = "{table.reading.column}" names no single column. Give a number '
        f"from 1 to {table.width}, or one of {listed(numeric)}{members}."
    )


def _no_time_columns(table: Table, chosen: Column) -> TimeColumns:
    if table.reading.step_s is None or table.kind(chosen.index) == STAMP:
        key = table.reading.key_prefix + "column"
        raise InputError(f'column "{chosen.label}" holds the time. Set {key} to the one with the values.')
    return TimeColumns()


def _extra_columns(table: Table, fmt: Format, others: list[Column], value: Column) -> dict[str, Column]:
    extras = dict(zip(("direct", "diffuse"), selection.light_parts(others, value), strict=False))
    light = next((light for lux, light in fmt.lux_beside.items() if value.named(lux)), None)
    if table.reading.unit is None and (beside := [column for column in others if column.named(light)]):
        extras["irradiance"] = beside[0]
    voltages = [column for column in others if column.kind == "V" and not names.SHUNT.search(column.words)]
    if value.kind == "A" and len(voltages) == 1 and not voltages[0].ambiguous:
        extras["volts"] = voltages[0]
    for role, pattern in (("latitude", "lat(itude)?"), ("longitude", "lon(g|gitude)?")):
        if found := [c for c in others if c.named(pattern) and table.kind(c.index) == NUMBER]:
            extras[role] = found[0]
    return extras


def read_cells(table: Table, time: TimeColumns, wanted: list[Column], group: Column | None) -> Cells:
    numbers = {c: table.unit_in_cells(c) for role, c in time.roles.items() if role not in TEXT_ROLES}
    if not time.roles and NUMBER in table.layout.kinds:
        numbers[table.layout.kinds.index(NUMBER)] = None
    numbers |= {column.index: column.unit for column in wanted}
    stamps = [column for role, column in time.roles.items() if role in TEXT_ROLES]
    labels = {group.index if group else None, time.am_pm}
    return table.read(numbers, stamps, [column for column in labels if column is not None])


def check_garbled(table: Table, flags: Flags, column: Column, warnings: list[str]) -> None:
    garbled = np.flatnonzero(flags)
    if len(garbled):
        where = f'line {table.line(garbled[0])}: "{table.cell(garbled[0], column.index)}"'
        if len(garbled) > TOLERATED_SHARE * len(flags):
            raise InputError(
                f'{where} in column "{column.label}" is not a number. Correct it, or leave it blank.'
            )
        warnings.append(f"{len(garbled):,} garbled values count as missing, the first on {where}.")


def _rows_with_time(
    table: Table, time: TimeColumns, times: Times, values: Floats, warnings: list[str]
) -> Flags:
    """Rows with a time. Those with neither time nor value are blank lines, legends and repeated headers."""
    timed = np.isfinite(times.seconds)
    lost: list[int] = np.flatnonzero(~timed & np.isfinite(values)).tolist()
    last = len(timed) - 1 - int(np.argmax(timed[::-1])) if timed.any() else -1

    def text(row: int) -> str:
        return " ".join(table.cell(row, column) for column in sorted(time.roles.values())).strip()

    if last >= 0 and sum(row > last for row in lost) <= 5:  # totals and means under the table
        lost = [row for row in lost if row < last or text(row)[:1].isdigit()]
    if lost:
        where = f'line {table.line(lost[0])}: "{text(lost[0])}"'
        if len(lost) > TOLERATED_SHARE * timed.sum():
            order = (
                f" with {table.reading.key_prefix}dates = {table.reading.dates}"
                if table.reading.dates
                else ""
            )
            raise InputError(
                f'{where} is not a time{order}. Write it as the other rows do, or as "2024-03-01 12:00".'
            )
        warnings.append(f"{len(lost):,} rows without a readable time were left out, the first on {where}.")
    return timed


def _rows_with_content(table: Table, cells: Cells, value: Column, warnings: list[str]) -> Flags:
    """For a table without times: the rows that count as samples, which is all but the blank lines."""
    anchor = cells.numbers.get(table.layout.kinds.index(NUMBER)) if NUMBER in table.layout.kinds else None
    filled = cells.filled[value.index]
    if anchor is not None:
        filled = filled | np.isfinite(anchor)
    blank = np.flatnonzero(~filled[: len(filled) - int(filled[::-1].argmax())])
    if table.width == 1 and len(blank) and (filled[1:] & filled[:-1]).any():
        warnings.append(
            f"{len(blank):,} blank lines were skipped, the first on line {table.line(blank[0])}. If they "
            'stand for missing values, write "NaN" in them, or the later rows come too early.'
        )
    return filled


def _one_series(
    table: Table, cells: Cells, group: Column, member: str | None, kept: Flags, warnings: list[str]
) -> tuple[Flags, str | None]:
    labels = cells.labels[group.index]
    members = [str(label) for label in labels[kept].unique() if label]
    if member is None:
        if len(members) > 1:
            column = table.reading.column
            examples = listed([name if column is None else f"{column}@{name}" for name in members])
            problem = f'it holds {len(members)} series, told apart by "{group.label}"'
            advice = f"Set {table.reading.key_prefix}column to one of {examples}."
            if group.field == group.words or table.reading.store_v:
                raise InputError(f"{problem}. {advice}")
            # An id nested in JSON need not be that of the sensor.
            warnings.append(f"{problem}, and they were mixed. {advice}")
        return kept, next(iter(members), None)
    wanted = member.lower()
    matches = [
        name for name in members if wanted in (name.lower(), name.lower().partition(".")[2], name.lstrip("0"))
    ]
    if len(matches) != 1:
        raise _no_such_column(table, all_columns(table, Format()), f", or {listed(members)}")
    return kept & np.asarray(labels == matches[0]), matches[0]


def _check_clock(table: Table, time: TimeColumns, warnings: list[str]) -> None:
    step = table.reading.key_prefix + "step"
    if table.reading.store_v and not time.dated:
        raise InputError('no column holds dates, which place a log in the weather. Write "2024-03-01 12:00".')
    if table.reading.step_s is not None:
        return
    if not time.roles:
        raise InputError(f'no column holds the time. Set {step} to the time between rows, such as "1 s".')
    if "elapsed" in time.roles and time.unit_s is None:
        name = table.names[time.roles["elapsed"]]
        if not name:
            raise InputError(
                f'its times have no unit. Set {step} to the time between rows, such as "1 ms", or add a '
                'header such as "time (ms),power (mW)".'
            )
        warnings.append(
            f'"{name}" has no unit, and was read as seconds. If it is not, name it "{name} (ms)" or set '
            f"{step}."
        )
