"""The manual's tables of keys and parts, made from the schema.

To refresh them: python -m ohmnode.sim.scenario.reference docs/scenario.md docs/parts.md
"""

import re
import sys
from collections.abc import Iterable
from pathlib import Path

from ohmnode.node.parts import all_parts
from ohmnode.sim.scenario.document import as_toml_value
from ohmnode.sim.scenario.keys import Key
from ohmnode.sim.scenario.schema import KEYS

_BLOCK = re.compile(r"(<!-- generated: (keys|parts) ?(\w*) -->\n).*?(<!-- end -->)", re.DOTALL)


def refreshed(page: str) -> str:
    """The page, with each block from `<!-- generated: keys battery -->` to `<!-- end -->` made anew."""
    makers = {"keys": _key_table, "parts": _part_table}
    return _BLOCK.sub(lambda block: f"{block[1]}\n{makers[block[2]](block[3])}\n{block[4]}", page)


def _key_table(table: str) -> str:
    rows = [_key_row(name, key) for name, key in KEYS.items() if name.rpartition(".")[0] == table]
    return _markdown(["key", "takes", "meaning", "default"], rows)


def _key_row(name: str, key: Key) -> list[str]:
    takes = "a [part](parts.md)" if name.endswith(".part") else key.field.describe()
    default = key.otherwise if key.default is None else f"`{as_toml_value(key.default)}`"
    return [f"`{name}`", takes, key.meaning, default]


def _part_table(table: str) -> str:
    rows = [[f"`{part.name}`", part.title] for part in all_parts() if part.table == table]
    return _markdown([f"`{table}.part`", "what it is"], rows)


def _markdown(headings: list[str], rows: Iterable[list[str]]) -> str:
    return "".join(f"| {' | '.join(cells)} |\n" for cells in [headings, ["---"] * len(headings), *rows])


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:]):
        path.write_text(refreshed(path.read_text(encoding="utf-8")), encoding="utf-8")
