"""The frames and events of a result's first run."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ohmnode.sim.results.frame_log import OnFrames, frame_table
from ohmnode.sim.results.timeline import Timeline, timeline_table
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.errors import PolicyError

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class FirstRun:
    """What was not recorded is simulated again when it is asked for."""

    scenario: Scenario
    policy: str
    score: float
    again: Callable[[OnFrames | None, Timeline | None], float]  # simulates it, and returns its score
    frames: Iterable[Any] | None = None  # in chunks
    events: Timeline | None = None

    def feed(self, on_frames: OnFrames) -> None:
        """Gives the frames a chunk at a time, so that a long run need not fit in memory."""
        if self.frames is None:
            self._check(self.again(on_frames, None))
        for chunk in self.frames or ():
            on_frames(chunk)

    def frame_table(self) -> "pd.DataFrame":
        frames: list[Any] = []
        self.feed(frames.append)
        return frame_table(self.scenario, self.policy, frames)

    def timeline(self) -> "pd.DataFrame":
        events = self.events
        if events is None:
            events = []
            self._check(self.again(None, events))
        return timeline_table(events)

    def _check(self, score: float) -> None:
        if abs(score - self.score) > 1e-6 * self.score:
            raise PolicyError(
                f"`{self.policy}` does not do again what it did, so its first run cannot be shown. "
                "It keeps a state outside `memory`, draws random numbers, or reads a value that has changed."
            )
