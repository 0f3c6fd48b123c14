"""Runs tasks on this machine's cores."""

import os
import queue
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import Protocol, Self, TypeVar

from ohmnode.sim.execution.tasks import Outcome, Task, perform
from ohmnode.sim.execution.worker import WorkerProcess
from ohmnode.sim.support.errors import InputError

Label = TypeVar("Label")
Callback = Callable[[Outcome | InputError], None]  # from any thread; an InputError ends the whole pool
TICK_S = 0.2
JOIN_S = 1.0  # a thread that is compiling cannot stop, and is left to finish


class Pool(Protocol):
    def capacity(self) -> int:
        """How many tasks it should hold at once."""

    def submit(self, task: Task, callback: Callback) -> None: ...

    def partly_done(self) -> float:
        """The sum of the running tasks' progress, each from 0 to 1."""


def outcomes(
    pool: Pool, work: Iterable[tuple[Label, Task]], tick: Callable[[], None]
) -> Iterator[tuple[Label, Outcome]]:
    """Each task's outcome as it finishes. `work` is read only as the pool has room, so memory stays small."""
    finished: queue.SimpleQueue[tuple[Label, Outcome | InputError]] = queue.SimpleQueue()

    def take() -> tuple[Label, Outcome]:
        while True:
            tick()
            with suppress(queue.Empty):
                label, outcome = finished.get(timeout=TICK_S)
                if isinstance(outcome, InputError):
                    raise outcome
                return label, outcome

    pending = 0
    for label, task in work:
        pool.submit(task, partial(lambda label, outcome: finished.put((label, outcome)), label))
        pending += 1
        while pending >= pool.capacity() or not finished.empty():
            yield take()
            pending -= 1
    yield from (take() for _ in range(pending))


def worker_count(workers: int | None) -> int:
    if workers is None:
        usable = getattr(os, "sched_getaffinity", None)
        return len(usable(0)) if usable else os.cpu_count() or 1
    if not isinstance(workers, int) or workers < 1:
        raise InputError(
            f"--workers {workers}: give a whole number of 1 or more, or leave it out to use all cores."
        )
    return workers


class LocalPool:
    """A thread for each worker. numba's kernels run in parallel on those; simpy needs a process for each."""

    def __init__(self, workers: int) -> None:
        self._size, self._closed = workers, False
        self._queue: queue.SimpleQueue[tuple[Task, Callback] | None] = queue.SimpleQueue()
        self._threads: dict[WorkerProcess, threading.Thread] = {}
        self._progress: dict[WorkerProcess, float] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._closed = True
        for process in self._threads:
            self._queue.put(None)
            process.close()
        deadline = time.monotonic() + JOIN_S
        for thread in self._threads.values():
            thread.join(max(deadline - time.monotonic(), 0))

    def capacity(self) -> int:
        return 2 * self._size

    def partly_done(self) -> float:
        return sum(self._progress.copy().values())

    def submit(self, task: Task, callback: Callback) -> None:
        self._queue.put((task, callback))
        if len(self._threads) < self._size:
            # A daemon, unlike a ThreadPoolExecutor's, so that a policy that hangs cannot block Ctrl-C.
            thread = threading.Thread(target=self._serve, args=(process := WorkerProcess(),), daemon=True)
            thread.start()
            self._threads[process] = thread

    def _serve(self, process: WorkerProcess) -> None:
        def progress(doing: str, share: float) -> None:
            if self._closed:
                raise KeyboardInterrupt
            self._progress[process] = share

        while (job := self._queue.get()) and not self._closed:
            task, callback = job
            in_process = task.policy.engine == "events" and task.policy.is_portable and self._size > 1
            try:
                outcome = process.perform(task) if in_process else perform(task, progress)
            except BaseException as error:  # a thread that died here would leave the study waiting
                outcome = Outcome(error=f"{type(error).__name__}: {error}")
            self._progress[process] = 0.0
            callback(outcome)
