"""Locates trace files, and caches those already read."""

import dataclasses
import importlib.util
import json
import os
import stat
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ohmnode.sim.support.cache import Arrays, cached
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.files import note_input
from ohmnode.sim.traces.options import Reading
from ohmnode.sim.traces.reader.text.decoding import MAX_BYTES
from ohmnode.sim.traces.trace import Site, Trace

NAMED_YEARS = {"greensboro": "723170TYA.CSV", "sand-point": "703165TY.csv"}  # in pvlib's data folder


class Source(NamedTuple):
    """A file as it is now: it is read again only when one of these changes."""

    path: Path
    name: str
    named: bool
    identity: tuple[int, ...]


def locate(source: str | Path) -> Source:
    """A `str` is a named year and a `Path` is a file."""
    path = _named_path(source) if isinstance(source, str) else source
    try:
        status = os.stat(path)
    except FileNotFoundError:
        names = " or ".join(f'"{name}"' for name in NAMED_YEARS)
        raise InputError(f"{path}: there is no such file. Give a trace file's path, or {names}.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot read it: {getattr(error, 'strerror', error)}.") from None
    if not stat.S_ISREG(status.st_mode):
        kind = "a folder" if stat.S_ISDIR(status.st_mode) else "not a plain file"
        raise InputError(f"{path}: it is {kind}. Give the path of a trace file.")
    if status.st_size > MAX_BYTES:
        raise InputError(
            f"{path}: it is {status.st_size / 1e9:.3g} GB, and the limit for a trace is 1 GB. "
            "Drop the columns that are not needed, or average it to a longer step."
        )
    note_input(path)
    identity = (status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino)
    named = isinstance(source, str)
    return Source(path, str(source) if named else path.name, named, identity)


@lru_cache(maxsize=32)
def read_source(source: Source, reading: Reading) -> Trace:
    def read() -> Trace:
        from ohmnode.sim.traces.reader.read import read_file

        return read_file(source.path, source.name, reading)

    if not source.named:
        return read()
    # Kept on disk, because importing pandas takes longer than simulating the year.
    return _unpacked(cached("year", (str(source.path), source.identity, reading), lambda: _packed(read())))


def read_trace(source: str | Path, reading: Reading) -> Trace:
    return read_source(locate(source), reading)


@lru_cache
def _named_path(name: str) -> Path:
    if name not in NAMED_YEARS:
        names = " and ".join(f'"{name}"' for name in NAMED_YEARS)
        raise InputError(f'There is no year named "{name}". The named years are {names}.')
    spec = importlib.util.find_spec("pvlib")
    if spec is None or spec.origin is None:
        raise InputError(f'"{name}" comes with pvlib, which is not installed. Run: pip install pvlib')
    return Path(spec.origin).parent / "data" / NAMED_YEARS[name]


def _packed(trace: Trace) -> Arrays:
    fields = vars(trace)
    arrays = {name: value for name, value in fields.items() if isinstance(value, np.ndarray)}
    facts = {name: value for name, value in fields.items() if name not in arrays}
    facts["site"] = dataclasses.astuple(trace.site)
    return {**arrays, "facts": np.array(json.dumps(facts, default=datetime.isoformat))}


def _unpacked(arrays: Arrays) -> Trace:
    fields: dict[str, Any] = {**arrays, **json.loads(str(arrays["facts"]))}
    del fields["facts"]
    fields["site"] = Site(*fields["site"])
    fields["warnings"] = tuple(fields["warnings"])
    fields["calendar"] = tuple((at_s, datetime.fromisoformat(date)) for at_s, date in fields["calendar"])
    return Trace(**fields)
