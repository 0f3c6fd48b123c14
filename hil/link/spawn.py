"""An interpreter on this computer in place of a board."""

import os
import queue
import re
import select
import shlex
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from ohmnode.hil.build.builder import Build
from ohmnode.hil.build.folder import write_build
from ohmnode.hil.errors import BoardError, LineDown
from ohmnode.hil.link.port import READ_S
from ohmnode.mpy_port.firmware.installer import MAIN

EXIT_WAIT_S = 1.0


def command_words(command: str) -> list[str]:
    """Split as a shell would, though no shell runs it. A program's path may hold spaces."""
    try:
        words = [command] if Path(command).is_file() else shlex.split(command, posix=os.name != "nt")
    except (ValueError, OSError) as error:
        raise BoardError(f"--spawn {command}: {error}.") from None
    program = words and (shutil.which(words[0].strip('"')) or shutil.which(os.path.abspath(words[0])))
    if not program:
        raise BoardError(
            f"--spawn {command}: there is no such program. Name a MicroPython, such as conda-forge's "
            "`micropython` or the one that `python -m ohmnode.hil.standins build` makes, or else `python`."
        )
    return [program, *words[1:]]


def takes_bytecode(words: Sequence[str]) -> bool:
    """Whether to give this command bytecode. One that may be CPython gets source, which runs anywhere."""
    return not any(re.fullmatch(r"(python|pypy)[\d.]*(exe)?", Path(word).name, re.I) for word in words)


@contextmanager
def spawned(words: Sequence[str], build: Build) -> Iterator["ChildLine"]:
    """Runs the build's main.py, from a temporary folder."""
    with tempfile.TemporaryDirectory(prefix="ohmnode-") as folder:
        write_build(build, Path(folder))
        with closing(ChildLine([*words, str(Path(folder, MAIN))], Path(words[0]).name)) as line:
            yield line


class ChildLine:
    """A child's standard input and output: a pty where there is one, else pipes."""

    def __init__(self, words: Sequence[str], name: str, pty: bool = sys.platform != "win32") -> None:
        self.name = name
        if pty:
            self._from_child, its_input = raw_pty()
            self._to_child, its_output = os.dup(self._from_child), os.dup(its_input)
        else:
            (its_input, self._to_child), (self._from_child, its_output) = os.pipe(), os.pipe()
        # These would hide the folder of main.py from it, or show it another `ohmnode` first.
        environment = {k: v for k, v in os.environ.items() if k not in ("PYTHONSAFEPATH", "MICROPYPATH")}
        try:
            self._child = subprocess.Popen(
                words, stdin=its_input, stdout=its_output, stderr=its_output, env=environment
            )
        except OSError as error:
            os.close(self._from_child)
            os.close(self._to_child)
            raise BoardError(f"--spawn {words[0]}: cannot start it: {error.strerror}.") from None
        finally:
            os.close(its_input)
            os.close(its_output)
        self._arrived: queue.SimpleQueue[bytes] | None = None
        if not pty:  # Windows cannot wait on a pipe with a timeout
            self._arrived = queue.SimpleQueue()
            threading.Thread(target=self._listen, args=(self._arrived,), daemon=True).start()

    def _listen(self, arrived: "queue.SimpleQueue[bytes]") -> None:
        while data := self._take():
            arrived.put(data)
        os.close(self._from_child)
        arrived.put(b"")

    def _take(self) -> bytes:
        """Waits for output. Empty once the child has ended."""
        try:
            return os.read(self._from_child, 4096)
        except OSError:
            return b""

    def read(self) -> bytes:
        if self._arrived is None:
            if not select.select([self._from_child], [], [], READ_S)[0]:
                return b""
            data = self._take()
        else:
            try:
                data = self._arrived.get(timeout=READ_S)
            except queue.Empty:
                return b""
        if not data:
            raise LineDown("the program has ended", "It must run the Python file that follows it.")
        return data

    def write(self, data: bytes) -> None:
        with suppress(OSError):  # `read` reports that it has ended, after its last output
            os.write(self._to_child, data)

    def reopen(self, deadline_s: float) -> bool:
        return False

    def close(self) -> None:
        os.close(self._to_child)
        if self._arrived is None:
            os.close(self._from_child)
        self._child.terminate()
        try:
            self._child.wait(EXIT_WAIT_S)
        except subprocess.TimeoutExpired:
            self._child.kill()
            self._child.wait()


def raw_pty() -> tuple[int, int]:
    """Both ends of a pty that passes every byte as it is."""
    import tty

    master, slave = os.openpty()
    tty.setraw(slave)
    return master, slave
