"""The equivalence check: whether a board's action matches the desktop's, apart from 32-bit rounding.

It carries both actions out with the plant's own functions, and compares their effects.
"""

import math
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ohmnode.mpy_port.model.actions import SEND
from ohmnode.mpy_port.model.observation import Node, Observation
from ohmnode.node.plant import without_wake
from ohmnode.node.radio import ACCEPTED, Action
from ohmnode.node.state import State
from ohmnode.node.step import begin, finish
from ohmnode.node.storage import StorageState, health_at
from ohmnode.sim.policy.policy import Policy
from ohmnode.sim.scenario.scenario import Scenario

TOLERANCE = 1e-3
ROUNDING = 2.0**-21  # a few steps of a 32-bit float, as a share of its value
READINGS = ("harvest_w", "gain", "battery_j", "air_c", "time_of_day_s", "battery_v", "age_s")


@dataclass(frozen=True)
class Effect:
    """The result of an action, in a frame that is exactly as the policy observed it."""

    sent: tuple[int, int]  # mode and packets
    stays_up: bool
    score: float
    transmit_j: float
    change_j: float


class EquivalenceCheck:
    def __init__(self, scenario: Scenario, policy: Policy) -> None:
        self._plant = without_wake(scenario.plant)
        self._channel = scenario.channel
        self._policy = policy

    def fault(self, now: Observation, node: Node, memory: Sequence[float], action: Action) -> str:
        """What is wrong with a board's `action`; empty if nothing is. `memory` is as it was before."""
        wanted = self._policy.decide(now, node, array("d", memory))
        if action == wanted:
            return ""
        got = self.effect(now, action)
        if got is None:
            return f"the board chose {shown(action)}, which the radio refuses; the desktop {shown(wanted)}"
        best = self.effect(now, wanted)
        if best is None or self._is_as_good(now, node, memory, got, best):
            return ""
        # A threshold, or a count that is rounded down, may fall between the two ends' last digits.
        for nearby in _within_rounding(now, node):
            other = self.effect(now, self._policy.decide(nearby, node, array("d", memory)))
            if other and self._is_as_good(now, node, memory, got, other):
                return ""
        return (
            f"the board chose {self._described(now, node, memory, action, got)}, "
            f"and the desktop {self._described(now, node, memory, wanted, best)}"
        )

    def effect(self, now: Observation, action: Action) -> Effect | None:
        """Simulates an action for one frame. None if the plant refuses it."""
        plant = self._plant
        state = State(
            StorageState(now.battery_j, lowest_j=now.battery_j, health=health_at(plant.storage, 0.0))
        )
        blind = plant.radio.has_packets and not plant.sensors.sees_channel
        begin(plant, state, 0, (now.harvest_w, math.inf if blind else now.gain, now.air_c, 0.0, 0.0))
        if finish(plant, state, action) != ACCEPTED:
            return None
        radio, score = state.radio, state.service.frame_score
        if blind:
            score *= self._channel.chance_of(plant.radio.modes[radio.mode].needed_gain)
        sent = (radio.mode, radio.packets) if radio.packets else (0, 0)
        return Effect(sent, state.loads.up, score, radio.transmit_j, state.storage.level_j - now.battery_j)

    def _is_as_good(
        self, now: Observation, node: Node, memory: Sequence[float], got: Effect, best: Effect
    ) -> bool:
        if best.stays_up and not got.stays_up:
            return False
        flow_j = now.harvest_w * node.frame_s + abs(best.change_j)
        apart_j = max(abs(got.transmit_j - best.transmit_j), abs(got.change_j - best.change_j))
        if got.sent == best.sent and apart_j <= TOLERANCE * flow_j + ROUNDING * now.battery_j:
            return True
        if not self._policy.future_value:
            return False
        value = self._value(now, node, memory, best)
        size = best.score + abs(value - best.score)  # its two parts can cancel
        return self._value(now, node, memory, got) >= value - TOLERANCE * size

    def _value(self, now: Observation, node: Node, memory: Sequence[float], effect: Effect) -> float:
        assert self._policy.future_value
        return effect.score + self._policy.future_value(now, node, array("d", memory), effect.change_j)

    def _described(
        self, now: Observation, node: Node, memory: Sequence[float], action: Action, effect: Effect
    ) -> str:
        facts = [f"score {effect.score:.6g}", f"battery {effect.change_j:+.6g} J"]
        facts += [f"value {self._value(now, node, memory, effect):.6g}"] if self._policy.future_value else []
        facts += [] if effect.stays_up else ["a brown-out"]
        return f"{shown(action)} ({', '.join(facts)})"


def shown(action: Action) -> str:
    name, numbers = ("send", action[1:3]) if action[0] == SEND else ("split", action[1:])
    return f"{name}({', '.join(f'{number:.6g}' for number in numbers)})"


def _within_rounding(now: Observation, node: Node) -> Iterator[Observation]:
    for name in READINGS:
        for share in (1.0 - ROUNDING, 1.0 + ROUNDING):
            nearby = Observation(**{**vars(now), name: getattr(now, name) * share})
            nearby.battery_j = min(nearby.battery_j, node.capacity_j)
            yield nearby
