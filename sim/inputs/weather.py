"""A harvest cut into frames: what the rest of ohmnode knows of a trace."""

from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.traces.steps import Steps

ROOM_C = 20.0  # what a policy is told where no temperature is known


@dataclass(frozen=True, eq=False)
class Weather:
    """Harvested power and air temperature over time, from 0 s, without gaps."""

    harvest_w: Steps
    air_c: Steps | None = None
    start_of_day_s: float = 0.0  # the policy's clock at 0 s: mean solar time where the site is known
    start: datetime | None = field(default=None, compare=False)  # for labels; None if the trace has no dates
    longitude: float | None = field(default=None, compare=False)  # degrees east
    typical: bool = field(default=False, compare=False)  # a typical year, made of months from many
    name: str = field(default="", compare=False)
    seasons: int = field(default=1, compare=False)  # how often the trace holds this one, which is the first
    warnings: tuple[str, ...] = field(default=(), compare=False)

    @property
    def duration_s(self) -> float:
        return float(self.harvest_w.edges_s[-1])

    def frames(self, frame_s: float) -> int:
        """How many whole frames it holds."""
        return int(self.duration_s / frame_s * (1 + 1e-12))

    def frame_harvest_w(self, frame_s: float, first: int, count: int) -> Floats:
        return self.harvest_w.frame_means(frame_s, first, count)

    def frame_air_c(self, frame_s: float, first: int, count: int) -> Floats:
        if self.air_c is None:
            return np.full(count, ROOM_C)
        return self.air_c.frame_means(frame_s, first, count)
