"""soil.py with a common slip: it never puts the radio to sleep."""

import struct
import time

import machine
from machine import ADC, SPI, Pin

cs, busy, dio1, sensor = Pin(5, Pin.OUT, value=1), Pin(4, Pin.IN), Pin(2, Pin.IN), Pin(25, Pin.OUT, value=0)
spi = SPI(2, baudrate=2_000_000)
rtc = machine.RTC()


def command(*data):
    cs.value(0)  # this also wakes a sleeping SX1262
    while busy.value():
        pass
    spi.write(bytes(data))
    cs.value(1)


def send(payload):
    command(0x80, 0)  # standby
    command(0x8A, 1)  # LoRa
    command(0x86, 0x36, 0x41, 0x99, 0x9A)  # 868.1 MHz
    command(0x95, 4, 7, 0, 1)
    command(0x8E, 14, 4)  # 14 dBm
    command(0x8B, 9, 4, 1, 0)  # SF9, 125 kHz, 4/5
    command(0x8C, 0, 8, 0, len(payload), 1, 0)
    command(0x08, 2, 1, 2, 1, 0, 0, 0, 0)  # DIO1 on done or timeout
    command(0x0E, 0, *payload)
    command(0x83, 0, 0, 0)
    while not dio1.value():
        time.sleep_ms(10)
    command(0x02, 0xFF, 0xFF)


count = struct.unpack("<I", rtc.memory() or bytes(4))[0]
rtc.memory(struct.pack("<I", count + 1))
volts = ADC(Pin(35), atten=3).read_uv() * 2 / 1e6
if volts > 3.45:
    sensor.value(1)
    time.sleep(2)
    sensor.value(0)
    send(struct.pack("<If", count, volts) + bytes(12))
machine.deepsleep(60_000 * (15 if volts > 3.8 else 60))
