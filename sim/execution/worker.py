"""A process that performs its parent's tasks, and ends with it.

`multiprocessing` would run the user's script again in each worker, and leave workers behind after a kill.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from typing import IO, Any

START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


class WorkerDied(Exception):
    pass


class Worker:
    """The parent's end of the pipes."""

    def __init__(self) -> None:
        command = [sys.executable, "-P", "-c", START, *map(str, sys.path)]
        # In a session of its own it misses the terminal's Ctrl-C, which is the parent's to handle.
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
        )

    def perform(self, task: object) -> Any:
        tasks, outcomes = self._process.stdin, self._process.stdout
        assert tasks and outcomes
        try:
            pickle.dump(task, tasks, pickle.HIGHEST_PROTOCOL)
            tasks.flush()
            return pickle.load(outcomes)
        except (OSError, ValueError, EOFError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(timeout=1)
            raise WorkerDied(f"Its worker process ended with status {self.end()}.") from None

    def end(self) -> int:
        self._process.kill()
        status = self._process.wait()
        for pipe in filter(None, (self._process.stdin, self._process.stdout)):
            with suppress(OSError):
                pipe.close()
        return status


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The pipes move out of the way of a policy that prints or reads.
    tasks, outcomes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr

    from ohmnode.sim.execution.tasks import perform

    waiting: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(tasks, waiting), daemon=True).start()
    with suppress(BrokenPipeError):
        while True:
            pickle.dump(perform(waiting.get()), outcomes)
            outcomes.flush()
    os._exit(0)


def _listen(tasks: IO[bytes], waiting: queue.SimpleQueue[Any]) -> None:
    """However the parent ends, its pipe closes; this process then ends too, even in the middle of a task."""
    try:
        while True:
            waiting.put(pickle.load(tasks))
    finally:
        os._exit(0)
