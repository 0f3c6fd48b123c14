"""The range that a sizing searches for each key."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ohmnode.sim.scenario.loading import setting_value, with_settings
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.studies.sizing.search import Scale
from ohmnode.sim.studies.sizing.sizing import setting_text
from ohmnode.sim.studies.sweep.grid import with_units
from ohmnode.sim.support.errors import InputError

Ends = Sequence[object]
Between = Ends | Sequence[Ends] | Mapping[str, Ends]
"""A low and a high value; for two keys, such a pair for either or both, in order or by key."""

REACH = 1000.0  # by default, a key is looked for this many times either side of the scenario's own value
FRONTIER_REACH = 10.0  # the same for the first of two keys
LINEAR_UNITS = ("dB", "dBm", "degC", "deg")


def read_scales(
    scenario: Scenario, keys: Sequence[str], between: Between | None
) -> dict[str, tuple[Scale, str]]:
    """Each key's range and unit."""
    given = _by_key(scenario, keys, between)
    reaches = [FRONTIER_REACH, REACH][-len(keys) :]
    return {
        key: _given(scenario, key, given[key]) if key in given else _around(scenario, key, reach)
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
        _given(scenario, key, ends)
    except InputError:
        return False
    return True


def _given(scenario: Scenario, key: str, ends: Ends) -> tuple[Scale, str]:
    if isinstance(ends, str) or len(ends) != 2:
        raise InputError(f'--between {ends}: give a low and a high value, such as "100 J" "10 kJ".')
    texts = with_units([str(end).strip() for end in ends])
    (low, unit), (high, _) = (setting_value(scenario, key, text) for text in texts)
    if not low < high:
        raise InputError(f'--between "{ends[0]}" "{ends[1]}": the first value must be less than the second.')
    return _scale(low, high, unit, like=low), unit


def _around(scenario: Scenario, key: str, reach: float) -> tuple[Scale, str]:
    value, unit = setting_value(scenario, key, None)
    if value <= 0 or unit in LINEAR_UNITS:
        raise InputError(
            f"{scenario.name}: {key} is {value:g} {unit}".rstrip()
            + ", which does not tell where to look. Give --between LOW HIGH."
        )
    scale = _scale(value / reach, value * reach, unit, like=value)
    scale = replace(scale, low=scale.rounded(scale.low), high=scale.rounded(scale.high))
    return replace(scale, high=_greatest_valid(scenario, key, unit, scale, value)), unit


def _greatest_valid(scenario: Scenario, key: str, unit: str, scale: Scale, valid: float) -> float:
    """The greatest value in the range at which the scenario loads: 100 % for an efficiency, say."""

    def loads(value: float) -> bool:
        try:
            with_settings(scenario, {key: setting_text(value, unit)})
        except InputError:
            return False
        return True

    if loads(refused := scale.high):
        return scale.high
    while valid < (middle := scale.rounded((valid + refused) / 2)) < refused:
        valid, refused = (middle, refused) if loads(middle) else (valid, middle)
    return valid


def _scale(low: float, high: float, unit: str, like: float) -> Scale:
    """A key that counts things has whole values."""
    return Scale(low, high, is_whole=isinstance(like, int), is_linear=unit in LINEAR_UNITS or low < 0)
