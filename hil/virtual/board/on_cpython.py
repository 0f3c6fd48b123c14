"""Makes CPython look like MicroPython to the program: its imports, its built-ins and its tracebacks."""

import __future__

import builtins
import collections
import os
import signal
import sys
import traceback
from contextlib import suppress
from functools import cache, lru_cache, partial
from importlib import import_module
from types import CodeType, FrameType, ModuleType, SimpleNamespace
from typing import Any

from .chip import chip
from .clock import clock
from .files import flash
from .modules import sys as virtual_sys
from .modules import virtual_builtins, virtual_modules

NAME = f"CPython {sys.version_info[0]}.{sys.version_info[1]}"
SAME_AS_CPYTHONS = (
    *("array", "binascii", "builtins", "cmath", "collections", "errno", "hashlib", "heapq", "io", "json"),
    *("math", "random", "re"),
)
TAKE_TEXT = {"binascii": ("hexlify", "b2a_base64", "crc32"), "hashlib": ("md5", "sha1", "sha256")}
MOST_MEMORY = 1 << 30
DEEPEST = 400  # calls; a board's stack holds fewer

_virtual: dict[str, Any] = {}
_builtins: dict[str, Any] = {}
_modules, _path = virtual_sys.modules, virtual_sys.path


def install() -> None:
    flash.root = chip.config["folder"]
    _virtual.update(virtual_modules())
    _builtins.update(vars(builtins), **virtual_builtins(), __import__=_import)
    clock.place = lambda: _place(sys._getframe())
    sys.setrecursionlimit(DEEPEST)
    sys.stdout = sys.stderr  # the line to the plant is for nothing else
    signal.signal(getattr(signal, "SIGBREAK", signal.SIGINT), _stuck)
    with suppress(ImportError, ValueError):
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (MOST_MEMORY, MOST_MEMORY))


def _stuck(number: int, frame: FrameType | None) -> None:
    clock.stop("makes no call", _place(frame))


def forget_modules() -> None:
    _modules.clear()
    _path[:] = virtual_sys.FIRST_PATH


def new_scope() -> dict[str, Any]:
    return {"__name__": "__main__", "__builtins__": _builtins}


def run_script(path: str, name: str, scope: dict[str, Any]) -> None:
    scope["__file__"] = path
    exec(_code(flash.real(path), name), scope)


def describe(error: BaseException) -> str:
    lines = ["Traceback (most recent call last):"]
    for frame, line in traceback.walk_tb(error.__traceback__):
        if not os.path.isabs(frame.f_code.co_filename):  # as are ours, and the standard library's
            lines.append(_line(frame, line))
    kind, text = type(error), str(error)
    if isinstance(error, SyntaxError):
        lines, text = [*lines, f'  File "{error.filename}", line {error.lineno}'], error.msg
    name = "OSError" if isinstance(error, OSError) and kind.__module__ == "builtins" else kind.__name__
    return "\n".join([*lines, f"{name}: {text}", ""])


def _line(frame: FrameType, line: int) -> str:
    return f'  File "{frame.f_code.co_filename}", line {line}, in {frame.f_code.co_name}'


def _place(frame: FrameType | None) -> str:
    while frame and frame.f_globals.get("__builtins__") is not _builtins:
        frame = frame.f_back
    return _line(frame, frame.f_lineno or frame.f_code.co_firstlineno) if frame else ""


def _import(name: str, scope: Any = None, _: Any = None, members: Any = (), level: int = 0) -> Any:
    if level:
        package = scope["__name__"] if "__path__" in scope else scope["__name__"].rpartition(".")[0]
        name = ".".join(filter(None, [package.rsplit(".", level - 1)[0], name]))
    module = _modules.get(name) or _load(name)
    if not members:
        return _load(name.partition(".")[0])
    for member in members:
        if member != "*" and not hasattr(module, member):
            if name in _virtual:
                getattr(module, member)  # for its own message
            elif "__path__" in vars(module):
                _load(f"{name}.{member}")
    return module


def _load(name: str) -> Any:
    if found := _modules.get(name) or _virtual.get(name):
        return found
    parent, _, last = name.rpartition(".")
    folders = (getattr(_load(parent), "__path__", "\0"),) if parent else tuple(_path)
    place, file = _find(folders, last, flash.folder, flash.layouts)
    if not place:
        plain = name if name in SAME_AS_CPYTHONS else name.removeprefix("u")
        if plain not in SAME_AS_CPYTHONS:
            raise ImportError(f"no module named '{name}'")
        return _standard(plain)
    module = _modules[name] = ModuleType(name)
    vars(module).update(__builtins__=_builtins, __file__=file)
    if not file.startswith(f"{place}."):
        vars(module)["__path__"] = place
    try:
        if file:
            exec(_code(flash.real(file), chip.config["names"].get(file, file.lstrip("/"))), vars(module))
    except BaseException:
        _modules.pop(name, None)
        raise
    if parent:
        setattr(_modules[parent], last, module)
    return module


@lru_cache(1000)
def _find(folders: tuple[str, ...], name: str, *_: object) -> tuple[str, str]:
    """A module's path without a suffix, and its file. Either is empty if there is none."""
    for folder in folders:
        place = f"{folder}/{name}" if folder else name
        for file in (f"{place}/__init__.py", f"{place}.py"):
            if os.path.isfile(flash.real(file)):
                return place, file
        if os.path.isfile(flash.real(f"{place}.mpy")) or os.path.isfile(flash.real(f"{place}/__init__.mpy")):
            clock.stop("bytecode", f"{place}.mpy")
        if os.path.isdir(flash.real(place)):
            return place, ""
    return "", ""


def _code(real_path: str, name: str) -> CodeType:
    return _compiled(_source(real_path, flash.layouts), name)


@lru_cache(200)
def _source(real_path: str, _: object) -> bytes:
    with open(real_path, "rb") as file:
        return file.read()


@lru_cache(200)
def _compiled(source: bytes, name: str) -> CodeType:
    flags = __future__.annotations.compiler_flag  # MicroPython never evaluates them
    code: CodeType = compile(source.decode(errors="replace"), name, "exec", flags, dont_inherit=True)
    return code


@cache
def _standard(name: str) -> Any:
    module = import_module(name)
    if name == "builtins":
        return SimpleNamespace(**_builtins)
    if name in TAKE_TEXT:
        return SimpleNamespace(
            **vars(module) | {each: _taking_text(vars(module)[each]) for each in TAKE_TEXT[name]}
        )
    if name == "json":
        writers = {each: partial(vars(module)[each], default=_as_text) for each in ("dump", "dumps")}
        return SimpleNamespace(**vars(module) | writers)
    if name == "collections":  # making a class takes longer than the rest of a wake
        made = cache(collections.namedtuple)
        return SimpleNamespace(**vars(module) | {"namedtuple": lambda kind, names: made(kind, _tuple(names))})
    return module


def _tuple(names: Any) -> tuple[str, ...]:
    return tuple(names.replace(",", " ").split() if isinstance(names, str) else names)


def _taking_text(function: Any) -> Any:
    """MicroPython takes a str wherever bytes will do."""
    return lambda *given, **options: function(
        *(each.encode() if isinstance(each, str) else each for each in given), **options
    )


def _as_text(value: object) -> str:
    if isinstance(value, bytes | bytearray):
        return value.decode("latin-1")
    raise TypeError(f"can't write {type(value).__name__} as JSON")
