"""Compiled kernels on disk. A folder that is damaged or cannot be written only costs time."""

from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any

from ohmnode.sim.support.cache import cache_folder

SEAL_BYTES = 32


def is_on_disk(name: str) -> bool:
    """Whether a kernel of this name has been compiled here before. This does not import numba."""
    return any((cache_folder() / "kernels").glob(f"*/*.{name}_*.nbc"))


def keep_on_disk(dispatcher: Any) -> None:
    import numba

    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache_folder() / "kernels")
    try:
        dispatcher.enable_caching()
    except (RuntimeError, OSError):
        return
    finally:
        numba.config.CACHE_DIR = users_folder
    with suppress(AttributeError):  # a numba that is laid out otherwise keeps its own, more trusting, ways
        _forgive(dispatcher._cache)
        _seal(dispatcher._cache._cache_file)


def _forgive(store: Any) -> None:
    from numba.core.sigutils import normalize_signature

    load, save = store.load_overload, store.save_overload

    def load_if_whole(signature: Any, context: Any) -> Any:
        with suppress(Exception):
            kernel = load(signature, context)
            # Two processes that compile at once can give two signatures one file.
            if kernel is None or kernel.signature.args == normalize_signature(signature)[0]:
                return kernel
        with suppress(OSError):
            store.flush()
        return None

    def save_if_possible(*arguments: Any) -> None:
        with suppress(OSError):
            save(*arguments)

    store.load_overload, store.save_overload = load_if_whole, save_if_possible


def _seal(files: Any) -> None:
    """Ends each file with its hash, as damaged machine code would otherwise be run."""
    dump, load, path_of = files._dump, files._load_data, files._data_path

    def dump_sealed(content: Any) -> bytes:
        data: bytes = dump(content)
        return data + sha256(data).digest()

    def load_if_sealed(name: str) -> Any:
        data = Path(path_of(name)).read_bytes()
        if sha256(data[:-SEAL_BYTES]).digest() != data[-SEAL_BYTES:]:
            raise ValueError(f"{name} is damaged")
        return load(name)

    files._dump, files._load_data = dump_sealed, load_if_sealed
