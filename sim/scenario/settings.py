"""A scenario's settings as they were typed, by dotted key, and how overrides change them."""

import datetime
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ohmnode.node.parts import all_parts
from ohmnode.sim.scenario.document import parse_toml
from ohmnode.sim.scenario.fields import Many, NamedNumbers, NameOrNumber, OneOrMany, Spreads, Text, fold
from ohmnode.sim.scenario.keys import UNSET, Settings, is_unset
from ohmnode.sim.scenario.paths import KEYS_WITH_PATHS, PATH_KEYS, with_absolute_paths
from ohmnode.sim.scenario.schema import KEYS, RIVALS, TABLES, unknown_key
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.formatting import quoted

DEEPEST = 8


def flattened(document: Mapping[str, Any], name: str) -> Settings:
    settings = {}
    for outer, value in document.items():
        is_table = isinstance(value, Mapping) and outer not in KEYS and (value or outer in TABLES)
        for key, raw in [(f"{outer}.{k}", v) for k, v in value.items()] if is_table else [(outer, value)]:
            if key not in KEYS:
                raise unknown_key(key, name)
            if key in settings:
                raise InputError(f"{name}: {key} is given twice. Keep one.")
            settings[key] = _dotted(raw) if isinstance(KEYS[key].field, Spreads) else raw
    return settings


def _dotted(raw: Any, depth: int = 0) -> Any:
    """A table without tables in it: TOML reads the name a.b as a table a."""
    if not isinstance(raw, Mapping) or depth > DEEPEST:
        return raw
    flat: dict[str, Any] = {}
    for name, item in raw.items():
        inner = _dotted(item, depth + 1)
        is_table = isinstance(inner, Mapping)
        flat |= {f"{name}.{rest}": each for rest, each in inner.items()} if is_table else {name: inner}
    return flat


def nested(settings: Settings) -> dict[str, Any]:
    document: dict[str, Any] = {}
    for key, raw in settings.items():
        table, _, last = key.rpartition(".")
        (document.setdefault(table, {}) if table else document)[last] = raw
    return document


def plain(value: Any, where: str, depth: int = 0) -> Any:
    """A value from Python or TOML, made of texts, numbers, lists and dicts alone."""
    if depth > DEEPEST:
        raise InputError(f"{where} nests too deeply. No key needs more than two levels.")
    if hasattr(value, "tolist"):  # numpy and pandas
        value = value.tolist()
    if isinstance(value, int) and value.bit_length() > 128:
        raise InputError(f"{where} is far too large a number.")
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item, where, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item, where, depth + 1) for item in value]
    if isinstance(value, os.PathLike):
        return os.path.abspath(value)
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds()!r} s"
    return UNSET if value is None else str(value)


def overridden(settings: Settings, overrides: Mapping[str, object], name: str) -> Settings:
    """The settings with each override in place, less whatever those replace."""
    changed, named = dict(settings), set()
    for dotted, value in overrides.items():
        key, places = split_key(str(dotted), name)
        where = f"{name}: {dotted}"
        raw = plain(_typed(value, key, bool(places), where) if isinstance(value, str) else value, where)
        if key in KEYS_WITH_PATHS and places[1:] in ([], ["profile"]):
            raw = with_absolute_paths(raw, Path())
        holder = changed.get(key)
        if isinstance(KEYS[key].field, NamedNumbers | Spreads) and not isinstance(holder, dict):
            holder = {}
        changed[key] = _with_item(holder, places, raw, where) if places else raw
        named.add(key)
    _drop(changed, {old for key in named for old in _replaced_by(key, changed[key])} - named)
    if _has(settings, "harvest.trace") and not _has(changed, "harvest.trace"):
        _drop(changed, {"harvest.efficiency"} - named)  # it was the panel's
    while orphans := _orphans(changed) - _orphans(settings) - named:
        _drop(changed, orphans)
    return changed


def _replaced_by(key: str, raw: object) -> set[str]:
    if key == "battery.capacity":  # on a capacitor it is more likely a slip, so it is left to be refused
        return set()
    if is_unset(raw) and key != "channel.fading":  # where "none" is a choice
        return set()
    chosen = [key]
    if key.endswith(".part"):
        parts = [part for part in all_parts() if f"{part.table}.part" == key]
        chosen += [figure for part in parts if fold(part.name) == fold(str(raw)) for figure in part.figures]
    of_other_kinds = {
        name
        for name, each in KEYS.items()
        if each.kind and each.kind[0] == key and each.kind[1] != fold(str(raw))
    }
    return of_other_kinds | {rival for each in chosen for rival in RIVALS.get(each, ())}


def _has(settings: Settings, key: str) -> bool:
    return key in settings and not is_unset(settings[key])


def _drop(settings: Settings, keys: Iterable[str]) -> None:
    for key in keys:
        settings.pop(key, None)


def _orphans(settings: Settings) -> set[str]:
    """The keys that have nothing to act on, unless a part gives it."""
    return {
        key
        for key in settings
        if (needs := KEYS[key].needs)
        and not any(
            _has(settings, need) or _has(settings, f"{need.partition('.')[0]}.part") for need in needs
        )
    }


def split_key(dotted: str, name: str) -> tuple[str, list[str]]:
    """The key and the places within it: "radio.modes.0.draw" is radio.modes, then 0 and draw."""
    if dotted in KEYS:
        return dotted, []
    words = re.sub(r"\[([0-9]+)\]", r".\1", dotted.strip()).split(".")
    length = 1 if words[0] in KEYS else 2
    key, places = ".".join(words[:length]), words[length:]
    if places and key in KEYS and isinstance(KEYS[key].field, Spreads):
        return key, [".".join(places)]
    if key not in KEYS or (places and not isinstance(KEYS[key].field, Many | NamedNumbers)):
        raise unknown_key(dotted, name)
    return key, places


def index_in(items: Sequence[Any], place: str) -> int | None:
    """Of the item at a place: its number, or a name that it alone has."""
    if place in map(str, range(len(items))):
        return int(place)
    named = [
        index for index, item in enumerate(items) if isinstance(item, dict) and item.get("name") == place
    ]
    return named[0] if len(named) == 1 else None


def _with_item(holder: Any, places: list[str], raw: Any, where: str) -> Any:
    if not places:
        return raw
    place, rest = places[0], places[1:]
    if isinstance(holder, dict):
        if is_unset(raw) and not rest and place != "name":
            return {key: item for key, item in holder.items() if key != place}
        return {**holder, place: _with_item(holder.get(place), rest, raw, where)}
    if not isinstance(holder, list) or not holder:
        raise InputError(f"{where} is an item of a list that the scenario does not give. Set the whole list.")
    index = index_in(holder, place)
    if index is None:
        raise InputError(f"{where}: the list has no item {quoted(place)}. Count from 0 to {len(holder) - 1}.")
    return [*holder[:index], _with_item(holder[index], rest, raw, where), *holder[index + 1 :]]


def _typed(text: str, key: str, is_item: bool, where: str) -> Any:
    """What follows `--set KEY=`: TOML where it is that, and else the text itself."""
    text = text.strip()
    if not text:
        raise InputError(f"{where} has no value. Give one, or {UNSET} to switch it off.")
    field = KEYS[key].field
    if key in PATH_KEYS and os.path.lexists(text):
        return text
    if key in PATH_KEYS:
        text = text.replace("\\", "/")
    elif isinstance(field, Text) and text[0] not in "\"'":
        return text
    with suppress(ValueError, RecursionError):
        parsed = parse_toml(f"value = {text}")
        is_name = isinstance(field, NameOrNumber) and type(parsed["value"]) not in (int, str)
        if len(parsed) == 1 and not is_name and (text[0] in "\"'[{" or "#" not in text):
            return parsed["value"]
    if isinstance(field, Many) and not is_item and not (isinstance(field, OneOrMany) and text[0] != "["):
        # A shell strips the quotes from ["50 mW", "100 mW"]. A comma between digits may be a decimal one.
        inner = text[1:-1] if text[0] + text[-1] == "[]" else text
        only_numbers = re.fullmatch("[0-9.,]+", inner) and ("." in inner or inner.count(",") > 1)
        commas = "," if only_numbers or key == "radio.spreading_factors" else r",(?![0-9])|(?<![0-9]),"
        items = [item.strip(" \"'") for item in re.split(commas, inner)]
        return items if len(items) > 1 else items[0]
    return text
