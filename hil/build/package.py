"""mpy_port/ as the package `ohmnode` of a board. It is flat there, as each subpackage would take heap."""

import re
from collections.abc import Iterable
from pathlib import Path

from ohmnode import mpy_port
from ohmnode.hil.build.imports import SOME_BOARDS, board_text, needs_of

ROOT = Path(mpy_port.__path__[0])
MODULES = {path.stem: path for path in (*ROOT.glob("*.py"), *ROOT.glob("*/[!_]*.py"))}
_FOLDERS = "|".join(sorted({path.parent.name for path in MODULES.values() if path.parent != ROOT}))
_IMPORT_PREFIX = re.compile(rf"^( *from \.)\.?(?:(?:{_FOLDERS})\b\.?)?", re.MULTILINE)


def package_sources(modules: Iterable[str]) -> dict[str, str]:
    """The source of these modules and of all that they import, by file name on the board."""
    entries = [MODULES[module] for module in modules]
    paths = [*entries, *needs_of(entries, ROOT, SOME_BOARDS).files.values()]
    return {
        path.name: _IMPORT_PREFIX.sub(r"\1", board_text(path)) for path in paths if path == MODULES[path.stem]
    }
