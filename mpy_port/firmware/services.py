"""What the standalone loop offers a hardware file, as `ohmnode.services`."""

import time

from .chip import feed

__all__ = ["feed", "retained", "wait"]

retained = bytearray()
"""Change it in place. It outlasts deep sleep, and is empty after any other reset."""


def wait(seconds: float) -> None:
    """As `time.sleep`, but it feeds the watchdog."""
    while seconds > 0.0:
        feed()
        time.sleep(min(seconds, 4.0))
        seconds -= 4.0
    feed()
