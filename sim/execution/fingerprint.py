"""What a user's policy does, as a hash that is the same in every process: its code and all that it reads."""

import dis
import functools
import importlib.util
import site
import sys
import sysconfig
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path, PurePath
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from ohmnode.sim.support.cache import digest

PLAIN = (bool, int, float, complex, str, bytes, range, PurePath, np.generic, type(None), type(...))
LOOK_UPS = {"__import__", "import_module", "globals"}  # with these, code reaches what it does not name


class Fingerprint(NamedTuple):
    digest: str
    is_complete: bool  # false if the policy reads something whose content cannot be told, such as a socket
    modules: list[ModuleType]  # the user's own, which another machine may lack
    looks_up: bool  # whether it fetches the user's modules as it runs, which no copy of it then holds
    texts: set[str]  # any of which may name a file
    folders: set[Path]  # of the user's modules


def fingerprint(policy: object) -> Fingerprint:
    walk = _Walk()
    try:
        content = digest(walk.content(policy, ()))
    except RecursionError:
        return Fingerprint("", False, [], True, set(), set())
    files = filter(None, (getattr(module, "__file__", None) for module in walk.modules))
    folders = {Path(file).resolve().parent for file in files}
    is_complete = walk.is_complete and not walk.looks_up
    return Fingerprint(content, is_complete, list(walk.modules), walk.looks_up, walk.texts, folders)


def is_installed(module_name: str | None) -> bool:
    """Whether a module is Python's, ohmnode's or a library's, and so is not edited between two sweeps."""
    package = (module_name or "").partition(".")[0]
    if package == "ohmnode" or package in sys.builtin_module_names:
        return True
    file = getattr(sys.modules.get(module_name or ""), "__file__", None)
    if module_name not in sys.modules:
        with suppress(ImportError, ValueError):
            file = getattr(importlib.util.find_spec(package), "origin", None)
    return package != "__main__" and file is not None and _is_in_a_library(file)


@functools.cache
def _is_in_a_library(file: str) -> bool:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return any(Path(file).resolve().is_relative_to(Path(folder).resolve()) for folder in folders)


class _Walk:
    def __init__(self) -> None:
        self.is_complete = True
        self.looks_up = False
        self.texts: set[str] = set()
        self.modules: dict[ModuleType, None] = {}
        self._seen: dict[object, tuple[int, object]] = {}  # it holds each thing, so that no id is used twice

    def content(self, thing: Any, names: tuple[str, ...]) -> object:
        """`names` are those that the code in hand mentions, and so may look up in a module."""
        if isinstance(thing, str | PurePath):
            self.texts.add(str(thing))
        if isinstance(thing, PLAIN) or (isinstance(thing, np.ndarray) and not thing.dtype.hasobject):
            return thing
        if isinstance(thing, tuple):
            return [type(thing).__name__, getattr(thing, "_fields", ()), *self._each(thing, names)]
        mark = (id(thing), names if isinstance(thing, ModuleType) else ())
        if mark in self._seen:
            return ["seen", self._seen[mark][0]]
        self._seen[mark] = len(self._seen), thing
        return [type(thing).__name__, self._inside(thing, names)]

    def _each(self, things: Any, names: tuple[str, ...]) -> list[object]:
        return [self.content(thing, names) for thing in things]

    def _inside(self, thing: Any, names: tuple[str, ...]) -> object:
        if isinstance(thing, list | bytearray):
            return self._each(thing, names)
        if isinstance(thing, set | frozenset):
            return self._each(sorted(thing, key=repr), names)
        if isinstance(thing, Mapping):
            return self._each(thing.items(), names)
        if isinstance(thing, CodeType):
            signature = thing.co_varnames, thing.co_argcount, thing.co_kwonlyargcount, thing.co_freevars
            return [thing.co_code, thing.co_names, signature, self._each(thing.co_consts, names)]
        if isinstance(thing, ModuleType):
            return self._module(thing, names)
        if isinstance(thing, FunctionType):
            return self._function(thing)
        if isinstance(thing, MethodType):
            return self._each([thing.__func__, thing.__self__], names)
        if isinstance(thing, functools.partial):
            return self._each([thing.func, thing.args, thing.keywords], names)
        if isinstance(thing, staticmethod | classmethod) or hasattr(thing, "cache_info"):
            return self.content(thing.__wrapped__, names)
        if isinstance(thing, np.ufunc):
            return [thing.__name__, np.__version__]
        if isinstance(thing, BuiltinFunctionType) and isinstance(thing.__self__, ModuleType):
            return _in_library(thing.__module__, thing.__name__)
        return self._class(thing) if isinstance(thing, type) else self._instance(thing)

    def _module(self, module: ModuleType, names: tuple[str, ...]) -> object:
        if is_installed(module.__name__):
            return _in_library(module.__name__, "")
        self.modules[module] = None
        return self._each([(name, vars(module)[name]) for name in names if name in vars(module)], names)

    def _function(self, function: FunctionType) -> object:
        if is_installed(function.__module__) and not function.__closure__:
            return _in_library(function.__module__, function.__qualname__)
        self._note_home(function)
        names = _names(function.__code__)
        self.looks_up |= not is_installed(function.__module__) and _looks_up(function.__code__)
        read = {name: function.__globals__[name] for name in names if name in function.__globals__}
        enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
        parts = function.__code__, function.__defaults__, function.__kwdefaults__, vars(function)
        return self._each([*parts, read, enclosed], names)

    def _class(self, kind: type) -> object:
        if is_installed(kind.__module__):
            return _in_library(kind.__module__, kind.__qualname__)
        self._note_home(kind)
        own = {
            name: member.fget if isinstance(member, property) else member
            for name, member in vars(kind).items()
            if not name.startswith("__") or isinstance(member, FunctionType)
        }
        return self._each([own, kind.__bases__], ())

    def _instance(self, thing: object) -> object:
        kinds = type(thing).__mro__[:-1]
        if not hasattr(thing, "__dict__") or any(is_installed(kind.__module__) for kind in kinds):
            self.is_complete = False
            return None
        self.is_complete &= not any(isinstance(each, ModuleType) for each in vars(thing).values())
        return self._each([type(thing), vars(thing)], ())

    def _note_home(self, thing: FunctionType | type) -> None:
        if thing.__module__ in sys.modules and not is_installed(thing.__module__):
            self.modules[sys.modules[thing.__module__]] = None


def _in_library(module_name: str | None, name: str) -> object:
    package = sys.modules.get((module_name or "").partition(".")[0])
    return [module_name, name, str(getattr(package, "__version__", ""))]


def _codes(code: CodeType) -> list[CodeType]:
    return [
        code,
        *(each for const in code.co_consts if isinstance(const, CodeType) for each in _codes(const)),
    ]


def _names(code: CodeType) -> tuple[str, ...]:
    """With its texts, which `getattr` takes as names."""
    parts = (part for each in _codes(code) for part in (*each.co_names, *each.co_consts))
    return tuple(dict.fromkeys(part for part in parts if isinstance(part, str)))


def _looks_up(code: CodeType) -> bool:
    names = {name for each in _codes(code) for name in each.co_names}
    steps = (step for each in _codes(code) for step in dis.get_instructions(each))
    imported = [step.argval for step in steps if step.opname == "IMPORT_NAME"]
    return bool(names & LOOK_UPS) or names >= {"sys", "modules"} or not all(map(is_installed, imported))
