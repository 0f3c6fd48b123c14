"""The `node` that a policy is given: what the firmware knows of its hardware."""

import numpy as np
from numpy.typing import ArrayLike

from ohmnode.mpy_port.model.battery import loss_at, voltage_at
from ohmnode.mpy_port.model.observation import Choice, Node
from ohmnode.mpy_port.model.packets import burst
from ohmnode.mpy_port.model.supply import supply
from ohmnode.sim.inputs.sources import Channel
from ohmnode.sim.inputs.weather import ROOM_C
from ohmnode.sim.model.nominal import NominalModel, can_brown_out, packet_draw
from ohmnode.sim.model.site import model_of
from ohmnode.sim.scenario.scenario import Scenario

MIN_RELATIVE_CHANCE = 0.01  # a mode that arrives this much less often than the best only slows a board down
ROUNDING_MARGIN = 1e-6  # of the capacity: a board's 32-bit floats must not round a plan into a brown-out


def node_of(scenario: Scenario, numbers: ArrayLike = (), table: bytes = b"") -> Node:
    """The scenario's nominal model as a policy sees it, with a planner's numbers and table."""
    model = model_of(scenario)
    derived = {
        "loss_per_w": loss_at(model, model.voltage_v),
        "sleep_w": model.sleep_w / model.efficiency,
        "floor_j": _floor_j(model, scenario.rules.reserve_j),
        "score_per_bit": 0.5 * model.symbols / model.frame_s,
        "ocv_v": np.array(model.ocv_v, np.float64),
        "ocv_j": np.array(model.ocv_j, np.float64),
        "efficiencies": np.array(model.efficiencies, np.float64),
        "efficiency_at_w": np.array(model.efficiency_at_w, np.float64),
        "choices": _choices(model, scenario.channel),
        "mode": cheapest_mode(model),
        "packet_j": 0.0,
        "numbers": np.asarray(numbers, np.float64).ravel(),
        "table": np.frombuffer(table, np.uint8),
    }
    node = Node(
        **{name: getattr(model, name) for name in Node.__annotations__ if name not in derived}, **derived
    )
    if model.modes:
        node.packet_j = packet_cost_j(
            node, _choice(model, node.mode, 1.0), 0.5 * (node.floor_j + model.full_j)
        )
    return node


def cheapest_mode(model: NominalModel) -> int:
    """Of those that reach the receiver; or else the one that comes nearest."""
    ranks = [(not each.most_packets, max(each.needed_gain, 1.0), each.packet_j) for each in model.modes]
    return ranks.index(min(ranks)) if ranks else 0


def packet_cost_j(node: Node, choice: Choice, level_j: float) -> float:
    """What one packet takes from the store in the dark, with its losses."""
    dark = supply(node, 0.0, mild_air_c(node), level_j, 0.0)
    return (dark[2] - burst(node, choice, dark)[0]) * choice.busy_s


def at_level(node: Node, level_j: float) -> Node:
    """The node with its voltage held at that of one level."""
    voltage_v = voltage_at(node, level_j)
    return changed(node, voltage_v=voltage_v, voltage_varies=False, loss_per_w=loss_at(node, voltage_v))


def mild_air_c(node: Node) -> float:
    """A temperature at which the node can charge."""
    return min(max(ROOM_C, node.min_charge_c), node.max_charge_c)


def changed(node: Node, **settings: object) -> Node:
    return Node(**{**vars(node), **settings})


def _floor_j(model: NominalModel, reserve_j: float) -> float:
    """The least that a policy leaves in the store: the reserve, and enough to sleep on and wake again."""
    floor_j = max(reserve_j, model.least_j) + model.night_j
    if can_brown_out(model) or model.has_packets:
        floor_j += model.wake_j + ROUNDING_MARGIN * model.capacity_j
    return min(floor_j, model.capacity_j)


def _choices(model: NominalModel, channel: Channel) -> tuple[Choice, ...]:
    """The modes that can deliver and that no other mode dominates, cheapest first."""
    kept: list[Choice] = []
    draws = [packet_draw(model, mode) for mode in model.modes]
    for number in sorted(range(len(draws)), key=lambda at: (draws[at].energy_j, draws[at].peak_w)):
        mode = model.modes[number]
        chance = channel.chance_of(mode.needed_gain)
        choice = _choice(model, number, chance)
        if chance > 0 and mode.most_packets and not any(_dominates(model, other, choice) for other in kept):
            kept.append(choice)
    best_chance = max((choice.chance for choice in kept), default=0.0)
    return tuple(choice for choice in kept if choice.chance >= MIN_RELATIVE_CHANCE * best_chance)


def _choice(model: NominalModel, number: int, chance: float) -> Choice:
    mode = model.modes[number]
    draw = packet_draw(model, mode)
    return Choice(
        mode=number,
        power_w=draw.mean_w / model.efficiency,
        peak_w=draw.peak_w / model.efficiency,
        busy_s=draw.seconds,
        most_packets=mode.most_packets,
        needed_gain=mode.needed_gain if model.sees_channel and chance < 1 else 0.0,
        chance=1.0 if model.sees_channel else chance,
    )


def _dominates(model: NominalModel, cheaper: Choice, other: Choice) -> bool:
    return (
        model.modes[cheaper.mode].power_w <= model.modes[other.mode].power_w
        and model.modes[cheaper.mode].airtime_s <= model.modes[other.mode].airtime_s
        and cheaper.most_packets >= other.most_packets
        and cheaper.needed_gain <= other.needed_gain
        and cheaper.chance >= other.chance
    )
