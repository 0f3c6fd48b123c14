"""The standalone loop: with no computer, the node measures, decides, sleeps and transmits in each frame.

As in the simulator, the transmit phase ends the frame: the policy counts on the harvest that comes before.
"""

import struct
import time
from math import isfinite

from ..model.actions import SEND, SPLIT, send, split
from ..model.battery import level_at, voltage_at
from ..model.observation import NO_DATE, Observation
from . import retained_state, services
from .chip import (
    IS_PICO_W,
    IS_RP2040,
    WATCHDOG_MS,
    feed,
    machine,
    retain,
    retained,
    start_watchdog,
    stop_watchdog,
)
from .drivers import Drivers, print_fault
from .timekeeping import Timekeeper

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ..model.actions import Action
    from .console import Console
    from .loader import Firmware

DAY_MS = 86400000
LONGEST_SLEEP_MS = WATCHDOG_MS // 2
WAITING = 0x80  # in the retained mode, which is under 128
FIRST_TRUE_YEAR = 2024  # a clock that has lost its power starts again before this


class StandaloneLoop:
    """`config` is the module that `build` writes: what the loop must know of the scenario."""

    def __init__(self, firmware: "Firmware", config: "Any", console: "Console") -> None:
        self.firmware = firmware
        self.config = config
        self.console = console
        self.drivers = Drivers()
        self.time = Timekeeper()
        self.memory = [0.0] * firmware.memory_floats
        self.clock_ms = 0  # the time of day at this frame's start
        self.number = 0  # of the next payload
        self.silent_frames = 0  # since the last that sent, or the boot
        self.is_waiting = False  # after a power-up, for the restart level

    def run(self, listen: "Callable[[bool], None] | None") -> None:
        """`listen` is the boot delay, if that is still due. It is told whether the store is low."""
        start_watchdog()
        try:
            state = retained_state.unpacked(retained(), len(self.memory))
            retain(b"")  # so that any other reset starts afresh, with the boot delay
            if state:
                self._wake(*state)
            elif listen:
                self.drivers.load()
                self.is_waiting = True
                listen(0.0 <= self._level_j() < self.config.LOW_J)
                self.time.count()
                self.time.left_ms = 0
            while True:
                self._frame()
        except KeyboardInterrupt:
            if not stop_watchdog():  # or it would reset the board at the REPL
                machine.reset()
            raise

    def _wake(
        self,
        clock_ms: int,
        mode: int,
        packets: int,
        memory: "list[float]",
        number: int,
        due_s: int,
        theirs: bytes,
    ) -> None:
        """Finishes the frame that a deep sleep began."""
        self.clock_ms, self.memory, self.number, self.is_waiting = clock_ms, memory, number, mode >= WAITING
        services.retained[:], mode = theirs, mode & ~WAITING
        if mode == retained_state.SILENT:
            self.silent_frames, mode, packets = packets, 0, 0
        self.time.left_ms = self._on_air_ms(mode, packets)
        self.time.counted_ms = 0  # the ticks began again when the sleep ended
        self.drivers.load()
        early_ms = 1000 * (due_s - int(time.time()))
        if due_s and 2000 <= early_ms <= self.config.FRAME_MS:
            self.time.count()
            self.time.left_ms = self._on_air_ms(mode, packets) + early_ms
        self._packet_frame(mode, packets)
        self._end_frame()

    def _frame(self) -> None:
        self.time.left_ms += self.config.FRAME_MS
        feed()
        self.drivers.load()
        self.drivers.call("frame_started")
        kind, first, second, third, fourth = self._decide()
        feed()
        packets = int(_clipped(second, self.config.MAX_PACKETS[int(first)])) if kind == SEND else first < 1.0
        self.silent_frames = 0 if packets else self.silent_frames + 1
        if kind == SEND:
            self._packet_frame(int(first), packets)
        else:
            self._split_frame(first, _clipped(second, 1.0), _clipped(third, 1.0), max(fourth, 0.0))
        self._end_frame()

    def _decide(self) -> "Action":
        """The policy's action, or silence if it gives none that the radio can take."""
        modes = len(self.config.BUSY_S)
        try:
            level_j = self._level_j()
            now = self._measure(level_j)
            self.is_waiting = self.is_waiting and 0.0 <= level_j < self.config.RESTART_J
            if not self.is_waiting:
                action = self.firmware.decide(now, self.memory)
                for_this_radio = len(action) == 5 and action[0] == (SEND if modes else SPLIT)
                if not (for_this_radio and all(isfinite(number) for number in action)):
                    raise ValueError("it returned %s" % (action,))
                if modes and not (0 <= action[1] < modes and action[1] == int(action[1])):
                    raise ValueError("there is no mode %s" % action[1])
                return action
        except Exception as error:
            print_fault("the policy", error)
        return send(0, 0) if modes else split(1.0, 0.0, 1.0, 0.0)

    def _level_j(self) -> float:
        """Negative if the reading failed or shows no store at all, as on a desk with USB power."""
        node, read = self.firmware.node, self.drivers.read
        if self.drivers.has("battery_j"):
            return read("battery_j", 0.0) or -1.0
        volts = read("battery_v", 0.0)
        return min(level_at(node, volts), node.capacity_j) if volts > 0.5 * voltage_at(node, 0.0) else -1.0

    def _measure(self, level_j: float) -> Observation:
        config, read = self.config, self.drivers.read
        time_of_day_s = read("time_of_day_s", -1.0)
        if time_of_day_s >= 0.0:
            self.clock_ms = int(time_of_day_s * 1000.0) % DAY_MS
        node = self.firmware.node
        battery_j = _clipped(level_j, node.capacity_j)
        return Observation(
            max(read("harvest_w", 0.0), 0.0) if config.SEES_HARVEST else 0.0,
            max(read("gain", 1.0), 0.0) if config.SEES_CHANNEL else 1.0,
            battery_j,
            read("air_c", config.AIR_C),
            self.clock_ms / 1000.0,
            config.FRAMES_LEFT,
            0,
            voltage_at(node, battery_j),
            self._day_of_year(),
            self.silent_frames * node.frame_s,
        )

    def _day_of_year(self) -> int:
        if self.drivers.has("day_of_year"):
            day = int(self.drivers.read("day_of_year", NO_DATE))
            return day if 0 <= day < 366 else NO_DATE
        date = time.gmtime(max(int(time.time()) + self.config.SOLAR_OFFSET_S, 0))
        return date[7] - 1 if date[0] >= FIRST_TRUE_YEAR else NO_DATE

    def _packet_frame(self, mode: int, packets: int) -> None:
        on_air_ms = self._on_air_ms(mode, packets)
        if self.drivers.has("deep_sleep") and not IS_PICO_W:  # its deep sleep ends early, with no way to tell
            self._deep_sleep(mode, packets, on_air_ms)
        self._sleep_until(on_air_ms)
        for _ in range(packets):
            feed()
            if not self.drivers.call("send", mode, *self._payload()):
                break

    def _on_air_ms(self, mode: int, packets: int) -> int:
        return int(1000.0 * packets * self.config.BUSY_S[mode])

    def _payload(self) -> "tuple[bytes, ...]":
        """None for a `send` that takes none."""
        size = self.config.PAYLOAD_BYTES
        if size < 0:
            return ()
        millivolts = int(_clipped(1000.0 * self.drivers.read("battery_v", 0.0) + 0.5, 65535.0))
        payload = struct.pack(">IH", self.number, millivolts) + bytes(size)
        self.number = (self.number + 1) & 0xFFFFFFFF
        return (payload[max(6 - size, 0) :][:size],)  # a short one loses the number's high bytes

    def _split_frame(self, rho: float, alpha_a: float, alpha_b: float, discharge_w: float) -> None:
        self.drivers.call("charge", alpha_a)
        if rho < 1.0:
            self._sleep_until(int((1.0 - _clipped(rho, self.firmware.node.max_rho)) * self.config.FRAME_MS))
            self.drivers.call("transmit", alpha_b, discharge_w)

    def _end_frame(self) -> None:
        self._sleep_until(0)
        self.clock_ms = (self.clock_ms + self.config.FRAME_MS) % DAY_MS
        self.time.left_ms = max(self.time.left_ms, -self.config.FRAME_MS // 2)  # limits catching up when late

    def _deep_sleep(self, mode: int, packets: int, until_left_ms: int) -> None:
        """Retains the state and enters deep sleep. Returns if the state does not fit or the driver fails."""
        sleep_ms = self.time.count() - until_left_ms
        if sleep_ms <= 0:
            return
        due_s = 0 if IS_RP2040 else int(time.time()) + sleep_ms // 1000  # its RTC does not outlast a reset
        if not packets:
            mode, packets = retained_state.SILENT, min(self.silent_frames, 0xFFFF)
        elif mode >= retained_state.SILENT:
            return
        mode |= WAITING * self.is_waiting
        theirs = bytes(services.retained)
        state = retained_state.packed(self.clock_ms, mode, packets, self.memory, self.number, due_s, theirs)
        if state and retain(state):
            stop_watchdog()
            try:
                self.drivers.call("deep_sleep", sleep_ms / 1000.0)
            finally:
                retain(b"")
            start_watchdog()

    def _sleep_until(self, left_ms: int) -> None:
        """Sleeps until so much of the frame is left, in steps short enough to feed the watchdog."""
        drivers, sleep_ms = self.drivers, self.time.count() - left_ms
        while sleep_ms > 0:
            sleep_ms = min(sleep_ms, LONGEST_SLEEP_MS)
            feed()
            self.console.line_within(0)  # an input buffer that is left to fill up no longer passes Ctrl-C
            if not drivers.call("sleep", sleep_ms / 1000.0):
                if IS_PICO_W and drivers.has("deep_sleep"):
                    machine.lightsleep(sleep_ms)
                else:
                    time.sleep(sleep_ms / 1000.0)
            sleep_ms = self.time.count_sleep(sleep_ms, drivers.returned) - left_ms
        self.time.wind_rtc()


def _clipped(value: float, most: float) -> float:
    return min(max(value, 0.0), most)
