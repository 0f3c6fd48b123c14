"""Runs tasks on a Dask cluster, whose workers need ohmnode but none of the user's files."""

import logging
import pickle
import re
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import replace
from functools import cache, lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ohmnode.sim.execution.pool import Callback, LocalPool, Pool, worker_count
from ohmnode.sim.execution.snapshot import PolicySnapshot
from ohmnode.sim.execution.tasks import Outcome, Task, perform
from ohmnode.sim.execution.worker import WorkerProcess
from ohmnode.sim.support.cache import code_digest, digest
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.progress import Progress

CONNECT_S = 10.0
FIRST_WORKER_S = 120.0
RECOUNT_S = 2.0  # workers come and go
SHARED_BYTES = 4096  # an array of this size is sent once, not with each task
SHARED_PIECES = 256
_thread = threading.local()  # of a Dask worker
_unbundling = threading.Lock()


def open_pool(workers: int | None, scheduler: str | None, progress: Progress) -> AbstractContextManager[Pool]:
    """This machine's cores, or else a scheduler's workers."""
    if scheduler is not None and workers is not None:
        raise InputError("--workers counts this machine's, and --scheduler has its own. Give only one.")
    return LocalPool(worker_count(workers)) if scheduler is None else connect(scheduler, progress)


@contextmanager
def connect(address: str, progress: Progress) -> Iterator["Cluster"]:
    try:
        from distributed import Client
        from distributed.comm import resolve_address
    except ImportError:
        raise InputError('--scheduler needs Dask. Install it with: pip install "ohmnode[dask]"') from None
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError("--scheduler is empty. Give an address, such as tcp://10.0.0.5:8786.")
    name = f"--scheduler {address}"
    with _quiet():
        try:
            resolve_address(address)
            client = Client(address, timeout=CONNECT_S, set_as_default=False)
        except Exception as error:  # a bad address shows as any of several
            advice = "Give the address that `dask scheduler` prints."
            raise InputError(f"{name}: cannot reach it ({error}). {advice}") from None
        try:
            _check_workers(client, name, progress)
            yield Cluster(client, name)
        finally:
            with suppress(OSError):
                client.close(timeout=CONNECT_S)


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs a traceback for each error that is reported here in a sentence."""
    logs = [logging.getLogger(name) for name in ("distributed", "distributed.client")]
    levels = {log: log.level for log in logs}
    for log in logs:
        log.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for log, level in levels.items():
            log.setLevel(level)


def _check_workers(client: Any, name: str, progress: Progress) -> None:
    deadline = time.monotonic() + FIRST_WORKER_S
    try:
        while not client.nthreads():
            if time.monotonic() > deadline:
                raise InputError(f"{name}: it has no workers. Start some with `dask worker`.")
            progress("Waiting for a worker", 0.0)
            time.sleep(0.2)
        client.submit(_check_code, code_digest(), pure=False).result()
    except InputError:
        raise
    except Exception as error:
        advice = "Install this version of ohmnode on the scheduler and on every worker."
        raise InputError(f"{name}: it cannot run this study ({error}). {advice}") from None


class Cluster:
    def __init__(self, client: Any, name: str) -> None:
        self._client, self._name = client, name
        self._threads, self._recount_at = 0, 0.0
        self._futures: set[Any] = set()  # Dask drops a task that nobody holds
        self._shared = lru_cache(SHARED_PIECES)(self._share)
        self._bundles: dict[str, bytes] = {}  # by the policy's name

    def capacity(self) -> int:
        if time.monotonic() > self._recount_at:
            self._recount_at = time.monotonic() + RECOUNT_S
            try:
                self._threads = sum(self._client.nthreads().values())
            except Exception:
                raise self._lost() from None
        return 4 * max(self._threads, 1)

    def partly_done(self) -> float:
        return 0.0

    def submit(self, task: Task, callback: Callback) -> None:
        policy = task.policy
        if not policy.is_portable:
            raise InputError(
                f"`{policy.name}` cannot be sent to a worker: it holds something such as an open file or an "
                "`lru_cache` function, or imports your modules inside a function. Give it as "
                "FILE.py:FUNCTION with its imports at the top, or run without a scheduler."
            )
        if policy.name not in self._bundles:
            self._bundles[policy.name] = _bundle(policy)
        arrays: list[bytes] = []

        def is_small(buffer: pickle.PickleBuffer) -> bool:
            if buffer.raw().nbytes >= SHARED_BYTES:
                arrays.append(buffer.raw().tobytes())
            return buffer.raw().nbytes < SHARED_BYTES

        work = pickle.dumps((task.scenario, task.job), 5, buffer_callback=is_small)
        try:
            pieces = map(self._shared, [self._bundles[policy.name], *arrays])
            arguments = code_digest(), work, *pieces
            future = self._client.submit(_perform, *arguments, pure=False)
        except Exception:
            raise self._lost() from None
        self._futures.add(future)
        future.add_done_callback(lambda future: callback(self._outcome(future)))

    def _share(self, content: bytes) -> Any:
        """As a task, not scattered, so that the scheduler can make it again if its worker dies."""
        return self._client.submit(bytes, content, key=f"ohmnode-{digest(content)}")

    def _outcome(self, future: Any) -> Outcome | InputError:
        self._futures.discard(future)
        try:
            return Outcome(*future.result())
        except BaseException as error:
            if future.status == "error":
                return Outcome(error=f"{type(error).__name__}: {error}")
            return self._lost()

    def _lost(self) -> InputError:
        return InputError(f"{self._name}: the connection was lost. The same command resumes.")


def _check_code(code: str) -> None:
    if code != code_digest():
        raise RuntimeError("its ohmnode differs from the one that runs the command")


def _bundle(policy: PolicySnapshot) -> bytes:
    """The policy, pickled. A FILE.py:FUNCTION goes with the files that it needs from its folder."""
    if policy.file is None:
        return pickle.dumps((policy, {}))
    folder = policy.file.path.parent
    data = {
        path: path.read_bytes()
        for path in policy.data_files
        if path.is_relative_to(folder) and path.is_file()
    }
    sources = {path: source for path, source in policy.file.sources.items() if path.is_relative_to(folder)}
    return pickle.dumps((replace(policy, policy=policy.file), {**data, **sources}))


@cache
def _unbundle(bundle: bytes) -> tuple[PolicySnapshot, TemporaryDirectory[str]]:
    """The policy, with its files written to a temporary folder on this worker."""
    policy, files = pickle.loads(bundle)
    scratch = TemporaryDirectory(prefix="ohmnode-", ignore_cleanup_errors=True)
    if policy.file is None:
        return replace(policy, data_files={}), scratch  # a file of the same name here may differ
    moved = {path: Path(scratch.name).resolve() / path.relative_to(policy.file.path.parent) for path in files}
    for path, content in files.items():
        moved[path].parent.mkdir(parents=True, exist_ok=True)
        moved[path].write_bytes(content)
    file = policy.file._replace(path=moved[policy.file.path], sources={})
    return replace(policy, policy=file, data_files=dict.fromkeys(moved.values(), "")), scratch


def _perform(code: str, work: bytes, bundle: bytes, *arrays: bytes) -> tuple[Any, ...]:
    _check_code(code)  # a worker may join late
    with _unbundling:
        policy, scratch = _unbundle(bundle)
    scenario, job = pickle.loads(work, buffers=map(bytearray, arrays))
    task = Task(scenario, policy, job=job)
    if policy.random_state and policy.engine == "events":
        # In a process of its own, as Dask's threads draw from `random` while a user's policy runs.
        outcome = vars(_thread).setdefault("process", WorkerProcess()).perform(task)
    else:
        outcome = perform(task)
    error = outcome.error and re.sub(rf"\S*{Path(scratch.name).name}[/\\]", "", outcome.error)
    return tuple(outcome._replace(error=error))
