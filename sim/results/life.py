"""A store that nothing recharges has a life: running out is its expected end, and no failure."""

import math
from collections.abc import Iterable

from ohmnode.node.loads import WAKE, board_w
from ohmnode.sim.inputs.sources import Levels
from ohmnode.sim.results.result import Figures
from ohmnode.sim.scenario.lookup import cell_count
from ohmnode.sim.scenario.scenario import Scenario


def has_harvest(scenario: Scenario) -> bool:
    harvest = scenario.harvest
    return bool(harvest.mean_w if isinstance(harvest, Levels) else harvest.harvest_w.values.any())


def can_go_down(scenario: Scenario) -> bool:
    """False for the paper's node, which has no load that must be met."""
    plant, loads = scenario.plant, scenario.plant.loads
    steady = loads.sleep_w or loads.always_sum_w or plant.regulator.quiescent_a
    return bool(plant.radio.has_packets or steady or loads.wake_j or loads.timed)


def is_never_charged(scenario: Scenario) -> bool:
    return not (scenario.plant.storage.rechargeable and has_harvest(scenario))


def has_life(scenario: Scenario) -> bool:
    return can_go_down(scenario) and is_never_charged(scenario)


def are_lives(scenario: Scenario, results: Iterable[Figures]) -> bool:
    """Whether the results of a study are all lives. A key that it varies may bring in a harvest."""
    is_primary = not scenario.plant.storage.rechargeable
    return has_life(scenario) and not any(
        each["failure_cause"] in ("dark", "frost") or (each["energy_j"]["harvested"] and not is_primary)
        for each in results
    )


def store_name(scenario: Scenario) -> str:
    if scenario.plant.storage.capacitance_f:
        return "capacitor"
    return "battery" if cell_count(scenario) > 1 else "cell"


def likely_frames(scenario: Scenario) -> int:
    """The frames of a run. If it lasts until the node is down, about the most that its store allows."""
    plant, loads = scenario.plant, scenario.plant.loads
    steady_w = loads.sleep_w + loads.always_sum_w + plant.regulator.quiescent_a * plant.storage.voltage_v
    waking_j = sum(board_w(loads, load) * load.seconds for load in loads.timed if load.when == WAKE)
    frame_j = steady_w * plant.frame_s + loads.wake_j + waking_j
    if not (scenario.until_down and frame_j):
        return scenario.frames
    return math.floor(min(plant.storage.initial_j / frame_j + 1, scenario.frames))
