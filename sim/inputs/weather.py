"""A harvest cut into frames: what the rest of ohmnode knows of a trace."""

from calendar import isleap
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np

from ohmnode.mpy_port.model.observation import DAY_S, NO_DATE
from ohmnode.node.clock import Clock, day_of_year
from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.traces.steps import Steps
from ohmnode.sim.traces.trace import Mark, Site, date_at

ROOM_C = 20.0  # what a policy is told where no temperature is known


@dataclass(frozen=True, eq=False)
class Weather:
    """Harvested power and air temperature over time, from 0 s, without gaps."""

    harvest_w: Steps
    air_c: Steps | None = None
    start_of_day_s: float = 0.0  # the policy's clock at 0 s: mean solar time where the site is known
    start: datetime | None = None  # None if the trace has no dates
    leap_days: bool = False  # whether its calendar has them; a typical year and some records do not
    calendar: tuple[Mark, ...] = field(default=(), compare=False)  # as a trace's
    site: Site = field(default=Site(), compare=False)
    made_up: bool = field(default=False, compare=False)
    typical: bool = field(default=False, compare=False)  # a typical year, made of months from many
    name: str = field(default="", compare=False)
    seasons: int = field(default=1, compare=False)  # how often the trace holds this one, which is the first
    warnings: tuple[str, ...] = field(default=(), compare=False)

    @property
    def duration_s(self) -> float:
        return float(self.harvest_w.edges_s[-1])

    def date_at(self, time_s: float) -> datetime:
        """For weather with a `start`."""
        assert self.start
        return date_at(self.calendar or ((0.0, self.start),), time_s)

    @property
    def solar_start(self) -> datetime | None:
        """`start` on the policy's clock."""
        if self.start is None:
            return None
        midnight = self.start.replace(hour=0, minute=0, second=0, microsecond=0, tzinfo=None)
        stamp_s = (self.start.replace(tzinfo=None) - midnight).total_seconds()
        of_day_s = self.start_of_day_s % DAY_S
        return midnight + timedelta(days=round((stamp_s - of_day_s) / DAY_S), seconds=of_day_s)

    @property
    def clock(self) -> Clock:
        day = NO_DATE
        if (start := self.solar_start) and self.leap_days:
            day = (start - datetime(2000, 1, 1)).days % 1461
        elif start:
            day = start.timetuple().tm_yday - 1 - (isleap(start.year) and start.month > 2)
        return Clock(self.start_of_day_s % DAY_S, day, self.leap_days)

    def days_of_year(self, days: int) -> set[int]:
        """The days of the year in its first `days`."""
        return set(day_of_year(self.clock.day + np.arange(min(days, 366)), self.leap_days).tolist())

    def frames(self, frame_s: float) -> int:
        """How many whole frames it holds."""
        return int(self.duration_s / frame_s * (1 + 1e-12))

    def frame_harvest_w(self, frame_s: float, first: int, count: int) -> Floats:
        return self.harvest_w.frame_means(frame_s, first, count)

    def frame_air_c(self, frame_s: float, first: int, count: int) -> Floats:
        if self.air_c is None:
            return np.full(count, ROOM_C)
        return self.air_c.frame_means(frame_s, first, count)


def dates_of(traces: Iterable[Weather]) -> set[int]:
    """The days of the year that any of these dated traces has."""
    return {day for each in traces for day in each.days_of_year(each.frames(DAY_S))}
