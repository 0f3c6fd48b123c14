"""The microcontroller: its draw, its sleeps and resets, its watchdog and clocks, and what is wired to it.

The habits of each chip follow MicroPython 1.25's ports/rp2 and ports/esp32.
"""

from .clock import NEVER_US, SECOND_US, WATCHDOG, clock
from .pins import Pins

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .device import Device

PICO_W_WAKES_US = 64000  # its network stack's timer
RP2040_STARTS_AT_S = 1609459200  # 2021, in seconds since 1970
ESP32_EPOCH_S = 946684800  # 2000
READINGS_LAST_US = 10000
MOST_PRINTS, MOST_PRINTED = 100000, 10000000  # calls and characters, in an hour


class Chip:
    def __init__(self) -> None:
        self.config: "dict[str, Any]" = {}
        self.is_esp32 = False
        self.makers: "list[Callable[[], Device]]" = []
        self.describe: "Callable[[BaseException], str]" = repr  # an exception, with its traceback
        self.cause = "power"  # of the last reset
        self.started = 0
        self.rtc_us = 0  # the RTC less the clock
        self.watchdog_us = 0
        self.wake_pins: "set[int]" = set()
        self._readings: "Any" = None
        self._read_at = self._prints = self._printed = self._hour_ends = 0
        self._forget()

    def _forget(self) -> None:
        """All that does not outlast a power cut."""
        self.pins = Pins()
        self.devices: "list[Device]" = []
        self.selected: "list[Device]" = []
        self.received: "dict[Any, bytes]" = {}  # by UART
        self.rtc_memory = b""
        self.scratch: "dict[int, int]" = {}  # an RP2040's watchdog registers
        self._draws: "dict[str, tuple[str, float]]" = {}

    def configure(self, config: "dict[str, Any]") -> None:
        self.config, self.is_esp32 = config, config["chip"] == "esp32"
        clock.end = config["end_us"]

    def start(self, cause: str) -> None:
        """From a reset to the program's first line."""
        clock.restart()
        self.cause, self.started = cause, clock.now
        if cause in ("power", "brownout"):
            self._power_up()
        else:
            self._halt()
            clock.report("reset", cause)
        if cause == "power" and not clock.now:  # as `flash` sets it, unless the run began without power
            self.rtc_us = self.config["utc_s"] * SECOND_US
        elif cause in ("power", "brownout") or not self.is_esp32:
            self.rtc_us = (ESP32_EPOCH_S if self.is_esp32 else RP2040_STARTS_AT_S) * SECOND_US - clock.now
        self.awake("starting")
        clock.wait(clock.now + self.config["start_us"])
        self.awake()

    def _power_up(self) -> None:
        clock.alarms.clear()
        self._forget()
        for name, pin, watts in self.config["loads"]:
            self.pins.watch(pin, self._switch_for(name, pin, watts))
        for make in self.makers:
            self._attach(self.ask(make, make))

    def _switch_for(self, name: str, pin: int, watts: float) -> "Callable[[int, int | None], None]":
        source = "load %s\t%d" % (name, pin)  # entries of one name may be on several pins
        return lambda _, level: self.draw(source, "on" if level else "off", watts if level else 0.0)

    def _attach(self, device: "Device") -> None:
        def select(pin: int, level: "int | None") -> None:
            if (level == 0) != (device in self.selected):  # a select that is let go stays high
                (self.selected.append if level == 0 else self.selected.remove)(device)
                self.ask(device, device.select, level == 0)

        self.devices.append(device)
        if device.spi_select is not None:
            self.pins.watch(device.spi_select, select)
        for pin in device.pins:
            self.pins.watch(pin, lambda pin, level: self.ask(device, device.pin_changed, pin, level))

    def ask(self, device: object, method: "Callable[..., Any]", *arguments: object) -> "Any":
        """Calls a device. Its fault is no fault of the program."""
        try:
            return method(*arguments)
        except Exception as error:
            return clock.stop("device", self.describe(error))

    def _halt(self) -> None:
        """The processor stops, with its watchdog and timers, and lets go of its pins."""
        for key in [key for key in clock.alarms if not isinstance(key, tuple)]:  # a device's key is a pair
            del clock.alarms[key]
        clock.handlers.clear()
        self.received.clear()
        self.wake_pins.clear()
        self.pins.let_go()

    def draw(self, source: str, doing: str, watts: float) -> None:
        if self._draws.get(source) != (doing, watts):
            self._draws[source], self._readings = (doing, watts), None
            clock.events.append((clock.now, "draw", source, doing, watts))
            clock.effort += 10
            clock.changed()

    def awake(self, doing: str = "awake") -> None:
        self.draw("mcu", doing, self.config["active_w"])

    def _sleep_us(self, asked_us: int, can_wake: bool) -> int:
        if self.config["chip"] == "rp2040-w" and asked_us > PICO_W_WAKES_US:
            clock.note("wakes early")
            return PICO_W_WAKES_US
        if asked_us == NEVER_US and not can_wake:
            clock.note("sleeps for good", clock.place())
        return asked_us

    def light_sleep(self, duration_us: int) -> None:
        duration_us = self._sleep_us(duration_us, can_wake=bool(clock.alarms))
        began, could_interrupt, interrupts = clock.now, clock.may_interrupt, self.pins.interrupts
        paused = {}
        if self.is_esp32:  # its watchdog and timers stand still, and only a pin that was asked to wakes it
            paused = {key: clock.alarms.pop(key) for key in list(clock.alarms) if not isinstance(key, tuple)}
            self.pins.interrupts = {pin: each for pin, each in interrupts.items() if pin in self.wake_pins}
        self.draw("mcu", "in light sleep", self.config["light_sleep_w"])
        clock.may_interrupt = False
        clock.wait(min(began + duration_us, clock.end), wakes=True)
        clock.may_interrupt, self.pins.interrupts = could_interrupt, interrupts
        for key, (due, action) in paused.items():
            clock.set_alarm(key, due + clock.now - began, action)
        if not self.is_esp32:
            self.rtc_us -= clock.now - began
        self.awake()
        if clock.handlers:
            clock.wait(clock.now)

    def deep_sleep(self, duration_us: int) -> None:
        duration_us = self._sleep_us(duration_us, can_wake=False)
        self._halt()
        self.draw("mcu", "in deep sleep", self.config["sleep_w"])
        clock.wait(min(clock.now + duration_us, clock.end))
        clock.reset("deep_sleep")

    def wait_for_ever(self, doing: str = "awake") -> None:
        """Until the watchdog resets the board, or the power fails."""
        self.awake(doing)
        while True:
            clock.wait(clock.now + 3600 * SECOND_US)
            clock.sync()

    def feed(self) -> None:
        clock.set_alarm(WATCHDOG, clock.now + self.watchdog_us, _bite)
        clock.fed()

    def readings(self) -> "dict[str, Any]":
        """The voltage on each ADC pin as a 16-bit code, and the air's temperature."""
        if self._readings is None or self.config["noisy"] or clock.now > self._read_at + READINGS_LAST_US:
            self._readings, self._read_at = clock.sync("read"), clock.now
            clock.effort += 10
        return self._readings  # type: ignore[no-any-return]

    def print(self, text: str) -> None:
        clock.check_running()
        if clock.now >= self._hour_ends:
            self._hour_ends, self._prints, self._printed = clock.now + 3600 * SECOND_US, 0, 0
        self._prints += 1
        self._printed += len(text)
        if self._prints > MOST_PRINTS or self._printed > MOST_PRINTED:
            self._hour_ends = 0
            clock.stop("prints without end", clock.place())
        clock.report("print", text)
        clock.changed()
        if self._prints % 500 == 0:  # printing takes no time, so the clock does not get to look in
            clock.sync()


def _bite() -> None:
    clock.reset("watchdog")


chip = Chip()
