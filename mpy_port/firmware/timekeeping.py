"""Counts the time that passes, by the ticks and through sleeps."""

import sys
import time

from .chip import machine, ticks_diff, ticks_ms

STILL_MS = 30  # ticks that move less than this in a sleep have stood still, on a port where they may
TICKS_RUN_ASLEEP = sys.platform in ("rp2", "esp32")


class Timekeeper:
    def __init__(self) -> None:
        self.left_ms = 0  # of this frame
        self.counted_ms = ticks_ms()  # the ticks then
        self._rtc_s = self._shown_s = int(time.time())  # what the RTC should show, and what it last did
        self._ahead_ms = 0  # of that

    def count(self, at_least_ms: int = 0) -> int:
        """Returns what is left of the frame."""
        now_ms = ticks_ms()
        passed_ms = max(ticks_diff(now_ms, self.counted_ms), at_least_ms)
        self.counted_ms = now_ms
        self.left_ms -= passed_ms
        self._ahead_ms += passed_ms
        return self.left_ms

    def count_sleep(self, asked_ms: int, slept_s: object) -> int:
        """A sleep may end at any time, so the ticks count, unless it returned how long it lasted."""
        if type(slept_s) in (int, float):
            return self.count(int(1000 * slept_s))  # type: ignore[operator]
        stood_still = not TICKS_RUN_ASLEEP and ticks_diff(ticks_ms(), self.counted_ms) < STILL_MS
        return self.count(asked_ms if stood_still else 0)

    def wind_rtc(self) -> None:
        """A Pico's RTC stops in light sleep. This sets it to where it would be."""
        seconds, self._ahead_ms = divmod(self._ahead_ms, 1000)
        if sys.platform != "rp2":
            return
        self._rtc_s += seconds
        shown_s = int(time.time())
        if not self._shown_s - 1 <= shown_s <= self._rtc_s + 1:  # a driver has set it
            self._rtc_s = shown_s
        elif shown_s < self._rtc_s - 1:
            shown_s, moment = self._rtc_s, time.gmtime(self._rtc_s)
            machine.RTC().datetime(moment[:3] + (moment[6],) + moment[3:6] + (0,))
        self._shown_s = shown_s
