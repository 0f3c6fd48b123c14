"""Calls the user's hardware file. Any exception is printed, and the node carries on."""

from math import isfinite

from .loader import described, imported

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MODULE = "ohmnode_hardware"


class Drivers:
    def __init__(self) -> None:
        self.hardware: "Any" = None
        self.returned: object = None  # by the last call

    def load(self) -> None:
        """Imports the hardware file. Each frame retries it, as a chip may be slow to answer at power-up."""
        if self.hardware is None:
            try:
                self.hardware = imported(MODULE)
            except Exception as error:
                print_fault("the hardware file", error)

    def has(self, name: str) -> bool:
        return hasattr(self.hardware, name)

    def call(self, name: str, *arguments: object) -> bool:
        """Calls a function of the hardware file. False if it is missing or raises."""
        self.returned = None
        if not self.has(name):
            return False
        try:
            self.returned = getattr(self.hardware, name)(*arguments)
        except Exception as error:
            print_fault(name, error)
            return False
        return True

    def read(self, name: str, otherwise: float) -> float:
        """A sensor's value, or `otherwise` if it is not there or fails."""
        if not self.has(name):
            return otherwise
        try:
            value = float(getattr(self.hardware, name)())
            if not isfinite(value):
                raise ValueError("it returned %s" % value)
        except Exception as error:
            print_fault(name, error)
            return otherwise
        return value


def print_fault(source: str, error: Exception) -> None:
    print("ohmnode: %s failed: %s" % (source, described(error)))
