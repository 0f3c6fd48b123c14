"""Performs tasks on a Dask cluster, whose workers need ohmnode but none of the user's files."""

import logging
import pickle
import re
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

from ohmnode.sim.execution.parcels import SourceParcel
from ohmnode.sim.execution.pool import Deliver
from ohmnode.sim.execution.tasks import Entrant, Outcome, Task, packed, perform
from ohmnode.sim.execution.worker import Worker, WorkerDied
from ohmnode.sim.support.cache import code_digest, digest
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.progress import Progress

CONNECT_S = 10.0
FIRST_WORKER_S = 120.0
RECOUNT_S = 2.0  # workers come and go
SHARED_BYTES = 4096  # an array of this size is sent once, not with each task
SHARED_PIECES = 256
_thread = threading.local()  # of a Dask worker


@contextmanager
def cluster_at(address: str, progress: Progress) -> Iterator["Cluster"]:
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
    """Dask logs a traceback for each fault that is told here in a sentence."""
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
        raise InputError(f"{name}: it cannot run this sweep ({error}). {advice}") from None


class Cluster:
    def __init__(self, client: Any, name: str) -> None:
        self._client, self._name = client, name
        self._threads, self._recount_at = 0, 0.0
        self._futures: set[Any] = set()  # Dask drops a task that nobody holds
        self._shared = lru_cache(SHARED_PIECES)(self._share)

    def room(self) -> int:
        if time.monotonic() > self._recount_at:
            self._recount_at = time.monotonic() + RECOUNT_S
            try:
                self._threads = sum(self._client.nthreads().values())
            except Exception:
                raise self._lost() from None
        return 4 * max(self._threads, 1)

    def under_way(self) -> float:
        return 0.0

    def start(self, task: Task, entrant: Entrant, deliver: Deliver) -> None:
        if not entrant.travels:
            raise InputError(
                f"`{entrant.name}` cannot be sent to a worker: it holds something such as an open file or an "
                "`lru_cache` function, or imports your modules inside a function. Give it as "
                "FILE.py:FUNCTION with its imports at the top, or sweep without a scheduler."
            )
        task = packed(task, entrant)
        arrays: list[bytes] = []

        def is_small(buffer: pickle.PickleBuffer) -> bool:
            if buffer.raw().nbytes >= SHARED_BYTES:
                arrays.append(buffer.raw().tobytes())
            return buffer.raw().nbytes < SHARED_BYTES

        rest = pickle.dumps(replace(task, policy="", threads=1), 5, buffer_callback=is_small)
        try:
            pieces = map(self._shared, [pickle.dumps(task.policy), *arrays])
            future = self._client.submit(_perform, code_digest(), rest, *pieces, pure=False)
        except Exception:
            raise self._lost() from None
        self._futures.add(future)
        future.add_done_callback(lambda future: deliver(self._outcome(future)))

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
        return InputError(f"{self._name}: the connection was lost. The same command resumes the sweep.")


def _check_code(code: str) -> None:
    if code != code_digest():
        raise RuntimeError("its ohmnode differs from the one that runs the sweep")


def _perform(code: str, rest: bytes, policy: bytes, *arrays: bytes) -> tuple[Any, ...]:
    _check_code(code)  # a worker may join late
    task: Task = pickle.loads(rest, buffers=map(bytearray, arrays))
    parcel = pickle.loads(policy)
    task = replace(task, policy=parcel.unpacked() if isinstance(parcel, SourceParcel) else parcel)
    outcome = _apart(task) if task.generators and task.engine == "events" else perform(task)
    if outcome.error and isinstance(parcel, SourceParcel):  # less the worker's scratch folder
        outcome = outcome._replace(error=re.sub(rf"\S*{parcel.identity}[/\\]", "", outcome.error))
    return tuple(outcome)


def _apart(task: Task) -> Outcome:
    """In a process of its own, as Dask's threads draw from `random` while a user's policy runs."""
    _thread.worker = getattr(_thread, "worker", None) or Worker()
    try:
        outcome: Outcome = _thread.worker.perform(task)
    except WorkerDied as death:
        _thread.worker, outcome = None, Outcome(error=str(death))
    return outcome
