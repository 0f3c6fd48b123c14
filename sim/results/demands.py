"""The loads that a node's store must feed, and the level that each needs, by the plant's own circuit."""

from math import inf
from typing import NamedTuple

from ohmnode.node.circuit.conditions import enter_slice
from ohmnode.node.circuit.limits import COLLAPSED
from ohmnode.node.circuit.operating_point import Point, operating_point
from ohmnode.node.loads import BOOT, MCU_ALONE, board_w
from ohmnode.node.plant import Plant
from ohmnode.node.state import initial_state
from ohmnode.node.storage import health_at, rest_voltage_v
from ohmnode.sim.results.cell_weather import at_temperature, coldest_c
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.formatting import quoted

BISECTIONS = 40


class Demand(NamedTuple):
    name: str
    board_w: float  # the microcontroller and a timed load
    radio_w: float = 0.0
    seconds: float = 0.0


def sleeping(plant: Plant) -> Demand:
    return Demand("the sleeping node", plant.loads.sleep_w)


def sending(plant: Plant, radio_w: float) -> Demand:
    return Demand("the radio", plant.loads.active_w, radio_w)


def timed(plant: Plant, *whens: int) -> list[Demand]:
    loads, demands = plant.loads, []
    for load in loads.timed:
        own = f"the microcontroller's {'boot' if load.when == BOOT else 'wake'}"
        name = own if load.number == MCU_ALONE else f"the load {quoted(loads.names[load.number])}"
        demands += [Demand(name, board_w(loads, load), seconds=load.seconds)] if load.when in whens else []
    return demands


class WeakestStore:
    """The store with no harvest, as cold and as old as it gets in a run."""

    def __init__(self, scenario: Scenario) -> None:
        self._plant = plant = scenario.plant
        self._state = state = initial_state(plant)
        state.loads.up = True
        if plant.storage.cold_factor != 1.0:
            state.frame.air_c = coldest_c(scenario)
        state.storage.health = health_at(plant.storage, scenario.duration_s)
        enter_slice(plant, state, 0)
        self.resistance_ohm = state.storage.resistance_ohm
        self.at_temperature = at_temperature(scenario, state.storage.cell_c)

    def feeds(self, demand: Demand, level_j: float) -> bool:
        return self._point(demand, level_j).limits != COLLAPSED

    def level_to_feed_j(self, demand: Demand) -> float:
        """Infinite if even a full store does not."""
        low_j, high_j = 0.0, self._plant.storage.capacity_j
        if not self.feeds(demand, high_j):
            return inf
        if self.feeds(demand, low_j):
            return low_j
        for _ in range(BISECTIONS):
            middle_j = (low_j + high_j) / 2
            low_j, high_j = (low_j, middle_j) if self.feeds(demand, middle_j) else (middle_j, high_j)
        return high_j

    def taken_j(self, demand: Demand, level_j: float) -> float:
        """By how much a timed load lowers the level."""
        return -self._point(demand, level_j).store_w * demand.seconds / self._state.storage.health

    def _point(self, demand: Demand, level_j: float) -> Point:
        plant, state = self._plant, self._state
        state.loads.board_w, state.radio.packet_w = demand.board_w, demand.radio_w
        return operating_point(plant, state, rest_voltage_v(plant.storage, level_j), False, False)
