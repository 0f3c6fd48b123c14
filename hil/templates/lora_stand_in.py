"""A stand-in for micropython-lib's `lora` package, with as much of its SX1262 as the reference node uses.

`emulate` puts it on the virtual board when that driver is not given. It is not for a real radio.
"""

import time

BANDWIDTHS = {
    "7.8": 0,
    "10.4": 8,
    "15.6": 1,
    "20.8": 9,
    "31.25": 2,
    "41.7": 10,
    "62.5": 3,
    "125": 4,
    "250": 5,
    "500": 6,
}
AMPLIFIERS = {14: (2, 2), 17: (2, 3), 20: (3, 5)}  # the datasheet's efficient settings, at full power


class SX1262:
    def __init__(self, spi, cs, busy, dio1=None, reset=None, lora_cfg=None, **_):
        self._spi, self._cs, self._busy, self._dio1 = spi, cs, busy, dio1
        self._settings = {"freq_khz": 868100, "sf": 7, "bw": "125", "output_power": 14, "preamble_len": 12}
        cs.init(cs.OUT, value=1)
        for pin in filter(None, (busy, dio1)):
            pin.init(pin.IN)
        self.standby()
        self._command(0x8A, 1)  # LoRa
        self._command(0x08, 0, 1, 0, 1, 0, 0, 0, 0)  # TxDone, on DIO1
        self.configure(lora_cfg or {})

    def _command(self, *values):
        self._cs(0)  # this wakes it
        while self._busy():
            time.sleep_us(100)
        answer = bytearray(len(values))
        self._spi.write_readinto(bytes(values), answer)
        self._cs(1)
        return answer

    def configure(self, lora_cfg):
        settings = self._settings
        settings.update(lora_cfg)
        factor, bandwidth, dbm = settings["sf"], str(settings["bw"]), int(settings["output_power"])
        self._command(0x86, *((int(settings["freq_khz"]) << 25) // 32000).to_bytes(4, "big"))
        self._command(0x95, *AMPLIFIERS.get(dbm, (4, 7)) + (0, 1))
        self._command(0x8E, 22 if dbm in AMPLIFIERS else dbm & 0xFF, 2)
        self._command(0x8B, factor, BANDWIDTHS[bandwidth], 1, int((1 << factor) >= 16 * float(bandwidth)))

    def send(self, packet):
        preamble = self._settings["preamble_len"]
        self._command(0x8C, preamble >> 8, preamble & 0xFF, 0, len(packet), 1, 0)
        self._command(0x0E, 0, *packet)
        self._command(0x83, 0, 0, 0)
        while not (self._dio1() if self._dio1 else self._command(0x12, 0, 0, 0)[3] & 1):
            time.sleep_ms(5)
        self._command(0x02, 0xFF, 0xFF)

    def standby(self):
        self._command(0x80, 0)

    def sleep(self, warm_start=True):
        self.standby()
        self._command(0x84, 4 if warm_start else 0)
