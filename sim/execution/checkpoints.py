"""Finished runs, kept on disk by content so that a study can resume.

The file only grows, a line at a time, and each line carries its own checksum. So a kill, a full disk or a
second sweep can spoil no more than one line, and that cell is run again.
"""

import json
import sys
import zlib
from contextlib import suppress

from ohmnode.sim.execution.dependencies import file_version
from ohmnode.sim.execution.snapshot import PolicySnapshot
from ohmnode.sim.execution.tasks import Outcome
from ohmnode.sim.results.result import Figures
from ohmnode.sim.support.cache import cache_folder, code_digest, digest, drop_oldest


class Checkpoint:
    def __init__(self, study: object) -> None:
        """Sweeps of the same `study` share a file; what a cell depends on belongs in its own key."""
        self._path = cache_folder() / "sweeps" / f"{digest(study, code_digest())}.cells"
        self.warnings: dict[str, None] = {}
        self._unsaved: set[str] = set()  # policies whose results are no longer saved
        with suppress(OSError):
            if not self._path.exists():  # however long it is, a sweep's own file must stay
                drop_oldest(self._path.parent)

    def read(self) -> dict[str, Figures]:
        """The figures of each key. A later line replaces an earlier one."""
        finished = {}
        with suppress(OSError), self._path.open("rb") as file:
            for line in file:
                checksum, _, record = line.strip().partition(b" ")
                if record and checksum == _checksum(record):
                    key, figures = json.loads(record, object_pairs_hook=_intern_keys)
                    finished[key] = figures
        return finished

    def is_safe(self, policy: PolicySnapshot, outcome: Outcome) -> bool:
        """Whether an outcome may be saved. After one that may not, none may: a library may cache a read."""
        changed = [file for file, version in policy.data_files.items() if file_version(file) != version]
        for file in changed:
            warning = (
                f"{file}, which `{policy.name}` uses, changed during the study. If the policy reads it, "
                "its results may mix two versions. Those that finished since are not saved."
            )
            self.warnings[warning] = None
        if changed or not outcome.is_repeatable:
            self._unsaved.add(policy.name)
        return bool(policy.fingerprint) and policy.name not in self._unsaved

    def add(self, key: str, figures: Figures) -> None:
        record = json.dumps([key, figures], separators=(",", ":")).encode()
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("ab") as file:
                # The line break comes first, to close any line that was cut short.
                file.write(b"\n" + _checksum(record) + b" " + record)
        except OSError as error:
            warning = (
                f"Finished runs cannot be kept in {self._path.parent} ({error.strerror}), so a study that "
                "is stopped would run them again. Set OHMNODE_CACHE to a folder with room to write in."
            )
            self.warnings[warning] = None


def _intern_keys(pairs: list[tuple[str, object]]) -> Figures:
    """Saves memory: the cells share one copy of each key."""
    return {sys.intern(name): value for name, value in pairs}


def _checksum(record: bytes) -> bytes:
    return b"%08x" % zlib.crc32(record)
