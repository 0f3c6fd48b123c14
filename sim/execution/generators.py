"""The global generators of `random` and `np.random`, which each task must find as a `run` would."""

import pickle
import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

_lock = threading.RLock()


class Generators(NamedTuple):
    """Their states, pickled."""

    python: bytes
    numpy: bytes


def generators_now() -> Generators:
    return Generators(pickle.dumps(random.getstate()), pickle.dumps(np.random.get_state(legacy=False)))


@contextmanager
def drawing_from(generators: Generators) -> Iterator[None]:
    """Lends the generators, in these states, to one thread at a time. They are then put back."""
    with _lock:
        earlier = generators_now()
        try:
            _set(generators)
            yield
        finally:
            _set(earlier)


def _set(generators: Generators) -> None:
    random.setstate(pickle.loads(generators.python))
    np.random.set_state(pickle.loads(generators.numpy))
