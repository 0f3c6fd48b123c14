"""The transition table of the dynamic programme: each action's score and next state, from each level."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ohmnode.mpy_port.model.frame import best_frame
from ohmnode.mpy_port.model.observation import Node
from ohmnode.mpy_port.model.supply import silent_change_j, supply
from ohmnode.sim.jit.compiler import kernel
from ohmnode.sim.jit.numba_types import to_numba
from ohmnode.sim.model.nominal import NominalModel, can_brown_out
from ohmnode.sim.model.policy_view import changed
from ohmnode.sim.planning.dp import freshness
from ohmnode.sim.support.arrays import Floats

DOWN_LEVELS = 5
DRAWS_AT_A_TIME = 16  # Python handles Ctrl-C only between kernel calls


class Disturbances(NamedTuple):
    """A frame's random inputs, as a list of draws, and each draw's probability in each exogenous state."""

    harvest_w: Floats
    gain: Floats
    air_c: Floats
    weights: Floats  # by exogenous state and draw
    gain_weights: Floats  # the gains' probabilities; the draws pair each harvest with each gain


class TransitionTable(NamedTuple):
    """Scores and next states, by draw, state and action. State 3.25 is a quarter of the way from 3 to 4."""

    scores: Floats
    next_states: Floats


@dataclass(frozen=True, kw_only=True)
class Problem:
    """A node as a Markov decision process.

    Its battery states are `levels_j`, after the wake energy is paid, and then a few levels at which it is
    down.
    """

    node: Node
    model: NominalModel
    levels_j: Floats
    least_spend_j: float
    actions: int
    brownout_cost: float
    price_range: tuple[float, float]  # below it a price is as good as none; above it nothing is sent
    freshness: bool = False

    @property
    def down_levels_j(self) -> Floats:
        if not can_brown_out(self.model):
            return np.zeros(0)
        return np.linspace(0.0, max(self.top_down_j, 1e-9 * self.levels_j[-1]), DOWN_LEVELS)

    @property
    def top_down_j(self) -> float:
        """The highest level of a node that is down. The restart level is infinite if it never restarts."""
        return min(self.model.restart_j, self.model.capacity_j)

    @property
    def states(self) -> int:
        return len(self.levels_j) + len(self.down_levels_j)

    def transitions(self, disturbances: Disturbances, frames: float = 1.0) -> TransitionTable:
        """The transition table for a step of `frames` frames that all have the same draw."""
        shape = len(disturbances.gain), len(self.levels_j), self.actions
        scores, changes_j = np.empty(shape), np.empty(shape)
        node, levels_j = to_numba(self.node), np.minimum(self.levels_j, self.model.capacity_j)
        corners = np.empty((2, self.actions))
        for first in range(0, len(scores), DRAWS_AT_A_TIME):
            some = slice(first, first + DRAWS_AT_A_TIME)
            draws = disturbances.harvest_w[some], disturbances.gain[some], disturbances.air_c[some]
            _tabulate(
                node,
                *draws,
                levels_j,
                self.model.full_j,
                self.least_spend_j,
                1.0 if self.freshness else frames,
                scores[some],
                changes_j[some],
                corners,
            )
        if self.freshness:
            scores, changes_j = self._at_intervals(disturbances, scores[..., -1] > 0.0, changes_j, frames)
        ends_j = self.levels_j[:, None] + changes_j - frames * self.model.wake_j
        if not can_brown_out(self.model):
            return TransitionTable(scores, self._up(ends_j))

        dead_j = min(self.model.least_j, 2.0 * self.model.capacity_j)
        fails = (ends_j < -1e-12 * self.levels_j[-1]) | (
            (changes_j < 0) & (ends_j < dead_j - self.model.wake_j)
        )
        if self.model.wake_peak_w:
            fails |= ends_j < dead_j
        next_states = np.where(
            fails, self._down(np.minimum(self.levels_j, dead_j))[:, None], self._up(ends_j)
        )
        recovering = np.repeat(self._recovery(disturbances, frames)[:, :, None], self.actions, axis=2)
        return TransitionTable(
            np.concatenate([scores - self.brownout_cost * fails, np.zeros(recovering.shape)], axis=1),
            np.concatenate([next_states, recovering], axis=1),
        )

    def _at_intervals(
        self, disturbances: Disturbances, can_send: NDArray[np.bool_], changes_j: Floats, frames: float
    ) -> tuple[Floats, Floats]:
        """Scores and changes for freshness, from a frame's changes in silence and with one packet.

        The first action is silence, and the others are ever shorter intervals.
        """
        node, levels_j = self.node, self.levels_j[:, None]
        # A full store hides the harvest that spills, and what a packet takes of it.
        draws = zip(disturbances.harvest_w, disturbances.air_c, strict=True)
        unbounded_j = np.array([quiet_change_j(node, *draw, 0.5 * self.model.full_j) for draw in draws])
        quiet_j, packet_j = changes_j[..., :1], changes_j[..., :1] - changes_j[..., -1:]
        spills = quiet_j >= node.capacity_j - levels_j - 1e-9 * node.capacity_j
        quiet_j = np.where(spills, np.maximum(unbounded_j[:, None, None], quiet_j), quiet_j)
        packet_j = np.where(spills, packet_j.max(axis=1, keepdims=True), packet_j)

        intervals = freshness.intervals(node, self.actions)
        sending_j = frames * (quiet_j - packet_j / intervals)
        allowed = can_send[..., None] & (sending_j >= node.floor_j - levels_j)
        allowed[..., 0] = False
        scores = -frames * np.where(allowed, freshness.age_frames(intervals), freshness.silence_cost(node))
        scores += frames * freshness.silence_cost(node)  # a node that is down scores 0, as a silent one does
        top_j = np.maximum(self.model.full_j - levels_j, 0.0)
        return scores, np.minimum(np.where(allowed, sending_j, frames * quiet_j), top_j)

    def _recovery(self, disturbances: Disturbances, frames: float) -> Floats:
        """The next state of a node that is down, by draw and level."""
        model = self.model
        down = changed(self.node, sleep_w=model.down_w / model.efficiency)
        draws = zip(disturbances.harvest_w, disturbances.air_c, strict=True)
        rises_j = np.array([quiet_change_j(down, *draw, 0.5 * self.top_down_j) for draw in draws])
        ends_j = np.clip(self.down_levels_j + frames * rises_j[:, None], 0.0, model.capacity_j)
        due_j = model.boot_j + model.wake_j
        return np.where(ends_j >= max(model.restart_j, due_j), self._up(ends_j - due_j), self._down(ends_j))

    def _up(self, levels_j: Floats) -> Floats:
        return np.interp(levels_j, self.levels_j, np.arange(len(self.levels_j)))

    def _down(self, levels_j: Floats) -> Floats:
        return np.interp(levels_j, self.down_levels_j, np.arange(len(self.levels_j), self.states))


def quiet_change_j(node: Node, harvest_w: float, air_c: float, level_j: float) -> float:
    """How a silent frame would change a battery without bounds."""
    fill_w, leak_w = supply(node, harvest_w, air_c, level_j, 0.0)[2:4]
    return (fill_w - leak_w) * node.frame_s


def spend_ratio(least_j: float, most_j: float, actions: int) -> float:
    """The ratio between neighbours, for spends from `most_j` down to `least_j` or less."""
    return float(max(most_j / least_j, actions) ** (1.0 / (actions - 1)))


@kernel
def _tabulate(
    node: Node,
    harvest_w: Floats,
    gain: Floats,
    air_c: Floats,
    levels_j: Floats,
    full_j: float,
    least_spend_j: float,
    frames: float,
    scores: Floats,
    changes_j: Floats,
    corners: Floats,
) -> None:
    """Fills in each action's score and change of energy, by draw and level.

    The first action is silence, the second spends only what would spill, and the last spends everything.
    """
    actions = scores.shape[2]
    for draw in range(len(gain)):
        for level in range(len(levels_j)):
            score, change_j = scores[draw, level], changes_j[draw, level]
            level_j = seen_j = levels_j[level]
            quiet_j = quiet_change_j(node, harvest_w[draw], air_c[draw], level_j)
            if frames >= 2.0:  # over many frames, a node keeps the room that each needs to charge in
                seen_j = min(level_j, max(full_j - max(quiet_j, 0.0), node.floor_j))
            top_j = silent_change_j(node, seen_j, quiet_j / node.frame_s)
            score[0], change_j[0] = 0.0, min(quiet_j, node.capacity_j - seen_j)
            spend_j, ratio = np.inf, 1.0
            for action in range(actions - 1, 0, -1):
                target_j = top_j if action == 1 else top_j - spend_j
                got, reached_j, _ = best_frame(
                    node, harvest_w[draw], gain[draw], air_c[draw], seen_j, target_j
                )
                score[action], change_j[action] = got, reached_j if got > 0.0 else change_j[0]
                if action == actions - 1:
                    spend_j = max(top_j - reached_j, 0.0)
                    ratio = spend_ratio(least_spend_j, spend_j, actions - 2)
                spend_j /= ratio
            if frames != 1.0:
                span_j = node.floor_j - level_j, full_j - level_j
                _extend_to_frames(score, change_j, corners, frames, span_j, least_spend_j)


def _extend_to_frames(
    score: Floats,
    change_j: Floats,
    corners: Floats,
    frames: float,
    span_j: tuple[float, float],
    least_spend_j: float,
) -> None:
    """Turns one frame's actions into those of a step of many frames, in place.

    The frames can time-share the actions, so the step reaches their concave hull.
    """
    actions = len(score)
    corner_j, corner_score = corners[0], corners[1]
    last = 0
    corner_j[0], corner_score[0] = frames * change_j[0], 0.0
    for action in range(1, actions):
        next_j, next_score = frames * change_j[action], frames * score[action]
        if next_score <= corner_score[last]:
            continue
        while last >= 0 and (
            next_j >= corner_j[last]
            or (
                last > 0
                and (corner_score[last] - corner_score[last - 1]) * (corner_j[last] - next_j)
                <= (next_score - corner_score[last]) * (corner_j[last - 1] - corner_j[last])
            )
        ):
            last -= 1
        last += 1
        corner_j[last], corner_score[last] = next_j, next_score

    top_j = change_j[0] = min(frames * change_j[0], span_j[1])
    most_j = max(top_j - max(span_j[0], corner_j[last]), 0.0)
    ratio = spend_ratio(frames * least_spend_j, most_j, actions - 2)
    spend_j = most_j / ratio ** (actions - 3.0)
    corner = 0
    for action in range(1, actions):
        end_j = change_j[action] = top_j if action == 1 else top_j - spend_j
        spend_j *= 1.0 if action == 1 else ratio
        while corner < last and corner_j[corner + 1] >= end_j:
            corner += 1
        score[action] = corner_score[corner]
        if corner < last:
            share = (corner_j[corner] - end_j) / (corner_j[corner] - corner_j[corner + 1])
            score[action] += share * (corner_score[corner + 1] - corner_score[corner])
