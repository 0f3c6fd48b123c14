"""The user's hardware file, behind a guard: whatever it raises is printed, and the node carries on."""

from math import isfinite

from .loader import described, imported

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MODULE = "ohmnode_hardware"


class Drivers:
    def __init__(self) -> None:
        self.hardware: "Any" = None

    def load(self) -> None:
        """A chip that does not answer at power-up may do so later, so this is tried in every frame."""
        if self.hardware is None:
            try:
                self.hardware = imported(MODULE)
            except Exception as error:
                complain("the hardware file", error)

    def has(self, name: str) -> bool:
        return hasattr(self.hardware, name)

    def call(self, name: str, *arguments: float) -> bool:
        """Whether the function is there and returned."""
        if not self.has(name):
            return False
        try:
            getattr(self.hardware, name)(*arguments)
        except Exception as error:
            complain(name, error)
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
            complain(name, error)
            return otherwise
        return value


def complain(culprit: str, error: Exception) -> None:
    print("ohmnode: %s failed: %s" % (culprit, described(error)))
