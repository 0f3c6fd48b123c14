"""The best action for a given change of stored energy, for either radio."""

from .packets import best_send
from .splitting import best_split, bits
from .supply import silent_change_j, supply

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .actions import Action
    from .observation import Node, Observation


def best_action(now: "Observation", node: "Node", change_j: float) -> "Action":
    """The action that scores most while the battery changes by `change_j`, for either radio.

    The change is cut down to what is possible, and never goes below the reserve and the node's own needs.
    """
    if node.has_packets:
        return best_send(node, now.harvest_w, now.gain, now.air_c, now.battery_j, float(change_j))[2]
    return best_split(node, now.harvest_w, now.air_c, now.battery_j, float(change_j))[2]


def spend(now: "Observation", node: "Node", energy_j: float) -> "Action":
    """The action that scores most while it leaves the store `energy_j` lower than a silent frame would.

    A packet radio goes to the nearest whole packet. The floor is kept, as by `best_action`.
    """
    flows = supply(node, now.harvest_w, now.air_c, now.battery_j, 0.0)
    change_j = silent_change_j(node, now.battery_j, flows[2] - flows[3]) - energy_j
    if len(node.choices) > 0:
        change_j -= 0.5 * node.choices[0].power_w * node.choices[0].busy_s
    return best_action(now, node, change_j)


def best_frame(
    node: "Node", harvest_w: float, gain: float, air_c: float, battery_j: float, change_j: float
) -> "tuple[float, float, Action]":
    """The best score for a change of `change_j`, the change really reached, and the action."""
    if node.has_packets:
        return best_send(node, harvest_w, gain, air_c, battery_j, change_j)
    transmit_j, reached_j, action = best_split(node, harvest_w, air_c, battery_j, change_j)
    return rate(node, gain, transmit_j), reached_j, action


def rate(node: "Node", gain: float, transmit_j: float) -> float:
    """The bit/s that a policy expects of a frame of the paper's radio."""
    return node.score_per_bit * bits(gain * node.snr_per_j * transmit_j)
