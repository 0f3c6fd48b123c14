"""Arrays kept on disk by content. The cache may be missing, damaged or read-only: that only costs time."""

import dataclasses
import hashlib
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from operator import attrgetter
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import platformdirs
from numpy.typing import NDArray

from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.files import written_whole

Arrays = dict[str, NDArray[Any]]
MAX_BYTES = 512 * 2**20
_PLAIN = frozenset([float, int, bool, str, bytes, type(None)])
_shared: WeakKeyDictionary[object, str] = WeakKeyDictionary()  # such as the weather of all a sweep's cells


def cache_folder() -> Path:
    return Path(os.environ.get("OHMNODE_CACHE") or platformdirs.user_cache_dir("ohmnode"))


def digest(*parts: object) -> str:
    """A hash of numbers, texts, arrays, and of dataclasses and containers that hold them."""
    return hashlib.sha256(repr(_spelt(parts)).encode()).hexdigest()[:32]


def _spelt(part: Any) -> object:
    """The same content, made of things whose `repr` shows all of it."""
    if isinstance(part, list | tuple):
        return [each if type(each) in _PLAIN else _spelt(each) for each in part]
    if isinstance(part, np.ndarray):
        return part.dtype, part.shape, hashlib.sha256(np.ascontiguousarray(part).tobytes()).digest()
    if hasattr(part, "__dataclass_fields__") and not isinstance(part, type):
        values_of, is_shared = _compared(type(part))  # type: ignore[arg-type]
        if is_shared and part not in _shared:
            _shared[part] = digest(values_of(part))
        return type(part).__name__, _shared[part] if is_shared else _spelt(values_of(part))
    return _spelt(sorted(part.items())) if isinstance(part, Mapping) else part


@cache
def _compared(cls: Any) -> tuple[Callable[[Any], object], bool]:
    """What gives a dataclass's fields that compare, and whether one of them is hashed only once."""
    names = [field.name for field in dataclasses.fields(cls) if field.compare]
    is_shared = cls.__dataclass_params__.frozen and cls.__hash__ is object.__hash__ and cls.__weakrefoffset__
    return attrgetter(*names) if names else lambda _: (), bool(is_shared)


@cache
def code_digest() -> str:
    """Changes with any source that a stored result may depend on."""
    from ohmnode import mpy_port, node, sim

    rooms = [Path(room.__path__[0]) for room in (mpy_port, node, sim)]
    return digest([path.read_bytes() for room in rooms for path in sorted(room.rglob("*.py"))])


def cached(kind: str, key: object, compute: Callable[[], Arrays]) -> Arrays:
    """What `compute` gives, worked out once for each `key`, which must hold all that it depends on."""
    path = cache_folder() / "plans" / f"{kind}-{digest(key, code_digest())}.npz"
    # Damage shows as any of a dozen errors, a failed checksum among them; each means "compute it again".
    with suppress(Exception), path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
        arrays = {name: stored[name] for name in stored.files}
        if str(arrays.pop("_digest")) == digest(arrays):
            return arrays
    arrays = {name: np.asarray(array) for name, array in compute().items()}
    with suppress(OSError, InputError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with written_whole(path) as draft:
            sealed: dict[str, Any] = {"_digest": digest(arrays), **arrays}
            np.savez(draft, **sealed)
        drop_oldest(path.parent)
    return arrays


def drop_oldest(folder: Path) -> None:
    """Keeps a folder of the cache within MAX_BYTES."""
    entries = sorted(os.scandir(folder), key=lambda entry: entry.stat().st_mtime, reverse=True)
    kept_bytes = 0
    for entry in entries:
        kept_bytes += entry.stat().st_size
        if kept_bytes > MAX_BYTES:
            os.unlink(entry.path)
