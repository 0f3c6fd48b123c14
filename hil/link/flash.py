"""Copies a build to a board, through mpremote's command. The board's half is installer.py."""

import os
import queue
import re
import subprocess
import sys
import tempfile
import threading
from base64 import b64encode
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, suppress
from datetime import UTC, datetime
from hashlib import sha256
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

from ohmnode.hil.build.builder import Build
from ohmnode.hil.build.imports import INSTALLED
from ohmnode.hil.build.package import MODULES
from ohmnode.hil.errors import BoardError
from ohmnode.hil.link.connection import RESTART, Link
from ohmnode.hil.link.port import Line, SerialLine
from ohmnode.sim.support.progress import Progress, unreported

CHUNK_BYTES = 3000
STALL_S = 8.0
FIRST_FRAME_S = 4.0  # for a standalone node to load its drivers, measure and decide
DONE = "step done"
UNHARMED = "The board still holds a whole firmware."
CHECK_PORT = "import sys\nif sys.platform not in ('rp2', 'esp32'): raise Exception('port ' + sys.platform)"
PORT_FAULTS = {
    "esp8266": "its modules have no `__file__`",
    "nrf": "the nRF52832 has no `hashlib`",
    "samd": "the SAMD21 has no `hashlib`, and the SAMD51 rounds the watchdog's time down to 4 s",
}
# Or the new build would finish the frame that the old one slept in.
FORGET = (
    "retain(b'')\nif hasattr(machine, 'RTC') and hasattr(machine.RTC, 'memory'): machine.RTC().memory(b'')"
)


class Flashed(NamedTuple):
    notes: list[str]
    faults: list[str]  # that the node printed as its standalone loop began


def flash(build: Build, held: Line, progress: Progress = unreported) -> Flashed:
    """Copies, verifies and starts it, on the line that `held_at_repl` gives."""
    held.close()  # for mpremote
    port = held.name
    notes = _run_on_board(port, [CHECK_PORT, *steps(build)], progress)
    with closing(SerialLine(port)) as line:
        line.write(RESTART)
        link = Link(line)
        link.expect(build.fingerprint)
        link.release()
        return Flashed(notes, link.reported_faults(FIRST_FRAME_S) if build.standalone else [])


def steps(build: Build) -> Iterator[str]:
    """Programs for the board, each short enough that a line which has died is soon noticed."""
    files = build.files
    folders = sorted({str(folder) for path in files for folder in PurePosixPath(path).parents} - {"."})
    yield MODULES["chip"].read_text(encoding="utf-8") + "\nstop_watchdog()"  # it outlives a soft reset
    yield _setting_the_clock(datetime.now(UTC))
    yield MODULES["installer"].read_text(encoding="utf-8")
    yield f"check_modules({list(build.modules)!r})"
    yield f"prepare({[len(data) for data in files.values()]}, {folders!r})"
    for path, data in files.items():
        for start in range(0, len(data) or 1, CHUNK_BYTES):
            last = start + CHUNK_BYTES >= len(data)
            check = f"\nverify({path!r}, {sha256(data).hexdigest()!r})" if last else ""
            yield f"append({path!r}, {b64encode(data[start : start + CHUNK_BYTES])!r}){check}"
    yield "check_imports()"
    yield f"{FORGET}\nswitch()"


def _setting_the_clock(now: datetime) -> str:
    moment = now.year, now.month, now.day, now.weekday(), now.hour, now.minute, now.second, 0
    return f"if hasattr(machine, 'RTC'): machine.RTC().datetime({moment})"


def _run_on_board(port: str, programs: Sequence[str], progress: Progress) -> list[str]:
    device = port if "://" in port or not os.path.exists(port) else os.path.abspath(port)
    command = [sys.executable, "-u", "-m", "mpremote", "connect", f"port:{device}"]
    said: list[str] = []
    with tempfile.TemporaryDirectory(prefix="ohmnode-") as folder:
        for number, program in enumerate(programs):
            Path(folder, f"step{number}.py").write_bytes(f"{program}\nprint({DONE!r})\n".encode())
            command += ["run", f"step{number}.py"]
        with closing(_lines_of(command, folder)) as lines:
            for line in lines:
                said.append(line)
                progress("copying to the board", said.count(DONE) / len(programs))
    if said.count(DONE) < len(programs):
        raise BoardError(f"{port}: {_cause(said)}. {UNHARMED}")
    return [line.removeprefix("note: ") for line in said if line.startswith("note: ")]


def _lines_of(command: Sequence[str], folder: str) -> Generator[str, None, None]:
    """What a command prints, until it ends or stalls."""
    arrived: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()

    def listen(output: IO[bytes]) -> None:
        for line in output:
            arrived.put(line)
        arrived.put(None)

    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, cwd=folder, **streams) as child:  # type: ignore[call-overload]
        listener = threading.Thread(target=listen, args=(child.stdout,), daemon=True)
        listener.start()
        try:
            with suppress(queue.Empty):
                while line := arrived.get(timeout=STALL_S):
                    yield line.decode(errors="replace").strip()
        finally:
            child.kill()
            listener.join()


def _cause(said: Sequence[str]) -> str:
    text = "\n".join(said)
    if port := re.search(r"^Exception: port (\w+)", text, re.M):
        known = (fault for name, fault in PORT_FAULTS.items() if port[1].lower().startswith(name))
        reason = next(known, "its sleep, clock and watchdog have not been checked")
        return f"MicroPython's {port[1]} port is not supported, as {reason}. Use the rp2 or the esp32 port"
    if (module := re.search(r"^Refused: it has no module `(\w+)`", text, re.M)) and module[1] in INSTALLED:
        return f"it has no `{module[1]}` driver. Run `{INSTALLED[module[1]]}`, and flash again"
    if refusal := re.search(r"^Refused: (.*)", text, re.M):
        return refusal[1]
    if re.search(r"^OSError: (28$|.*ENOSPC)", text, re.M):
        return "its flash is full. Remove some files"
    if 'File "<stdin>"' in text and "mpremote" not in text:
        return f"the board raised {next(line for line in reversed(said) if line)}"
    return "the line went dead while copying. Check the cable, and flash again"
