"""A piecewise-constant time series."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ohmnode.sim.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Steps:
    """A value that holds from each edge to the next; there is one more edge than values."""

    edges_s: Floats
    values: Floats

    def frame_means(self, frame_s: float, first: int, count: int) -> Floats:
        """The mean over each of `count` frames from frame `first`, so that no energy is made or lost."""
        if (whole := self._in_whole_frames(frame_s, first, count)) is not None:
            return whole
        cuts_s: Floats = np.arange(first, first + count + 1.0) * frame_s
        last_step = len(self.values) - 1
        edges = self._last_edges(cuts_s)
        opens_in = np.clip(edges[:-1], 0, last_step)
        closes_in = np.clip(edges[1:] - (self.edges_s[edges[1:]] == cuts_s[1:]), 0, last_step)
        means = self.values[opens_in]
        mixed = np.flatnonzero(closes_in > opens_in)
        if len(mixed):
            # Sums start at each frame, not at the trace's start, so a dark frame is exactly zero.
            opens, closes = opens_in[mixed], closes_in[mixed]
            low, high = opens[0], closes[-1] + 1
            areas = self.values[low:high] * np.diff(self.edges_s[low : high + 1])
            inner = np.add.reduceat(areas, np.column_stack([opens + 1, closes]).ravel() - low)[::2]
            head = self.values[opens] * (self.edges_s[opens + 1] - cuts_s[mixed])
            tail = self.values[closes] * (cuts_s[mixed + 1] - self.edges_s[closes])
            means[mixed] = (head + np.where(closes > opens + 1, inner, 0.0) + tail) / frame_s
        return means

    def _in_whole_frames(self, frame_s: float, first: int, count: int) -> Floats | None:
        """The usual case, many times faster: each step holds whole frames."""
        low = int(np.searchsorted(self.edges_s, first * frame_s, "right")) - 1
        high = int(np.searchsorted(self.edges_s, (first + count) * frame_s, "left"))
        if not 0 <= low < high <= min(low + count, len(self.values)):
            return None
        inner = np.rint(self.edges_s[low + 1 : high] / frame_s)
        if (inner * frame_s != self.edges_s[low + 1 : high]).any():
            return None
        return np.repeat(
            self.values[low:high], np.diff(inner, prepend=first, append=first + count).astype(np.intp)
        )

    def _last_edges(self, times_s: Floats) -> NDArray[np.intp]:
        """The last edge at or before each of rising times. The fewer are sought among the more."""
        low, high = np.searchsorted(self.edges_s, times_s[[0, -1]], "right")
        if high - low > len(times_s):
            return np.searchsorted(self.edges_s, times_s, "right") - 1
        firsts = np.searchsorted(times_s, self.edges_s[low:high], "left")
        return np.repeat(np.arange(low - 1, high), np.diff(firsts, prepend=0, append=len(times_s)))
