"""Wraps a board as a policy, so that the simulator can run it like any other."""

from array import array
from collections import Counter
from typing import Any

from ohmnode.hil.check.equivalence import EquivalenceCheck
from ohmnode.hil.link.connection import BoardRaised, Link
from ohmnode.mpy_port.model.actions import send, split
from ohmnode.mpy_port.model.observation import Node, Observation
from ohmnode.node.radio import Action
from ohmnode.sim.engines import faults
from ohmnode.sim.policy.policy import Policy
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.progress import Progress

ACTION_FLOATS = 5


class BoardPolicy:
    """`decide` asks the board, and has the desktop check each answer."""

    def __init__(self, link: Link, scenario: Scenario, policy: Policy, progress: Progress) -> None:
        self.mismatches = 0
        self.first_mismatch: str | None = None
        self.times_us: Counter[int] = Counter()
        self.run = self.frame = -1  # the current ones
        self._link, self._scenario, self._policy, self._progress = link, scenario, policy, progress
        self._check = EquivalenceCheck(scenario.planned_for, policy)
        self._silence = send(0, 0) if scenario.plant.radio.has_packets else split(1.0, 0.0, 1.0, 0.0)
        self._first_run = array("f")
        self._replaying = False

    @property
    def frames_done(self) -> int:
        return max(self.run * self._scenario.frames + self.frame, 0)

    def start_replay(self) -> None:
        """From now on `decide` repeats the first run, which a result simulates again for its frame table."""
        self._replaying = True

    def decide(self, now: Observation, node: Node, memory: Any) -> Action:
        return self._replayed(now.step) if self._replaying else self._asked(now, node, memory)

    def _asked(self, now: Observation, node: Node, memory: Any) -> Action:
        frame = self._scenario.frames - now.frames_left
        self.run += frame <= self.frame or self.run < 0
        self.frame = frame
        self._progress("the board decides", self.frames_done / (self._scenario.frames * self._scenario.runs))

        before = tuple(memory)
        try:
            action, taken_us, after = self._link.decide(now, before)
        except BoardRaised as error:
            self._note(now, before, f"the board raised {error}")
            return self._recorded(self._silence)  # as the standalone loop would

        self.times_us[taken_us] += 1
        memory[:] = array("d", after)
        try:
            fault = self._check.fault(now, node, before, action)
        except Exception as error:
            raise faults.raised(self._policy, error, self.run, frame, now) from error
        if fault:
            self._note(now, before, fault)
        return self._recorded(self._silence if fault and not self._check.effect(now, action) else action)

    def _note(self, now: Observation, memory: tuple[float, ...], fault: str) -> None:
        self.mismatches += 1
        if self.first_mismatch is None:
            when = f"frame {self.frame}" + (f" of run {self.run}" if self.run else "")
            seen = ", ".join(f"{name}={value:.9g}" for name, value in vars(now).items() if name != "step")
            remembered = ", ".join(f"{value:.9g}" for value in memory)
            self.first_mismatch = f"In {when}, {fault}.\nIt saw {seen}, memory=[{remembered}]."

    def _recorded(self, action: Action) -> Action:
        if self.run == 0:
            frames_down = self.frame - len(self._first_run) // ACTION_FLOATS
            self._first_run.extend(self._silence * frames_down + action)
        return action

    def _replayed(self, frame: int) -> Action:
        start = ACTION_FLOATS * frame
        kind, first, second, third, fourth = self._first_run[start : start + ACTION_FLOATS]
        return kind, first, second, third, fourth
