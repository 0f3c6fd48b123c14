"""Reads a power profiler's export as a load: one wake, in a few steps of steady current.

Each of these imports only those after it:

    recognition  whether a file is such an export
    read         the stages in order, and the warnings about wakes
    columns      the file's time, current and voltage as arrays
    wakes        tells the wakes from the sleep
    steps        one wake in a few steps
    recording    the current against time, with its clock checked
    load         the result
"""

from functools import lru_cache
from pathlib import Path

from ohmnode.sim.traces.options import Reading
from ohmnode.sim.traces.profile.load import Profile
from ohmnode.sim.traces.sources import Source, locate

__all__ = ["Profile", "read_profile"]


def read_profile(
    path: Path, column: str | int | None = None, unit: str | None = None, *, key_prefix: str = ""
) -> Profile:
    """Cached while the file is unchanged. Messages name the options with `key_prefix` before them."""
    return _read(locate(path), Reading(column=column, unit=unit, key_prefix=key_prefix))


@lru_cache(maxsize=32)
def _read(source: Source, reading: Reading) -> Profile:
    from ohmnode.sim.traces.profile.read import read_file  # imports pandas

    return read_file(source.path, reading)
