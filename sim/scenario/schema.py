"""All the keys of a scenario, gathered from its sections."""

import difflib

from ohmnode.sim.scenario.keys import Key, Settings
from ohmnode.sim.scenario.sections import (
    battery,
    board,
    channel,
    charger,
    harvest,
    loads,
    mcu,
    policy,
    radio,
    regulator,
    run,
    sensors,
)
from ohmnode.sim.scenario.values import Values
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.formatting import either, quoted

SECTIONS = (run, harvest, battery, charger, regulator, radio, channel, mcu, loads, sensors, policy, board)

KEYS: dict[str, Key] = {name: key for section in SECTIONS for name, key in section.KEYS.items()}
TABLES = tuple(dict.fromkeys(key.partition(".")[0] for key in KEYS if "." in key))
RIVALS = {
    key: tuple(other for rest in options if rest is not option for other in rest)
    for section in SECTIONS
    for options in getattr(section, "ALTERNATIVES", ())
    for option in options
    for key in option
}
"""The keys that each key rules out."""


def checked(settings: Settings, name: str) -> Values:
    return Values(settings, name, KEYS, RIVALS)


def unknown_key(key: str, name: str) -> InputError:
    """An error that suggests the nearest key."""
    opening = f"{name}: unknown key {quoted(key)}."
    table, _, last = key.lower().rpartition(".")
    if key in TABLES:
        opening, table, nearest = f"{name}: {key} is a table, not a key.", key, []
    else:
        nearest = _nearest(table, last[:100])
    if nearest:
        above = " It belongs above the first [table]." if table and "." not in nearest[0] else ""
        return InputError(f"{opening} Did you mean {either(nearest[:3])}?{above}")
    if table in TABLES:
        known = [known.partition(".")[2] for known in KEYS if known.startswith(f"{table}.")]
        return InputError(f"{opening} The keys of [{table}] are {either(known, 'and')}.")
    return InputError(
        f"{opening} A scenario holds frames, duration, runs, seed, [[loads]] and the tables "
        f"{either(TABLES, 'and')}. A load's key is loads.NAME.draw or the like."
    )


def _nearest(table: str, last: str) -> list[str]:
    """The key with a slip of the finger, or in another table."""
    siblings = {key.rpartition(".")[2]: key for key in KEYS if key.rpartition(".")[0] == table}
    namesakes = [key for key in KEYS if key.rpartition(".")[2] == last]
    if last in siblings:
        return [siblings[last]]
    if siblings and not namesakes:
        alike = difflib.get_close_matches(last, siblings, 1, 0.55) or [
            name for name in siblings if last in name
        ]
        if alike or table:
            return [siblings[name] for name in alike]
    return difflib.get_close_matches(f"{table[:100]}.{last}", namesakes or KEYS, n=1, cutoff=0.7) or namesakes
