"""The relaxation of a power path in volts and amps, as a balance of powers that is in no way worse.

Behind a linear regulator the loads take the same charge at any voltage. The balance is then one of charge:
its store has 1 V and no resistance, so that a coulomb counts as a joule.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ohmnode.mpy_port.model.battery import CIRCUIT_CHARGE_LIMIT, feeding_v, level_at, voltage_at
from ohmnode.node.charger import Charger, can_charge, ceiling_v
from ohmnode.node.loads import AFTER_PACKET, BEFORE_PACKET, WAKE, Loads, board_w, duration_s
from ohmnode.node.plant import Plant, boot_level_j
from ohmnode.node.radio import Radio
from ohmnode.node.regulator import Regulator
from ohmnode.node.storage import (
    LEAK_FADES_UNDER,
    LEAST_V,
    Storage,
    cell_temperature_c,
    health_at,
    leakage_w,
    resistance_ohm,
    rest_voltage_v,
)
from ohmnode.sim.inputs.sources import Levels
from ohmnode.sim.inputs.weather import ROOM_C
from ohmnode.sim.model.nominal import timed_draw
from ohmnode.sim.model.site import charger_output
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.arrays import Floats

SLACK = 1.0 + 1e-4  # on what comes in, for the error of the plant's integration
CHARGE_STEPS = 2000


class Extremes(NamedTuple):
    """Limits that hold throughout a run."""

    least_ohm: float
    most_ohm: float
    top_j: float  # of the level
    low_v: float  # at the terminals, while the node is up or the store charges
    high_v: float  # at the terminals, while the charger gives anything
    source_w: float  # of the charger
    load_w: float  # of all the loads together


class Balance:
    """`plant` is the balance of powers, and `inputs` gives its harvest and air."""

    def __init__(self, scenario: Scenario) -> None:
        self._real = real = scenario.plant_in_weather
        self._limits = _extremes(real, scenario)
        self._in_charge = real.regulator.linear_v > 0.0
        self._per_w = real.regulator.input_a_per_w + real.regulator.input_w_per_w
        # A measured profile may dip under the sleep.
        loads = real.loads
        self._sleep_w = min([loads.sleep_w, *(board_w(loads, each) for each in loads.timed)])

        self.wake_s = duration_s(loads, WAKE)
        self.timed_wake_j = self._per_w * timed_draw(loads, WAKE, sleep_w=self._sleep_w).energy_j
        self.after_j = self._per_w * timed_draw(loads, AFTER_PACKET, sleep_w=self._sleep_w).energy_j
        self.restart_j = self._recharge_j(health_at(real.storage, scenario.duration_s))
        radio, steady = self._radio(), self._loads()
        self.plant = Plant(
            frame_s=real.frame_s,
            storage=self._storage(radio, steady.sleep_w),
            charger=Charger(min_charge_c=0.0),
            regulator=Regulator(efficiency=1.0 if radio.has_packets else real.regulator.efficiency),
            loads=steady,
            radio=radio,
        )

    @property
    def holds(self) -> bool:
        """In charge, it has no place for the paper's radio, nor for a power that comes in at 0 V."""
        real = self._real
        bounded = real.charger.input_v > 0.0 or self._limits.low_v > LEAST_V or not self._limits.source_w
        return not self._in_charge or (real.radio.has_packets and bounded)

    def inputs(self, harvest_w: Floats, air_c: Floats) -> tuple[Floats, Floats]:
        """For whole runs laid end to end. The air is infinitely cold where the store cannot charge."""
        real, slices = self._real, self._real.slices
        if slices.per_frame == 1:
            source_w, charges = self._source_w(harvest_w, air_c)
            return source_w, np.where(charges, np.inf, -np.inf)
        # All that the store or the loads can use in a long frame counts as if it could be stored.
        source_w, charges = self._source_w(np.array(slices.harvest_w), np.array(slices.air_c))
        most_w = self._limits.load_w * self._per_w + self._quiescent_w(self._limits.high_v)
        usable_w = np.where(charges | (not real.radio.has_packets), source_w, np.minimum(source_w, most_w))
        means_w = usable_w.reshape(-1, slices.per_frame).mean(axis=1)
        return np.resize(means_w, len(harvest_w)), np.full(len(harvest_w), np.inf)

    def _source_w(self, panel_w: Floats, air_c: Floats) -> tuple[Floats, np.ndarray]:
        """The most that the charger gives, and whether the store may take it."""
        storage, charger, limits = self._real.storage, self._real.charger, self._limits
        mild = can_charge(charger, cell_temperature_c(storage, air_c, panel_w))
        amps, watts = _offered(self._real, panel_w * (mild | charger.power_path))
        if self._in_charge:
            source_w = np.minimum(amps + watts / max(limits.low_v, LEAST_V), charger.limit_a)
        else:
            source_w = np.minimum(amps * limits.high_v + watts, charger.limit_a * limits.high_v)
        return SLACK * source_w, mild & storage.rechargeable

    def _quiescent_w(self, terminal_v: float) -> float:
        return self._real.regulator.quiescent_a * (1.0 if self._in_charge else terminal_v)

    def _loads(self) -> Loads:
        loads = self._real.loads
        sleep_w = (self._sleep_w + loads.always_sum_w) * self._per_w + self._quiescent_w(self._limits.low_v)
        if not self._real.radio.has_packets:  # the paper's radio keeps its regulator, which feeds the sleep
            sleep_w /= self._per_w
        return Loads(sleep_w=sleep_w, wake_j=self._least_held(loads.wake_j) + self.timed_wake_j)

    def _radio(self) -> Radio:
        """A packet and its timed loads draw their mean power, which loses no more than they do."""
        real, loads = self._real, self._real.loads
        if not real.radio.has_packets:  # the wake may leave less than the shortest transmit phase
            waking = sum(each.seconds for each in loads.timed if each.when <= WAKE) / real.frame_s
            return replace(real.radio, max_rho=max(real.radio.max_rho, min(waking, 1.0 - 1e-9)))
        around = timed_draw(loads, BEFORE_PACKET, AFTER_PACKET, sleep_w=self._sleep_w)
        before_w = timed_draw(loads, BEFORE_PACKET, sleep_w=0.0).peak_w
        modes = []
        for mode in real.radio.modes:
            on_air_w, busy_s = mode.power_w + loads.active_w, mode.busy_s + around.seconds
            energy_j = (on_air_w - self._sleep_w) * mode.busy_s + around.energy_j
            most = mode.most_packets if self._can_feed(max(on_air_w, before_w) + loads.always_sum_w) else 0
            modes.append(
                replace(mode, power_w=self._per_w * energy_j / busy_s, busy_s=busy_s, most_packets=most)
            )
        return replace(real.radio, modes=tuple(modes))

    def _can_feed(self, load_w: float) -> bool:
        """Whether the fullest and warmest store can, with the help of the strongest harvest."""
        storage, limits = replace(self._real.storage, resistance_ohm=self._limits.least_ohm), self._limits
        rest_v, drawn = rest_voltage_v(storage, limits.top_j), load_w * self._per_w
        if not self._in_charge:
            return drawn <= limits.source_w or feeding_v(storage, drawn - limits.source_w) <= rest_v
        drawn -= limits.source_w / max(limits.low_v, LEAST_V)
        return drawn <= 0.0 or storage.cutoff_v + limits.least_ohm * drawn <= rest_v

    def _storage(self, radio: Radio, sleep_w: float) -> Storage:
        real, limits = self._real, self._limits
        storage, sliced = real.storage, real.slices.per_frame > 1
        health, rest_v = health_at(storage, 0.0), rest_voltage_v(storage, limits.top_j)
        leak_w = leakage_w(storage, voltage_at(storage, 0.0))
        source_w = SLACK * limits.source_w
        if self._in_charge:
            leak_w = storage.leak_a + storage.leak_w / max(rest_v, LEAK_FADES_UNDER * storage.voltage_v)
            source_w /= max(limits.low_v, LEAST_V)

        # The last packet's loads after it may be cut short, and a long frame may send in its brightest hours.
        after_s = real.loads.after_s
        spare_j = self.after_j + (sleep_w + leak_w) * after_s
        if sliced:
            sending_s = max((mode.most_packets * mode.busy_s for mode in radio.modes), default=real.frame_s)
            spare_j += source_w * min(sending_s, real.frame_s)
        # The proof for those two takes a store with no losses. The paper's cap on charging must not bind.
        ohms = 0.0 if self._in_charge or sliced or after_s else limits.least_ohm
        if source_w > 0.0 and not storage.paper_curve:
            ohms = min(ohms, CIRCUIT_CHARGE_LIMIT * rest_v * rest_v / source_w)
        return Storage(
            capacity_j=SLACK * health * self._most_held(limits.top_j) + spare_j,
            initial_j=SLACK * health * self._most_held(storage.initial_j),
            resistance_ohm=ohms,
            voltage_v=1.0 if self._in_charge else rest_v,
            paper_curve=storage.paper_curve,
            leak_w=leak_w,
        )

    def _recharge_j(self, least_health: float) -> float:
        """The least that the store must gain from one brown-out to the next boot."""
        real, limits = self._real, self._limits
        storage, regulator = replace(real.storage, resistance_ohm=limits.most_ohm), real.regulator
        amps = regulator.quiescent_a + limits.load_w * regulator.input_a_per_w
        sag_v = feeding_v(storage, limits.load_w * regulator.input_w_per_w) + limits.most_ohm * amps
        sag_j = min(level_at(storage, sag_v), limits.top_j)
        return self._least_held(least_health * max(boot_level_j(real) - sag_j, 0.0))

    def _least_held(self, energy_j: float) -> float:
        return (
            energy_j / rest_voltage_v(self._real.storage, self._limits.top_j) if self._in_charge else energy_j
        )

    def _most_held(self, level_j: float) -> float:
        """The level, or at least the charge in it: each step is taken at its lowest voltage."""
        storage = self._real.storage
        if not self._in_charge:
            return level_j
        edges_j = level_j * np.linspace(0.0, 1.0, CHARGE_STEPS + 1) ** 2
        return float(np.sum(np.diff(edges_j) / [rest_voltage_v(storage, each) for each in edges_j[:-1]]))


def _offered(plant: Plant, panel_w: Floats) -> tuple[Floats, Floats]:
    """The charger's current and power, started or not, whichever is more."""
    charger = plant.charger
    amps, watts = charger_output(charger, panel_w)
    if charger.cold_start_v > 0.0:
        watts = np.maximum(watts, panel_w * charger.cold_start_efficiency)
    return amps, watts


def _extremes(plant: Plant, scenario: Scenario) -> Extremes:
    storage, charger, regulator, loads = plant.storage, plant.charger, plant.regulator, plant.loads
    harvest, span = scenario.harvest, (plant.frame_s, 0, scenario.frames)
    if isinstance(harvest, Levels):
        panel_w, air_c = (
            np.array(harvest.powers_w),
            np.array(ROOM_C if harvest.air_c is None else harvest.air_c),
        )
    elif plant.slices.per_frame > 1:
        panel_w, air_c = np.array(plant.slices.harvest_w), np.array(plant.slices.air_c)
    else:
        panel_w, air_c = harvest.frame_harvest_w(*span), harvest.frame_air_c(*span)
    cell_c = cell_temperature_c(storage, air_c, panel_w)
    ends_c = float(cell_c.min()), float(cell_c.max())
    healths = health_at(storage, 0.0), health_at(storage, scenario.duration_s)
    ohms = [resistance_ohm(storage, each_c, health) for each_c in ends_c for health in healths]

    highest_v = max(ceiling_v(charger, each_c) for each_c in ends_c)
    reached_j = min(level_at(storage, highest_v), storage.capacity_j) if storage.rechargeable else 0.0
    top_j = max(reached_j, storage.initial_j)

    amps, watts = (float(each.max()) for each in _offered(plant, panel_w))
    open_v = rest_voltage_v(storage, top_j) + max(ohms) * amps
    high_v = min(0.5 * (open_v + math.sqrt(open_v * open_v + 4.0 * max(ohms) * watts)), max(highest_v, 0.0))
    high_v = max(high_v, LEAST_V)

    on_air_w = loads.active_w + max((mode.power_w for mode in plant.radio.modes), default=0.0)
    load_w = loads.always_sum_w + max([on_air_w, *(board_w(loads, each) for each in loads.timed)])
    empty_v = voltage_at(storage, 0.0)
    sagged_v = 0.0
    if regulator.linear_v:
        sagged_v = empty_v - max(ohms) * (regulator.quiescent_a + load_w * regulator.input_a_per_w)
    low_v = min(empty_v, max(storage.cutoff_v, sagged_v))
    return Extremes(
        min(ohms), max(ohms), top_j, low_v, high_v, amps * high_v + watts, max(load_w, loads.down_w)
    )
