"""The reference node's hardware file, for a Pico, a Pico W or an ESP32 with an SX1262.

Its pins and settings come from the scenario's [board], [radio] and [[loads]]. It has run on no real hardware.
The radio's driver is micropython-lib's:  mpremote mip install lora-sx126x lora-sync
"""

import time
from math import exp

import machine
from machine import ADC, SPI, Pin
from ohmnode_scenario import BOARD, MODES, SOLAR_OFFSET_S

from ohmnode.services import wait

IS_ESP32 = BOARD["chip"] == "esp32"
SAMPLES = 4
radio = None


def volts(pin):
    if IS_ESP32:
        adc = ADC(Pin(pin), atten=ADC.ATTN_11DB)
        return sum(adc.read_uv() for _ in range(SAMPLES)) * 1e-6 / SAMPLES
    adc = ADC(pin)
    return sum(adc.read_u16() for _ in range(SAMPLES)) * 3.3 / 65535 / SAMPLES


def air_c():
    if "air_pin" in BOARD:
        return 100.0 * (volts(BOARD["air_pin"]) - 0.5)
    return 20.0 if IS_ESP32 else 27.0 - (volts(4) - 0.706) / 0.001721  # the RP2040's own thermometer


def battery_v():
    """The rest voltage: the terminals' voltage, plus what the awake board drops in the cell's resistance."""
    coldness = exp(BOARD["activation_k"] * (1.0 / (air_c() + 273.15) - 1.0 / 298.15))
    return volts(BOARD["battery_pin"]) * BOARD["battery_divider"] + BOARD["sag_v"] * min(coldness, 30.0)


def harvest_w():
    return volts(BOARD["harvest_pin"]) / 3.3 * BOARD["harvest_scale_w"] if "harvest_pin" in BOARD else 0.0


def time_of_day_s():
    return (time.time() + SOLAR_OFFSET_S) % 86400


def run_loads(when):
    for load_when, number, seconds in BOARD["loads"]:
        if load_when == when:
            pin = Pin(number, Pin.OUT, value=1)
            try:
                wait(seconds)  # your sensor is read at the end of this
            finally:
                pin.value(0)


def frame_started():
    run_loads("wake")


def start_radio():
    """Leaves it in standby."""
    global radio
    from lora import SX1262

    def pin(role):
        return Pin(BOARD[role]) if role in BOARD else None

    pins = {"sck": pin("radio_sck"), "mosi": pin("radio_mosi"), "miso": pin("radio_miso")}
    radio = SX1262(
        spi=SPI(BOARD["radio_spi"], baudrate=2000000, **pins),
        cs=pin("radio_cs"),
        busy=pin("radio_busy"),
        dio1=pin("radio_dio1"),
        reset=pin("radio_reset"),
        dio3_tcxo_millivolts=BOARD["tcxo_mv"],
        lora_cfg={"freq_khz": BOARD["frequency_khz"], "bw": BOARD["bandwidth_khz"], "preamble_len": 8},
    )


def send(mode, payload):
    run_loads("before_packet")
    if not radio:
        start_radio()
    try:
        radio.configure({"sf": MODES[mode].spreading_factor, "output_power": MODES[mode].output_dbm})
        radio.send(payload)
    finally:
        radio.sleep()
    run_loads("after_packet")


def sleep(seconds):
    if usb_power and usb_power.value():
        time.sleep(seconds)  # so that USB stays up
    else:
        machine.lightsleep(round(seconds * 1000))


if IS_ESP32:  # a Pico draws no less in deep sleep

    def deep_sleep(seconds):
        machine.deepsleep(round(seconds * 1000))


# On a Pico W, that pin is on the wireless chip, which is best left off.
usb_power = Pin(24, Pin.IN) if BOARD["chip"] == "rp2040" else None

if not (IS_ESP32 and machine.reset_cause() == machine.DEEPSLEEP_RESET):
    start_radio()  # it powers up in standby, and stays asleep through a deep sleep
    radio.sleep()
    run_loads("boot")
