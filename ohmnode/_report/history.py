"""A policy's first run, downsampled to a size that a figure can show, however long the run is."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ohmnode.node.storage import health_at
from ohmnode.sim.results.result import Result
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.arrays import Floats, stretches

MAX_SLOTS = 200_000  # ten years in half-hours


@dataclass(frozen=True, eq=False)
class History:
    """A value for each slot: one frame, or in a long run a few. `level_j` has one for each edge.

    Levels are what a new store holds at that state of charge.
    """

    edges_s: Floats
    level_j: Floats
    lowest_j: Floats
    highest_j: Floats
    harvest_w: Floats
    service: Floats  # packets delivered a frame, or bit/s
    down: Floats  # the share of the time
    frost: Floats  # the share of the time in which it is too cold to charge
    heat: Floats  # and too hot
    ran_out: bool = False  # whether it is down because its life is over, which is no failure

    def means(self, values: Floats, cuts_s: Floats) -> Floats:
        """The mean between each cut and the next; NaN where that is outside the run."""
        areas = np.concatenate([[0.0], np.cumsum(values * np.diff(self.edges_s))])
        spans_s = np.diff(np.clip(cuts_s, 0.0, self.edges_s[-1]))
        sums = np.diff(np.interp(cuts_s, self.edges_s, areas))
        return np.asarray(sums / np.where(spans_s > 0, spans_s, np.nan))

    def excerpt(self, start_s: float, end_s: float, most_slots: int) -> "History":
        """The slots between two times, merged until they are few enough to draw."""
        first = max(int(np.searchsorted(self.edges_s, start_s, "right")) - 1, 0)
        last = min(int(np.searchsorted(self.edges_s, end_s, "left")), len(self.down))
        opens = np.arange(first, last, math.ceil((last - first) / most_slots))
        edges = np.append(opens, last)
        cuts_s = self.edges_s[edges]
        return History(
            edges_s=cuts_s,
            level_j=self.level_j[edges],
            lowest_j=np.minimum.reduceat(self.lowest_j[:last], opens),
            highest_j=np.maximum.reduceat(self.highest_j[:last], opens),
            harvest_w=self.means(self.harvest_w, cuts_s),
            service=self.means(self.service, cuts_s),
            down=self.means(self.down, cuts_s),
            frost=self.means(self.frost, cuts_s),
            heat=self.means(self.heat, cuts_s),
            ran_out=self.ran_out,
        )

    def spans_s(self, shares: Floats) -> list[tuple[float, float]]:
        """The start and end of each stretch of slots in which a share, such as `down`, is above zero."""
        return [(start_s, end_s) for start_s, end_s in self.edges_s[stretches(shares > 0)]]

    def worst_start_s(self, length_s: float) -> float:
        """Where the stretch begins with the most time down; then the least service; then the least stored."""
        slots = min(max(round(length_s / self.edges_s[1]), 1), len(self.down))

        def sums(values: Floats) -> Floats:
            running = np.concatenate([[0.0], np.cumsum(values / (np.abs(values).max() or 1.0))])
            return np.asarray(running[slots:] - running[:-slots]).round(6)  # so that rounding breaks no tie

        order = np.lexsort([sums(self.harvest_w), sums(self.lowest_j), sums(self.service), -sums(self.down)])
        first = int(order[0])
        if self.down[first : first + slots].min() == 1:  # down throughout, so show the brown-out instead
            ups = np.flatnonzero(self.down[:first] < 1)
            first = max(int(ups[-1]) - slots // 2, 0) if len(ups) else 0
        return float(self.edges_s[first])


class Recorder:
    """Takes a run's frames in order, a chunk at a time."""

    def __init__(self, scenario: Scenario) -> None:
        self._plant = scenario.plant
        self._slot_frames = math.ceil(scenario.frames / MAX_SLOTS)
        self._edges = np.append(np.arange(0, scenario.frames, self._slot_frames), scenario.frames)
        slots = len(self._edges) - 1
        self._seen = 0
        self._sums = np.zeros((5, slots))
        self._level_j = np.full(slots + 1, self._plant.storage.initial_j, np.float64)
        self._lowest_j = np.full(slots, np.inf)
        self._highest_j = np.full(slots, -np.inf)

    def take(self, frames: NDArray[Any]) -> None:
        plant, levels_j = self._plant, frames["battery_j"]
        if plant.storage.faded or plant.storage.fade_per_s:
            levels_j = levels_j / [health_at(plant.storage, time_s) for time_s in frames["time_s"].tolist()]
        slot_of_frame = np.arange(self._seen, self._seen + len(frames)) // self._slot_frames
        self._seen += len(frames)
        slots, opens, counts = np.unique(slot_of_frame, return_index=True, return_counts=True)
        columns = [
            frames["harvest_w"],
            frames["delivered" if plant.radio.has_packets else "score"],
            frames["down_s"] / plant.frame_s,
            frames["cell_c"] < plant.charger.min_charge_c,
            frames["cell_c"] > plant.charger.max_charge_c,
        ]
        self._sums[:, slots] += np.add.reduceat(np.array(columns, np.float64), opens, axis=1)
        self._level_j[slots + 1] = levels_j[opens + counts - 1]
        self._lowest_j[slots] = np.minimum(self._lowest_j[slots], np.minimum.reduceat(levels_j, opens))
        self._highest_j[slots] = np.maximum(self._highest_j[slots], np.maximum.reduceat(levels_j, opens))

    def history(self, ran_out: bool = False) -> History:
        """A run that ended before the scenario's last frame is down from then on."""
        unseen = np.diff(np.maximum(self._edges, self._seen))
        harvest_w, service, down, frost, heat = self._sums / np.diff(self._edges)
        down += unseen / np.diff(self._edges)
        last = math.ceil(self._seen / self._slot_frames)
        self._level_j[last:] = self._level_j[last]
        return History(
            edges_s=self._edges * float(self._plant.frame_s),
            level_j=self._level_j,
            lowest_j=np.minimum(self._lowest_j, self._level_j[:-1]),
            highest_j=np.maximum(self._highest_j, self._level_j[:-1]),
            harvest_w=harvest_w,
            service=service,
            down=down,
            frost=frost,
            heat=heat,
            ran_out=ran_out,
        )


def history_of(result: Result, longest: Scenario | None = None) -> History:
    """`longest` is a run that is shown beside it, if that has more frames."""
    recorder = Recorder(longest or result.scenario)
    result.first_run_frames(recorder.take)
    return recorder.history(result.failure_cause == "drained")
