"""The frames and events of a result's first run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ohmnode.sim.results.frame_log import OnFrames, frame_table
from ohmnode.sim.results.timeline import Timeline, timeline_table
from ohmnode.sim.support.errors import PolicyError

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class FirstRun:
    """What was not recorded is simulated again when it is asked for."""

    policy: str
    score: float
    again: Callable[[OnFrames | None, Timeline | None], float]  # simulates it, and returns its score
    frames: list[Any] | None = None
    events: Timeline | None = None

    def frame_table(self) -> "pd.DataFrame":
        frames = self.frames
        if frames is None:
            frames = []
            self._check(self.again(frames.append, None))
        return frame_table(self.policy, frames)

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
