"""A frame's power flows while the radio is silent: harvest, sleep, charging and leakage."""

from .battery import allowed_draw_w, loss_at, stored_w, top_w, voltage_at

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .observation import Node


def too_cold(node: "Any", air_c: "Any") -> "Any":
    """Whether charging is banned. Planners also pass their nominal model, and arrays of temperatures."""
    return air_c < node.min_charge_c


def supply(
    node: "Node", harvest_w: float, air_c: float, battery_j: float, change_j: float
) -> "tuple[float, float, float, float, float, float]":
    """Returns (spare_w, top_w, fill_w, leak_w, voltage_v, change_j).

    `spare_w` is the harvest that the sleeping node leaves, `top_w` the part of it to charge with, and
    `fill_w` what that stores: all three are negative while the battery carries the sleep. `change_j` is
    the requested change, limited by the floor, the capacity and the harvest. Where the voltage follows the
    level, resistance and leakage are taken at their worst, so that the frame never ends below its target.
    """
    if change_j < node.floor_j - battery_j:
        change_j = node.floor_j - battery_j
    if change_j > node.capacity_j - battery_j:
        change_j = node.capacity_j - battery_j

    voltage_v, loss_per_w = node.voltage_v, node.loss_per_w
    leak_w = node.leak_w + node.leak_a * voltage_v
    if node.voltage_varies:
        highest_v = voltage_at(node, min(battery_j + harvest_w * node.frame_s, node.capacity_j))
        leak_w = node.leak_w + node.leak_a * highest_v
        # A draw that the resistance does not allow would count on a voltage that is never reached.
        wanted_w = -change_j / node.frame_s - leak_w
        allowed_w = allowed_draw_w(node, wanted_w, highest_v)
        if allowed_w < wanted_w:
            change_j = -(allowed_w + leak_w) * node.frame_s
        voltage_v = voltage_at(node, battery_j + change_j if change_j < 0.0 else battery_j)
        # Charging starts from the present level, however low the frame ends.
        loss_per_w = loss_at(node, voltage_at(node, battery_j) if harvest_w > node.sleep_w else voltage_v)

    spare_w = harvest_w - node.sleep_w
    frozen = spare_w > 0.0 and too_cold(node, air_c)
    charge_w = 0.0 if frozen else top_w(spare_w, loss_per_w, node.paper_curve)
    fill_w = stored_w(charge_w, loss_per_w, node.paper_curve)
    if change_j > (fill_w - leak_w) * node.frame_s:
        change_j = (fill_w - leak_w) * node.frame_s
    return spare_w, charge_w, fill_w, leak_w, voltage_v, change_j


def silent_change_j(node: "Node", battery_j: float, net_w: float) -> float:
    """How the battery changes in a frame that sends nothing."""
    change_j = net_w * node.frame_s
    if change_j > node.capacity_j - battery_j:
        return node.capacity_j - battery_j
    return change_j if change_j > -battery_j else -battery_j
