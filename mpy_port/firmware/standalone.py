"""The standalone loop: with no computer, the node measures, decides, sleeps and transmits in each frame.

As in the simulator, the transmit phase ends the frame: the policy counts on the harvest that comes before.
"""

import time
from math import isfinite

from ..model.actions import SEND, SPLIT, send, split
from ..model.battery import level_at
from ..model.observation import MEMORY_FLOATS, Observation
from . import retained_state
from .chip import WATCHDOG_MS, Watchdog, retain, retained, stop_watchdog, ticks_diff, ticks_ms
from .drivers import Drivers, print_fault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..model.actions import Action
    from .console import Console
    from .loader import Firmware

DAY_MS = 86400000
LONGEST_SLEEP_MS = WATCHDOG_MS // 2


class StandaloneLoop:
    """`config` is the module that `build` writes: what the loop must know of the scenario."""

    def __init__(self, firmware: "Firmware", config: "Any", console: "Console") -> None:
        self.firmware = firmware
        self.config = config
        self.console = console
        self.drivers = Drivers()
        self.memory = [0.0] * MEMORY_FLOATS
        self.clock_ms = 0  # the time of day at this frame's start
        self.left_ms = 0  # of this frame, when the ticks were `self.counted_ms`
        self.counted_ms = ticks_ms()

    def run(self) -> None:
        self.watchdog = Watchdog()
        try:
            if any(retained()):
                self._wake()
            self.counted_ms = ticks_ms()
            while True:
                self._frame()
        except KeyboardInterrupt:
            self.watchdog.stop()
            raise

    def _wake(self) -> None:
        """Finishes the frame that a deep sleep began."""
        restored = retained_state.unpacked(retained())
        retain(b"")  # so that any other reset starts afresh, with the boot delay
        if restored:
            self.clock_ms, mode, packets, self.memory = restored
            self.left_ms = self._on_air_ms(mode, packets)
            self.counted_ms = 0  # the ticks began again when the sleep ended
            self.drivers.load()
            self._send(mode, packets)
            self._end_frame()

    def _frame(self) -> None:
        self.left_ms += self.config.FRAME_MS
        self.watchdog.feed()
        self.drivers.load()
        kind, first, second, third, fourth = self._decide()
        self.watchdog.feed()
        if kind == SEND:
            self._packet_frame(int(first), int(_clipped(second, self.config.MAX_PACKETS[int(first)])))
        else:
            self._split_frame(first, _clipped(second, 1.0), _clipped(third, 1.0), max(fourth, 0.0))
        self._end_frame()

    def _decide(self) -> "Action":
        """The policy's action, or silence if it gives none that the radio can take."""
        modes = len(self.config.BUSY_S)
        try:
            action = self.firmware.decide(self._measure(), self.memory)
            for_this_radio = len(action) == 5 and action[0] == (SEND if modes else SPLIT)
            if not (for_this_radio and all(isfinite(number) for number in action)):
                raise ValueError("it returned %s" % (action,))
            if modes and not (0 <= action[1] < modes and action[1] == int(action[1])):
                raise ValueError("there is no mode %s" % action[1])
            return action
        except Exception as error:
            print_fault("the policy", error)
            return send(0, 0) if modes else split(1.0, 0.0, 1.0, 0.0)

    def _measure(self) -> Observation:
        node, config, read = self.firmware.node, self.config, self.drivers.read
        if self.drivers.has("battery_j"):
            battery_j = read("battery_j", 0.0)
        else:
            battery_j = level_at(node, read("battery_v", 0.0))
        time_of_day_s = read("time_of_day_s", -1.0)
        if time_of_day_s >= 0.0:
            self.clock_ms = int(time_of_day_s * 1000.0) % DAY_MS
        return Observation(
            max(read("harvest_w", 0.0), 0.0) if config.SEES_HARVEST else 0.0,
            max(read("gain", 1.0), 0.0) if config.SEES_CHANNEL else 1.0,
            _clipped(battery_j, node.capacity_j),
            read("air_c", config.AIR_C),
            self.clock_ms / 1000.0,
            config.FRAMES_LEFT,
        )

    def _packet_frame(self, mode: int, packets: int) -> None:
        on_air_ms = self._on_air_ms(mode, packets)
        if self.drivers.has("deep_sleep"):
            self._deep_sleep(mode, packets, on_air_ms)
        self._sleep_until(on_air_ms)
        self._send(mode, packets)

    def _on_air_ms(self, mode: int, packets: int) -> int:
        return int(1000.0 * packets * self.config.BUSY_S[mode])

    def _send(self, mode: int, packets: int) -> None:
        for _ in range(packets):
            self.watchdog.feed()
            if not self.drivers.call("send", mode):
                break

    def _split_frame(self, rho: float, alpha_a: float, alpha_b: float, discharge_w: float) -> None:
        self.drivers.call("charge", alpha_a)
        if rho < 1.0:
            self._sleep_until(int((1.0 - _clipped(rho, self.firmware.node.max_rho)) * self.config.FRAME_MS))
            self.drivers.call("transmit", alpha_b, discharge_w)

    def _end_frame(self) -> None:
        self._sleep_until(0)
        self.clock_ms = (self.clock_ms + self.config.FRAME_MS) % DAY_MS
        self.left_ms = max(self.left_ms, -self.config.FRAME_MS // 2)  # limits catching up when late

    def _deep_sleep(self, mode: int, packets: int, until_left_ms: int) -> None:
        """Retains the state and enters deep sleep. Returns if the state does not fit or the driver fails."""
        sleep_ms = self._count_time() - until_left_ms
        state = retained_state.packed(self.clock_ms, mode, packets, self.memory)
        if sleep_ms > 0 and state and retain(state):
            stop_watchdog()
            try:
                self.drivers.call("deep_sleep", sleep_ms / 1000.0)
            finally:
                retain(b"")
            self.watchdog = Watchdog()

    def _sleep_until(self, left_ms: int) -> None:
        """Sleeps until so much of the frame is left, in steps short enough to feed the watchdog."""
        while (sleep_ms := min(self._count_time() - left_ms, LONGEST_SLEEP_MS)) > 0:
            self.watchdog.feed()
            self.console.line_within(0)  # an input buffer that is left to fill up no longer passes Ctrl-C
            if not self.drivers.call("sleep", sleep_ms / 1000.0):
                time.sleep(sleep_ms / 1000.0)
            self._count_time(sleep_ms)  # the ticks can stand still in a light sleep

    def _count_time(self, at_least_ms: int = 0) -> int:
        now_ms = ticks_ms()
        self.left_ms -= max(ticks_diff(now_ms, self.counted_ms), at_least_ms)
        self.counted_ms = now_ms
        return self.left_ms


def _clipped(value: float, most: float) -> float:
    return min(max(value, 0.0), most)
