"""Pickles a user's callable, if another process would get the same from it."""

import io
import linecache
import marshal
import os
import pickle
import random
import sys
from types import CodeType
from typing import Any

import numpy as np

from ohmnode.sim.execution.fingerprint import Fingerprint, is_installed
from ohmnode.sim.policy.policy import Decide


def pickled(decide: Decide, mark: Fingerprint) -> bytes | None:
    """Packs the code of the user's modules too, as a worker may lack them."""
    import cloudpickle

    if mark.looks_up:
        return None
    already = cloudpickle.list_registry_pickle_by_value()
    added = [each for each in mark.modules if each.__name__ in sys.modules and each.__name__ not in already]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        content = _dumps(decide)
        reader = _Reader(io.BytesIO(content))
        reader.load()  # some objects go in and do not come out
        return content if reader.is_whole else None
    except Exception:  # each object refuses in its own way
        return None
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)


def _dumps(decide: Decide) -> bytes:
    import cloudpickle

    class Writer(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, thing: object) -> Any:
            if isinstance(
                thing, CodeType
            ):  # cloudpickle drops its file's name, which a fault's message needs
                cell = [] if os.path.isfile(thing.co_filename) else linecache.getlines(thing.co_filename)
                return _code, (marshal.dumps(thing), cell)
            for number in range(2):
                if thing is _global_generator(number):  # as held by `from random import random`
                    return _global_generator, (number,)
            return super().reducer_override(thing)

    file = io.BytesIO()
    Writer(file, pickle.HIGHEST_PROTOCOL).dump(decide)
    return file.getvalue()


def _global_generator(number: int) -> object:
    draw: Any = (random.random, np.random.rand)[number]
    return draw.__self__


def _code(marshalled: bytes, cell: list[str]) -> CodeType:
    """`cell` is the source of code from a notebook, which is in no file."""
    code: CodeType = marshal.loads(marshalled)
    if cell:
        linecache.cache.setdefault(code.co_filename, (0, None, cell, code.co_filename))
    return code


class _Reader(pickle.Unpickler):
    """Notes if the pickle only names something of the user's, as it does an `lru_cache` function."""

    is_whole = True

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        self.is_whole &= is_installed(module)
        if not (module.startswith("cloudpickle") and name == "subimport"):
            return found

        def imported(module_name: str) -> Any:
            self.is_whole &= is_installed(module_name)
            return found(module_name)

        return imported
