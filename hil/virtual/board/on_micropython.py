"""Puts the virtual modules and the board's files in the place of those of MicroPython for Linux."""

import builtins
import io
import os
import sys

from .chip import chip
from .files import flash
from .modules import sys as virtual_sys
from .modules import virtual_builtins, virtual_modules

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

NAME = "MicroPython %d.%d" % tuple(sys.implementation.version[:2])
# Built into that MicroPython, and so found before any file.
OF_THE_COMPUTER = ("_thread", "_asyncio", "btree", "ffi", "termios", "tls", "vfs", "websocket", "uctypes")

_virtual: "dict[str, Any]" = {}
_compiled: "dict[str, tuple[int, Any]]" = {}


class _Absent:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, name: str) -> "Any":
        raise ImportError("no module named '%s'" % self._name)


def install() -> None:
    _virtual.update({name: _Absent(name) for name in OF_THE_COMPUTER})
    _virtual.update(virtual_modules())
    virtual_sys.path, virtual_sys.modules = sys.path, sys.modules
    vfs = __import__("vfs")
    mounted = vfs.VfsPosix(chip.config["folder"])
    os.chdir(chip.config["folder"])
    vfs.umount("/")
    vfs.mount(mounted, "/")
    for name, value in virtual_builtins().items():
        setattr(builtins, name, value)


def forget_modules() -> None:
    os.chdir("/")
    for name in list(sys.modules):
        if not name.startswith("ohmnode_virtual"):
            del sys.modules[name]
    sys.modules.update(_virtual)
    sys.path[:] = virtual_sys.FIRST_PATH


def new_scope() -> "dict[str, Any]":
    return {"__name__": "__main__"}


def run_script(path: str, name: str, scope: "dict[str, Any]") -> None:
    if _compiled.get(path, (-1,))[0] != flash.layouts:
        with flash.open(path) as file:
            _compiled[path] = (flash.layouts, compile(file.read(), name, "exec"))
    scope["__file__"] = path
    exec(_compiled[path][1], scope)


def describe(error: BaseException) -> str:
    text = io.StringIO()
    sys.print_exception(error, text)  # type: ignore[attr-defined]
    lines = [line for line in text.getvalue().split("\n") if "ohmnode_virtual/" not in line]
    for path, name in chip.config["names"].items():
        lines = [line.replace('File "%s"' % path, 'File "%s"' % name) for line in lines]
    return "\n".join(lines)
