"""The board that firmware runs on: its chip, its wiring, and what each thing on it draws.

The plant does not use this. `emulate` and the reference node do.
"""

from dataclasses import dataclass
from typing import NamedTuple

ADC_V = 3.3  # full scale


class Chip(NamedTuple):
    title: str
    part: str  # the built-in microcontroller that has it
    pins: frozenset[int]
    adc_pins: frozenset[int]
    input_only: frozenset[int]
    flash_bytes: int  # for files
    wiring: dict[str, int]  # the defaults of the `board` keys


# The radio's pins are those of Waveshare's Pico-LoRa-SX1262.
_PICO_WIRING = {"battery_pin": 26, "harvest_pin": 28, "radio_spi": 1, "radio_sck": 10, "radio_mosi": 11}
_PICO_WIRING |= {"radio_miso": 12, "radio_cs": 3, "radio_busy": 2, "radio_dio1": 20, "radio_reset": 15}
_ESP32_WIRING = {"battery_pin": 35, "harvest_pin": 36, "air_pin": 39, "radio_spi": 2, "radio_sck": 18}
_ESP32_WIRING |= {"radio_mosi": 23, "radio_miso": 19, "radio_cs": 5, "radio_busy": 4, "radio_dio1": 2}
_ESP32_WIRING |= {"radio_reset": 14}
_PICO = Chip(
    "Pico", "pico", frozenset(range(30)), frozenset(range(26, 30)), frozenset(), 1408 << 10, _PICO_WIRING
)
CHIPS = {
    "rp2040": _PICO,
    "rp2040-w": _PICO._replace(title="Pico W", flash_bytes=848 << 10),
    "esp32": Chip(
        "ESP32",
        "esp32",
        frozenset(range(40)) - {20, 24, 28, 29, 30, 31},
        frozenset({0, 2, 4, 12, 13, 14, 15, 25, 26, 27, *range(32, 40)}),
        frozenset(range(34, 40)),
        2048 << 10,
        _ESP32_WIRING,
    ),
}


class NamedLoad(NamedTuple):
    """A `[[loads]]` entry as firmware meets it."""

    name: str
    pin: int | None  # it draws while this is high
    power_w: float
    when: str  # empty if only its pin says when
    seconds: float

    @property
    def is_recorded_wake(self) -> bool:
        """A profile of the board's own wake or boot, which firmware does not switch."""
        return self.pin is None and not self.power_w and self.when in ("wake", "boot")


@dataclass(frozen=True, kw_only=True)
class LoraRadio:
    draws_w: tuple[tuple[float, float], ...]  # at each output in dBm, rising
    sleep_w: float
    standby_w: float
    receive_w: float
    frequency_hz: float
    bandwidth_hz: float
    payload_bytes: int
    noise_figure_db: float
    path_loss_db: float
    duty_limit: float
    max_output_dbm: float | None
    tcxo_v: float | None


@dataclass(frozen=True, kw_only=True)
class Board:
    chip: str
    declared: bool  # whether the scenario has a `[board]`, or only a part that names the chip
    wiring: dict[str, int]  # without what is not connected
    battery_divider: float
    harvest_scale_w: float  # at the ADC's full scale
    rail_v: float
    start_s: float
    active_w: float
    light_sleep_w: float
    sleep_w: float
    loads: tuple[NamedLoad, ...]
    radio: LoraRadio | None
    assumed: frozenset[str]  # the draws, by key, that the scenario does not give
