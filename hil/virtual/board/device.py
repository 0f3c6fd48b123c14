"""The base class of all that hangs on the board's buses: the radio, and a user's own devices."""

from .chip import chip
from .clock import SECOND_US, clock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


class Device:
    """A chip on I²C, SPI or a UART. Set one of the three attributes, and override what it answers to.

    It is made afresh whenever the board gets power, and outlasts the microcontroller's sleeps and resets.
    """

    name = ""  # in the results; by default its class's
    i2c_address: "int | None" = None
    spi_select: "int | None" = None  # the pin
    uart: "int | None" = None  # the number
    pins: "tuple[int, ...]" = ()  # those that `pin_changed` is told of

    def write(self, data: bytes) -> None:
        """The program wrote to it over I²C or the UART."""

    def read(self, count: int) -> bytes:
        """The program reads from it over I²C."""
        return bytes(count)

    def select(self, selected: bool) -> None:
        """Its SPI select fell, or rose."""

    def transfer(self, data: bytes) -> bytes:
        """The program clocks these bytes over SPI. Returns as many."""
        return bytes(len(data))

    def pin_changed(self, pin: int, level: "int | None") -> None:
        """The program drove one of `pins` to 0 or 1, or let go of it."""

    def draw(self, amps: float, doing: str = "on") -> None:
        """From now on it draws this from the regulator."""
        if not 0.0 <= amps < 1000.0:
            raise ValueError("draw() takes amps, from 0 up; got %s" % amps)
        chip.draw("load " + (self.name or type(self).__name__), str(doing), amps * chip.config["rail_v"])

    def after(self, seconds: float, action: "Callable[[], None]", name: str = "") -> None:
        """Calls `action` later, in place of any that is waiting under this name."""
        due = clock.now + max(round(seconds * SECOND_US), 1)
        clock.set_alarm((id(self), name), due, lambda: chip.ask(self, action))

    def cancel(self, name: str = "") -> None:
        clock.alarms.pop((id(self), name), None)

    def drive(self, pin: "int | None", level: "int | None") -> None:
        """Drives one of the microcontroller's inputs. None lets go."""
        if pin is not None:
            chip.pins.drive(pin, level)

    def send(self, data: bytes) -> None:
        """Sends to the program over its UART, which drops what goes past 256 bytes unread."""
        chip.received[self.uart] = (chip.received.get(self.uart, b"") + data)[:256]

    def air_c(self) -> float:
        """The weather's air temperature."""
        return float(chip.readings()["air_c"])
