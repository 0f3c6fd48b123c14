"""A scan and a bisection for the least value that passes a test, with a check that it is monotone."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from ohmnode.sim.studies.sizing.notation import Notation

PRECISION = 0.002
SCAN = 13
NEARBY = (0.7, 0.9, 0.98, 1.02, 1.1, 1.4)  # times the answer: the values that check it is monotone
SMALLEST_SHARE = 1e-6  # of the top of a range that starts at zero

Test = Callable[[Sequence[float]], list[bool | None]]
"""Whether each value passes; None for one that cannot be tried. It gets several, to run in parallel."""


@dataclass(frozen=True)
class Scale:
    """The range that is searched."""

    low: float
    high: float
    is_whole: bool = False
    is_linear: bool = False  # as decibels and degrees must be; otherwise logarithmic
    unit_size: float = 1.0  # of the unit in which values are printed

    def spread(self, count: int) -> list[float]:
        """Rising values that include both ends."""
        shares = [place / (count - 1) for place in range(1, count - 1)]
        return sorted({self.low, self.high, *(self._along(self.low, self.high, share) for share in shares)})

    def middle(self, low: float, high: float) -> float | None:
        """The midpoint; None once the two are within the search's precision."""
        size = self.high - self.low if self.is_linear else high
        middle = self._along(low, high, 0.5)
        is_wide = self.is_whole or high - low > PRECISION * size
        return middle if is_wide and low < middle < high else None

    def nearby(self, value: float) -> list[float]:
        span = self.high - self.low
        near = [value + (ratio - 1) * span / 4 if self.is_linear else value * ratio for ratio in NEARBY]
        return sorted({self._within(each) for each in near})

    def _along(self, low: float, high: float, share: float) -> float:
        start = max(low, 1.0 if self.is_whole else SMALLEST_SHARE * self.high)
        if self.is_linear or (self.is_whole and high < 4 * start):
            return self._within(low + (high - low) * share)
        return self._within(start * (high / start) ** share)

    def rounded(self, value: float) -> float:
        if self.is_whole:
            return float(math.floor(value + 0.5))
        return Notation("", self.unit_size).rounded(value)

    def _within(self, value: float) -> float:
        return min(max(self.rounded(value), self.low), self.high)


class Search:
    def __init__(self, scale: Scale, test: Test) -> None:
        self._scale, self._test = scale, test
        self.passes: dict[float, bool | None] = {}

    @property
    def least(self) -> float | None:
        return min((value for value, passed in self.passes.items() if passed), default=None)

    @property
    def just_below(self) -> float | None:
        """The greatest value that was tried below the least that passes."""
        least = self.least
        return max((value for value in self.passes if least is not None and value < least), default=None)

    @property
    def reversal(self) -> tuple[float, float] | None:
        """The first value that passes while the next one above it fails, and that one."""
        tried = sorted(value for value, passed in self.passes.items() if passed is not None)
        return next(
            (pair for pair in pairwise(tried) if self.passes[pair[0]] and not self.passes[pair[1]]), None
        )

    def scan_and_bisect(self) -> None:
        """Scans the whole range first: bisection alone would assume that the test is monotone."""
        self._try(self._scale.spread(SCAN))
        settled = None
        while (least := self._bisected()) != settled and least is not None:
            settled = least
            self._try(self._scale.nearby(least))

    def bisect_below(self, likely: float) -> None:
        """Skips the scan, given a value that is expected to pass."""
        self._try([self._scale.low, likely])
        if self._bisected() is None:
            self.scan_and_bisect()

    def bisect_reversal(self) -> None:
        """Bisects the interval in which passing first turns to failing."""
        while (pair := self.reversal) and (middle := self._scale.middle(*pair)) is not None:
            if middle in self.passes:  # the scenario cannot take it
                break
            self._try([middle])

    def _bisected(self) -> float | None:
        while (high := self.least) is not None and (low := self.just_below) is not None:
            middle = self._scale.middle(low, high)
            if middle is None:
                break
            self._try([middle])
        return self.least

    def _try(self, values: Sequence[float]) -> None:
        fresh = [value for value in dict.fromkeys(values) if value not in self.passes]
        self.passes.update(zip(fresh, self._test(fresh), strict=True))
