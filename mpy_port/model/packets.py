"""The best frame of a packet radio for a given change of the battery."""

from .actions import send
from .battery import feeding_v, level_at, loss_at, stored_w
from .circuit import circuit_burst
from .splitting import bits
from .supply import silent_change_j, supply

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .actions import Action
    from .observation import Choice, Node
    from .supply import Flows

WHOLE = 1e-9  # a count this close below a whole number is rounding


def best_send(
    node: "Node", harvest_w: float, gain: float, air_c: float, battery_j: float, change_j: float
) -> "tuple[float, float, Action]":
    """Returns the best expected score, the change really reached, and the action."""
    flows = supply(node, harvest_w, air_c, battery_j, change_j)
    _, _, fill_w, leak_w, _, change_j, _ = flows
    quiet_w = fill_w - leak_w
    room_j = node.capacity_j - battery_j
    best_score, best_change_j = 0.0, silent_change_j(node, battery_j, quiet_w)
    best_mode = best_packets = 0
    best_chance = 0.0
    for index in range(len(node.choices) - 1, -1, -1):  # costliest first: it mostly rules the others out
        choice = node.choices[index]
        if gain < choice.needed_gain or (choice.chance < best_chance and choice.most_packets <= best_packets):
            continue
        burst_w, lowest_j = burst(node, choice, flows)
        burst_w -= leak_w
        least_change_j = sag_limited_j(node, battery_j, lowest_j, change_j)
        packets = affordable_packets(node, choice, quiet_w, burst_w, room_j, least_change_j)
        if packets == 0:
            continue
        score = choice.chance * bits(packets)
        reached_j = burst_change_j(node, packets * choice.busy_s, quiet_w, burst_w, room_j)
        if score > best_score or (score == best_score and reached_j >= best_change_j):
            best_score, best_change_j, best_chance = score, reached_j, choice.chance
            best_mode, best_packets = choice.mode, packets
    if change_j != change_j:  # a NaN must reach the plant, which refuses it
        return 0.0, change_j, send(0, change_j)
    return best_score, best_change_j, send(best_mode, best_packets)


def burst(node: "Node", choice: "Choice", flows: "Flows") -> "tuple[float, float]":
    """The power into the store while on the air, mostly negative, and the least level that can feed it."""
    if node.has_circuit:
        return circuit_burst(node, choice, flows)
    spare_w, top_w, _, _, voltage_v, _, _ = flows
    left_w = spare_w - choice.power_w
    if left_w >= 0.0:
        return stored_w(min(left_w, top_w), loss_at(node, voltage_v), node.paper_curve), 0.0
    needed_v = feeding_v(node, -left_w)
    return stored_w(left_w, loss_at(node, max(voltage_v, needed_v)), False), level_at(node, needed_v)


def sag_limited_j(node: "Node", battery_j: float, lowest_j: float, change_j: float) -> float:
    """`change_j`, or as much of it as ends above `lowest_j`, by a margin that rounding cannot cross."""
    return max(change_j, lowest_j + 1e-6 * node.capacity_j - battery_j) if lowest_j > 0.0 else change_j


def affordable_packets(
    node: "Node", choice: "Choice", quiet_w: float, burst_w: float, room_j: float, change_j: float
) -> int:
    """The most packets that leave the battery changed by `change_j` or more."""
    spare_j = quiet_w * node.frame_s - change_j
    if not (spare_j >= 0.0 and change_j <= room_j):
        return 0
    on_air_s = node.frame_s
    if (quiet_w - burst_w) * on_air_s > spare_j:
        on_air_s = spare_j / (quiet_w - burst_w)
    if -burst_w * on_air_s > room_j - change_j:
        on_air_s = (room_j - change_j) / -burst_w
    return int(min(on_air_s / choice.busy_s + WHOLE, float(choice.most_packets)))


def burst_change_j(node: "Node", on_air_s: float, quiet_w: float, burst_w: float, room_j: float) -> float:
    """How the battery changes in a frame that ends with `on_air_s` of packets."""
    return min(min(quiet_w * (node.frame_s - on_air_s), room_j) + burst_w * on_air_s, room_j)
