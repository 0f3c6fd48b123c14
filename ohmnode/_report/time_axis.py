"""A run's time on an axis: dates where the weather has them, else the time since the start."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from ohmnode._report.charts import Unit, time_unit
from ohmnode.mpy_port.model.observation import DAY_S
from ohmnode.sim.inputs.weather import Weather
from ohmnode.sim.results.verdict import follows_calendar
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.support.formatting import day_text


@dataclass(frozen=True)
class TimeAxis:
    start_s: float
    end_s: float
    unit: Unit
    opening: datetime | None = None  # the date at 0 s
    has_years: bool = False  # a typical year belongs to none

    def at(self, times_s: ArrayLike) -> Floats:
        """Where times lie on the axis."""
        offset = 0.0 if self.opening is None else (self.opening - _epoch()) / timedelta(days=1)
        return np.asarray(times_s, np.float64) / self.unit.size + offset

    def label_axis(self, axes: Axes, narrow: bool) -> None:
        axes.set_xlim(*self.at([self.start_s, self.end_s]))
        if self.opening is None:
            axes.xaxis.set_major_locator(MaxNLocator(5 if narrow else 10, steps=[1, 2, 5, 10]))
            axes.set_xlabel(self.unit.of("Time from the start"))
            return
        year = "%Y" if self.has_years else "%b"
        in_days = 4 * DAY_S <= self.end_s - self.start_s < 120 * DAY_S  # round dates put the 1st on the 31st
        least, most = (2, 5) if narrow else (4, 13)
        ticks = dates.AutoDateLocator(UTC, least, most, interval_multiples=not in_days)
        formats = [year, "%b", "%d %b", "%H:%M", "%H:%M", "%H:%M:%S"]
        firsts = ["", year, "%d %b", "%d %b", "%H:%M", "%H:%M:%S"]
        axes.xaxis.set_major_locator(ticks)
        axes.xaxis.set_major_formatter(
            dates.ConciseDateFormatter(ticks, UTC, formats, zero_formats=firsts, show_offset=False)
        )
        first = self.opening + timedelta(seconds=self.start_s)
        since = day_text(first) if self.has_years else f"{first.day} {first:%b}"
        axes.set_xlabel(f"{'Date' if self.end_s - self.start_s > 2 * DAY_S else 'Time'}, from {since}")


def time_axis(scenario: Scenario, start_s: float, end_s: float) -> TimeAxis:
    weather, span_s = scenario.harvest, end_s - start_s
    if (
        isinstance(weather, Weather)
        and weather.start
        and span_s >= 600
        and follows_calendar(scenario, weather)
    ):
        return TimeAxis(start_s, end_s, Unit(DAY_S, ""), weather.start, not weather.typical)
    return TimeAxis(start_s, end_s, time_unit(min(end_s, 30 * span_s)))


def _epoch() -> datetime:
    return datetime.fromisoformat(dates.get_epoch())
