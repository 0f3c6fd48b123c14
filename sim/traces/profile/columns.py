"""Finds the time, the current and the supply voltage in a profiler's table, and reads them in SI units."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

from ohmnode.sim.support.errors import InputError
from ohmnode.sim.traces.options import Reading
from ohmnode.sim.traces.profile.recording import Recording, recorded
from ohmnode.sim.traces.reader.cells import names
from ohmnode.sim.traces.reader.cells.kinds import NUMBER, split
from ohmnode.sim.traces.reader.cells.multipliers import given_unit
from ohmnode.sim.traces.reader.cells.numbers import AmbiguousNumber, is_number
from ohmnode.sim.traces.reader.cells.units import parse_unit
from ohmnode.sim.traces.reader.columns.column import Column, all_columns, listed, named_column, with_unit
from ohmnode.sim.traces.reader.formats import workbook
from ohmnode.sim.traces.reader.formats.publishers import Format, recognise
from ohmnode.sim.traces.reader.rows import check_garbled, check_width, read_cells
from ohmnode.sim.traces.reader.text import decoding
from ohmnode.sim.traces.reader.text.header import column_names
from ohmnode.sim.traces.reader.text.layout import find_layout
from ohmnode.sim.traces.reader.text.table import Table
from ohmnode.sim.traces.reader.time.clock import read_times
from ohmnode.sim.traces.reader.time.time_columns import TimeColumns, find_time_columns

MAX_ROWS = 30_000_000  # five minutes from a PPK2
OWN_FILES = {
    ".ppk": "Nordic's Power Profiler app",
    ".ppk2": "Nordic's Power Profiler app",
    ".jls": "the Joulescope UI",
}
_CURRENT = re.compile(r"curr|strom|courant|corrente|corriente|\bamp(ere)?s?\b|^i\b|\bi$")


@dataclass(frozen=True)
class Export:
    """A profiler's table, before its rows are read."""

    table: Table
    format: Format
    time: TimeColumns
    current: Column
    voltage: Column | None


def open_table(path: Path, reading: Reading, warnings: list[str]) -> tuple[Table, Format]:
    if program := OWN_FILES.get(path.suffix.lower()):
        raise InputError(f"it is a binary recording. Open it in {program}, and export it as CSV.")
    data = decoding.unpacked(path.read_bytes())
    if decoding.is_zip(data):
        data, notes = workbook.from_workbook(data)
        warnings += notes
    data = decoding.with_cells_on_one_line(decoding.as_utf8(data))
    layout = find_layout(data, reading.decimal)
    above = split(layout.preamble[-1], layout.separator)[1:] if layout.preamble else []
    if above and all(map(is_number, above)):  # a first row without its time is no part of the header
        layout = replace(layout, names=column_names(layout.preamble[:-1], layout.separator, layout.kinds))
    return Table(data, layout, reading), recognise(layout)


def value_columns(table: Table, fmt: Format, time: TimeColumns) -> tuple[list[Column], list[Column]]:
    """All the columns, and those of numbers other than the time."""
    every = all_columns(table, fmt)
    return every, [c for c in every if table.kind(c.index) == NUMBER and c.index not in time.roles.values()]


def likely_currents(numeric: list[Column]) -> list[Column]:
    return [c for c in numeric if c.kind == "A"] or [
        c for c in numeric if c.kind is None and _CURRENT.search(c.words)
    ]


def is_current(unit: str) -> bool:
    found = parse_unit(given_unit(unit)[0])
    return found is not None and found.kind == "A"


def open_export(path: Path, reading: Reading, warnings: list[str]) -> Export:
    table, fmt = open_table(path, reading, warnings)
    if (rows := table.count_rows()) > MAX_ROWS:
        raise InputError(
            f"it has {rows:,} rows, and the limit for a profile is {MAX_ROWS:,}. Export one wake, with "
            "some sleep on either side."
        )
    check_width(table, fmt)
    time = find_time_columns(table, fmt)
    every, numeric = value_columns(table, fmt, time)
    current = _with_unit(table, _current(table, every, numeric), warnings)
    if not time.roles or ("elapsed" in time.roles and time.unit_s is None):
        problem = "its times have no unit" if time.roles else "no column holds the time"
        raise InputError(f'{problem}. Give it a header such as "time (ms),current (mA)".')
    voltages = [
        c
        for c in numeric
        if c.kind == "V" and not c.ambiguous and not names.SHUNT.search(c.words) and c.index != current.index
    ]
    return Export(table, fmt, time, current, voltages[0] if len(voltages) == 1 else None)


def read_recording(export: Export, warnings: list[str]) -> Recording:
    table, current, voltage = export.table, export.current, export.voltage
    wanted = [current, voltage] if voltage else [current]
    try:
        cells = read_cells(table, export.time, wanted, None)
    except InputError as error:
        if not isinstance(error.__context__, AmbiguousNumber):
            raise
        raise InputError(  # a profile has no `decimal` option to name
            f'"{error.__context__}" may have a decimal mark or a thousands mark. Save the file with commas '
            "between the cells, decimal points and no thousands marks."
        ) from None
    check_garbled(table, cells.garbled[current.index], current, warnings)
    for column in wanted:
        assert column.parsed_unit is not None
        cells.numbers[column.index] *= column.parsed_unit.scale
    seconds = read_times(table, export.time, cells).seconds
    amps, volts = cells.numbers[current.index], cells.numbers[voltage.index] if voltage else None
    del cells
    return recorded(seconds, amps, volts, table.line(0), warnings)


def _current(table: Table, every: list[Column], numeric: list[Column]) -> Column:
    wanted, key = table.reading.column, table.reading.key_prefix + "column"
    if not numeric:
        raise InputError("it needs a column of times and a column of currents.")
    if wanted is not None:
        if (column := named_column(every, wanted)) and column in numeric:
            return column
        problem, choices = f'{key} = "{wanted}" names no column of currents', numeric
    else:
        choices = likely_currents(numeric) or numeric
        if len(choices) == 1:
            return choices[0]
        problem = "more than one column could be the current"
    raise InputError(
        f"{problem}. Set {key} to the name or number of one of {listed([c.label for c in choices])}."
    )


def _with_unit(table: Table, column: Column, warnings: list[str]) -> Column:
    given, key = table.reading.unit, table.reading.key_prefix + "unit"
    advice = f'Set {key} to "A", "mA", "uA" or "nA".'
    if given is not None and not is_current(given):
        raise InputError(f'{key} = "{given}" is no unit of current. {advice}')
    if given is None and column.kind in (None, "s"):
        raise InputError(f'column "{column.label}" does not give its unit. {advice}')
    if given is None and column.kind != "A":
        raise InputError(f'column "{column.label}" is in {column.unit}, and a profile needs a current.')
    return with_unit(table, Format(), column, warnings)
