"""The file that a path in a scenario means."""

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from ohmnode.sim.scenario.fields import fold
from ohmnode.sim.scenario.keys import is_unset
from ohmnode.sim.support.files import system_path
from ohmnode.sim.traces.sources import NAMED_YEARS

PATH_KEYS = ("harvest.trace", "harvest.train", "channel.trace")
KEYS_WITH_PATHS = (*PATH_KEYS, "loads")
EARLIER = "earlier"  # in harvest.train: the part of harvest.trace before harvest.start
_ESCAPED = str.maketrans({"\b": "\\b", "\t": "\\t", "\n": "\\n", "\f": "\\f", "\r": "\\r"})


def source(text: str, folder: Path) -> str | Path:
    """A named year, EARLIER, or the file that a path means: from `folder`, and perhaps written on Windows."""
    for word in (*NAMED_YEARS, EARLIER):
        if fold(text) == fold(word):
            return word
    text = system_path(text)
    path = folder / text
    if not os.path.lexists(path):
        text = text.translate(_ESCAPED).replace("\\", "/")  # TOML read "logs\new.csv" with a line break
        with suppress(ValueError):
            text = os.path.expanduser(text)
        path = Path(text) if re.match(r"[A-Za-z]:/", text) else folder / text
    return path


def with_absolute_paths(raw: Any, folder: Path) -> Any:
    if isinstance(raw, list):
        return [with_absolute_paths(item, folder) for item in raw]
    if isinstance(raw, dict):  # a load
        return {
            key: with_absolute_paths(item, folder) if key == "profile" else item for key, item in raw.items()
        }
    if not isinstance(raw, str) or not raw.strip() or is_unset(raw):
        return raw
    return str(source(raw.strip(" "), folder.absolute()))
