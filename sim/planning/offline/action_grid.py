"""A frame's moves as ladders, on which each rung spends more than the one below.

A packet radio has a ladder for each choice, and rung n is n packets. The paper's radio has one, on which
the energy spent grows by a fixed ratio. Rung 0 is silence, and the top rung spends all that there is.
"""

from math import exp
from typing import NamedTuple

from ohmnode.mpy_port.model.battery import INFINITY
from ohmnode.mpy_port.model.frame import rate
from ohmnode.mpy_port.model.observation import Node
from ohmnode.mpy_port.model.packets import affordable_packets, burst, burst_change_j
from ohmnode.mpy_port.model.splitting import best_split, bits
from ohmnode.mpy_port.model.supply import silent_change_j, supply

SPLIT_RUNGS = 1200
SPLIT_GROWTH = 0.02  # so that the lowest rung spends 4e-11 of what the top one does


class Frame(NamedTuple):
    """What a node that has just woken has to work with."""

    harvest_w: float
    gain: float
    air_c: float
    level_j: float
    spare_w: float
    top_w: float
    quiet_w: float  # into the store while nothing is sent
    leak_w: float
    voltage_v: float


class Ladder(NamedTuple):
    top: int
    busy_s: float
    burst_w: float  # into the store while on the air
    lowest_j: float  # below this the radio cannot be fed


def frame_of(node: Node, harvest_w: float, gain: float, air_c: float, level_j: float) -> Frame:
    spare_w, top_w, fill_w, leak_w, voltage_v, _ = supply(node, harvest_w, air_c, level_j, 0.0)
    return Frame(harvest_w, gain, air_c, level_j, spare_w, top_w, fill_w - leak_w, leak_w, voltage_v)


def ladders(node: Node) -> int:
    return len(node.choices) if node.has_packets else 1


def ladder_of(node: Node, frame: Frame, index: int) -> Ladder:
    if not node.has_packets:
        return Ladder(SPLIT_RUNGS, 0.0, 0.0, 0.0)
    choice = node.choices[index]
    if frame.gain < choice.needed_gain:
        return Ladder(0, 0.0, 0.0, INFINITY)
    burst_w, lowest_j = burst(node, choice, frame.spare_w, frame.top_w, frame.voltage_v)
    burst_w -= frame.leak_w
    room_j = node.capacity_j - frame.level_j
    least_j = max(node.floor_j, lowest_j * (1.0 + 1e-9)) - frame.level_j
    top = affordable_packets(node, choice, frame.quiet_w, burst_w, room_j, least_j)
    return Ladder(top, choice.busy_s, burst_w, lowest_j)


def far_below(node: Node, rung: int) -> int:
    """The rung that spends about a quarter as much."""
    return (rung + 2) // 4 if node.has_packets else rung - int(1.4 / SPLIT_GROWTH)


def climbed(node: Node, frame: Frame, ladder: Ladder, rung: int) -> tuple[float, float]:
    """The score of a rung above silence, and the level that it leaves."""
    if node.has_packets:
        room_j = node.capacity_j - frame.level_j
        change_j = burst_change_j(node, rung * ladder.busy_s, frame.quiet_w, ladder.burst_w, room_j)
        return bits(float(rung)), frame.level_j + change_j
    wish_j = split_wish_j(node, frame, rung)
    transmit_j, change_j, _ = best_split(node, frame.harvest_w, frame.air_c, frame.level_j, wish_j)
    return rate(node, frame.gain, transmit_j), frame.level_j + change_j


def split_wish_j(node: Node, frame: Frame, rung: int) -> float:
    if rung >= SPLIT_RUNGS:  # exactly, as only a store that is quite empty stops leaking
        return node.floor_j - frame.level_j
    most_j = silent_change_j(node, frame.level_j, frame.quiet_w)
    return most_j - (frame.level_j + most_j - node.floor_j) * exp(SPLIT_GROWTH * (rung - SPLIT_RUNGS))
