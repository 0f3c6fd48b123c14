"""`machine.Pin` and `machine.ADC`."""

from ..chip import chip
from ..clock import PIN, TIME, clock
from ..pins import FALLING, RISING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

NAMED = {"LED": 100, "WL_GPIO0": 100, "WL_GPIO1": 101, "WL_GPIO2": 102}  # nothing is wired to these
RP2040_FIRST_ADC, RP2040_THERMOMETER = 26, 4
ESP32_TOP_V = (1.1, 1.5, 2.2, 3.4)  # that a real one can read, by attenuation


def _number(pin: "Any") -> int:
    if isinstance(pin, Pin):
        return pin.number
    if isinstance(pin, str) and not chip.is_esp32:
        if pin in NAMED:
            return NAMED[pin]
        pin = int(pin.lstrip("GPIO")) if pin.lstrip("GPIO").isdigit() else None
    if pin not in chip.config["pins"]:
        raise ValueError("invalid pin")
    return int(pin)


class Pin:
    IN, OUT, OPEN_DRAIN, ALT = (1, 3, 7, 8) if chip.is_esp32 else (0, 1, 2, 3)
    PULL_UP, PULL_DOWN = (2, 1) if chip.is_esp32 else (1, 2)
    IRQ_RISING, IRQ_FALLING = (1, 2) if chip.is_esp32 else (8, 4)
    DRIVE_0, DRIVE_1, DRIVE_2, DRIVE_3 = range(4)
    WAKE_LOW, WAKE_HIGH = 4, 5  # an ESP32's

    def __init__(self, id: "Any", mode: int = -1, pull: "int | None" = -1, **options: "Any") -> None:
        self.number = _number(id)
        self.init(mode, pull, **options)

    def init(self, mode: int = -1, pull: "int | None" = -1, value: object = None, **options: "Any") -> None:
        clock.call()
        pins, number = chip.pins, self.number
        if mode in (Pin.OUT, Pin.OPEN_DRAIN) and number in chip.config["input_only"]:
            raise ValueError("pin can only be input")
        if options.get("hold"):
            clock.note("pin hold", number)
        if mode not in (-1, None):
            pins.modes[number] = mode
        if pull != -1:
            (pins.pulled_up.add if pull == Pin.PULL_UP else pins.pulled_up.discard)(number)
        self._set(pins.latches.get(number, 0) if value is None else value)

    def _set(self, value: object) -> None:
        pins, number, level = chip.pins, self.number, 1 if value else 0
        pins.latches[number], mode = level, pins.modes.get(number)
        pins.output(number, level if mode == Pin.OUT or (mode == Pin.OPEN_DRAIN and not level) else None)

    def value(self, value: object = None) -> "int | None":
        if value is None:
            clock.poll(PIN)
            return chip.pins.level(self.number)
        clock.call()
        self._set(value)
        return None

    __call__ = value

    def on(self) -> None:
        self.value(1)

    def off(self) -> None:
        self.value(0)

    high, low = on, off

    def toggle(self) -> None:
        self.value(not chip.pins.latches.get(self.number))

    def irq(
        self, handler: "Any" = None, trigger: "int | None" = None, wake: object = None, **_: object
    ) -> None:
        clock.call()
        rising, falling = Pin.IRQ_RISING, Pin.IRQ_FALLING
        if wake and chip.is_esp32:
            trigger, handler = rising if trigger == Pin.WAKE_HIGH else falling, handler or id
            chip.wake_pins.add(self.number)
        trigger = rising | falling if trigger is None else trigger
        edges = (RISING if trigger & rising else 0) | (FALLING if trigger & falling else 0)
        chip.pins.interrupts.pop(self.number, None)
        if handler:
            chip.pins.interrupts[self.number] = (edges, handler, self)

    def __repr__(self) -> str:
        return "Pin(%d)" % self.number


class ADC:
    """3.3 V is full scale, whatever the attenuation."""

    ATTN_0DB, ATTN_2_5DB, ATTN_6DB, ATTN_11DB = 0, 1, 2, 3
    WIDTH_9BIT, WIDTH_10BIT, WIDTH_11BIT, WIDTH_12BIT = 9, 10, 11, 12
    CORE_TEMP = RP2040_THERMOMETER

    def __init__(self, source: "Any", atten: int = ATTN_11DB, **_: object) -> None:
        self.init(atten)
        self._bits = 12
        if not chip.is_esp32 and source == RP2040_THERMOMETER:
            self._channel = "chip"
            return
        if not chip.is_esp32 and source in range(RP2040_THERMOMETER):
            source += RP2040_FIRST_ADC
        if _number(source) not in chip.config["adc_pins"]:
            raise ValueError("invalid pin" if chip.is_esp32 else "Pin doesn't have ADC capabilities")
        self._channel = str(_number(source))

    def init(self, atten: int = ATTN_11DB, **_: object) -> None:
        clock.call()
        self._top = ESP32_TOP_V[atten & 3] / 3.3 * 65535

    atten = init

    def width(self, bits: int) -> None:
        self._bits = bits

    def read_u16(self) -> int:
        clock.poll(TIME)  # like a clock, it changes by itself
        code = chip.readings().get(self._channel)
        if code is None:
            clock.note("nothing on the ADC", self._channel)
        elif code > self._top:
            clock.note("ADC saturates", self._channel)
        return int(code or 0)

    if chip.is_esp32:

        def read_uv(self) -> int:
            return self.read_u16() * 3300000 // 65535

        def read(self) -> int:
            return self.read_u16() >> (16 - self._bits)
