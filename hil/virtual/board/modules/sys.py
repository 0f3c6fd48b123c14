"""The virtual `sys`."""

from ..chip import chip
from . import wait_for_input

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

FIRST_PATH = ["", "/lib", "/.absent"]  # the last has a file for each module that is not modelled
MACHINES = {
    "rp2040": "Raspberry Pi Pico with RP2040",
    "rp2040-w": "Raspberry Pi Pico W with RP2040",
    "esp32": "Generic ESP32 module with ESP32",
}


class _Implementation:
    name = "micropython"
    version = (1, 25, 0, "")
    _machine = MACHINES.get(chip.config.get("chip", ""))
    _mpy = 6


class _Console:
    def __init__(self) -> None:
        self.buffer = self
        self.read = self.readline = self.readinto = wait_for_input

    def write(self, data: "Any") -> int:
        chip.print(data if isinstance(data, str) else "".join([chr(byte) for byte in data]))
        return len(data)

    def flush(self) -> None:
        pass


implementation = _Implementation()
platform = "esp32" if chip.is_esp32 else "rp2"
version = "3.4.0; MicroPython v1.25.0"
version_info = (3, 4, 0)
byteorder = "little"
maxsize = 0x7FFFFFFF
argv: "list[str]" = []
path: "list[str]" = []
modules: "dict[str, Any]" = {}
stdin = stdout = stderr = _Console()


def exit(code: object = None) -> None:
    raise SystemExit(code)


def print_exception(error: BaseException, file: "Any" = stdout) -> None:
    file.write(chip.describe(error))
