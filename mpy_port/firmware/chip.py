"""What differs between chips and runtimes: the ticks, the watchdog, and memory retained in deep sleep.

It imports no sibling, so that `flash` can send it to a board that holds nothing yet.
"""

import struct
import sys
import time

try:
    import machine as machine
except ImportError:
    machine = None

_BOARD = getattr(sys.implementation, "_machine", "")
IS_RP2040 = "RP2040" in _BOARD
IS_PICO_W = IS_RP2040 and "Pico W" in _BOARD

WATCHDOG_MS = 8000  # an RP2040 can count no further than 8,388
RP2040_WATCHDOG = 0x40058000
RP2040_WATCHDOG_ENABLE = 1 << 30
RP2040_SCRATCH = (0x0C, 0x10, 0x14, 0x18, 0x20, 0x24, 0x28)  # the one at 0x1C belongs to the boot ROM
MARK = b"ohm\x01"  # ends RTC memory while it holds a state, after that state's length

ticks_us = getattr(time, "ticks_us", lambda: time.monotonic_ns() // 1000)
ticks_ms = getattr(time, "ticks_ms", lambda: time.monotonic_ns() // 1000000)
ticks_diff = getattr(time, "ticks_diff", lambda later, earlier: later - earlier)

_watchdog = None


def start_watchdog() -> None:
    """From now on the board resets unless `feed` is called every `WATCHDOG_MS`, if it has a watchdog."""
    global _watchdog
    if hasattr(machine, "WDT"):
        _watchdog = machine.WDT(timeout=WATCHDOG_MS)


def feed() -> None:
    if _watchdog:
        _watchdog.feed()


def stop_watchdog() -> bool:
    """False if it still runs: most chips can stop it only by a reset."""
    if IS_RP2040:
        machine.mem32[RP2040_WATCHDOG] &= ~RP2040_WATCHDOG_ENABLE
    return IS_RP2040 or not _watchdog


def is_power_up() -> bool:
    """As after a brown-out. An RP2040's cause outlasts a soft reset, but so do its ticks."""
    return (
        hasattr(machine, "PWRON_RESET") and machine.reset_cause() == machine.PWRON_RESET and ticks_ms() < 5000
    )


def retain(state: bytes) -> bool:
    """Keeps `state` through a deep sleep but not a power cut, never in flash. False if there is no room.

    In RTC memory it goes after whatever a driver keeps there. An empty state leaves only that.
    """
    if IS_RP2040:
        spare = 4 * len(RP2040_SCRATCH) - len(state)
        if spare >= 0:
            for offset, word in zip(RP2040_SCRATCH, struct.unpack("7i", state + bytes(spare))):
                machine.mem32[RP2040_WATCHDOG + offset] = word
        return spare >= 0
    try:
        machine.RTC().memory(_rtc_memory()[0] + (state and state + struct.pack(">H", len(state)) + MARK))
    except (AttributeError, ValueError):  # it has none, or too little
        return False
    return True


def retained() -> bytes:
    """What `retain` was last given, perhaps with zeros after it."""
    if IS_RP2040:
        return struct.pack("7i", *(machine.mem32[RP2040_WATCHDOG + offset] for offset in RP2040_SCRATCH))
    return _rtc_memory()[1]


def _rtc_memory() -> "tuple[bytes, bytes]":
    """A driver's bytes, and the state."""
    data = bytes(machine.RTC().memory()) if hasattr(getattr(machine, "RTC", None), "memory") else b""
    if not data.endswith(MARK):
        return data, b""
    start = -6 - struct.unpack(">H", data[-6:-4])[0]
    return data[:start], data[start:-6]
