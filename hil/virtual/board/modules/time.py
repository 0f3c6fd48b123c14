"""The virtual `time`."""

from ..chip import ESP32_EPOCH_S, chip
from ..clock import SECOND_US, TIME, clock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

_TICKS = 1 << 30
_EPOCH_S = ESP32_EPOCH_S if chip.is_esp32 else 0
_DAYS_BEFORE = (0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334)


def sleep(seconds: float) -> None:
    clock.sleep(1000 * round(1000 * seconds))


def sleep_ms(count: int) -> None:
    clock.sleep(1000 * whole(count))


def sleep_us(count: int) -> None:
    clock.sleep(whole(count))


def whole(count: object) -> int:
    if not isinstance(count, int):
        raise TypeError("can't convert %s to int" % type(count).__name__)
    return count


def ticks_us() -> int:
    clock.poll(TIME)
    return (clock.now - chip.started) % _TICKS


ticks_cpu = ticks_us


def ticks_ms() -> int:
    clock.poll(TIME)
    return (clock.now - chip.started) // 1000 % _TICKS


def ticks_diff(later: int, earlier: int) -> int:
    clock.poll()
    return (later - earlier + _TICKS // 2) % _TICKS - _TICKS // 2


def ticks_add(ticks: int, change: int) -> int:
    clock.poll()
    return (ticks + change) % _TICKS


def time_ns() -> int:
    clock.poll(TIME)
    return 1000 * (clock.now + chip.rtc_us - _EPOCH_S * SECOND_US)


def time() -> int:
    return time_ns() // (1000 * SECOND_US)


def gmtime(seconds: "int | None" = None) -> "tuple[int, ...]":
    days, second = divmod((time() if seconds is None else whole(seconds)) + _EPOCH_S, 86400)
    year, month = 1971 + days // 365, 12
    while _days_to(year, 1) > days:
        year -= 1
    while _days_to(year, month) > days:
        month -= 1
    day, day_of_year = days - _days_to(year, month) + 1, days - _days_to(year, 1) + 1
    return year, month, day, second // 3600, second // 60 % 60, second % 60, (days + 3) % 7, day_of_year


localtime = gmtime


def mktime(moment: "Sequence[int]") -> int:
    years, month = divmod(moment[1] - 1, 12)
    days = _days_to(moment[0] + years, month + 1) + moment[2] - 1
    return 86400 * days + 3600 * moment[3] + 60 * moment[4] + moment[5] - _EPOCH_S


def set_rtc(moment: "Sequence[int]") -> None:
    chip.rtc_us = (mktime(moment) + _EPOCH_S) * SECOND_US - clock.now


def _days_to(year: int, month: int) -> int:
    """From 1970 to the first of a month."""
    leap_year = year if month > 2 else year - 1  # the last whose 29 February has passed
    leap_days = leap_year // 4 - leap_year // 100 + leap_year // 400 - 477
    return 365 * (year - 1970) + leap_days + _DAYS_BEFORE[month - 1]
