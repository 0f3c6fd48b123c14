"""The files that a policy names, and so may read while it runs."""

import os
from collections.abc import Iterable
from pathlib import Path

from ohmnode.sim.support.cache import digest

SMALL_BYTES = 2**20
MOST_LETTERS = 4096
MOST_FOLDERS_DEEP = 2


def files_named(texts: Iterable[str], folders: Iterable[Path]) -> list[Path]:
    """Each file that a text names, from one of `folders` or from a folder that other texts name."""
    names = {os.path.expanduser(text) for text in texts if len(text) < MOST_LETTERS and text.isprintable()}
    files: set[str] = set()
    bases = set(map(str, folders))
    for _ in range(1 + MOST_FOLDERS_DEEP):
        paths = {os.path.normpath(os.path.join(base, name)) for base in bases for name in names}
        files.update(filter(os.path.isfile, paths))
        bases = set(filter(os.path.isdir, paths)) - bases
    return sorted(map(Path, files))


def version_of(file: Path) -> str:
    """Changes with the file: by its content if it is small, and else by its size and time."""
    try:
        status = file.stat()
        small = status.st_size <= SMALL_BYTES
        return digest(file.read_bytes() if small else (status.st_size, status.st_mtime_ns))
    except OSError:
        return ""
