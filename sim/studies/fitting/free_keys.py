"""The keys that a fit may change, each with the range that it is sought in."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ohmnode.sim.scenario.loading import ACTUAL
from ohmnode.sim.scenario.lookup import setting_value
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.studies.sizing.notation import notation_of
from ohmnode.sim.studies.sizing.ranges import furthest_valid
from ohmnode.sim.studies.spans import KeySpan, hardware_value, span_between
from ohmnode.sim.support.errors import InputError

Free = str | Sequence[str] | Mapping[str, str | Sequence[object] | None]
"""Keys, each alone or as "KEY=LOW..HIGH"; or a mapping from each key to its range or None."""

MAX_KEYS = 8
REACH = 20.0  # times the scenario's value, either way
VOLTS_REACH = 0.15  # of the value
LINEAR_REACH = {"dB": 20.0, "dBm": 20.0, "degC": 15.0, "deg": 45.0}


class FreeKey(NamedTuple):
    span: KeySpan
    before: float | None  # the scenario's own value

    @property
    def start(self) -> float:
        return 0.5 if self.before is None else self.span.share_of(self.before)


def free_keys(scenario: Scenario, free: Free) -> list[FreeKey]:
    if isinstance(free, Mapping):
        pairs = [
            (key, "..".join(map(str, ends)) if isinstance(ends, list | tuple) else str(ends or ""))
            for key, ends in free.items()
        ]
    else:
        pairs = [each.partition("=")[::2] for each in ([free] if isinstance(free, str) else free)]
    keys = [key.strip() for key, _ in pairs]
    if twice := [key for key in keys if keys.count(key) > 1]:
        raise InputError(f"--free {twice[0]} is given twice. Give it once.")
    if len(keys) > MAX_KEYS:
        raise InputError(
            f"There are {len(keys)} free keys, past the limit of {MAX_KEYS}. A log settles about three."
        )
    return [_free_key(scenario, key, ends.strip()) for key, (_, ends) in zip(keys, pairs, strict=True)]


def _free_key(scenario: Scenario, key: str, ends: str) -> FreeKey:
    label = f"--free {key}" + f"={ends}" * bool(ends)
    if key == "battery.initial":
        raise InputError(f"{label}: the level at the start is the one that the first reading shows.")
    if ends:
        span = span_between(scenario, key, ends.split(".."), label)
        span = replace(span, is_logarithmic=span.high > 3 * span.low > 0)
        try:
            return FreeKey(span, setting_value(scenario, key)[0])
        except InputError:
            return FreeKey(span, None)
    value, unit = hardware_value(scenario, key, None, label)
    notation = notation_of(scenario, key, unit, None, [key])
    if reach := LINEAR_REACH.get(unit):
        wanted = value - reach, value + reach
    elif not value:
        raise InputError(f'{label}: it is 0, which does not tell where to look. Give {key}="LOW..HIGH".')
    elif unit == "V" and value > 0:
        wanted = value * (1 - VOLTS_REACH), value * (1 + VOLTS_REACH)
    else:
        wanted = value / REACH, value * REACH
    low, high = sorted(
        furthest_valid(scenario, ACTUAL + key, notation, value, notation.rounded(end), notation.rounded)
        for end in wanted
    )
    if low == high:
        raise InputError(f"{label}: the scenario can take no other value of it.")
    return FreeKey(KeySpan(key, low, high, notation, is_logarithmic=not reach and low * high > 0), value)
