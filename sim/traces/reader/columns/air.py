"""Finds the air temperature column, and converts it to °C."""

import re
from dataclasses import dataclass

import numpy as np

from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.traces.reader.cells import names
from ohmnode.sim.traces.reader.cells.kinds import NUMBER
from ohmnode.sim.traces.reader.cells.multipliers import given_unit, split_multiplier
from ohmnode.sim.traces.reader.cells.names import bare, words
from ohmnode.sim.traces.reader.columns.column import Column, listed, named_column
from ohmnode.sim.traces.reader.formats.publishers import Format
from ohmnode.sim.traces.reader.text import legend
from ohmnode.sim.traces.reader.text.table import Table

AIR_RANGE_C = (-90.0, 60.0)
MIN_KELVIN = 180.0
UNIT_EXAMPLES = '"C", "F", "K" or "0.1 C"'
_SCALES = {"C": "c|celsius|centigrade", "F": "f|fahrenheit", "K": "k|kelvin"}
_ALWAYS_METRIC = "temp air|t2m"  # pvlib's name, and that of the reanalyses


@dataclass(frozen=True)
class Air:
    column: Column
    scale: str | None  # "C", "F" or "K"; None where nothing says
    factor: float = 1.0
    alternatives: tuple[str, ...] = ()  # other columns that are as likely
    asked: bool = False  # the user named the column or its unit


def find_air(
    table: Table, fmt: Format, columns: list[Column], asked: Column | None, warnings: list[str]
) -> Air | None:
    """The column that was asked for, or the likeliest of these."""
    reading, key = table.reading, _key(table.reading.key_prefix, "unit")
    numeric = [column for column in columns if table.kind(column.index) == NUMBER]
    found = [asked] if asked else _candidates(table, fmt, numeric)
    if not found:
        return None
    column, alternatives = found[0], tuple(other.label for other in found[1:] if not found[0].named(fmt.air))
    name, factor, ambiguous = split_multiplier(column.label, _scale_of)
    scale = (
        _scale_in(name) or _scale_in_cells(table, column) or _scale_of(legend.bracketed(column.description))
    )
    if column.named(fmt.air):
        scale, factor = scale or "C", fmt.air_scale
    if reading.air_unit is None:
        if ambiguous and asked:
            raise InputError(
                f'"{column.label}" has a multiplier that can be read in several ways. Set {key}, such as '
                '"0.1 C" for tenths of a degree.'
            )
        return None if ambiguous else Air(column, scale, factor, alternatives, asked is not None)
    unit, given_factor = given_unit(reading.air_unit)
    if (given := _scale_of(unit)) is None:
        raise InputError(f'{key} = "{reading.air_unit}" is no unit of temperature. Give {UNIT_EXAMPLES}.')
    if scale and not ambiguous and (scale, factor) != (given, given_factor):
        warnings.append(f'"{column.label}" has another unit by the file, and was read as {key} says.')
    return Air(column, given, given_factor, alternatives, asked=True)


def asked_air(table: Table, columns: list[Column]) -> Column | None:
    """The column that the user names."""
    wanted, prefix = table.reading.air_column, table.reading.key_prefix
    if wanted is None:
        return None
    column = named_column(columns, wanted)
    if column is None or table.kind(column.index) != NUMBER:
        numeric = [column.label for column in columns if table.kind(column.index) == NUMBER]
        raise InputError(
            f'{_key(prefix, "column")} = "{wanted}" names no single column of numbers. Give '
            f"a number from 1 to {table.width}, or one of {listed(numeric)}."
        )
    return column


def in_celsius(values: Floats, air: Air, key_prefix: str) -> tuple[Floats | None, str]:
    """The temperatures in °C, or None if they are implausible; and a warning of what was assumed."""
    values = values * air.factor
    values = np.where((values <= -99) | (values >= 999), np.nan, values)
    count = int(np.isfinite(values).sum())
    # No air is so hot, so these are kelvins whatever a format's habit is.
    scale = "K" if air.scale != "F" and (values > MIN_KELVIN).sum() > count / 2 else air.scale
    values = (values - 32) / 1.8 if scale == "F" else values - 273.15 if scale == "K" else values
    plausible = (values >= AIR_RANGE_C[0]) & (values <= AIR_RANGE_C[1])
    label = air.column.label
    unit_key, column_key = _key(key_prefix, "unit"), _key(key_prefix, "column")
    if plausible.sum() <= (0.0 if scale else 0.98 * count):
        if air.asked:
            raise InputError(
                f'"{label}" holds no air temperatures if it is in {scale or "C"}. Check {column_key}, or set '
                f"{unit_key} to {UNIT_EXAMPLES}."
            )
        return None, ""
    warnings = []
    if air.alternatives:
        warnings.append(
            f'"{label}" was taken as the air temperature, and not {listed(list(air.alternatives))}. Set '
            f"{column_key} to choose."
        )
    if scale is None and not air.column.named(_ALWAYS_METRIC):
        warnings.append(
            f'"{label}" has no unit, and was read in °C. Set {unit_key} to "C" or "F" to say which.'
        )
    return np.where(plausible, values, np.nan), " ".join(warnings)


def _key(key_prefix: str, setting: str) -> str:
    return f"--air-{setting}" if key_prefix == "--" else f"{key_prefix}air_{setting}"


def _candidates(table: Table, fmt: Format, numeric: list[Column]) -> list[Column]:
    reading, key = table.reading, _key(table.reading.key_prefix, "column")
    plain = [column for column in numeric if not names.NOT_THE_AIR.search(column.words)]
    air = [column for column in plain if names.AIR.search(column.words)]
    found = (
        [column for column in numeric if column.named(fmt.air)]
        or [column for column in air if not names.INDOOR.search(column.words)]
        or air
        or [c for c in plain if names.TEMPERATURE.fullmatch(bare(split_multiplier(c.label, _scale_of).name))]
    )
    if not found and reading.air_unit is not None:
        raise InputError(f"no column is clearly the air temperature. Set {key} to its name or number.")
    # The same reading in °C and in °F is no choice.
    stems = [_stem(column) for column in found]
    return [column for at, column in enumerate(found) if stems[at] not in stems[:at]]


def _stem(column: Column) -> str:
    units = "|".join(_SCALES.values())
    return (
        re.sub(rf" ?(deg ?)?({units})$", "", column.words) if _scale_in(column.label) else str(column.index)
    )


def _with_degrees(text: str) -> str:
    """Its words, without the letter that stands in for the degree sign in "oF"."""
    return words(re.sub(r"º|(?<![A-Za-z])o(?=[CF]\b)", " ", text))


def _scale_of(unit: str) -> str | None:
    spelled = re.sub(r"^deg(rees?)? ?", "", _with_degrees(unit))
    return next((scale for scale, spelling in _SCALES.items() if re.fullmatch(spelling, spelled)), None)


def _scale_in(name: str) -> str | None:
    """As in "Temp (°F)", "temp_c" or "tempf"."""
    parted = re.sub(r"(temp|temperature|out|air)([cfk])\b", r"\1 \2", _with_degrees(name))
    return next(filter(None, map(_scale_of, reversed(parted.split()))), None)


def _scale_in_cells(table: Table, column: Column) -> str | None:
    """As in "23 °F", or in a cell of its own after each value."""
    ends = {re.sub(r"^[^a-zA-Z°℃℉]*", "", cell) for cell in table.sample(column.index)}
    beside = table.names[column.index + 1 : column.index + 2]
    if ends == {""} and not any(name and not re.search("unit|einheit", words(name)) for name in beside):
        ends = set(table.sample(column.index + 1))
    scales = set(map(_scale_of, ends)) - {None}
    return scales.pop() if len(scales) == 1 else None
