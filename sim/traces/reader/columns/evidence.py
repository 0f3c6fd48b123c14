"""Weighs how likely a column is to be the harvest, by its name and by whether it has nights."""

import re
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ohmnode.sim.traces.reader.cells import names
from ohmnode.sim.traces.reader.cells.units import SUNLIGHT
from ohmnode.sim.traces.reader.columns.column import Column, listed
from ohmnode.sim.traces.reader.text.table import Table

NEAR_ZERO = 0.02  # of the largest value
MIN_NIGHT_SHARE = 0.15  # of the rows
_COMPARABLE = (SUNLIGHT, ("lx",), ("W", "J"))  # units that give the same kind of trace


class Name(IntEnum):
    OTHER = 0  # a peak, a rating, a load, the grid or a battery
    UNKNOWN = 1
    HARVEST = 2


class Evidence(NamedTuple):
    """Of two columns, the one with the greater evidence is the likelier harvest."""

    name: Name
    has_nights: bool


def likeliest(table: Table, likely: list[Column], numeric: list[Column], warnings: list[str]) -> list[Column]:
    """Weighs the columns that their units favour against the others. Warns if the choice is not clear."""
    kinds = next((alike for alike in _COMPARABLE if all(c.kind in alike for c in likely)), ())
    if not (likely and kinds):
        return likely
    others = [column for column in numeric if column not in likely and _may_be_harvest(column)]
    weight = {column: _evidence(table, column) for column in likely + others}
    # Another kind of trace, or a column without a unit, would need other settings.
    usable = [c for c in others if c.kind in kinds and not c.ambiguous and table.reading.unit is None]
    best = max(likely + usable, key=weight.__getitem__)
    tied = [column for column in likely + usable if weight[column].name == weight[best].name]
    if len(likely) > 1 and len(tied) > 1:  # which the user must choose between
        favoured = [column for column in tied if column in likely]
        return favoured if len(favoured) > 1 else tied
    darker = [
        c for c in usable if weight[c].name != Name.OTHER and weight[c].has_nights > weight[best].has_nights
    ]
    if likely == [best] and weight[best].name == Name.HARVEST and not darker:
        return likely
    doubt = min(Evidence(weight[best].name, has_nights=False), Evidence(Name.UNKNOWN, has_nights=True))
    if close := [c.label for c in weight if c != best and weight[c] >= doubt]:
        warnings.append(
            f'"{best.label}" was taken as the harvest, and not {listed(close)}. Set '
            f"{table.reading.key_prefix}column to choose."
        )
    return [best]


def is_other_flow(column: Column) -> bool:
    """Whether it goes to a load, the grid or a battery."""
    return any(flow.search(column.words) for flow in (names.CONSUMED, names.GRID, names.BATTERY))


def is_temperature(column: Column) -> bool:
    named = names.AIR.search(column.words) or re.search(r"temp(erat|\b)|\bdeg ?[cf]\b", column.words)
    return column.kind is None and bool(named or re.search("°[CF]", column.label))


def _may_be_harvest(column: Column) -> bool:
    spelled = re.sub("accum|cumul", "", column.words) if column.kind == "J" else column.words
    if names.NOT_THE_LIGHT.search(spelled) or is_temperature(column):
        return False
    has_unit = any(column.kind in alike for alike in _COMPARABLE)
    return has_unit or (column.kind in (None, "A") and bool(names.HARVEST.search(column.words)))


def _evidence(table: Table, column: Column) -> Evidence:
    if column.kind in (*SUNLIGHT, "lx"):
        return Evidence(Name.OTHER if names.PEAK.search(column.words) else Name.HARVEST, has_nights=True)
    values = np.abs(table.sample_numbers(column.index))
    has_nights = bool(values.any() and (values <= NEAR_ZERO * values.max()).mean() >= MIN_NIGHT_SHARE)
    if is_other_flow(column) or names.PEAK.search(column.words):
        return Evidence(Name.OTHER, has_nights)
    is_plain_power = column.kind == "W" and all(map(names.POWER.fullmatch, names.bare(column.label).split()))
    return Evidence(
        Name.HARVEST if is_plain_power or names.HARVEST.search(column.words) else Name.UNKNOWN, has_nights
    )
