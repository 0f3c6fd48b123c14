"""The interpreter that runs the virtual board and its program, in a process and a folder of its own."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from ohmnode.hil.build.imports import EVERY_BOARD, SOME_BOARDS
from ohmnode.hil.errors import BoardError
from ohmnode.hil.virtual.program import Program, catching_no_reset
from ohmnode.node.parts import lora

PACKAGE = "ohmnode_virtual"
START = f"import sys\nsys.path.insert(0, sys.argv[1])\nfrom {PACKAGE}.runner import main\nmain()\n"
TICK_S = 0.1
STARTING_TICKS, STUCK_TICKS, DEAF_TICKS = 200, 35, 15
LONGEST_LINE = 1 << 26


class Ended(Exception):
    """The interpreter has ended, or was ended. The text says why."""


class BoardProcess:
    def __init__(self, child: "subprocess.Popen[bytes]", errors: IO[bytes]) -> None:
        assert child.stdin and child.stdout
        self._child, self._input, self._output, self._errors = child, child.stdin, child.stdout, errors
        self._silent_ticks, self._is_waiting = STUCK_TICKS - STARTING_TICKS, False
        self._closed = threading.Event()
        self.was_stuck = self.was_interrupted = False

    def exchange(self, answer: object) -> list[list[Any]]:
        """Answers the board's last message, and waits for its next."""
        with suppress(OSError):  # reading tells that it has ended
            self._input.write(json.dumps(answer).encode() + b"\n")
            self._input.flush()
        self._is_waiting = True
        line = self._output.readline(LONGEST_LINE)
        self._silent_ticks, self._is_waiting = 0, False
        if line.startswith(b"[["):
            with suppress(ValueError, RecursionError):
                return json.loads(line)  # type: ignore[no-any-return]
        self.kill()
        self._errors.seek(0)
        said = (line + self._output.read(4000) + self._errors.read(4000)).decode(errors="replace").strip()
        raise Ended(said.rpartition("\n")[2][:200])

    def watch(self) -> None:
        """Interrupts a program that the board has heard nothing of for long, and then ends it."""
        while not self._closed.wait(TICK_S):
            self._silent_ticks += self._is_waiting
            if self._silent_ticks == STUCK_TICKS:
                self.was_stuck = True
                self._child.send_signal(getattr(signal, "CTRL_BREAK_EVENT", signal.SIGINT))
            elif self._silent_ticks > STUCK_TICKS + DEAF_TICKS:
                self.kill()

    def close(self) -> None:
        self.kill()
        with suppress(OSError):  # of an answer that it never read
            self._input.close()

    def interrupt(self) -> None:
        self.was_interrupted = True
        self.kill()

    def kill(self) -> None:
        self._closed.set()
        self._child.kill()


@contextmanager
def board_process(
    words: Sequence[str], program: Program, config: Mapping[str, Any]
) -> Iterator[tuple[BoardProcess, str]]:
    """With the name of its runtime. `words` is the command of a MicroPython, or empty for CPython."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="ohmnode-"))).resolve()
        _lay_out(folder, program)
        errors = stack.enter_context(tempfile.TemporaryFile())
        command = [*(words or (sys.executable, "-I", "-S", "-B")), str(folder / "start.py"), str(folder)]
        try:
            child = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=errors,
                cwd=folder / "flash",
                env={name: value for name, value in os.environ.items() if name != "MICROPYPATH"},
                start_new_session=True,  # so that Ctrl-C is for the plant alone
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        except OSError as error:
            raise BoardError(f"--spawn {command[0]}: cannot start it: {error.strerror}.") from None
        stack.enter_context(child)
        process = BoardProcess(child, errors)
        stack.callback(process.close)
        threading.Thread(target=process.watch, daemon=True).start()
        try:
            ((_, _, runtime),) = process.exchange({**config, "folder": str(folder / "flash")})
        except Ended as ended:
            said = f" It said: {ended}" if str(ended) else ""
            raise BoardError(
                f"--spawn {command[0]}: it does not run the virtual board. "
                f"Give MicroPython 1.25 or newer for Linux or macOS.{said}"
            ) from None
        yield process, runtime


def _lay_out(folder: Path, program: Program) -> None:
    ours = Path(__file__).with_name("board")
    files = {
        f"{PACKAGE}/{path.relative_to(ours).as_posix()}": path.read_bytes() for path in ours.rglob("*.py")
    }
    files |= {f"{PACKAGE}/lora.py": Path(lora.__file__).read_bytes(), "start.py": START.encode()}
    for name in SOME_BOARDS - EVERY_BOARD:  # these files also go ahead of MicroPython for Linux's own modules
        files[f"flash/.absent/{name}.py"] = (
            f"import micropython\nmicropython._refuse_import({name!r})\n".encode()
        )
    for path, data in program.files.items():
        files[f"flash/{path}"] = catching_no_reset(data) if path.endswith(".py") else data
    for path, data in files.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_bytes(data)
