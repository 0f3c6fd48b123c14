"""The virtual `os`."""

import os as _os
import random as _random

from ..chip import chip
from ..files import BLOCK, IS_FOLDER, as_on_a_board, flash
from . import not_modelled
from .sys import implementation, platform

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

sep = "/"


class _Names:
    sysname = nodename = platform
    release, version, machine = "1.25.0", "v1.25.0", implementation._machine


def uname() -> _Names:
    return _Names()


def urandom(count: int) -> bytes:
    return bytes([_random.getrandbits(8) for _ in range(count)])


def getcwd() -> str:
    return flash.folder


def chdir(path: str) -> None:
    as_on_a_board(_os.chdir, flash.real(path))
    flash.folder = flash.absolute(path)


def listdir(path: str = "") -> "list[str]":
    return sorted([name for name in as_on_a_board(_os.listdir, flash.real(path)) if name != ".absent"])


def ilistdir(path: str = "") -> "Any":
    for name in listdir(path):
        status = stat(path + "/" + name if path else name)
        yield name, status[0], 0, status[6]


def stat(path: str) -> "tuple[int, ...]":
    status = as_on_a_board(_os.stat, flash.real(path))
    is_folder = status[0] & IS_FOLDER
    return IS_FOLDER if is_folder else 0x8000, 0, 0, 0, 0, 0, 0 if is_folder else status[6], 0, 0, 0


def statvfs(path: str) -> "tuple[int, ...]":
    free = flash.free_blocks()
    return BLOCK, BLOCK, chip.config["flash_bytes"] // BLOCK, free, free, 0, 0, 0, 0, 255


def mkdir(path: str) -> None:
    flash.need(2)
    flash.change(_os.mkdir, path)


def rmdir(path: str) -> None:
    flash.change(_os.rmdir, path)


def remove(path: str) -> None:
    flash.change(_os.remove, path)


unlink = remove


def rename(old: str, new: str) -> None:
    flash.change(getattr(_os, "replace", _os.rename), old, new)


def sync() -> None:
    pass


def __getattr__(name: str) -> "Any":
    return not_modelled("os", name)
