"""Pickles a user's policy by value, with cloudpickle. The pickle is both its copy and its fingerprint."""

import io
import linecache
import marshal
import os
import pickle
import random
import sys
from contextlib import ExitStack, suppress
from pathlib import PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from ohmnode.sim.execution.dependencies import is_library
from ohmnode.sim.policy.policy import Decide
from ohmnode.sim.support.bytecode import behaviour, names_by_instruction, nested, strings_in
from ohmnode.sim.support.cache import digest

GLOBAL_GENERATORS = [vars(random)["_inst"], vars(np.random.mtrand)["_rand"]]  # never copied
GENERATOR_IDS = list(map(id, GLOBAL_GENERATORS))


class PickledPolicy(NamedTuple):
    """These bytes come only from the user's own process."""

    data: bytes
    code: list[tuple[bytes, list[str]]]  # marshalled, with its source lines if it is a notebook's

    def load(self) -> Decide:
        decide: Decide = _Unpickler(self).load()
        return decide


class Serialiser(cloudpickle.Pickler):  # type: ignore[misc]
    """Pickles a policy, and notes what it refers to."""

    def __init__(self, decide: Decide) -> None:
        super().__init__(file := io.BytesIO(), pickle.HIGHEST_PROTOCOL)
        self.copy: PickledPolicy | None = None  # None unless it would behave as the original
        self.fingerprint: str | None = None  # leaves out the content of what cannot be pickled
        self.imports_late = False  # it fetches the user's modules as it runs, so they are not in the pickle
        self.strings: set[str] = set()
        self._code: list[CodeType] = []
        self._versions: dict[str, str] = {}  # of each package that it uses
        self._module_variables: set[str] = set()
        self._is_whole = True
        with suppress(Exception), ExitStack() as self._undo:  # each object refuses in its own way
            self.dump(decide)
            self._finish(file.getvalue())

    def _finish(self, data: bytes) -> None:
        code = [inner for each in self._code for inner in nested(each)]
        names = names_by_instruction(code)
        self.strings |= strings_in(code)
        used = {name for each in code for name in each.co_names}
        is_dynamic = bool(used & {"__import__", "import_module", "globals"}) or used >= {"sys", "modules"}
        self.imports_late = is_dynamic or not all(map(is_library, names["IMPORT_NAME"]))
        if self.imports_late:
            return
        self.fingerprint = digest(data, list(map(behaviour, code)), self._versions)
        # In a copy, a module's attribute and its functions' global of that name are two variables.
        assigned = names["STORE_GLOBAL"] & names["LOAD_ATTR"] | names["STORE_ATTR"] & names["LOAD_GLOBAL"]
        if self._is_whole and not assigned & self._module_variables:
            copy = PickledPolicy(data, [(marshal.dumps(each), _cell_lines(each)) for each in self._code])
            copy.load()  # some objects fail only here
            self.copy = copy

    def persistent_id(self, thing: object) -> tuple[str, int] | None:
        """Keeps code out of the pickle, as error messages need its file name and cloudpickle drops that."""
        if isinstance(thing, str | PurePath):
            self.strings.add(str(thing))
        elif isinstance(thing, CodeType):
            self._code.append(thing)
            return "code", len(self._code) - 1
        return ("generator", GENERATOR_IDS.index(id(thing))) if id(thing) in GENERATOR_IDS else None

    def reducer_override(self, thing: Any) -> Any:
        is_module = isinstance(thing, ModuleType)
        home = thing.__name__ if is_module else getattr(thing, "__module__", None) or type(thing).__module__
        if is_module or isinstance(thing, FunctionType | type):
            self._note_package(home.partition(".")[0])
            self._module_variables.update(vars(thing) if is_module and not is_library(home) else ())
        elif type(thing) not in self.dispatch_table and not _pickles_by_value(thing, home):
            self._is_whole = False
            return list, ([type(thing).__name__, getattr(thing, "__dict__", None)],)
        reduced = super().reducer_override(thing)
        if isinstance(thing, type) and reduced is not NotImplemented and len(reduced) > 2:
            # Without cloudpickle's random id for the class, the bytes repeat and each copy has its own class.
            return reduced[0], (*reduced[1][:-2], None, None), *reduced[2:]
        return reduced

    def _note_package(self, name: str) -> None:
        if name not in self._versions and (package := sys.modules.get(name)):
            self._versions[name] = str(getattr(package, "__version__", ""))
            if not is_library(name) and name not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(package)
                self._undo.callback(cloudpickle.unregister_pickle_by_value, package)


def _pickles_by_value(thing: Any, module: str) -> bool:
    """A lock does not pickle at all, and an `lru_cache` function only as its name."""
    try:
        return not isinstance(thing.__reduce_ex__(5), str) or is_library(module)
    except Exception:
        return False


class _Unpickler(pickle.Unpickler):
    def __init__(self, policy: PickledPolicy) -> None:
        super().__init__(io.BytesIO(policy.data))
        self._code = policy.code

    def persistent_load(self, key: tuple[str, int]) -> object:
        if key[0] == "generator":
            return GLOBAL_GENERATORS[key[1]]
        marshalled, lines = self._code[key[1]]
        code = marshal.loads(marshalled)
        if lines:
            linecache.cache.setdefault(code.co_filename, (0, None, lines, code.co_filename))
        return code


def _cell_lines(code: CodeType) -> list[str]:
    return [] if os.path.isfile(code.co_filename) else linecache.getlines(code.co_filename)
