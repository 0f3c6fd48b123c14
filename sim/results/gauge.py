"""Shows a store's level as a scenario takes it: in mAh or joules, as a share, and in volts."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ohmnode.mpy_port.model.battery import voltage_at
from ohmnode.node.state_of_charge import charge_c, share_at
from ohmnode.node.storage import Storage, health_at
from ohmnode.sim.scenario.lookup import capacity_is_charge, storage_with
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.support.formatting import human

COULOMBS_PER_MAH = 3.6
SLIGHT_FADE = 0.02  # of the capacity, during a run
CURVE_POINTS = 201


@dataclass(frozen=True)
class Gauge:
    storage: Storage
    in_charge: bool  # whether its capacity was given as a charge
    run_s: float

    @property
    def capacity_text(self) -> str:
        return self._amount(self.storage.capacity_j, 1.0)

    def level_text(self, level_j: float, time_s: float = 0.0) -> str:
        """Such as "27.5 mAh (25%, 3.56 V)". The voltage is at rest, and only where it follows the level."""
        storage = self.storage
        volts = f", {voltage_at(storage, level_j):.3g} V" if storage.voltage_varies else ""
        amount = self._amount(level_j, health_at(storage, time_s))
        return f"{amount} ({share_at(storage, level_j):.0%}{volts})"

    def lowest_text(self, energy_j: float) -> str:
        """For `min_battery_j`. In a store that fades, its voltage would depend on when it was reached."""
        storage = self.storage
        health = health_at(storage, self.run_s)
        level_j = min(energy_j / health, storage.capacity_j)
        if not energy_j or health_at(storage, 0.0) - health <= SLIGHT_FADE:
            return self.level_text(level_j, self.run_s)
        return f"{self._amount(level_j, health)} ({health * share_at(storage, level_j):.0%} of new)"

    def shares(self, levels_j: Floats) -> Floats:
        knots_j = np.linspace(0.0, self.storage.capacity_j, CURVE_POINTS)
        return np.interp(levels_j, knots_j, [share_at(self.storage, each) for each in knots_j])

    def _amount(self, level_j: float, health: float) -> str:
        if not self.in_charge:
            return human(level_j * health, "J")
        charge_mah = charge_c(self.storage, level_j) * health / COULOMBS_PER_MAH
        return f"{charge_mah:,.0f} mAh" if charge_mah >= 100 else f"{round(charge_mah, 4):.3g} mAh"


def gauge_of(scenario: Scenario, overrides: Mapping[str, object] | None = None) -> Gauge:
    """`overrides` are those of one point of a study."""
    storage = storage_with(scenario, overrides) if overrides else scenario.plant.storage
    return Gauge(storage, capacity_is_charge(scenario, overrides), scenario.duration_s)
