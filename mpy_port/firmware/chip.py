"""What differs between chips and runtimes: the ticks, the watchdog, and memory retained in deep sleep.

It imports no sibling, so that `flash` can send it to a board that holds nothing yet.
"""

import struct
import sys
import time

try:
    import machine
except ImportError:
    machine = None

IS_RP2040 = "RP2040" in getattr(sys.implementation, "_machine", "")

WATCHDOG_MS = 8000  # an RP2040 can count no further than 8,388
RP2040_WATCHDOG = 0x40058000
RP2040_WATCHDOG_ENABLE = 1 << 30
RP2040_SCRATCH = (0x0C, 0x10, 0x14, 0x18, 0x20, 0x24, 0x28)  # the one at 0x1C belongs to the boot ROM

ticks_us = getattr(time, "ticks_us", lambda: time.monotonic_ns() // 1000)
ticks_ms = getattr(time, "ticks_ms", lambda: time.monotonic_ns() // 1000000)
ticks_diff = getattr(time, "ticks_diff", lambda later, earlier: later - earlier)


class Watchdog:
    """Resets the board unless it is fed every `WATCHDOG_MS`. Where there is none, it does nothing."""

    def __init__(self) -> None:
        self.timer = None
        if hasattr(machine, "WDT"):
            try:
                self.timer = machine.WDT(timeout=WATCHDOG_MS)
            except (TypeError, ValueError) as error:  # an ESP8266 takes no timeout
                print("ohmnode: no watchdog:", error)

    def feed(self) -> None:
        if self.timer:
            self.timer.feed()

    def stop(self) -> None:
        """Stops the watchdog, so that it cannot reset the board at the REPL."""
        if self.timer and not stop_watchdog():
            machine.reset()  # most chips can stop it in no other way


def stop_watchdog() -> bool:
    if IS_RP2040:
        machine.mem32[RP2040_WATCHDOG] &= ~RP2040_WATCHDOG_ENABLE
    return IS_RP2040


def retain(data: bytes) -> bool:
    """Keeps `data` through a deep sleep but not a power cut, never in flash. False if there is no room."""
    if IS_RP2040:
        spare = 4 * len(RP2040_SCRATCH) - len(data)
        if spare >= 0:
            for offset, word in zip(RP2040_SCRATCH, struct.unpack("7i", data + bytes(spare))):
                machine.mem32[RP2040_WATCHDOG + offset] = word
        return spare >= 0
    if _has_rtc_memory():
        machine.RTC().memory(data)
        return True
    return False


def retained() -> bytes:
    """What `retain` was last given, perhaps with zeros after it."""
    if IS_RP2040:
        return struct.pack("7i", *(machine.mem32[RP2040_WATCHDOG + offset] for offset in RP2040_SCRATCH))
    return bytes(machine.RTC().memory()) if _has_rtc_memory() else b""


def _has_rtc_memory() -> bool:
    return hasattr(getattr(machine, "RTC", None), "memory")
