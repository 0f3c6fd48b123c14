"""The freshness objective as the dynamic programmes see it.

A packet each n frames leaves the data n/2 frames old on average. So a frame scores −n/2, and a price is in
frames² for each joule. With a packet of e joules, the best interval at the price λ is √(2λe) frames.
"""

import numpy as np

from ohmnode.mpy_port.model.observation import DAY_S, Choice, Node
from ohmnode.sim.model.policy_view import changed
from ohmnode.sim.support.arrays import Floats

LONGEST_S = DAY_S
AT_LEAST_FRAMES = 32.0
BROWNOUT_DAYS = 0.5  # of silence, which a brown-out costs beyond its own. Silence is already costly here


def one_packet_a_frame(node: Node) -> Node:
    """A second packet in a frame makes the data no fresher."""
    return changed(node, choices=tuple(Choice(**{**vars(each), "most_packets": 1}) for each in node.choices))


def longest_interval(node: Node) -> float:
    """In frames. A table sends at least so often while the store is above its floor."""
    return max(LONGEST_S / node.frame_s, AT_LEAST_FRAMES)


def silence_cost(node: Node) -> float:
    """What a frame with no packets in sight loses: as much as one at twice the longest interval."""
    return longest_interval(node)


def intervals(node: Node, count: int) -> Floats:
    """From the longest down to one frame. The first few whole numbers are among them."""
    spaced = np.geomspace(longest_interval(node), 1.0, count)
    for whole in (2.0, 3.0, 4.0):
        spaced[np.abs(spaced[:-1] - whole).argmin()] = whole
    return spaced


def age_frames(intervals: Floats) -> Floats:
    """The mean age, where a mean interval is kept by taking turns between the two whole ones around it."""
    whole = np.floor(intervals)
    age: Floats = whole + 0.5 - 0.5 * whole * (whole + 1.0) / intervals
    return age


def whole_interval(cost: Floats) -> Floats:
    """The frames between packets that cost so much at their price: the least n with n(n + 1)/2 ≥ cost."""
    frames: Floats = np.maximum(np.ceil(np.sqrt(0.25 + 2.0 * cost) - 0.5), 1.0)
    return frames


def price_range(node: Node) -> tuple[float, float]:
    """From below the price at which every frame sends, to that of the longest interval."""
    packets_j = [max(choice.power_w * choice.busy_s, 1e-12) for choice in node.choices] or [1.0]
    return 0.2 / max(packets_j), 0.5 * longest_interval(node) ** 2 / min(packets_j)
