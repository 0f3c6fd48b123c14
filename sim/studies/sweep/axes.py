"""Turns a sweep's lists into axes, and refuses a bad value before any long work."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from ohmnode.sim.scenario.loading import with_settings
from ohmnode.sim.scenario.lookup import setting_value
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.studies.sweep.grid import QUANTITY, Range, read_values, settings_of
from ohmnode.sim.studies.sweep.result import Axis
from ohmnode.sim.support.errors import InputError

Lists = dict[str, Sequence[Any] | Range]
Places = tuple[int, ...]
Quantity = tuple[float, str | None]  # a number and its unit
NO_NUMBER = (0.0, None)
MAX_ATTEMPTS = 64  # cells in which a value is tried before it is called bad


def read_grid(scenario: Scenario, grid: Mapping[str, object]) -> Lists:
    if not isinstance(grid, Mapping) or not grid:
        raise InputError(
            'Nothing is varied. Give a key and its values: --vary battery.resistance="1,5,10 ohm".'
        )
    return {
        key: read_values(key, values, partial(setting_value, scenario, key)) for key, values in grid.items()
    }


def checked_axes(scenario: Scenario, lists: Lists) -> tuple[tuple[Axis, ...], Scenario]:
    """The axes, and the scenario with the most work among the cells that were tried.

    A value is bad if no cell with it loads. One that only clashes with some values of another key, as an
    initial charge may with a capacity, is left to fail in those cells.
    """
    for key in lists:
        scenario.require_not_actual("--vary", key)
    settings = {key: settings_of(values) for key, values in lists.items()}
    # A value may have no single SI value: 50 % of the capacity has several if the capacity is varied too.
    of_each_unit = {
        key: {_as_typed(each)[1]: each for each in listed}.values() for key, listed in settings.items()
    }
    si_values: dict[str, set[object]] = {key: set() for key in settings}
    sample = None
    for loaded in _validated_cells(scenario, lists, settings):
        sample = max(sample or loaded, loaded, key=lambda each: each.frames * each.runs)
        for key in settings:
            si_values[key].add(_in_si(loaded, key, of_each_unit[key]))
    assert sample is not None
    return tuple(
        _axis(
            key, listed, _in_si(sample, key, listed) if len(si_values[key]) == 1 else map(_as_typed, listed)
        )
        for key, listed in settings.items()
    ), sample


def _validated_cells(
    scenario: Scenario, lists: Lists, settings: dict[str, tuple[Any, ...]]
) -> Iterator[Scenario]:
    """Loads enough cells to cover every value of a list, and the first two and the last of a range."""
    validated: set[tuple[int, int]] = set()
    for along, (key, values) in enumerate(lists.items()):
        count = len(settings[key])
        for place in (0, min(1, count - 1), count - 1) if isinstance(values, Range) else range(count):
            if (along, place) not in validated:
                places, loaded = _cell_that_loads(scenario, settings, along, place)
                validated.update(enumerate(places))
                yield loaded


def _cell_that_loads(
    scenario: Scenario, settings: dict[str, tuple[Any, ...]], along: int, place: int
) -> tuple[Places, Scenario]:
    errors = []
    for places in itertools.islice(
        _cells_with_value(list(map(len, settings.values())), along, place), MAX_ATTEMPTS
    ):
        overrides = {key: listed[at] for (key, listed), at in zip(settings.items(), places, strict=True)}
        try:
            return places, with_settings(scenario, overrides)
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _cells_with_value(counts: list[int], along: int, place: int) -> Iterator[Places]:
    """The cells with one value: the grid's corners first, as they are the likeliest to load."""
    corners = [dict.fromkeys((0, count - 1)) for count in counts]
    for choices in (corners, [range(min(count, MAX_ATTEMPTS)) for count in counts]):
        yield from itertools.product(*choices[:along], [place], *choices[along + 1 :])


def _in_si(scenario: Scenario, key: str, settings: Iterable[object]) -> tuple[Quantity, ...]:
    try:
        return tuple(setting_value(scenario, key, str(setting)) for setting in settings)
    except InputError:  # a word, a file or a list
        return (NO_NUMBER,)


def _as_typed(setting: object) -> Quantity:
    match = QUANTITY.fullmatch(str(setting))
    return (float(match[1]), match[2] or "") if match else NO_NUMBER


def _axis(key: str, settings: tuple[Any, ...], quantities: Iterable[Quantity]) -> Axis:
    values, units = zip(*quantities, strict=True)
    if None in units or len(set(units)) > 1:
        return Axis(key, settings, None, "")
    return Axis(key, settings, values, units[0])
