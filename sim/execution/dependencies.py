"""Finds the files that a user's policy depends on: those that it opens, and those that it names."""

import importlib.util
import os
import site
import sys
import sysconfig
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

from ohmnode import mpy_port, node, sim
from ohmnode.sim.support.cache import digest

HASHED_BYTES = 2**20
LIBRARY_FOLDERS = (
    *(sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()),
    *(package.__path__[0] for package in (sys.modules["ohmnode"], mpy_port, node, sim)),
)
OTHER_INPUTS = (
    "os.listdir",
    "os.scandir",
    "os.system",
    "subprocess.Popen",
    "socket.connect",
    "sqlite3.connect",
)
_reads: ContextVar[set[Path | None] | None] = ContextVar("reads", default=None)
_add_audit_hook_once = cache(sys.addaudithook)


@cache
def _in_library(file: str) -> bool:
    is_built_in = file in ("built-in", "frozen") or file.startswith("<frozen ")
    return is_built_in or any(Path(file).resolve().is_relative_to(Path(f).resolve()) for f in LIBRARY_FOLDERS)


def is_library(module: str) -> bool:
    """Whether a module is Python's, ohmnode's or an installed package's, and so not the user's own."""
    with suppress(ImportError, ValueError):
        if module != "__main__" and (spec := importlib.util.find_spec(module.partition(".")[0])):
            return any(map(_in_library, spec.submodule_search_locations or [spec.origin or ""]))
    return False


@contextmanager
def recording_reads() -> Iterator[set[Path | None]]:
    """Collects the files that this thread reads or imports. None stands for any of OTHER_INPUTS."""
    _add_audit_hook_once(_audit)
    token = _reads.set(reads := set[Path | None]())
    try:
        yield reads
    finally:
        _reads.reset(token)


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    if (reads := _reads.get()) is None:
        return
    if event in OTHER_INPUTS and not _is_importing():
        reads.add(None)
    elif event == "exec" and os.path.isfile(file := arguments[0].co_filename) and not _in_library(file):
        reads.add(Path(file).absolute())
    elif event == "open" and not (isinstance(arguments[0], int) or arguments[2] & os.O_WRONLY):
        file = os.path.abspath(os.fsdecode(arguments[0]))
        if not (_in_library(file) or _is_importing()):
            reads.add(Path(file))


def _is_importing() -> bool:
    """Whether the caller is the import system, or a library that is being imported."""
    stack = (frame.f_code for frame, _ in traceback.walk_stack(sys._getframe()))
    top_level = (c for c in stack if c.co_name == "<module>" or c.co_filename.startswith("<frozen import"))
    return _in_library(code.co_filename) if (code := next(top_level, None)) else False


def named_files(strings: Iterable[str]) -> set[Path]:
    """The data files that strings name: here, beside a module among them, or in folders that they name."""
    names = {os.path.expanduser(each) for each in strings if len(each) < 4096 and each.isprintable()}
    files: set[str] = set()
    bases = {
        os.getcwd(),
        *(os.path.dirname(os.path.realpath(name)) for name in names if name.endswith(".py")),
    }
    for _ in range(3):  # as in folder / "data" / "tables" / "a.csv"
        paths = {os.path.normpath(os.path.join(base, name)) for base in bases for name in names}
        files.update(filter(os.path.isfile, paths))
        bases = set(filter(os.path.isdir, paths)) - bases
    return {Path(file) for file in files if not file.endswith((".py", ".pyc"))}


def file_version(file: Path) -> str:
    """A hash of a small file's content, or of a large one's size and time. Empty if there is no such file."""
    with suppress(OSError):
        if file.is_file():
            size, time = file.stat().st_size, file.stat().st_mtime_ns
            return digest(file.read_bytes() if size <= HASHED_BYTES else (size, time))
    return ""
