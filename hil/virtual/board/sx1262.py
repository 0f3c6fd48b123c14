"""Semtech's SX1262 on SPI, by its datasheet's commands. It sends LoRa, and hears nothing."""

from .chip import chip
from .clock import clock
from .device import Device

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ohmnode.node.parts.lora import airtime_s
else:
    from .lora import airtime_s  # a copy of that file

SLEEP, STANDBY, STANDBY_XOSC, SYNTHESISER, RECEIVE, TRANSMIT = 0, 2, 3, 4, 5, 6  # as in the status byte
TX_DONE, RX_DONE, CAD_DONE, TIMEOUT = 1 << 0, 1 << 1, 1 << 7, 1 << 9
TICK_S = 15.625e-6  # of its timeouts
CONTINUOUS = 0xFFFFFF
WARM_START_S, COLD_START_S = 340e-6, 3.5e-3
LORA = 1
BANDWIDTHS_HZ = {
    0: 7810,
    8: 10420,
    1: 15630,
    9: 20830,
    2: 31250,
    10: 41670,
    3: 62500,
    4: 125000,
    5: 250000,
    6: 500000,
}
# The output at a SetTxParams of 22 dBm, by SetPaConfig's hpMax. Table 13-21 gives those for 2, 3, 5 and 7,
# and the others are estimates.
HIGH_POWER_DBM = (4.0, 10.0, 14.0, 17.0, 18.5, 20.0, 21.0, 22.0)
LOW_POWER_GAIN_DB = {1: -3.0, 6: 1.0}  # the SX1261's amplifier, by paDutyCycle, over SetTxParams
REGISTERS = {0x0740: 0x14, 0x0741: 0x24, 0x0736: 0x0D, 0x0889: 0x04, 0x08AC: 0x94, 0x08D8: 0xC8, 0x08E7: 0x18}
VERSION = 0x0320, b"SX1261 V2D 2D02"  # what an SX1262 holds too


class SX1262(Device):
    def __init__(self, figures: "dict[str, Any]") -> None:
        self.figures = figures
        self.spi_select, self.busy_pin, self.dio1_pin = figures["cs"], figures["busy"], figures["dio1"]
        self.pins = () if figures["reset"] is None else (figures["reset"],)
        self.command = b""
        self.mode, self.is_busy, self.in_reset, self.is_warm = STANDBY, False, False, True
        self._set_defaults()
        self._enter(STANDBY)
        self._set_busy(False)

    def _set_defaults(self) -> None:
        """Where the chip's own would send nothing, these are ones that work."""
        self.packet_type, self.fallback = LORA, STANDBY
        self.factor, self.bandwidth_hz, self.parity_bits = 7, 125000, 1
        self.low_data_rate: "bool | None" = None
        self.preamble, self.header, self.crc = 8, True, True
        self.length: "int | None" = None
        self.written = self.tx_base = self.symbol_timeout = 0
        self.amplifier, self.power_dbm, self.cad_symbols = (4, 7, 0), 14, 2
        self.irq_mask = self.dio1_mask = TX_DONE | RX_DONE | TIMEOUT
        self.buffer = bytearray(256)
        self.registers = dict(REGISTERS)
        self.registers.update({VERSION[0] + place: byte for place, byte in enumerate(VERSION[1])})
        self._set_irq(0)

    def pin_changed(self, pin: int, level: "int | None") -> None:
        if level == 0:
            self.in_reset, self.is_warm = True, False
            self._enter(SLEEP)
        elif self.in_reset:
            self.in_reset = False
            self._wake()

    def select(self, selected: bool) -> None:
        command, self.command = self.command, b""
        if self.in_reset:
            return
        if selected and self.mode == SLEEP:
            self._wake()
        elif command and command[0] in COMMANDS:
            needed, act = COMMANDS[command[0]]
            if len(command) > needed:
                act(self, command[1:])

    def transfer(self, data: bytes) -> bytes:
        start = len(self.command)
        self.command = command = self.command + data
        status = bytes((self.mode << 4 | 2,))
        if self.is_busy and not start and data and data[0] not in (0x00, 0x80, 0xC0):  # those only wake it
            clock.note("radio busy", clock.place())
        if not command or command[0] not in QUERIES:
            return status * len(data)
        opening, answer = QUERIES[command[0]]
        count = len(command) - opening
        return (status * opening + (answer(self, command, count) + bytes(count) if count > 0 else b""))[
            start : len(command)
        ]

    def _wake(self) -> None:
        if not self.is_warm:
            self._set_defaults()
        self._enter(STANDBY)
        self.after(WARM_START_S if self.is_warm else COLD_START_S, lambda: self._set_busy(False), "busy")

    def _set_busy(self, is_busy: bool) -> None:
        self.is_busy = is_busy
        self.drive(self.busy_pin, int(is_busy))

    def _set_irq(self, irq: int) -> None:
        self.irq = irq
        self.drive(self.dio1_pin, 1 if irq & self.dio1_mask else 0)

    def _enter(self, mode: int, doing: str = "", watts: float = 0.0) -> None:
        self.cancel()
        if self.mode == TRANSMIT:
            clock.report("off air")
        self.mode = mode
        if mode == SLEEP:
            doing, watts = "asleep", self.figures["sleep_w"]
            self.cancel("busy")
            self._set_busy(True)
            self._set_irq(0)
        elif mode in (STANDBY, STANDBY_XOSC):
            doing, watts = "in standby", self.figures["standby_w"]
        elif not doing:
            doing, watts = "receiving", self.figures["receive_w"]
        chip.draw("radio", doing, watts)

    def _end_after(self, seconds: float, irq: int) -> None:
        def end() -> None:
            if irq == TX_DONE:
                clock.report("sent")
            self._enter(self.fallback)
            self._set_irq(self.irq | irq & self.irq_mask)

        self.after(seconds, end)

    def _output_dbm(self) -> float:
        duty_cycle, size, is_low_power = self.amplifier
        if is_low_power:
            return min(max(self.power_dbm, -17), 14) + LOW_POWER_GAIN_DB.get(duty_cycle, 0.0)
        return min(max(self.power_dbm, -9), 22) - 22 + HIGH_POWER_DBM[min(size, 7)]

    def _transmit_w(self, output_dbm: float) -> float:
        """Interpolated in the scenario's draws, and level beyond their ends."""
        low_dbm, low_w = self.figures["draws_w"][0]
        for high_dbm, high_w in self.figures["draws_w"]:
            if low_dbm < output_dbm < high_dbm:
                return float(low_w + (high_w - low_w) * (output_dbm - low_dbm) / (high_dbm - low_dbm))
            if output_dbm >= high_dbm:
                low_dbm, low_w = high_dbm, high_w
        return float(low_w)

    def _symbols_s(self, symbols: float) -> float:
        return symbols * (1 << self.factor) / self.bandwidth_hz

    # The commands. Each takes the bytes after its opcode.

    def set_sleep(self, values: bytes) -> None:
        self.is_warm = bool(values[0] & 4)
        self._enter(SLEEP)

    def set_carrier(self, values: bytes) -> None:
        output_dbm = self._output_dbm()
        self._enter(TRANSMIT, "transmitting", self._transmit_w(output_dbm))
        length = self.written if self.length is None else self.length
        payload = (self.buffer + self.buffer)[self.tx_base : self.tx_base + length]
        clock.report("on air", output_dbm, self.factor, self.bandwidth_hz, payload.hex())

    def set_tx(self, values: bytes) -> None:
        if self.packet_type != LORA:
            clock.stop("not LoRa", clock.place())
        self.set_carrier(values)
        seconds = airtime_s(
            self.factor,
            self.bandwidth_hz,
            self.written if self.length is None else self.length,
            preamble_symbols=self.preamble,
            parity_bits=self.parity_bits,
            header=self.header,
            crc=self.crc,
            low_data_rate=self.low_data_rate,
        )
        timeout_s = _number(values[:3]) * TICK_S
        if 0 < timeout_s < seconds:
            self._end_after(timeout_s, TIMEOUT)
        else:
            self._end_after(seconds, TX_DONE)

    def set_rx(self, values: bytes) -> None:
        self._enter(RECEIVE)
        ticks = _number(values[:3])
        limits_s = [each for each in (ticks * TICK_S, self._symbols_s(self.symbol_timeout)) if each]
        if limits_s and ticks != CONTINUOUS:
            self._end_after(min(limits_s), TIMEOUT)

    def set_rx_duty_cycle(self, values: bytes) -> None:
        """At its mean draw. The next select wakes it."""
        listening, asleep = _number(values[:3]), _number(values[3:6])
        share = listening / max(listening + asleep, 1)
        self.set_sleep(b"\x04")
        watts = share * self.figures["receive_w"] + (1 - share) * self.figures["sleep_w"]
        chip.draw("radio", "receiving at intervals", watts)

    def set_cad(self, values: bytes) -> None:
        self._enter(RECEIVE)
        self._end_after(self._symbols_s(self.cad_symbols + 0.5), CAD_DONE)

    def set_modulation(self, values: bytes) -> None:
        if self.packet_type == LORA:
            if not (5 <= values[0] <= 12 and values[1] in BANDWIDTHS_HZ):
                clock.stop("bad modulation", values[:4].hex())
            self.factor, self.bandwidth_hz = values[0], BANDWIDTHS_HZ[values[1]]
            self.parity_bits = min(max(values[2], 1), 4)
            self.low_data_rate = bool(values[3]) if len(values) > 3 else None

    def set_packet(self, values: bytes) -> None:
        self.preamble, self.header = _number(values[:2]), not values[2]
        self.length, self.crc = values[3], bool(values[4])

    def set_irq_masks(self, values: bytes) -> None:
        self.irq_mask, self.dio1_mask = _number(values[:2]), _number(values[2:4])
        self._set_irq(self.irq)

    def write_buffer(self, values: bytes) -> None:
        offset, data = values[0], values[1:257]
        self.buffer[offset : offset + len(data)] = data
        past_the_end = self.buffer[256:]
        self.buffer = past_the_end + self.buffer[len(past_the_end) : 256]
        self.written = min(offset + len(data), 255)

    def write_register(self, values: bytes) -> None:
        for place, byte in enumerate(values[2:]):
            self.registers[_number(values[:2]) + place] = byte


def _number(data: bytes) -> int:
    return int.from_bytes(data, "big")


def _setter(name: str, value_of: "Any") -> "Any":
    return lambda radio, values: setattr(radio, name, value_of(values))


# By opcode: how many bytes must follow it, and what it does. Other commands change nothing that is modelled.
COMMANDS: "dict[int, tuple[int, Any]]" = {
    0x02: (2, lambda radio, values: radio._set_irq(radio.irq & ~_number(values[:2]))),  # ClearIrqStatus
    0x08: (4, SX1262.set_irq_masks),
    0x0D: (3, SX1262.write_register),
    0x0E: (1, SX1262.write_buffer),
    0x80: (0, lambda radio, values: radio._enter(STANDBY_XOSC if any(values[:1]) else STANDBY)),  # SetStandby
    0x82: (0, SX1262.set_rx),
    0x83: (0, SX1262.set_tx),
    0x84: (1, SX1262.set_sleep),
    0x88: (1, _setter("cad_symbols", lambda values: 1 << min(values[0], 4))),  # SetCadParams
    0x8A: (1, _setter("packet_type", lambda values: values[0])),
    0x8B: (3, SX1262.set_modulation),
    0x8C: (5, SX1262.set_packet),
    0x8E: (1, _setter("power_dbm", lambda values: (values[0] ^ 0x80) - 0x80)),  # SetTxParams
    0x8F: (1, _setter("tx_base", lambda values: values[0])),  # SetBufferBaseAddress
    0x93: (1, _setter("fallback", lambda values: min(max(values[0] >> 4, STANDBY), SYNTHESISER))),
    0x94: (6, SX1262.set_rx_duty_cycle),
    0x95: (3, _setter("amplifier", lambda values: tuple(values[:3]))),  # SetPaConfig
    0xA0: (1, _setter("symbol_timeout", lambda values: values[0])),  # SetLoRaSymbNumTimeout
    0xC1: (0, lambda radio, values: radio._enter(SYNTHESISER)),  # SetFs
    0xC5: (0, SX1262.set_cad),
    0xD1: (0, SX1262.set_carrier),  # SetTxContinuousWave
    0xD2: (0, SX1262.set_carrier),  # SetTxInfinitePreamble
}


def _registers(radio: SX1262, command: bytes, count: int) -> bytes:
    return bytes(radio.registers.get(_number(command[1:3]) + place, 0) for place in range(count))


# By opcode: how many bytes of status come first, and what follows them. Zeros fill the rest.
QUERIES: "dict[int, tuple[int, Any]]" = {
    0x11: (2, lambda radio, command, count: bytes((radio.packet_type,))),
    0x12: (2, lambda radio, command, count: radio.irq.to_bytes(2, "big")),
    0x15: (2, lambda radio, command, count: b"\xf0"),  # GetRssiInst: -120 dBm
    0x1D: (4, _registers),
    0x1E: (3, lambda radio, command, count: bytes(radio.buffer + radio.buffer)[command[1] :]),
}
for _opcode in (0x10, 0x13, 0x14, 0x17):  # statistics, the last packet, errors
    QUERIES[_opcode] = (2, lambda radio, command, count: b"")
