"""A policy that is ready to run: a function, and the node that it is shown."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ohmnode.mpy_port.model.battery import feeding_v, level_at, loss_at
from ohmnode.mpy_port.model.observation import Choice, Node, Observation
from ohmnode.node.plant import Plant
from ohmnode.node.radio import Action
from ohmnode.sim.inputs.sampling import Draws
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.arrays import Floats

Decide = Callable[[Observation, Node, Any], Action]
HOPELESS = 0.01  # a mode that arrives this much less often than the best only slows a board down
ROUNDING_MARGIN = 1e-6  # of the capacity: a board's 32-bit floats must not round a plan into a brown-out


class Foresight(NamedTuple):
    """The plans of a block of runs."""

    numbers: Floats  # becomes `node.numbers`; `now.step` counts the block's frames, run after run
    bounds: Floats | None = None  # a proven ceiling on each run's score


@dataclass(frozen=True, kw_only=True)
class Policy:
    name: str = ""
    decide: Decide
    node: Node
    in_sample: bool = False
    plan_s: float = 0.0
    decision_s: float = 3e-6  # roughly, in CPython, for the choice of engine
    table_bytes: int | None = None
    warnings: tuple[str, ...] = ()

    foresee: Callable[[Draws], Foresight] | None = None
    """For a policy that knows the future: plans for whole runs. It may be called from several threads."""

    future_value: Callable[[Observation, Node, Any, float], float] | None = None
    """For a policy that maximises score + future_value(now, node, memory, change_j): its measure of a change.

    `memory` is as it was before the decision.
    """

    source: Path | None = None  # the file of a FILE.py:FUNCTION
    built_in: bool = False
    off_board: str = ""  # why it cannot run on a board


def node_of(scenario: Scenario, numbers: ArrayLike = (), table: bytes = b"") -> Node:
    """What the firmware knows of the scenario's hardware, with a planner's numbers."""
    plant = scenario.plant
    same = (
        *("frame_s", "max_rho", "capacity_j", "circuit_w", "resistance_ohm", "voltage_v", "cutoff_v"),
        *("capacitance_f", "voltage_varies", "paper_curve", "leak_a", "leak_w", "min_charge_c"),
        *("efficiency", "snr_per_j", "has_packets"),
    )
    return Node(
        **{name: getattr(plant, name) for name in same},
        loss_per_w=loss_at(plant, plant.voltage_v),
        sleep_w=plant.sleep_w / plant.efficiency,
        floor_j=_floor_j(scenario),
        score_per_bit=0.5 * plant.symbols / plant.frame_s,
        ocv_v=np.array(plant.ocv_v, np.float64),
        choices=_choices(scenario),
        numbers=np.asarray(numbers, np.float64).ravel(),
        table=np.frombuffer(table, np.uint8),
    )


def changed(node: Node, **settings: object) -> Node:
    return Node(**{**vars(node), **settings})


def _floor_j(scenario: Scenario) -> float:
    plant = scenario.plant
    floor_j = scenario.rules.reserve_j
    if plant.sleep_w:
        floor_j = max(floor_j, level_at(plant, feeding_v(plant, plant.sleep_w / plant.efficiency)))
    if plant.sleep_w or plant.wake_j or plant.has_packets:
        floor_j += plant.wake_j + ROUNDING_MARGIN * plant.capacity_j
    return min(floor_j, plant.capacity_j)


def _choices(scenario: Scenario) -> tuple[Choice, ...]:
    """The modes that can deliver and that no other mode beats in every way, cheapest first."""
    plant = scenario.plant
    kept: list[Choice] = []
    for number, mode in sorted(enumerate(plant.modes), key=lambda pair: (pair[1].packet_j, pair[1].power_w)):
        chance = scenario.channel.chance_of(mode.needed_gain)
        choice = Choice(
            mode=number,
            power_w=mode.power_w / plant.efficiency,
            busy_s=mode.busy_s,
            most_packets=mode.most_packets,
            needed_gain=mode.needed_gain if plant.sees_channel and chance < 1 else 0.0,
            chance=1.0 if plant.sees_channel else chance,
        )
        if chance > 0 and mode.most_packets and not any(_beats(plant, other, choice) for other in kept):
            kept.append(choice)
    best_chance = max((choice.chance for choice in kept), default=0.0)
    return tuple(choice for choice in kept if choice.chance >= HOPELESS * best_chance)


def _beats(plant: Plant, cheaper: Choice, other: Choice) -> bool:
    return (
        cheaper.power_w <= other.power_w
        and plant.modes[cheaper.mode].airtime_s <= plant.modes[other.mode].airtime_s
        and cheaper.most_packets >= other.most_packets
        and cheaper.needed_gain <= other.needed_gain
        and cheaper.chance >= other.chance
    )
