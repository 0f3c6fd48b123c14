"""A frame's power flows while the radio is silent: harvest, sleep, charging and leakage."""

from .battery import allowed_draw_w, loss_at, stored_w, top_w, voltage_at
from .circuit import circuit_flows, coldness

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .observation import Node

    # The resistance's factor, the net current and power, the highest rest voltage, and a margin of energy.
    Circuit = tuple[float, float, float, float, float]
    Flows = tuple[float, float, float, float, float, float, Circuit]


def too_cold(node: "Any", air_c: "Any") -> "Any":
    """Whether the air is too cold to charge in. Planners also pass their nominal model."""
    return air_c < node.min_charge_c


def supply(node: "Node", harvest_w: float, air_c: float, battery_j: float, change_j: float) -> "Flows":
    """Returns (spare_w, top_w, fill_w, leak_w, voltage_v, change_j, circuit).

    `spare_w` is the harvest that the sleeping node leaves, `top_w` the part of it to charge with, and
    `fill_w` what that stores: all three are negative while the battery carries the sleep. `change_j` is
    the requested change, limited by the floor, the capacity and the harvest. Where the voltage follows the
    level, resistance and leakage are taken at their worst, so that the frame never ends below its target.
    """
    if change_j < node.floor_j - battery_j:
        change_j = node.floor_j - battery_j
    if change_j > node.capacity_j - battery_j:
        change_j = node.capacity_j - battery_j

    cell_c, cold, most_w = air_c, 1.0, harvest_w
    if node.has_circuit:
        cell_c, most_w = air_c + node.warming_k_per_w * harvest_w, harvest_w / node.health
        cold = coldness(node, cell_c - node.chill_k)

    highest_v = voltage_v = node.voltage_v
    loss_per_w = node.loss_per_w
    leak_w = node.leak_w + node.leak_a * voltage_v
    if node.voltage_varies:
        highest_v = voltage_at(node, min(battery_j + most_w * node.frame_s, node.capacity_j))
        leak_w = node.leak_w + node.leak_a * highest_v
        # A draw that the resistance does not allow would count on a voltage that is never reached.
        wanted_w = (-change_j / node.frame_s - leak_w) * cold
        allowed_w = allowed_draw_w(node, wanted_w, highest_v)
        if allowed_w < wanted_w:
            change_j = -(allowed_w / cold + leak_w) * node.frame_s
        voltage_v = voltage_at(node, battery_j + change_j if change_j < 0.0 else battery_j)
        # Charging starts from the present level, however low the frame ends.
        loss_per_w = loss_at(node, voltage_at(node, battery_j) if harvest_w > node.sleep_w else voltage_v)
    if node.has_circuit:
        return circuit_flows(node, harvest_w, cell_c, cold, battery_j, change_j, voltage_v, highest_v, leak_w)

    spare_w = harvest_w - node.sleep_w
    frozen = spare_w > 0.0 and too_cold(node, air_c)
    charge_w = 0.0 if frozen else top_w(spare_w, loss_per_w, node.paper_curve)
    fill_w = stored_w(charge_w, loss_per_w, node.paper_curve)
    if change_j > (fill_w - leak_w) * node.frame_s:
        change_j = (fill_w - leak_w) * node.frame_s
    return spare_w, charge_w, fill_w, leak_w, voltage_v, change_j, (1.0, 0.0, 0.0, 0.0, 0.0)


def spare_harvest_w(node: "Node", harvest_w: float, air_c: float, battery_j: float) -> float:
    """The `spare_w` of `supply`, alone."""
    return supply(node, harvest_w, air_c, battery_j, 0.0)[0] if node.has_circuit else harvest_w - node.sleep_w


def silent_change_j(node: "Node", battery_j: float, net_w: float) -> float:
    """How the battery changes in a frame that sends nothing."""
    change_j = net_w * node.frame_s
    if change_j > node.capacity_j - battery_j:
        return node.capacity_j - battery_j
    return change_j if change_j > -battery_j else -battery_j
