"""The built-in parts. Each is an entry in parts.toml: scenario keys, and where their figures come from."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Part:
    table: str  # "battery", "charger", "radio" or "mcu"
    name: str
    title: str
    source: str
    figures: Mapping[str, Any]  # by scenario key, as they would be typed
    trust: Mapping[str, str]  # how well each is known: "checked", "second-hand" or "assumed"
    note: str = ""
    supply_v: float = 3.3  # at which a load's currents hold

    def shown(self, key: str) -> str:
        """A figure for people to read."""
        figure = self.figures[key]
        if not isinstance(figure, list):
            return str(figure).lower() if isinstance(figure, bool) else str(figure)
        if isinstance(figure[0], list):
            return ", ".join(f"{value} at {where}" for where, value in figure)
        return f"{figure[0]} to {figure[-1]}" + (f" in {len(figure)} points" if key == "battery.ocv" else "")


@cache
def all_parts() -> tuple[Part, ...]:
    tables = tomllib.loads(Path(__file__).with_name("parts.toml").read_text(encoding="utf-8"))
    return tuple(_part(table, name, entry) for table in tables for name, entry in tables[table].items())


def _part(table: str, name: str, entry: dict[str, Any]) -> Part:
    """An entry files each figure under how well it is known."""
    filed = [
        (f"{table}.{key}", figure, trust.replace("_", "-"))
        for trust in ("checked", "second_hand", "assumed")
        for key, figure in entry.pop(trust, {}).items()
    ]
    figures, trust = {key: figure for key, figure, _ in filed}, {key: known for key, _, known in filed}
    return Part(table, name, figures=figures, trust=trust, **entry)


def part_names(table: str) -> tuple[str, ...]:
    return tuple(part.name for part in all_parts() if part.table == table)


def part_named(table: str, name: str) -> Part:
    return next(part for part in all_parts() if (part.table, part.name) == (table, name))
