"""A frame's discrete actions, as grids in order of rising energy.

A packet radio has one grid for each mode, where action n sends n packets. The paper's radio has one grid,
whose energies grow by a fixed ratio. Action 0 is silence, and the top action spends everything.
"""

from math import exp
from typing import NamedTuple

from ohmnode.mpy_port.model.battery import INFINITY
from ohmnode.mpy_port.model.frame import rate
from ohmnode.mpy_port.model.observation import Node
from ohmnode.mpy_port.model.packets import affordable_packets, burst, burst_change_j
from ohmnode.mpy_port.model.splitting import best_split, bits
from ohmnode.mpy_port.model.supply import silent_change_j, supply

SPLIT_ACTIONS = 1200
SPLIT_GROWTH = 0.02  # so that the lowest action spends 4e-11 of what the top one does

Flows = tuple[
    float, float, float, float, float, float, tuple[float, float, float, float, float]
]  # of `supply`


class Frame(NamedTuple):
    """A frame's inputs and power flows, just after the node has woken."""

    harvest_w: float
    gain: float
    air_c: float
    level_j: float
    quiet_w: float  # into the store while nothing is sent
    leak_w: float
    flows: Flows


class ActionGrid(NamedTuple):
    top: int
    busy_s: float
    burst_w: float  # into the store while on the air
    lowest_j: float  # below this the radio cannot be fed


def frame_of(node: Node, harvest_w: float, gain: float, air_c: float, level_j: float) -> Frame:
    flows = supply(node, harvest_w, air_c, level_j, 0.0)
    _, _, fill_w, leak_w, _, _, _ = flows
    return Frame(harvest_w, gain, air_c, level_j, fill_w - leak_w, leak_w, flows)


def grid_count(node: Node) -> int:
    return len(node.choices) if node.has_packets else 1


def action_grid_of(node: Node, frame: Frame, grid_index: int) -> ActionGrid:
    if not node.has_packets:
        return ActionGrid(SPLIT_ACTIONS, 0.0, 0.0, 0.0)
    choice = node.choices[grid_index]
    if frame.gain < choice.needed_gain:
        return ActionGrid(0, 0.0, 0.0, INFINITY)
    burst_w, lowest_j = burst(node, choice, frame.flows)
    burst_w -= frame.leak_w
    room_j = node.capacity_j - frame.level_j
    least_j = max(node.floor_j + frame.flows[6][4], lowest_j * (1.0 + 1e-9)) - frame.level_j
    top = affordable_packets(node, choice, frame.quiet_w, burst_w, room_j, least_j)
    return ActionGrid(top, choice.busy_s, burst_w, lowest_j)


def quarter_spend(node: Node, action_index: int) -> int:
    """The index of the action that spends about a quarter as much."""
    return (action_index + 2) // 4 if node.has_packets else action_index - int(1.4 / SPLIT_GROWTH)


def action_outcome(
    node: Node, frame: Frame, action_grid: ActionGrid, action_index: int
) -> tuple[float, float]:
    """The score of an action other than silence, and the level that it leaves."""
    if node.has_packets:
        room_j = node.capacity_j - frame.level_j
        change_j = burst_change_j(
            node, action_index * action_grid.busy_s, frame.quiet_w, action_grid.burst_w, room_j
        )
        return bits(float(action_index)), frame.level_j + change_j
    target_j = split_target_j(node, frame, action_index)
    transmit_j, change_j, _ = best_split(node, frame.harvest_w, frame.air_c, frame.level_j, target_j)
    return rate(node, frame.gain, transmit_j), frame.level_j + change_j


def split_target_j(node: Node, frame: Frame, action_index: int) -> float:
    if action_index >= SPLIT_ACTIONS:  # exactly, as only a store that is quite empty stops leaking
        return node.floor_j - frame.level_j
    most_j = silent_change_j(node, frame.level_j, frame.quiet_w)
    return most_j - (frame.level_j + most_j - node.floor_j) * exp(
        SPLIT_GROWTH * (action_index - SPLIT_ACTIONS)
    )
