"""The policies that send the same packets at an interval, which `node.numbers` gives in frames."""

from ..model.actions import send
from ..model.observation import frames_waited

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..model.actions import Action
    from ..model.observation import Floats, Node, Observation


def fixed(now: "Observation", node: "Node", memory: "Floats") -> "Action":
    """Sends once an interval, whatever the battery's level. numbers: mode, packets, interval."""
    return _send_if(node, frames_waited(now, node) >= node.numbers[2])


def threshold(now: "Observation", node: "Node", memory: "Floats") -> "Action":
    """`fixed`, but silent from a low level until back at a high one. numbers: as `fixed`, then low, high.

    memory[0] is 1 while it is silent.
    """
    if now.battery_j >= node.numbers[4]:
        memory[0] = 0.0
    elif now.battery_j <= node.numbers[3]:
        memory[0] = 1.0
    return _send_if(node, not memory[0] and frames_waited(now, node) >= node.numbers[2])


def ladder(now: "Observation", node: "Node", memory: "Floats") -> "Action":
    """Keeps the interval of the highest level that the store is at or above, and is silent under the last.

    numbers: mode, packets, then each rung's level and interval, from the top down.
    """
    numbers = node.numbers
    for rung in range(2, len(numbers), 2):
        if now.battery_j >= numbers[rung]:
            return _send_if(node, frames_waited(now, node) >= numbers[rung + 1])
    return _send_if(node, False)


def _send_if(node: "Node", is_due: bool) -> "Action":
    return send(node.numbers[0], node.numbers[1] if is_due else 0.0)
