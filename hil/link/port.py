"""A serial port, by its device path or any of pyserial's URLs."""

import errno
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Protocol

import serial
from serial.tools.list_ports import comports
from serial.tools.list_ports_common import ListPortInfo

from ohmnode.hil.errors import BoardError, LineDown

BAUD = 115200
READ_S = 0.02
WRITE_S = 2.0
REOPEN_EVERY_S = 0.1


class Line(Protocol):
    """Bytes to and from a board. Both directions raise `LineDown`."""

    name: str

    def read(self) -> bytes:
        """What has come, after waiting at most `READ_S` for it."""

    def write(self, data: bytes) -> None: ...

    def reopen(self, deadline_s: float) -> bool:
        """Tries to bring a line that is down back, until that monotonic time."""

    def close(self) -> None: ...


class SerialLine:
    def __init__(self, name: str, wait_s: float = 0.0) -> None:
        self.name = name
        self._open(time.monotonic() + wait_s)

    def _open(self, deadline_s: float) -> None:
        write_s = None if self.name.startswith("rfc2217:") else WRITE_S  # pyserial has none for that
        while True:
            try:
                self._port = serial.serial_for_url(
                    self.name, BAUD, timeout=READ_S, write_timeout=write_s, exclusive=True
                )
                return
            except (OSError, ValueError, KeyError, TypeError) as error:  # a bad URL gives any of these
                if time.monotonic() >= deadline_s:
                    raise BoardError(f"{self.name}: {_why_not_opened(error)}") from None
            time.sleep(REOPEN_EVERY_S)

    def read(self) -> bytes:
        try:
            return self._port.read(self._port.in_waiting or 1)
        except OSError:
            raise LineDown("the port has gone") from None

    def write(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except serial.SerialTimeoutException:
            raise LineDown("the port takes no more data") from None
        except OSError:
            raise LineDown("the port has gone") from None

    def reopen(self, deadline_s: float) -> bool:
        """A native USB port vanishes when its board resets, and then returns."""
        self.close()
        if self.name.startswith("/dev/pts/"):
            return False  # a pty never does, and its number goes to the next terminal that is opened
        time.sleep(REOPEN_EVERY_S)
        with suppress(BoardError):
            self._open(deadline_s)
        return bool(self._port.is_open)

    def close(self) -> None:
        # Windows would clear DTR first, and the usual circuit of an ESP32 board takes that for a reset.
        with suppress(OSError, ValueError):  # a pty has no such lines
            self._port.rts = False
            self._port.dtr = False
        with suppress(OSError):
            self._port.close()


def _why_not_opened(error: Exception) -> str:
    code, text = getattr(error, "errno", None), str(error)  # on Windows, only the text tells
    if code == errno.ENOENT or "FileNotFoundError" in text:
        return f"there is no such port. {_choices(_boards(comports()))}"
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in text:
        return "the port is busy. Close the program that has it open, such as Thonny, mpremote or a terminal."
    if code in (errno.EACCES, errno.EPERM):
        return (
            "you have no permission to open it. On Linux, join the group that owns it "
            "(sudo usermod -aG dialout $USER) and log in again."
        )
    return f"cannot open it as a serial port: {text}."


def only_board(ports: Callable[[], Iterable[ListPortInfo]] = comports, wait_s: float = 0.0) -> str:
    """The port to use when none is named."""
    deadline_s = time.monotonic() + wait_s
    while not (boards := _boards(ports())) and time.monotonic() < deadline_s:
        time.sleep(REOPEN_EVERY_S)
    if len(boards) == 1:
        return boards[0].device
    raise BoardError(f"{'Choose a board with --port. ' if boards else ''}{_choices(boards)}")


def _boards(ports: Iterable[ListPortInfo]) -> list[ListPortInfo]:
    return sorted((port for port in ports if port.vid is not None), key=lambda port: port.device)


def _choices(boards: list[ListPortInfo]) -> str:
    if not boards:
        return "No board is on USB. Plug one in with a cable that carries data, or name its port with --port."
    return "On USB there is: " + ", ".join(f"{port.device} ({port.description})" for port in boards) + "."
