"""The model's voltage through the days of a log. It starts at the first reading, and is never corrected."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ohmnode.mpy_port.model.battery import level_at
from ohmnode.node.storage import Storage
from ohmnode.sim.engines.simulation import bare_figures
from ohmnode.sim.execution.tasks import Planned
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.studies.fitting.readings import Readings, real_weather
from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.traces.gaps import running_sums
from ohmnode.sim.traces.steps import Steps
from ohmnode.sim.traces.trace import DAY_S


@dataclass(frozen=True)
class Course:
    edges_s: Floats  # of the frames
    volts: Floats  # at each edge: the terminals of the sleeping node
    harvest_w: Floats  # in each frame
    is_down: np.ndarray  # at any time in each frame

    def at(self, times_s: Floats, is_daily: bool) -> Floats:
        if not is_daily or self.edges_s[1] > 1.5 * DAY_S:
            return np.interp(times_s, self.edges_s, self.volts)
        return self._daily(self.volts[1:], times_s)

    def harvest_at(self, times_s: Floats, is_daily: bool) -> Floats:
        return self._daily(self.harvest_w, times_s) if is_daily else self.harvest_w[self.frames_at(times_s)]

    def frames_at(self, times_s: Floats) -> np.ndarray:
        return np.asarray((np.searchsorted(self.edges_s, times_s) - 1).clip(0, len(self.harvest_w) - 1))

    @property
    def brownouts_s(self) -> Floats:
        """The start of each frame in which the node goes down."""
        return np.asarray(self.edges_s[:-1][self.is_down & ~np.append(False, self.is_down[:-1])])

    def _daily(self, values: Floats, noons_s: Floats) -> Floats:
        opens, closes = (
            running_sums(Steps(self.edges_s, values), noons_s + side * DAY_S / 2) for side in (-1, 1)
        )
        return np.asarray((closes[0] - opens[0]) / (closes[1] - opens[1]))


def in_days_of(scenario: Scenario, readings: Readings, first_v: float) -> Scenario:
    """One run through the log's days, from the level that `first_v` shows."""
    weather, storage = real_weather(scenario).part(readings.span), scenario.plant.storage
    plant = replace(scenario.plant, storage=replace(storage, initial_j=shown_level_j(storage, first_v)))
    frames = weather.frames(plant.frame_s)
    return replace(scenario, plant=plant, harvest=weather, frames=frames, runs=1, train=(), assumed=None)


def shown_level_j(storage: Storage, volts: float) -> float:
    return min(max(level_at(storage, volts), 0.0), storage.capacity_j)


def course_of(
    planned: Planned, scenario: Scenario, readings: Readings, first_v: float | None = None
) -> Course:
    first_v = float(readings.volts[0]) if first_v is None else first_v
    node, chunks = in_days_of(scenario, readings, first_v), list[tuple[Any, ...]]()

    def take(frames: Any) -> None:
        chunks.append((frames["voltage_v"].copy(), frames["harvest_w"].copy(), frames["down_s"] > 0))

    bare_figures(node, planned.policy_on(node), planned.engine, take)
    volts, harvest_w, is_down = map(np.concatenate, zip(*chunks, strict=True))
    return Course(
        np.arange(node.frames + 1.0) * node.plant.frame_s, np.append(first_v, volts), harvest_w, is_down
    )
