"""How near a node that did not brown out came to it."""

from typing import NamedTuple

from ohmnode.node.loads import AFTER_PACKET, BEFORE_PACKET, WAKE
from ohmnode.node.plant import Plant
from ohmnode.node.storage import health_at
from ohmnode.sim.results.demands import WeakestStore, sending, sleeping, timed
from ohmnode.sim.results.gauge import gauge_of
from ohmnode.sim.results.life import can_go_down
from ohmnode.sim.results.result import Figures
from ohmnode.sim.scenario.scenario import Scenario

# Shares of the capacity, above the level at which the store can no longer feed its loads.
NO_MARGIN = 0.01
LITTLE_MARGIN = 0.05


class ThinMargin(NamedTuple):
    amount: str  # "no margin" or "little margin"
    reason: str  # such as "its store falls to 2 J (0%)"


def thin_margin(scenario: Scenario, figures: Figures) -> ThinMargin | None:
    """None if the store kept a reserve, or if the node did brown out."""
    plant, lowest_j = scenario.plant, figures["min_battery_j"]
    if figures["brownouts"] or not can_go_down(scenario):
        return None
    if not plant.storage.capacity_j:
        return ThinMargin("no margin", "it runs on the harvest alone, with no store")
    store, health = WeakestStore(scenario), health_at(plant.storage, scenario.duration_s)
    floor_j = _lowest_usable_j(plant, store)
    spare = (lowest_j / health - floor_j) / plant.storage.capacity_j
    if spare >= LITTLE_MARGIN:
        return None
    gauge = gauge_of(scenario)
    reason = f"its store falls to {gauge.lowest_text(lowest_j)}"
    if floor_j >= NO_MARGIN * plant.storage.capacity_j:
        floor = gauge.level_text(floor_j, scenario.duration_s)
        reason += f", and{store.at_temperature} cannot feed the loads below {floor}"
        reason += ", so it lasts only because the two do not coincide" if spare < 0.0 else ""
    return ThinMargin("no margin" if spare < NO_MARGIN else "little margin", reason)


def _lowest_usable_j(plant: Plant, store: WeakestStore) -> float:
    """The level that the timed loads need, and the least hungry mode that arrives.

    A load that even a full store cannot feed is left out: the harvest fed it, or it never ran.
    """
    powers_w = [mode.power_w for mode in plant.radio.modes if mode.most_packets and mode.needed_gain <= 1]
    demands = [sleeping(plant), *timed(plant, WAKE, BEFORE_PACKET, AFTER_PACKET)]
    demands += [sending(plant, min(powers_w))] if powers_w else []
    levels_j, capacity_j = map(store.level_to_feed_j, demands), plant.storage.capacity_j
    return max((level_j for level_j in levels_j if level_j < capacity_j), default=capacity_j)
