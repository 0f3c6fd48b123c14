"""In a node's own log: chooses the column of its store's voltage, and tells volts from millivolts."""

import re
from dataclasses import replace

import numpy as np

from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.traces.reader.cells import names
from ohmnode.sim.traces.reader.cells.kinds import BLANK, NUMBER
from ohmnode.sim.traces.reader.cells.multipliers import given_unit
from ohmnode.sim.traces.reader.columns.column import Column, listed, with_unit
from ohmnode.sim.traces.reader.columns.evidence import is_temperature
from ohmnode.sim.traces.reader.formats.publishers import Format
from ohmnode.sim.traces.reader.text.table import Table

BELOW_CUTOFF, ABOVE_FULL = 0.7, 1.25  # times those voltages: what a store may read, under load or in charge
_STORE = re.compile(rf"{names.BATTERY.pattern}|\b[uv]?(super)?cap|\b[uv]?(cell|stor|lipo)|\bbat")
_OTHER = re.compile(r"percent|\b(pct|soc|snr|rssi|humid\w*|status|count|cnt|lat|lon|latitude|longitude)\b")


def voltage_columns(table: Table, fmt: Format, columns: list[Column], warnings: list[str]) -> list[Column]:
    """The one column whose name, unit and values fit the store. Refuses if there are none, or several."""
    if published := [column for column in columns if fmt.holds_s and column.named(fmt.column)]:
        return published
    numeric = [c for c in columns if table.kind(c.index) == NUMBER and not names.COUNTER.fullmatch(c.words)]
    # A field that is only in a few of the rows may be blank in all that were sampled.
    numeric = numeric or [c for c in columns if table.kind(c.index) == BLANK and _STORE.search(c.field)]
    if len(numeric) == 1:
        return numeric
    fitting = [c for c in numeric if _may_be_voltage(c) and _in_unit(table, c, table.sample_numbers(c.index))]
    fitting = [column for column in fitting if not names.HARVEST.search(column.field)]
    named = [c for c in fitting if _STORE.search(c.field)] or [
        c for c in fitting if c.kind == "V" or "volt" in c.field
    ]
    key = table.reading.key_prefix + "column"
    if len(named or fitting) == 1:
        if not named:
            warnings.append(f'"{fitting[0].label}" was taken as the voltage. Set {key} if it is not.')
        return named or fitting
    if fitting:
        choices = listed([column.label for column in named or fitting])
        raise InputError(f"more than one column could be the store's voltage. Set {key} to one of {choices}.")
    others = f" Its columns of numbers are {listed([c.label for c in numeric])}." if numeric else ""
    raise InputError(f"no column holds the store's voltage, {_range_text(table)}.{others}")


def in_volts(table: Table, column: Column, values: Floats, warnings: list[str]) -> Column:
    """The column with its unit. Refuses one that is no voltage, or not this store's."""
    key = table.reading.key_prefix
    if table.reading.unit is not None:
        if replace(column, unit=given_unit(table.reading.unit)[0]).kind != "V":
            raise InputError(f'{key}unit = "{table.reading.unit}" is no unit of voltage. Give "V" or "mV".')
    elif not _may_be_voltage(column):
        raise InputError(
            f'"{column.label}" is no voltage. Set {key}column to the store\'s, in volts or millivolts.'
        )
    if table.reading.unit is not None or column.kind == "V":
        column = with_unit(table, Format(), column, warnings)
    values = values[np.isfinite(values)]
    if len(values) and not (found := _in_unit(table, column, values)):
        low, high = np.quantile(values, [0.05, 0.95])
        unit = f" {column.whole_unit}" * (column.kind == "V")
        raise InputError(
            f'"{column.label}" is no voltage of this store: it runs from {low:.4g} to {high:.4g}{unit}, '
            f"and the store {_range_text(table)}. Check {key}column. If it is scaled, as behind a divider, "
            f'say what 1 stands for, as in {key}unit "2 V".'
        )
    return found if len(values) and found else column


def plausible_v(store_v: tuple[float, float]) -> tuple[float, float]:
    return BELOW_CUTOFF * store_v[0], ABOVE_FULL * store_v[1]


def _may_be_voltage(column: Column) -> bool:
    is_share = "%" in column.label or (column.kind != "V" and _OTHER.search(column.field))
    return column.kind in ("V", None, "s") and not (is_share or is_temperature(column))


def _in_unit(table: Table, column: Column, values: Floats) -> Column | None:
    """The column in its own unit, or else in volts or millivolts, if most values are then the store's."""
    assert table.reading.store_v
    low_v, high_v = plausible_v(table.reading.store_v)
    for each in [column] if column.kind == "V" else [replace(column, unit=unit) for unit in ("V", "mV")]:
        assert each.parsed_unit
        volts = values[values != 0] * each.parsed_unit.scale
        if 2 * ((volts >= max(low_v, high_v / 100)) & (volts <= high_v)).sum() > len(volts):
            return each
    return None


def _range_text(table: Table) -> str:
    assert table.reading.store_v
    return "from {:.3g} to {:.3g} V".format(*table.reading.store_v)
