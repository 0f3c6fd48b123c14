"""The energy store, a battery or a capacitor: a voltage source behind its internal resistance."""

import math
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import Any

from ohmnode.mpy_port.model.battery import level_at, voltage_at

RATED_C, COLD_C, ZERO_C_IN_K = 25.0, -20.0, 273.15
LEAST_HEALTH = 0.01  # so that a cell which has faded away still has a level
LEAST_V = 1e-3  # an empty capacitor counts as this, as a current would put no energy into 0 V
LEAK_FADES_UNDER = 0.1  # of the nominal voltage: near 0 V a steady power would be an endless current


@dataclass(frozen=True, slots=True, kw_only=True)
class Storage:
    capacity_j: float
    initial_j: float
    resistance_ohm: float
    voltage_v: float  # nominal; a capacitor's when it is full
    paper_curve: bool = False
    cutoff_v: float = 0.0
    capacitance_f: float = 0.0
    empty_v: float = math.inf  # a capacitor's voltage at level 0; never above the cutoff
    ocv_v: tuple[float, ...] = ()  # open-circuit voltage, never falling, at even steps from empty to full
    even_in_charge: bool = False  # whether those are steps of the charge, not of the energy
    leak_a: float = 0.0
    leak_w: float = 0.0
    rechargeable: bool = True
    cold_factor: float = 1.0  # r at -20 °C over r at 25 °C
    warming_k_per_w: float = 0.0  # of the cell above the air, for each watt of harvest
    faded: float = 0.0  # the share of the new capacity that is lost at the start
    fade_per_s: float = 0.0
    # Fields, not properties, so that compiled code can read them.
    voltage_varies: bool = field(init=False)
    ocv_j: tuple[float, ...] = field(init=False)  # the level at each step that is even in charge

    def __post_init__(self) -> None:
        varies = self.capacity_j > 0 and (self.capacitance_f > 0 or len(self.ocv_v) > 1)
        sums_v = list(accumulate(map(sum, pairwise(self.ocv_v)), initial=0.0))
        levels_j = [self.capacity_j * (each / sums_v[-1]) for each in sums_v] if self.ocv_v else []
        object.__setattr__(self, "voltage_varies", varies)
        object.__setattr__(self, "empty_v", min(self.empty_v, self.cutoff_v))
        object.__setattr__(self, "ocv_j", tuple(levels_j) if varies and self.even_in_charge else ())


@dataclass(slots=True)
class StorageState:
    level_j: float  # what a new store holds at this state of charge; an aged one holds `health` of that
    lowest_j: float  # the least energy so far
    lowest_v: float = math.inf  # at the terminals, while the node was up
    health: float = 1.0  # the share of the new capacity that is left

    # Only the circuit solver keeps these.
    rest_v: float = 0.0
    cell_c: float = math.inf  # none yet
    resistance_ohm: float = 0.0
    conductance: float = 0.0
    per_health: float = 1.0


@dataclass(slots=True)
class CurvePiece:
    """The square of the rest voltage between two levels, as a polynomial in the level above the lower."""

    low_j: float = 0.0
    high_j: float = -1.0  # none yet
    square: float = 0.0
    slope: float = 0.0
    bend: float = 0.0


def knot_j(storage: Storage, step: int) -> float:
    """The level at one of the curve's voltages. Without a curve, steps 0 and 1 are empty and full."""
    if len(storage.ocv_j):
        return storage.ocv_j[step]
    return storage.capacity_j * (step / max(len(storage.ocv_v) - 1, 1))


def resistance_ohm(storage: Storage, cell_c: float, health: float) -> float:
    """By Arrhenius' law through its values at 25 and -20 °C. It rises by twice the share that has faded."""
    rated, cold = 1.0 / (RATED_C + ZERO_C_IN_K), 1.0 / (COLD_C + ZERO_C_IN_K)
    aged_ohm = storage.resistance_ohm * (3.0 - 2.0 * health)
    if storage.cold_factor == 1.0:
        return aged_ohm
    return aged_ohm * math.pow(storage.cold_factor, (1.0 / (cell_c + ZERO_C_IN_K) - rated) / (cold - rated))


def cell_temperature_c(storage: Storage, air_c: Any, harvest_w: Any) -> Any:
    """This also takes arrays."""
    return air_c + storage.warming_k_per_w * harvest_w


def health_at(storage: Storage, time_s: float) -> float:
    return max(1.0 - storage.faded - storage.fade_per_s * time_s, LEAST_HEALTH)


def rest_voltage_v(storage: Storage, level_j: float) -> float:
    return max(voltage_at(storage, level_j), LEAST_V)


def leakage_w(storage: Storage, rest_v: float) -> float:
    fading_v = LEAK_FADES_UNDER * storage.voltage_v
    steady_w = storage.leak_w if rest_v >= fading_v else storage.leak_w * rest_v / fading_v
    return steady_w + storage.leak_a * rest_v


def cutoff_level_j(storage: Storage) -> float:
    """The level under which even the open-circuit voltage is below the cutoff, so that nothing boots."""
    return level_at(storage, storage.cutoff_v)


def withdraw_j(state: StorageState, energy_j: float) -> float:
    """Takes energy at once, bypassing the resistance, as far as there is any. Returns what was taken."""
    held_j = state.level_j * state.health
    taken_j = min(energy_j, held_j)
    state.level_j = min((held_j - taken_j) / state.health, state.level_j)
    state.lowest_j = min(state.lowest_j, held_j - taken_j)
    return taken_j
