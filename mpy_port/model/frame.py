"""The best action for a given change of stored energy, for either radio."""

from .packets import best_send
from .splitting import best_split, bits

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
