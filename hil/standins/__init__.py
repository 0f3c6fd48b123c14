"""Stand-ins for a board, which build.sh makes: a 32-bit MicroPython, and an emulated Pico. Linux only."""

import os
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ohmnode.hil.errors import BoardError
from ohmnode.hil.link.spawn import raw_pty

HERE = Path(__file__).parent
BUILD = "python -m ohmnode.hil.standins build"


def standins_folder() -> Path:
    return Path(os.environ.get("OHMNODE_BOARDS") or ".boards")


def pico_lacks(folder: Path) -> str:
    """Why the emulated Pico cannot start; empty if it can."""
    for name in ("firmware.bin", "bootrom.bin", "node_modules/rp2040js"):
        if not (folder / name).exists():
            return f"{folder / name} is missing: run `{BUILD} {folder}`."
    return "" if shutil.which("node") else "The emulated Pico needs Node.js 18 or newer."


@dataclass(frozen=True)
class Pico:
    port: str
    process: "subprocess.Popen[bytes]"


@contextmanager
def emulated_pico(folder: Path, flash: Path | None = None) -> Iterator[Pico]:
    """Its files live in the image `flash`, or else in memory. Leaving the block is a power cut."""
    if reason := pico_lacks(folder):
        raise BoardError(reason)
    master, slave = raw_pty()  # the slave is held open, so that clients can come and go
    os.set_blocking(master, False)  # the board keeps running when nobody reads
    command = ["node", str(HERE / "pico.mjs"), str(folder), *([str(flash)] if flash else [])]
    try:
        try:
            process = subprocess.Popen(command, stdin=master, stdout=master)
        finally:
            os.close(master)
        with process:
            try:
                yield Pico(os.ttyname(slave), process)
            finally:
                process.kill()
    finally:
        os.close(slave)
