"""`machine.SPI`, `I2C` and `UART`. A transfer takes one call's time, whichever pins a bus is given."""

from ..chip import chip
from ..clock import clock
from .select import wait_until

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..device import Device

EIO, ENODEV = 5, 19


def _as_bytes(data: "Any") -> bytes:
    return data.encode() if isinstance(data, str) else bytes(memoryview(data))


def _answer(device: "Device", method: "Any", argument: object, count: int) -> bytes:
    """Exactly `count` bytes, whatever the device gives."""
    return (chip.ask(device, lambda: _as_bytes(method(argument))) + b"\xff" * count)[:count]  # type: ignore[no-any-return]


class _Bus:
    def __init__(self, *_: object, **__: object) -> None:
        clock.call()

    def init(self, *_: object, **__: object) -> None:
        clock.call()

    deinit = init


class SPI(_Bus):
    MSB, LSB = 0, 1

    def _transfer(self, data: bytes) -> bytes:
        clock.poll()
        if not chip.selected:
            clock.note("nothing on SPI", clock.place())
            return b"\xff" * len(data)
        device = chip.selected[-1]
        return _answer(device, device.transfer, data, len(data))

    def write(self, data: "Any") -> None:
        self._transfer(_as_bytes(data))

    def read(self, count: int, write: int = 0) -> bytes:
        return self._transfer(bytes((write,)) * count)

    def readinto(self, buffer: "Any", write: int = 0) -> None:
        buffer[:] = self.read(len(buffer), write)

    def write_readinto(self, data: "Any", buffer: "Any") -> None:
        buffer[:] = self._transfer(_as_bytes(data))


class I2C(_Bus):
    def scan(self) -> "list[int]":
        clock.call()
        return sorted([each.i2c_address for each in chip.devices if each.i2c_address is not None])

    def _device(self, address: int) -> "Device":
        clock.poll()
        for device in chip.devices:
            if device.i2c_address == address:
                return device
        clock.note("nothing on I2C", "0x%02x" % address)
        raise OSError(ENODEV, "ENODEV") if chip.is_esp32 else OSError(EIO, "EIO")

    def writeto(self, address: int, data: "Any", stop: bool = True) -> int:
        device = self._device(address)
        chip.ask(device, device.write, _as_bytes(data))
        return len(data)

    def writevto(self, address: int, parts: "Any", stop: bool = True) -> int:
        return self.writeto(address, b"".join([_as_bytes(part) for part in parts]))

    def readfrom(self, address: int, count: int, stop: bool = True) -> bytes:
        device = self._device(address)
        return _answer(device, device.read, count, count)

    def readfrom_into(self, address: int, buffer: "Any", stop: bool = True) -> None:
        buffer[:] = self.readfrom(address, len(buffer))

    def writeto_mem(self, address: int, register: int, data: "Any", addrsize: int = 8) -> None:
        self.writeto(address, register.to_bytes(addrsize // 8, "big") + _as_bytes(data))

    def readfrom_mem(self, address: int, register: int, count: int, addrsize: int = 8) -> bytes:
        self.writeto_mem(address, register, b"", addrsize)
        return self.readfrom(address, count)

    def readfrom_mem_into(self, address: int, register: int, buffer: "Any", addrsize: int = 8) -> None:
        buffer[:] = self.readfrom_mem(address, register, len(buffer), addrsize)


class UART:
    INV_TX, INV_RX, RTS, CTS = 1, 2, 4, 8

    def __init__(self, id: int, *_: object, **options: "Any") -> None:
        self._number, self._timeout_us = id, 0
        self.init(**options)

    def init(self, *_: object, **options: "Any") -> None:
        clock.call()
        self._timeout_us = 1000 * options.get("timeout", self._timeout_us // 1000)

    def flush(self) -> None:
        clock.call()

    deinit = sendbreak = flush

    @property
    def unread(self) -> bytes:
        return chip.received.get(self._number, b"")

    def txdone(self) -> bool:
        clock.poll()
        return True

    def any(self) -> int:
        clock.poll()
        return len(self.unread)

    def write(self, data: "Any") -> int:
        clock.call()
        for device in chip.devices:
            if device.uart == self._number:
                chip.ask(device, device.write, _as_bytes(data))
        return len(data)

    def read(self, count: int = -1) -> "bytes | None":
        clock.poll()
        wait_until(lambda: len(self.unread) >= max(count, 1), self._timeout_us)
        return self._take(len(self.unread) if count < 0 else count)

    def readline(self) -> "bytes | None":
        clock.poll()
        wait_until(lambda: b"\n" in self.unread, self._timeout_us)
        return self._take(self.unread.find(b"\n") + 1 or len(self.unread))

    def readinto(self, buffer: "Any", count: int = -1) -> "int | None":
        data = self.read(len(buffer) if count < 0 else min(count, len(buffer))) or b""
        buffer[: len(data)] = data
        return len(data) or None

    def _take(self, count: int) -> "bytes | None":
        data = self.unread
        chip.received[self._number] = data[count:]
        return data[:count] or None
