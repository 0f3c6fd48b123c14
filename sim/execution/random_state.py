"""The state of `random` and `np.random`, which each task must start with as a `run` would."""

import pickle
import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

_lock = threading.RLock()


def random_state() -> tuple[bytes, bytes]:
    return pickle.dumps(random.getstate()), pickle.dumps(np.random.get_state(legacy=False))


@contextmanager
def using_random_state(state: tuple[bytes, bytes] | None = None) -> Iterator[None]:
    """Sets the global generators for one thread at a time, and restores them afterwards."""
    with _lock:
        earlier = random_state()
        try:
            _set(state or earlier)
            yield
        finally:
            _set(earlier)


def _set(state: tuple[bytes, bytes]) -> None:
    random.setstate(pickle.loads(state[0]))
    np.random.set_state(pickle.loads(state[1]))
