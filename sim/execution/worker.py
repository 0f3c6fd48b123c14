"""A child process that runs its parent's tasks, and ends with it.

`multiprocessing` would run the user's script again in each worker. Its workers and loky's outlive a parent
that is killed, and cannot start from a Dask worker, which is a daemon process.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from contextlib import suppress

from ohmnode.sim.execution.tasks import Outcome, Task, perform

START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


class WorkerProcess:
    """Starts with its first task, and again if it has died."""

    _process: subprocess.Popen[bytes] | None = None
    _closed = False

    def perform(self, task: Task, retries: int = 1) -> Outcome:
        """A task whose process dies is tried again, as the cause may have lain elsewhere."""
        command, pipe = [sys.executable, "-P", "-c", START, *map(str, sys.path)], subprocess.PIPE
        # In a session of its own it misses the terminal's Ctrl-C, which is the parent's to handle.
        process = self._process or subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True)
        self._process = process
        assert process.stdin and process.stdout
        with suppress(OSError, ValueError, EOFError, pickle.UnpicklingError):
            if not self._closed:
                pickle.dump(task, process.stdin, pickle.HIGHEST_PROTOCOL)
                process.stdin.flush()
                return Outcome(*pickle.load(process.stdout))
        self._process = None
        with suppress(OSError), process:  # closes its pipes, which ends it, and waits
            pass
        if retries and not self._closed:
            return self.perform(task, retries - 1)
        return Outcome(error=f"Its worker process ended with status {process.returncode}.")

    def close(self) -> None:
        self._closed = True
        if process := self._process:
            with suppress(OSError), process:
                process.kill()


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The pipes move out of the way of a policy that prints or reads.
    tasks, outcomes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    waiting: queue.SimpleQueue[Task] = queue.SimpleQueue()

    def listen() -> None:
        """However the parent ends, its pipe closes; this process then ends too, even during a task."""
        try:
            while True:
                waiting.put(pickle.load(tasks))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    with suppress(BrokenPipeError):
        while True:
            pickle.dump(perform(waiting.get()), outcomes)
            outcomes.flush()
    os._exit(0)
