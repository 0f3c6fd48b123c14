"""The built-in example scenarios."""

import os
from importlib.resources import files
from pathlib import Path

from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.formatting import either, quoted

FOLDER = Path(str(files("ohmnode"))) / "examples"


def example_names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def example_path(name: str) -> Path:
    if name.lower() in example_names():
        return FOLDER / f"{name.lower()}.toml"
    nearby = [file for file in (f"{name}.toml", f"./{name}") if os.path.isfile(file)]
    hint = f"For the file, write {nearby[0]}." if nearby else "A file's name has a suffix or a slash."
    raise InputError(
        f"There is no example named {quoted(name)}. The examples are {either(example_names(), 'and')}. {hint}"
    )


def example_title(name: str) -> str:
    """The comment on its first line."""
    return example_path(name).read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
