"""The relaxation on which `offline`'s upper bound is proven: a node in no way worse than the real one.

It has the store's highest voltage and least leakage throughout, keeps no reserve, boots for free, and may be
down in any frame. The nominal model may take a part at its worst, which a bound must not. So this starts from
the plant's `_core` alone, and leaves any other part out. A part that can raise a score must be added there.
"""

from dataclasses import replace
from typing import NamedTuple

from ohmnode.mpy_port.model.battery import feeding_v, level_at, voltage_at
from ohmnode.mpy_port.model.observation import Node
from ohmnode.node.plant import Plant
from ohmnode.sim.model.nominal import can_brown_out, nominal_model
from ohmnode.sim.model.policy_view import at_level, changed, node_of
from ohmnode.sim.scenario.scenario import Scenario


class Relaxation(NamedTuple):
    node: Node
    wake_j: float
    saves_while_down: bool  # as it then pays for neither sleep nor waking
    max_burst_s: float  # the longest sleep that a frame saves by browning out on the air
    restart_j: float  # what must be harvested between two such brown-outs; 0 if nothing need be


def _core(plant: Plant) -> Plant:
    """The components that the nominal model holds exactly. The sensors read true."""
    return Plant(
        frame_s=plant.frame_s,
        storage=plant.storage,
        charger=plant.charger,
        regulator=plant.regulator,
        loads=plant.loads,
        radio=plant.radio,
    )


def relaxation(scenario: Scenario) -> Relaxation:
    scenario = replace(scenario, plant=_core(scenario.plant))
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
        return Relaxation(relaxed, model.wake_j, saves_while_down, 0.0, 0.0)
    burst_s = min(max(mode.most_packets * mode.busy_s for mode in model.modes), model.frame_s)
    heaviest_w = (max(mode.power_w for mode in model.modes) + model.sleep_w) / model.efficiency
    can_sag = model.voltage_varies and level_at(model, feeding_v(model, heaviest_w)) > 0.0
    return Relaxation(relaxed, model.wake_j, saves_while_down, burst_s, 0.0 if can_sag else model.restart_j)
