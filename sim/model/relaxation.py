"""The relaxation on which `offline`'s upper bound is proven: a node in no way worse than the real one.

It has the store's highest voltage and least leakage throughout, keeps no reserve, boots for free, and may be
down in any frame. The nominal model may take a part at its worst, which a bound must not. So this starts from
the plant's `_core` alone, and leaves any other part out. A part that can raise a score must be added there.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from ohmnode.mpy_port.model.battery import feeding_v, level_at, voltage_at
from ohmnode.mpy_port.model.observation import Node
from ohmnode.node.plant import Plant
from ohmnode.sim.inputs.sources import Levels
from ohmnode.sim.model.circuit_relaxation import Balance
from ohmnode.sim.model.nominal import can_brown_out, nominal_model
from ohmnode.sim.model.policy_view import at_level, changed, node_of
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.arrays import Floats


class Relaxation(NamedTuple):
    node: Node
    initial_j: float
    wake_j: float
    saves_while_down: bool  # as it then pays for neither sleep nor waking
    max_burst_s: float  # the longest sleep that a frame saves by browning out on the air
    restart_j: float  # what must be harvested between two such brown-outs; 0 if nothing need be
    inputs: Callable[[Floats, Floats], tuple[Floats, Floats]] | None = (
        None  # its harvest and air, from the real
    )
    wake_s: float = 0.0  # for so long, the harvest may pay for `timed_wake_j` of the wake
    timed_wake_j: float = 0.0
    after_j: float = 0.0  # of the loads after a packet, which a brown-out spares


def _core(plant: Plant) -> Plant:
    """The components that the relaxation accounts for. The sensors read true."""
    return Plant(
        frame_s=plant.frame_s,
        storage=plant.storage,
        charger=plant.charger,
        regulator=plant.regulator,
        loads=plant.loads,
        radio=plant.radio,
    )


def relaxation(scenario: Scenario) -> Relaxation | None:
    """None where none is known, so that there is no upper bound."""
    scenario = replace(scenario, plant=_core(scenario.plant))
    if not scenario.plant_in_weather.needs_circuit:
        return _of_power_balance(scenario)
    balance = Balance(scenario)
    if not balance.holds:
        return None
    plant = balance.plant
    return _of_power_balance(
        replace(scenario, plant=plant, harvest=Levels((0.0,), (1.0,)), train=())
    )._replace(
        saves_while_down=True,
        max_burst_s=_longest_burst_s(plant),
        restart_j=balance.restart_j,
        inputs=balance.inputs,
        wake_s=balance.wake_s,
        timed_wake_j=balance.timed_wake_j,
        after_j=balance.after_j,
    )


def _longest_burst_s(plant: Plant) -> float:
    return min(
        max((mode.most_packets * mode.busy_s for mode in plant.radio.modes), default=0.0), plant.frame_s
    )


def _of_power_balance(scenario: Scenario) -> Relaxation:
    model, node = nominal_model(scenario.plant), node_of(scenario)
    least_leak_w = model.leak_w + model.leak_a * voltage_at(model, 0.0)
    relaxed = changed(
        at_level(node, model.capacity_j),
        cutoff_v=model.cutoff_v if model.has_packets else 0.0,
        leak_a=0.0,
        leak_w=least_leak_w if model.has_packets else 0.0,
        floor_j=0.0,
    )
    saves_while_down = can_brown_out(model)
    if not (model.has_packets and model.sleep_w):
        return Relaxation(relaxed, model.initial_j, model.wake_j, saves_while_down, 0.0, 0.0)
    burst_s = _longest_burst_s(scenario.plant)
    heaviest_w = (max(mode.power_w for mode in model.modes) + model.sleep_w) / model.efficiency
    can_sag = model.voltage_varies and level_at(model, feeding_v(model, heaviest_w)) > 0.0
    return Relaxation(
        relaxed, model.initial_j, model.wake_j, saves_while_down, burst_s, 0.0 if can_sag else model.restart_j
    )
