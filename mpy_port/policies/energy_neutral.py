"""What the two energy-neutral baselines share: a duty cycle, as a share of the most that a frame may spend.

numbers begins with that most, in joules, and with the least duty cycle. The policy's own parameters follow.
"""

from ..model.frame import spend

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..model.actions import Action
    from ..model.observation import Floats, Node, Observation

MOST_J = 0
LEAST = 1
OWED = 0  # in memory: the packets that the duty cycle has earned, and that are not yet sent


def at_duty_cycle(now: "Observation", node: "Node", memory: "Floats", duty: float) -> "Action":
    """A share of a packet is carried over. It is sent a frame later, so that 32-bit floats round alike."""
    energy_j = min(max(duty, node.numbers[LEAST]), 1.0) * node.numbers[MOST_J]
    if not (node.has_packets and node.packet_j > 0.0):
        return spend(now, node, energy_j)
    packets = int(memory[OWED])
    memory[OWED] += energy_j / node.packet_j - packets
    return spend(now, node, packets * node.packet_j)
