"""The range that a sizing searches for each key."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ohmnode.mpy_port.model.battery import voltage_at
from ohmnode.sim.scenario.loading import can_take
from ohmnode.sim.scenario.lookup import is_level, setting_value
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.studies.sizing.notation import Notation, notation_of
from ohmnode.sim.studies.sizing.search import Scale
from ohmnode.sim.studies.sweep.grid import with_units
from ohmnode.sim.support.errors import InputError

Ends = Sequence[object]
Between = Ends | Sequence[Ends] | Mapping[str, Ends]
"""A low and a high value; for two keys, such a pair for either or both, in order or by key."""

REACH = 1000.0  # by default, a key is looked for this many times either side of the scenario's own value
FRONTIER_REACH = 10.0  # the same for the first of two keys
MOST_HALVINGS = 40  # towards zero, rounding would never end them
LINEAR_UNITS = ("dB", "dBm", "degC", "deg")
CELL_COUNTS = ("battery.parallel", "battery.series")


class KeyRange(NamedTuple):
    scale: Scale
    unit: str  # SI
    notation: Notation


def read_scales(scenario: Scenario, keys: Sequence[str], between: Between | None) -> dict[str, KeyRange]:
    given = _by_key(scenario, keys, between)
    reaches = [FRONTIER_REACH, REACH][-len(keys) :]
    return {
        key: _given(scenario, key, given[key], keys) if key in given else _around(scenario, key, reach, keys)
        for key, reach in zip(keys, reaches, strict=True)
    }


def _by_key(scenario: Scenario, keys: Sequence[str], between: Between | None) -> Mapping[str, Ends]:
    if not between:
        return {}
    if isinstance(between, Mapping):
        if stray := set(between) - set(keys):
            raise InputError(
                f"--between: {', '.join(sorted(stray))} is not being sized. Give {' or '.join(keys)}."
            )
        return between
    pairs: list[Ends] = [each for each in between if isinstance(each, list | tuple)] or [between]
    if len(pairs) > len(keys):
        raise InputError(f"--between is given {len(pairs)} times. Give it at most once for each key.")
    if len(keys) == 2 and not _fits(scenario, keys[0], pairs[0]) and _fits(scenario, keys[1], pairs[0]):
        keys = keys[::-1]
    return dict(zip(keys, pairs, strict=False))


def _fits(scenario: Scenario, key: str, ends: Ends) -> bool:
    try:
        _given(scenario, key, ends, [key])
    except InputError:
        return False
    return True


def _given(scenario: Scenario, key: str, ends: Ends, keys: Sequence[str]) -> KeyRange:
    if isinstance(ends, str) or len(ends) != 2:
        raise InputError(f'--between {ends}: give a low and a high value, such as "100 J" "10 kJ".')
    texts = with_units([str(end).strip() for end in ends])
    (low, unit), (high, high_unit) = (setting_value(scenario, key, text) for text in texts)
    if unit != high_unit:
        raise InputError(f'--between "{ends[0]}" "{ends[1]}": give both values in one unit.')
    if not low < high:
        raise InputError(f'--between "{ends[0]}" "{ends[1]}": the first value must be less than the second.')
    notation = notation_of(scenario, key, unit, texts[0], keys)
    return KeyRange(_scale(low, high, notation, like=low), unit, notation)


def _around(scenario: Scenario, key: str, reach: float, keys: Sequence[str]) -> KeyRange:
    value, unit = setting_value(scenario, key, None)
    notation, storage = notation_of(scenario, key, unit, None, keys), scenario.plant.storage
    if is_level(key) and unit == "V" and storage.voltage_varies:
        empty_mv, full_mv = (round(1e3 * voltage_at(storage, each), 6) for each in (0.0, storage.capacity_j))
        scale = Scale(math.ceil(empty_mv) / 1e3, math.floor(full_mv) / 1e3, is_linear=True)
        return KeyRange(scale, unit, notation)
    if value <= 0 or unit in LINEAR_UNITS:
        raise InputError(
            f"{scenario.name}: {key} is {value:g} {unit}".rstrip()
            + ", which does not tell where to look. Give --between LOW HIGH."
        )
    scale = _scale(1 if key in CELL_COUNTS else value / reach, value * reach, notation, like=value)
    scale = replace(scale, low=scale.rounded(scale.low), high=scale.rounded(scale.high))
    scale = replace(scale, high=furthest_valid(scenario, key, notation, value, scale.high, scale.rounded))
    return KeyRange(scale, unit, notation)


def furthest_valid(
    scenario: Scenario,
    key: str,
    notation: Notation,
    valid: float,
    end: float,
    rounded: Callable[[float], float],
) -> float:
    """The value nearest to `end` at which the scenario loads: 100 % for an efficiency, say."""

    def loads(value: float) -> bool:
        return can_take(scenario, {key: notation.setting(value)})

    if loads(refused := end):
        return end
    for _ in range(MOST_HALVINGS):
        if (middle := rounded((valid + refused) / 2)) in (valid, refused):
            break
        valid, refused = (middle, refused) if loads(middle) else (valid, middle)
    return valid


def _scale(low: float, high: float, notation: Notation, like: float) -> Scale:
    """A key that counts things has whole values."""
    is_linear = notation.unit in LINEAR_UNITS or low < 0
    return Scale(low, high, isinstance(like, int), is_linear, notation.size)
