"""Performs tasks on this machine's cores."""

import os
import queue
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Protocol, Self, TypeVar

from ohmnode.sim.execution.tasks import Entrant, Outcome, Task, packed, perform
from ohmnode.sim.execution.worker import Worker, WorkerDied
from ohmnode.sim.support.errors import InputError

Label = TypeVar("Label")
Deliver = Callable[[Outcome | InputError], None]
"""Takes a task's outcome, or the error that has ended the whole pool. It is called from any thread."""

TICK_S = 0.2
PATIENCE_S = 1.0  # for a thread to stop; one that is compiling cannot, and is left to finish


class Pool(Protocol):
    def room(self) -> int:
        """How many tasks it should hold at once."""

    def start(self, task: Task, entrant: Entrant, deliver: Deliver) -> None: ...

    def under_way(self) -> float:
        """The sum of the shares that are done of the tasks in hand."""


def outcomes(
    pool: Pool, work: Iterable[tuple[Label, Task, Entrant]], tick: Callable[[], None]
) -> Iterator[tuple[Label, Outcome]]:
    """Each task's outcome as it comes. `work` is read only as the pool has room, so memory stays small."""
    finished: queue.SimpleQueue[tuple[Label, Outcome | InputError]] = queue.SimpleQueue()

    def deliverer(label: Label) -> Deliver:
        return lambda outcome: finished.put((label, outcome))

    def take() -> tuple[Label, Outcome]:
        while True:
            tick()
            try:
                label, outcome = finished.get(timeout=TICK_S)
            except queue.Empty:
                continue
            if isinstance(outcome, InputError):
                raise outcome
            return label, outcome

    held = 0
    for label, task, entrant in work:
        pool.start(task, entrant, deliverer(label))
        held += 1
        while held >= pool.room() or not finished.empty():
            yield take()
            held -= 1
    for _ in range(held):
        yield take()


def worker_count(workers: int | None) -> int:
    if workers is None:
        usable = getattr(os, "sched_getaffinity", None)
        return len(usable(0)) if usable else os.cpu_count() or 1
    if not isinstance(workers, int) or workers < 1:
        raise InputError(
            f"--workers {workers}: give a whole number of 1 or more, or leave it out to use all cores."
        )
    return workers


class _Stopped(BaseException):
    """Leaves a task when its pool closes. Like Ctrl-C, it is no failure of the task's."""


class LocalPool:
    """A thread for each worker. numba's kernels run side by side on those; simpy needs a process each."""

    def __init__(self, workers: int) -> None:
        self._size = workers
        self._waiting: queue.SimpleQueue[tuple[Task, Entrant, Deliver] | None] = queue.SimpleQueue()
        self._threads: list[threading.Thread] = []
        self._workers: dict[int, Worker] = {}
        self._shares: dict[int, float] = {}
        self._lock = threading.Lock()
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._closed = True
            workers = list(self._workers.values())
        for worker in workers:
            worker.end()
        for _ in self._threads:
            self._waiting.put(None)
        deadline = time.monotonic() + PATIENCE_S
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))

    def room(self) -> int:
        return 2 * self._size

    def under_way(self) -> float:
        return sum(self._shares.copy().values())

    def start(self, task: Task, entrant: Entrant, deliver: Deliver) -> None:
        self._waiting.put((task, entrant, deliver))
        if len(self._threads) < self._size:
            thread = threading.Thread(target=self._serve, args=(len(self._threads),), daemon=True)
            thread.start()
            self._threads.append(thread)

    def _serve(self, lane: int) -> None:
        while (job := self._waiting.get()) and not self._closed:
            task, entrant, deliver = job
            try:
                outcome = self._perform(lane, task, entrant)
            except _Stopped:
                return
            except BaseException as error:  # a thread that died here would leave the study waiting
                outcome = Outcome(error=f"{type(error).__name__}: {error}")
            self._shares[lane] = 0.0
            deliver(outcome)

    def _perform(self, lane: int, task: Task, entrant: Entrant) -> Outcome:
        def progress(doing: str, share: float) -> None:
            if self._closed:
                raise _Stopped
            self._shares[lane] = share

        if task.engine == "batch":
            return perform(task, progress)
        task = packed(task, entrant)
        if self._size > 1 and entrant.travels:
            return self._in_process(lane, task)
        return perform(task, progress)  # users' policies take turns here, as each needs the global generators

    def _in_process(self, lane: int, task: Task) -> Outcome:
        """A task whose process dies gets one more, as the cause may have lain elsewhere."""
        for _ in range(2):
            with self._lock:
                if self._closed:
                    raise _Stopped
                worker = self._workers[lane] = self._workers.get(lane) or Worker()
            try:
                outcome: Outcome = worker.perform(task)
                break
            except WorkerDied as death:
                outcome = Outcome(error=str(death))
                with self._lock:
                    del self._workers[lane]
        return outcome
