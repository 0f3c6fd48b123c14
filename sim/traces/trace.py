"""A time series read from a file, in one of four units, with its gaps unfilled."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal

import numpy as np

from ohmnode.mpy_port.model.observation import DAY_S as DAY_S
from ohmnode.sim.support.arrays import Floats, stretches

HOUR_S = 3600.0
YEAR_S = 365 * DAY_S
TYPICAL_YEAR = 2001  # the year that a typical one is dated in: any without a 29 February
SECONDS_PER_DEGREE = DAY_S / 360
SAME_PLACE_DEG = 0.5  # about 50 km

Unit = Literal["W/m2", "lx", "W", "dBm"]
Mark = tuple[float, datetime]


@dataclass(frozen=True)
class Site:
    """Degrees north and east, and how far the trace's clock is ahead of UTC, as far as they are known."""

    latitude: float | None = None
    longitude: float | None = None
    utc_offset_s: float | None = None
    seen_sun_ahead_s: float = 0.0  # estimated from the light, for a site without longitude or time zone

    @property
    def sun_ahead_s(self) -> float:
        """Mean solar time less the trace's clock."""
        if self.longitude is None or self.utc_offset_s is None:
            return self.seen_sun_ahead_s
        return self.longitude * SECONDS_PER_DEGREE - self.utc_offset_s


@dataclass(frozen=True, eq=False)
class Trace:
    """Each value holds from its edge to the next, from 0 s; NaN marks a gap."""

    name: str
    unit: Unit
    edges_s: Floats
    values: Floats
    air_c: Floats | None = None
    direct: Floats | None = None  # beam irradiance, normal to the sun
    diffuse: Floats | None = None  # sky irradiance, on the horizontal
    # The date at 0 s and wherever the calendar jumps, as over an absent 29 February. Empty without dates.
    calendar: tuple[Mark, ...] = ()
    start_of_day_s: float = 0.0  # on the trace's own clock
    site: Site = Site()
    typical: bool = False
    tilted: bool = False
    made_up: bool = False  # a line above its table says so
    format: str = ""
    column: str = ""
    file_unit: str = ""
    air_column: str = ""
    air_warning: str = ""  # what was assumed about it; a run shows this only if temperature matters
    samples: int = 0  # data rows, the missing ones included
    missing: int = 0
    step_s: float = 0.0
    mean: float = 0.0
    warnings: tuple[str, ...] = ()

    @property
    def duration_s(self) -> float:
        return float(self.edges_s[-1])

    @property
    def solar_start_of_day_s(self) -> float:
        return (self.start_of_day_s + self.site.sun_ahead_s) % DAY_S

    def date_at(self, time_s: float) -> datetime:
        return date_at(self.calendar, time_s)

    def label_at(self, time_s: float) -> str:
        if not self.calendar:
            return f"{time_s:.6g} s"
        date = self.date_at(time_s + 0.5)
        return f"{date.day} {date:%b %H:%M}" if self.typical else f"{date:%Y-%m-%d %H:%M}"

    def clock_s(self, times_s: Floats) -> Floats:
        """`date_at` for many times, as seconds since 1970 on the trace's own clock."""
        return clock_s(self.calendar, times_s)

    def gaps(self) -> Floats:
        """A row for each missing stretch: its start and its end."""
        return self.edges_s[stretches(np.isnan(self.values))]


def date_at(calendar: tuple[Mark, ...], time_s: float) -> datetime:
    at_s, date = max((mark for mark in calendar if mark[0] <= time_s), default=calendar[0])
    return date + timedelta(seconds=time_s - at_s)


def clock_s(calendar: tuple[Mark, ...], times_s: Floats) -> Floats:
    marks_s = np.array([at_s for at_s, _ in calendar])
    ahead_s = np.array([since_1970_s(date) - at_s for at_s, date in calendar])
    latest = np.maximum(np.searchsorted(marks_s, times_s, "right") - 1, 0)
    return np.asarray(times_s + ahead_s[latest])


def since_1970_s(date: datetime) -> float:
    return (date - datetime(1970, 1, 1)).total_seconds()


def as_date(seconds: float) -> datetime:
    return datetime(1970, 1, 1) + timedelta(seconds=seconds)
