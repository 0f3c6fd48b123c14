"""The virtual `machine`."""

from ..chip import chip as _chip
from ..clock import NEVER_US, PIN, SECOND_US, WATCHDOG
from ..clock import clock as _clock
from . import not_modelled
from . import time as _time
from .buses import I2C, SPI, UART
from .gpio import ADC, Pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

SoftI2C, SoftSPI = I2C, SPI
_WIRED = ADC, Pin, UART  # the program imports these from here

PWRON_RESET, WDT_RESET = 1, 3
_CAUSES = {"power": PWRON_RESET, "brownout": PWRON_RESET}  # an RP2040 resets through its watchdog
_RP2040_WATCHDOG, _RP2040_WATCHDOG_ON = 0x40058000, 1 << 30
_ESP32_ONLY = ("HARD_RESET", "DEEPSLEEP_RESET", "SOFT_RESET", "wake_reason", "SLEEP", "DEEPSLEEP")
_frequency_hz = [160000000 if _chip.is_esp32 else 125000000]

if _chip.is_esp32:
    HARD_RESET, DEEPSLEEP_RESET, SOFT_RESET = 2, 4, 5
    SLEEP, DEEPSLEEP = 2, 4
    PIN_WAKE = EXT0_WAKE = 2
    EXT1_WAKE, TIMER_WAKE = 3, 4
    _CAUSES.update({"other": HARD_RESET, "deep_sleep": DEEPSLEEP_RESET, "soft": SOFT_RESET})

    def wake_reason() -> int:
        _clock.poll()
        return TIMER_WAKE if _chip.cause == "deep_sleep" else 0


def reset_cause() -> int:
    _clock.poll()
    return _CAUSES.get(_chip.cause, WDT_RESET)


def reset() -> None:
    _clock.call()
    _clock.reset("other")


def soft_reset() -> None:
    _clock.call()
    _clock.reset("soft")


def _sleep_us(time_ms: "int | None") -> int:
    _clock.call()
    if time_ms is None:
        return NEVER_US
    if not _chip.is_esp32 and _time.whole(time_ms) >= (1 << 32) // 1000:
        raise ValueError("sleep too long")
    return 1000 * max(_time.whole(time_ms), 0)


def lightsleep(time_ms: "int | None" = None) -> None:
    _chip.light_sleep(_sleep_us(time_ms))


def deepsleep(time_ms: "int | None" = None) -> None:
    _chip.deep_sleep(_sleep_us(time_ms))


def idle() -> None:
    """Until the next interrupt, which the system's tick brings within a millisecond."""
    _clock.poll(PIN)
    _clock.wait(_clock.now + min(1000, _clock.until_alarm_us()))


def freq(hz: "int | None" = None, *_: int) -> "int | None":
    _clock.poll()
    if hz is None:
        return _frequency_hz[0]
    _clock.note("frequency")
    _frequency_hz[0] = hz
    return None


def unique_id() -> bytes:
    _clock.poll()
    return b"\x02ohm\x00\x01" if _chip.is_esp32 else b"\xe6\x60ohm\x00\x00\x01"


def disable_irq() -> bool:
    _clock.call()
    could, _clock.may_interrupt = _clock.may_interrupt, False
    return could


def enable_irq(state: bool = True) -> None:
    _clock.may_interrupt = bool(state)
    _clock.wait(_clock.now)


class WDT:
    def __init__(self, id: int = 0, timeout: int = 5000) -> None:
        if _time.whole(timeout) > 8388 and not _chip.is_esp32:
            raise ValueError("timeout exceeds 8388")
        if timeout <= 0:
            raise ValueError("WDT timeout too short")
        _clock.call()
        _chip.watchdog_us = 1000 * timeout
        _chip.feed()

    def feed(self) -> None:
        if WATCHDOG in _clock.alarms and not _clock.reset_cause:
            _chip.feed()
        _clock.poll()


class Timer:
    ONE_SHOT, PERIODIC = 0, 1

    def __init__(self, id: int = -1, **options: "Any") -> None:
        self._key = self if id < 0 else id
        if options:
            self.init(**options)

    def init(
        self, mode: int = PERIODIC, freq: float = 0, period: int = 1000, callback: "Any" = None, **_: object
    ) -> None:
        period_us = max(round(SECOND_US / freq) if freq > 0 else int(1000 * period), 100)

        def go_off() -> None:
            if mode == Timer.PERIODIC:
                _clock.set_alarm(self._key, _clock.now + period_us, go_off)
            if callback:
                _clock.schedule(callback, self)

        _clock.call()
        _clock.set_alarm(self._key, _clock.now + period_us, go_off)

    def deinit(self) -> None:
        _clock.call()
        _clock.alarms.pop(self._key, None)


class RTC:
    def __init__(self, id: int = 0) -> None:
        _clock.poll()

    def datetime(self, moment: "Any" = None) -> "tuple[int, ...] | None":
        if moment is None:
            year, month, day, hour, minute, second, weekday, _ = _time.gmtime()
            microseconds = (_clock.now + _chip.rtc_us) % SECOND_US if _chip.is_esp32 else 0
            return year, month, day, weekday, hour, minute, second, microseconds
        _clock.call()
        year, month, day, _, hour, minute, second, _ = moment
        _time.set_rtc((year, month, day, hour, minute, second))
        return None

    if _chip.is_esp32:

        def init(self, moment: "Any") -> None:
            _clock.call()
            _time.set_rtc(moment)

        def memory(self, data: "Any" = None) -> "bytes | None":
            _clock.poll()
            if data is None:
                return _chip.rtc_memory
            if len(data) > 2048:
                raise ValueError("buffer too long")
            _chip.rtc_memory = data.encode() if isinstance(data, str) else bytes(memoryview(data))
            return None


class _Registers:
    """An RP2040's watchdog: its control register, and the scratch registers that outlast a reset."""

    def _offset(self, address: int) -> int:
        _clock.poll()
        offset = address - _RP2040_WATCHDOG
        if _chip.is_esp32 or not (offset == 0 or offset in range(0x0C, 0x2C, 4)):
            not_modelled("machine", "mem32[0x%08x]" % address)
        return offset

    def __getitem__(self, address: int) -> int:
        offset = self._offset(address)
        return _chip.scratch.get(offset, 0) if offset else _RP2040_WATCHDOG_ON * (WATCHDOG in _clock.alarms)

    def __setitem__(self, address: int, word: int) -> None:
        if offset := self._offset(address):
            _chip.scratch[offset] = (word + (1 << 31)) % (1 << 32) - (1 << 31)
        elif not word & _RP2040_WATCHDOG_ON:
            _clock.alarms.pop(WATCHDOG, None)


mem32 = _Registers()


def __getattr__(name: str) -> "Any":
    if name in _ESP32_ONLY:
        raise AttributeError("'module' object has no attribute '%s'" % name)
    return not_modelled("machine", name)
