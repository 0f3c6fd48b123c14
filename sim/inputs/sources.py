"""Where a run's harvest and channel gains come from, apart from weather."""

from dataclasses import dataclass

import numpy as np

from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.traces.steps import Steps


@dataclass(frozen=True)
class Levels:
    """Powers that are drawn for each frame: independently, or by a Markov chain. The weights add up to 1."""

    powers_w: tuple[float, ...]
    weights: tuple[float, ...]
    air_c: float | None = None
    transitions: tuple[tuple[float, ...], ...] = ()  # of a chain, whose long-run shares are the weights

    @property
    def varies(self) -> bool:
        return (
            len({power_w for power_w, weight in zip(self.powers_w, self.weights, strict=True) if weight}) > 1
        )

    @property
    def mean_w(self) -> float:
        return float(np.dot(self.powers_w, self.weights))


@dataclass(frozen=True, eq=False)
class Channel:
    """The gain h: always 1, Rayleigh fading, or `gains`, which repeat if the run outlasts them."""

    rayleigh: bool = False
    gains: Steps | None = None

    def frame_gains(self, frame_s: float, first: int, count: int) -> Floats:
        """The gains that are not random."""
        if self.gains is None:
            return np.ones(count)
        period = max(int(self.gains.edges_s[-1] / frame_s * (1 + 1e-12)), 1)
        start = first % period
        head = self.gains.frame_means(frame_s, start, min(count, period - start))
        if len(head) == count:
            return head
        rest = count - len(head)
        return np.concatenate([head, np.resize(self.gains.frame_means(frame_s, 0, min(rest, period)), rest)])

    @property
    def varies_by_list(self) -> bool:
        return self.gains is not None and bool(np.ptp(self.gains.values))

    @property
    def mean_gain(self) -> float:
        if self.gains is None:
            return 1.0
        return float(np.average(self.gains.values, weights=np.diff(self.gains.edges_s)))

    def chance_of(self, gain: float) -> float:
        """The share of the time in which h is `gain` or more."""
        if self.gains is not None:
            return float(np.average(self.gains.values >= gain, weights=np.diff(self.gains.edges_s)))
        return float(np.exp(-gain)) if self.rayleigh else float(gain <= 1.0)

    def quantiles(self, count: int) -> Floats:
        """Gains that are equally likely, to average over: `count` of them, or one if h is constant."""
        shares = (np.arange(count) + 0.5) / count
        if self.gains is not None:
            order = np.argsort(self.gains.values)
            below_s = np.cumsum(np.diff(self.gains.edges_s)[order])
            return np.asarray(self.gains.values[order[np.searchsorted(below_s, shares * below_s[-1])]])
        return -np.log1p(-shares) if self.rayleigh else np.ones(1)
