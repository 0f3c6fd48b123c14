"""What the virtual board is told of the scenario, and what its ADC reads."""

import math
import random
from datetime import datetime
from typing import Any

from ohmnode.hil.build.facts import solar_offset_s
from ohmnode.hil.virtual.program import BOOT, Program
from ohmnode.mpy_port.firmware.installer import MAIN
from ohmnode.mpy_port.firmware.standalone import FIRST_TRUE_YEAR
from ohmnode.mpy_port.model.observation import DAY_S
from ohmnode.node.board import ADC_V, CHIPS, Board
from ohmnode.node.circuit.operating_point import terminal_voltage_v
from ohmnode.node.plant import Plant
from ohmnode.node.state import State
from ohmnode.node.storage import cell_temperature_c
from ohmnode.sim.inputs.weather import Weather
from ohmnode.sim.scenario.scenario import Scenario

NO_DATE = datetime(2025, 1, 1)
ADC_BITS = 12


def board_config(
    scenario: Scenario, board: Board, program: Program, devices: tuple[str, str] | None, is_ours: bool
) -> dict[str, Any]:
    chip, pin_loads_w = CHIPS[board.chip], dict[tuple[str, int], float]()
    for load in board.loads:  # entries of one name on one pin are one thing, which runs at several times
        if load.pin is not None:
            pin_loads_w[load.name, load.pin] = max(pin_loads_w.get((load.name, load.pin), 0.0), load.power_w)
    radio = board.radio and {
        **{name: getattr(board.radio, name) for name in ("draws_w", "sleep_w", "standby_w", "receive_w")},
        **{name: board.wiring.get(f"radio_{name}") for name in ("cs", "busy", "dio1", "reset")},
    }
    return {
        **{name: getattr(board, name) for name in ("chip", "rail_v", "active_w", "light_sleep_w", "sleep_w")},
        **{name: sorted(getattr(chip, name)) for name in ("pins", "adc_pins", "input_only")},
        "flash_bytes": chip.flash_bytes,
        "start_us": round(1e6 * board.start_s),
        "end_us": math.ceil(1e6 * scenario.duration_s) + 1000,
        "utc_s": _utc_s(scenario, is_ours),
        "seed": scenario.seed % (1 << 30),
        "noisy": bool(scenario.plant.sensors.noise),
        "loads": [(name, pin, power_w) for (name, pin), power_w in pin_loads_w.items()],
        "radio": radio,
        "devices": devices,
        "scripts": [(path, program.names.get(path, path)) for path in (BOOT, MAIN)],
        "names": dict(program.names),
    }


def _utc_s(scenario: Scenario, is_ours: bool) -> int:
    """The start of the run in seconds since 1970, at the time of day that a policy is told.

    Our own firmware takes an early year for a lost date, so its clock is moved on by whole leap cycles.
    """
    weather = scenario.harvest
    start = weather.start if isinstance(weather, Weather) and weather.start else NO_DATE
    start = start.replace(year=NO_DATE.year, tzinfo=None) if start.year < 2001 and start.day < 29 else start
    if is_ours and start.year <= FIRST_TRUE_YEAR:
        start = start.replace(year=start.year + 4 * ((FIRST_TRUE_YEAR - start.year) // 4 + 1))
    stamp_s = (start.replace(tzinfo=None) - datetime(1970, 1, 1)).total_seconds()
    solar_s = weather.start_of_day_s if isinstance(weather, Weather) else 0.0
    to_solar_s = (solar_s - stamp_s + DAY_S / 2) % DAY_S - DAY_S / 2
    return round(stamp_s + to_solar_s) - (solar_offset_s(scenario) or 0)


class Adc:
    """The voltage on each wired pin, with the errors of the `sensors` keys."""

    def __init__(self, board: Board, plant: Plant, seed: int) -> None:
        self._board, self._plant, self._random = board, plant, random.Random(seed)
        self._top = (1 << min(plant.sensors.bits or ADC_BITS, 16)) - 1

    def readings(self, state: State) -> dict[str, float]:
        board, plant = self._board, self._plant
        panel_w = state.charger.panel_w
        air_c = state.storage.cell_c - cell_temperature_c(plant.storage, 0.0, panel_w)
        battery_v = terminal_voltage_v(plant, state) + state.sensors.voltage_offset_v
        volts = {
            "battery_pin": self._noisy(battery_v) / board.battery_divider,
            "harvest_pin": self._noisy(panel_w) * ADC_V / (board.harvest_scale_w or 1.0),
            "air_pin": 0.5 + 0.01 * air_c,
        }
        codes = {str(board.wiring[role]): self._code(volts[role]) for role in volts if role in board.wiring}
        return {
            **codes,
            "chip": self._code(0.706 - 0.001721 * (air_c - 27.0)),
            "air_c": air_c,
        }  # an RP2040's own

    def _noisy(self, value: float) -> float:
        noise = self._plant.sensors.noise
        return value * self._random.gauss(1.0, noise) if noise else value

    def _code(self, volts: float) -> int:
        return round(round(min(max(volts / ADC_V, 0.0), 1.0) * self._top) * 65535 / self._top)
