"""Writes a scenario back with other settings, and with the comments of its file."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomlkit

from ohmnode.sim.scenario.document import parse_toml
from ohmnode.sim.scenario.loading import as_toml, scenario_path
from ohmnode.sim.scenario.paths import KEYS_WITH_PATHS, with_absolute_paths
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.scenario.settings import flattened


def rewritten(scenario: Scenario, folder: Path) -> str:
    """The text of a file in `folder` that gives this scenario. Only the lines that differ are changed."""
    wanted = flattened(scenario.settings, scenario.name)
    if folder.resolve() != scenario.folder.resolve():
        wanted |= {
            key: _moved(wanted[key], scenario.folder, folder) for key in KEYS_WITH_PATHS if key in wanted
        }
    with suppress(OSError, ValueError, TypeError):
        path = scenario_path(scenario.name)
        text = _edited(path.read_text(encoding="utf-8-sig") if path.is_file() else "", wanted, scenario.name)
        if flattened(parse_toml(text), scenario.name) == wanted:
            return text
    return as_toml(scenario)  # the file is not plain TOML, so its comments are lost


def _edited(text: str, wanted: dict[str, Any], name: str) -> str:
    document, held = tomlkit.parse(text), flattened(parse_toml(text), name)
    for key in (key for key in {**held, **wanted} if held.get(key) != wanted.get(key)):
        section, _, last = key.rpartition(".")
        table = document.setdefault(section, tomlkit.table()) if section else document
        if key in wanted and isinstance(wanted[key], dict):
            table[last] = tomlkit.inline_table()
            table[last].update(wanted[key])
        elif key in wanted:
            table[last] = wanted[key]
        else:
            del table[last]
    return tomlkit.dumps(document)


def _moved(raw: Any, old: Path, new: Path) -> Any:
    """A relative path stays one, from the new folder."""
    if isinstance(raw, list):
        return [_moved(item, old, new) for item in raw]
    if isinstance(raw, dict):
        return {key: _moved(item, old, new) if key == "profile" else item for key, item in raw.items()}
    absolute = with_absolute_paths(raw, old)
    if os.path.isabs(str(raw)) or not os.path.isabs(str(absolute)):
        return raw
    with suppress(ValueError):  # on another drive
        return Path(os.path.relpath(os.path.realpath(absolute), new.resolve())).as_posix()
    return absolute
