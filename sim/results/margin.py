"""How near a node that did not brown out came to it."""

from typing import NamedTuple

from ohmnode.mpy_port.model.battery import feeding_v, level_at
from ohmnode.node.plant import Plant
from ohmnode.sim.results.result import Figures
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.formatting import human

# Shares of the capacity, above the level at which the store can no longer feed its loads.
NO_MARGIN = 0.01
LITTLE_MARGIN = 0.05


class ThinMargin(NamedTuple):
    amount: str  # "no margin" or "little margin"
    reason: str  # such as "its store falls to 2 J (0%)"


def can_go_down(scenario: Scenario) -> bool:
    """False for the paper's node, which has no load that must be met."""
    plant = scenario.plant
    return bool(plant.radio.has_packets or plant.loads.sleep_w or plant.loads.wake_j)


def thin_margin(scenario: Scenario, figures: Figures) -> ThinMargin | None:
    """None if the store kept a reserve, or if the node did brown out."""
    plant, lowest_j = scenario.plant, figures["min_battery_j"]
    if figures["brownouts"] or not can_go_down(scenario):
        return None
    if not plant.storage.capacity_j:
        return ThinMargin("no margin", "it runs on the harvest alone, with no store")
    floor_j = _lowest_usable_j(plant)
    spare = (lowest_j - floor_j) / plant.storage.capacity_j
    if spare >= LITTLE_MARGIN:
        return None
    reason = f"its store falls to {level_text(scenario, lowest_j)}"
    if floor_j >= NO_MARGIN * plant.storage.capacity_j:
        reason += f", and cannot feed the loads below {level_text(scenario, floor_j)}"
    return ThinMargin("no margin" if spare < NO_MARGIN else "little margin", reason)


def level_to_feed_j(plant: Plant, radio_w: float) -> float:
    """The lowest level at which the store alone feeds the radio and the MCU; infinite if none does."""
    return level_at(
        plant.storage, feeding_v(plant.storage, (radio_w + plant.loads.sleep_w) / plant.regulator.efficiency)
    )


def level_text(scenario: Scenario, level_j: float) -> str:
    """Such as "350 J (25%)"."""
    return f"{human(level_j, 'J')} ({level_j / (scenario.plant.storage.capacity_j or 1.0):.0%})"


def _lowest_usable_j(plant: Plant) -> float:
    """The level below which the store feeds no mode that arrives, or else not even the MCU."""
    powers_w = [mode.power_w for mode in plant.radio.modes if mode.most_packets and mode.needed_gain <= 1]
    levels_j = [level_to_feed_j(plant, radio_w) for radio_w in (min(powers_w, default=0.0), 0.0)]
    return next(
        (level_j for level_j in levels_j if level_j < plant.storage.capacity_j), plant.storage.capacity_j
    )
