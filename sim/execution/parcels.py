"""A user's policy, packed for another process or another machine."""

import ast
import pickle
import tempfile
import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

from ohmnode.sim.execution.fingerprint import fingerprint
from ohmnode.sim.execution.generators import Generators, drawing_from
from ohmnode.sim.execution.named_files import SMALL_BYTES, files_named
from ohmnode.sim.execution.pickling import pickled
from ohmnode.sim.policy.loader import plan_users
from ohmnode.sim.policy.policy import Decide
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.errors import InputError

# These are sent whatever their size.
DATA_SUFFIXES = (".json", ".toml", ".yaml", ".yml", ".csv", ".npy", ".npz", ".pkl", ".pt", ".onnx", ".bin")
_lock = threading.RLock()  # so that a worker loads and compiles a policy once


@dataclass(frozen=True)
class SourceParcel:
    """A FILE.py:FUNCTION, with the modules that it imports and the data files that it names."""

    path: Path
    function: str
    files: tuple[tuple[str, bytes], ...]  # by their paths from the policy's folder
    identity: str
    generators: Generators = field(compare=False)  # as the study found them: the file may draw as it loads

    def open(self, scenario: Scenario, engine: str) -> Decide:
        with _lock:
            if self not in _loaded:
                decide = self._load(scenario)
                copy = pickled(decide, fingerprint(decide))
                _loaded[self] = decide, PickledParcel(copy) if copy else None
            decide, unused = _loaded[self]
            if engine != "events":
                return decide
            return unused.open(scenario, engine) if unused else self._load(scenario)

    def _load(self, scenario: Scenario) -> Decide:
        path = self._unchanged()
        with drawing_from(self.generators):
            return plan_users(scenario, f"{path}:{self.function}").decide

    def _unchanged(self) -> Path:
        """A file of another kind may be the policy's own log."""
        for name, content in self.files:
            file = self.path.parent / name
            if name.endswith((".py", *DATA_SUFFIXES)) and file.read_bytes() != content:
                raise InputError(f"{file} changed while it was being run. Run the command again.")
        return self.path

    def unpacked(self) -> "SourceParcel":
        """The same, on a machine that lacks the user's folder."""
        with _lock:
            folder = Path(_scratch().name, self.identity).resolve()
            for name, content in self.files:
                if not (file := folder / name).exists():  # another task may be reading it
                    file.parent.mkdir(parents=True, exist_ok=True)
                    file.write_bytes(content)
        return replace(self, path=folder / self.files[0][0])


@dataclass(frozen=True)
class PickledParcel:
    """A callable from a script or a notebook. These bytes come only from the user's own process."""

    pickled: bytes

    def open(self, scenario: Scenario, engine: str) -> Decide:
        """Plain Python may keep a state, which must not pass from one task to the next: it gets a copy."""
        with _lock:
            decide: Decide = (pickle.loads if engine == "events" else _unpickled)(self.pickled)
        return decide


_loaded: dict[SourceParcel, tuple[Decide, PickledParcel | None]] = {}
_unpickled = lru_cache(maxsize=64)(pickle.loads)


class Sources(NamedTuple):
    files: dict[Path, bytes]  # the policy's, then each in or below its folder that it imports, however deep
    imports: set[str]  # the top-level names of all that they import
    texts: set[str]


def sources_of(policy: Path) -> Sources:
    folder = policy.parent
    found = Sources({policy: policy.read_bytes()}, set(), set())
    waiting = [policy]
    for source in waiting:
        for path in _imported(source, folder, found):
            with suppress(OSError, ValueError):
                if path not in found.files and path.is_relative_to(folder) and path.is_file():
                    found.files[path] = path.read_bytes()
                    waiting.append(path)
    return found


def files_to_send(policy: Path, sources: Sources) -> tuple[tuple[str, bytes], ...]:
    """The sources, and the files in or below the policy's folder that they name."""
    folder, found = policy.parent, dict(sources.files)
    for path in files_named(sources.texts, {source.parent for source in sources.files}):
        with suppress(OSError):
            wanted = path.suffix in DATA_SUFFIXES or path.stat().st_size <= SMALL_BYTES
            if wanted and path.is_relative_to(folder) and path not in found:
                found[path] = path.read_bytes()
    return tuple((path.relative_to(folder).as_posix(), content) for path, content in found.items())


def _imported(source: Path, folder: Path, found: Sources) -> Iterator[Path]:
    """The files that its imports may mean. It adds their names, and its texts, to `found`."""
    try:
        tree = ast.parse(found.files[source])
    except (SyntaxError, ValueError):
        return  # whoever imports it says so
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:
                found.imports.add(alias.name.partition(".")[0])
                yield from _modules(folder, alias.name)
        elif isinstance(node, ast.ImportFrom):
            if node.module and not node.level:
                found.imports.add(node.module.partition(".")[0])
            base = source.parents[min(node.level, len(source.parents)) - 1] if node.level else folder
            for alias in node.names:
                yield from _modules(base, f"{node.module or ''}.{alias.name}".lstrip("."))
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            found.texts.add(node.value)


def _modules(folder: Path, dotted_name: str) -> Iterator[Path]:
    for part in dotted_name.split("."):
        yield from (folder / f"{part}.py", folder / part / "__init__.py")
        folder /= part


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="ohmnode-", ignore_cleanup_errors=True)
