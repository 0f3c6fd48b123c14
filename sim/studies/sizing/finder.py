"""Searches one key, or the frontier of two, and notes what limits each answer."""

from collections.abc import Callable
from dataclasses import replace

from ohmnode.sim.studies.sizing.evaluations import Evaluations, Point
from ohmnode.sim.studies.sizing.ranges import CELL_COUNTS
from ohmnode.sim.studies.sizing.runs import CONTINUOUS, Run
from ohmnode.sim.studies.sizing.search import Scale, Search

FRONTIER_POINTS = 9


class Finder:
    def __init__(self, evaluations: Evaluations) -> None:
        self._evaluations = evaluations
        self.failing: dict[Point, Point] = {}  # for an answer, the nearest point below it, if that was run
        self.reversals: list[tuple[Point, Point]] = []  # a point that meets, and a larger one that does not
        self._limits: dict[str, str] = {}  # one warning of each kind

    @property
    def warnings(self) -> list[str]:
        label = self._evaluations.label
        reversals = [
            f"The result is not monotone: {label(met)} meets the requirements, and {label(failed)} does not. "
            "So more is not always safe, and the first may be the most that you can allow."
            for met, failed in self.reversals[:1]
        ]
        return [*reversals, *self._limits.values()]

    def least(self, scale: Scale, first: Point = (), likely: float | None = None) -> list[Point]:
        """The least value of the last key, if any meets; `first` holds the value of the key before it."""
        search = Search(scale, lambda values: self._evaluations.passes([(*first, each) for each in values]))
        if likely is None:
            search.scan_and_bisect()
        else:
            search.bisect_below(likely)
        if search.least is None:
            return []
        answer = (*first, search.least)
        if not first:
            search.bisect_reversal()
        if reversal := search.reversal:
            self.reversals.append(((*first, reversal[0]), (*first, reversal[1])))
        self._note_limit(answer, None if search.just_below is None else (*first, search.just_below))
        return [answer]

    def frontier(self, first: Scale, second: Scale) -> list[Point]:
        """Its points start at the least value of the first key for which any of the second meets."""
        passes = self._evaluations.passes
        edge = Search(first, lambda values: passes([(value, second.high) for value in values]))
        edge.scan_and_bisect()
        start = first.low if edge.least is None else edge.least
        points: list[Point] = []
        for value in replace(first, low=start).spread(FRONTIER_POINTS if edge.least is not None else 3):
            found = self.least(second, (value,), points[-1][1] if points else None)
            if points and not passes([(value, points[-1][1])])[0]:
                self.reversals.append((points[-1], (value, points[-1][1])))
            if found and (not points or found[0][1] < points[-1][1]):
                points += found
        return points

    def deciding_run(self, point: Point) -> Run:
        """The run that sets an answer, which is the worst just below it; for another point, its own worst."""
        return self._at(point, self._evaluations.worst_run)

    def worst_year(self, point: Point) -> Run:
        return self._at(point, self._evaluations.worst_year)

    def _at(self, point: Point, worst: Callable[[Point], Run]) -> Run:
        """Sizing a length changes the runs from point to point, so they are matched by name."""
        name = worst(self.failing.get(point, point)).name
        return next((run for run in self._evaluations.figures[point] if run.name == name), worst(point))

    def _note_limit(self, answer: Point, below: Point | None) -> None:
        """Notes why the answer can go no lower."""
        label = self._evaluations.label(answer)
        if answer[-1] == 1 and [*self._evaluations.notations][-1] in CELL_COUNTS:
            return
        if below is None:
            self._limits.setdefault(
                "range", f"{label} is at the low end of the range, so less may do. See --between."
            )
        elif error := self._evaluations.steps[below].error:
            self._limits.setdefault(
                "invalid", f"{label} is the least that the scenario can take. Below it: {error}"
            )
        else:
            self.failing[answer] = below
            if self._evaluations.worst_run(below).name == CONTINUOUS:
                self._limits.setdefault(
                    "continuous",
                    f"Each year alone would do with less than {label}. The years in a row do not, as the "
                    "store is not refilled between them.",
                )
