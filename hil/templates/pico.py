"""A hardware file for a Raspberry Pi Pico: what ohmnode's node needs from your circuit.

    ohmnode flash SCENARIO --policy NAME --hardware THIS_FILE.py

It has run on an emulated Pico only. Check each pin and factor against your own board.
Modules that it imports from beside it, such as a radio's driver, go on the board with it.
An exception in any function is printed, and the node carries on. A call that takes more than
8 seconds resets the board, unless it uses feed() or wait(seconds) of ohmnode.services.
Try it with `ohmnode emulate` in place of `flash`.
"""

import time

import machine
from ohmnode_scenario import MODES, SOLAR_OFFSET_S  # made from the scenario in each build

ADC_V = 3.3 / 65535
BATTERY_DIVIDER = 2.0  # two equal resistors from the battery to GP26
HARVEST_A_PER_V = 0.01  # a current-sense amplifier on the charger's output, to GP27

battery_pin = machine.ADC(26)
harvest_pin = machine.ADC(27)
chip_temperature = machine.ADC(4)
usb_power = machine.Pin(24, machine.Pin.IN)  # "WL_GPIO2" on a Pico W


def volts(pin):
    return sum(pin.read_u16() for _ in range(16)) / 16 * ADC_V


# Sensors. Each is read once, at a frame's start.


def battery_v():
    """The battery at rest. The scenario's battery.ocv or battery.capacitance turns it into a level.

    With a fuel gauge, define battery_j() instead, and return the joules that are left.
    """
    return volts(battery_pin) * BATTERY_DIVIDER


def harvest_w():
    """What the charger delivers. If you cannot measure it, set sensors.harvest = false and delete this."""
    return volts(harvest_pin) * HARVEST_A_PER_V * battery_v()


def air_c():
    """Matters with battery.min_charge_temperature. The chip's own sensor is good to a few degrees."""
    return 27.0 - (volts(chip_temperature) - 0.706) / 0.001721


def time_of_day_s():
    """Seconds since midnight in mean solar time, by which `table` saves for the night.

    `flash` sets the board's clock to UTC, and the node keeps it going through light sleep. SOLAR_OFFSET_S is
    four minutes for each degree east of the weather's site. A Pico's clock starts at midnight after each
    power cut, reset or deep sleep, so in the field read a battery-backed one here, such as a DS3231.
    """
    hour, minute, second = time.localtime()[3:6]
    return (3600 * hour + 60 * minute + second + SOLAR_OFFSET_S) % 86400


# The date comes from the board's clock, and counts as lost while that shows a year before 2024. With a clock
# that has a battery, define day_of_year(), and return 0 to 365, or -1 if it does not know.

# If the node can measure its channel, define gain(), and return the power gain relative to the mean.


# The radio.


def sx1262():
    """Waveshare's Pico-LoRa, once its driver is there:  mpremote mip install lora-sx126x lora-sync"""
    try:
        from lora import SX1262
    except ImportError:
        return None
    pin = machine.Pin
    modem = SX1262(
        spi=machine.SPI(1, baudrate=2000000, sck=pin(10), mosi=pin(11), miso=pin(12)),
        cs=pin(3),
        busy=pin(2),
        dio1=pin(20),
        reset=pin(15),
        dio3_tcxo_millivolts=1700,
        lora_cfg={"freq_khz": 868100, "bw": "125", "preamble_len": 8},  # a frequency that you may use
    )
    modem.sleep()  # it starts in standby, which draws 0.6 mA
    return modem


radio = sx1262() if MODES and MODES[0].spreading_factor else None


def send(mode, payload):
    """Sends one packet, and returns when it has gone. The numbers of the modes change with the scenario.

    The payload has radio.payload bytes: its number, the battery's millivolts, and zeros for your data.
    """
    setting = MODES[mode]  # its spreading_factor is None unless its name starts like "SF9"
    if not radio:
        print("a packet, but no driver:", setting.name, setting.output_dbm, setting.spreading_factor)
        return
    try:
        radio.configure({"sf": setting.spreading_factor, "output_power": setting.output_dbm})
        radio.send(payload)
    finally:
        radio.sleep()


# Sleep.


def sleep(seconds):
    """For at most 4 seconds, so that the watchdog can be fed. It may return early."""
    if usb_power.value():
        time.sleep(seconds)  # a light sleep would drop USB, and lock you out
    else:
        machine.lightsleep(int(seconds * 1000))


# A Pico draws no less in deep sleep. On a chip that does, such as an ESP32, add this. The board then starts
# afresh in every frame, and ohmnode keeps the policy's memory and ohmnode.services.retained for it.
#
# def deep_sleep(seconds):
#     machine.deepsleep(int(seconds * 1000))


# A node that sends packets never calls these two, so delete them. docs/boards.md has their use.


def charge(share):
    print("charging with", 1.0 - share)


def transmit(share, discharge_w):
    print("transmitting with", share, "and", discharge_w, "W")
