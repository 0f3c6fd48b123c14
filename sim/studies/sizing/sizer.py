"""Finds the least value of a key that meets requirements, or the frontier of two keys."""

from collections.abc import Sequence
from dataclasses import replace

from ohmnode.sim.execution.pool import LocalPool, worker_count
from ohmnode.sim.execution.snapshot import take_snapshot
from ohmnode.sim.execution.tasks import Task, result_of
from ohmnode.sim.policy.loader import policy_name
from ohmnode.sim.policy.policy import Decide
from ohmnode.sim.results.warnings import CUT_SEASON
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.studies.sizing.evaluations import UNBROKEN, Point, Trials
from ohmnode.sim.studies.sizing.ranges import Between, read_scales
from ohmnode.sim.studies.sizing.requirements import EXAMPLES, read_requirement
from ohmnode.sim.studies.sizing.search import Scale, Search
from ohmnode.sim.studies.sizing.sizing import Sizing, readable_text
from ohmnode.sim.studies.sizing.warnings import doubts
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.progress import Progress, unreported

FRONTIER_POINTS = 9
USUAL_STEPS = {1: 30, 2: 140}  # by the number of keys


def size(
    scenario: Scenario,
    keys: str | Sequence[str],
    requirements: str | Sequence[str],
    policy: str | Decide,
    between: Between | None = None,
    *,
    engine: str | None = None,
    workers: int | None = None,
    progress: Progress = unreported,
) -> Sizing:
    """The policy is planned afresh at every step. If nothing meets the requirements, `found` is false."""
    keys = _listed(keys)
    if len(keys) not in (1, 2):
        raise InputError("--find: give one key, such as battery.capacity, or two for their frontier.")
    wanted = tuple(read_requirement(text, scenario) for text in _listed(requirements))
    if not wanted:
        raise InputError(f"Nothing is required. Give --require, such as {EXAMPLES}.")
    ranges = read_scales(scenario, keys, between)
    scales = [scale for scale, _ in ranges.values()]
    units = {key: unit for key, (_, unit) in ranges.items()}
    workers, expected = worker_count(workers), USUAL_STEPS[len(keys)]
    snapshot = take_snapshot(scenario, policy_name(policy), policy, engine, expected)

    with LocalPool(workers) as pool:
        trials = Trials(scenario, units, wanted, snapshot, pool, workers, progress, expected)
        finder = _Finder(trials)
        answers = finder.frontier(*scales) if len(scales) == 2 else finder.least(scales[0])
    shown = answers[len(answers) // 2] if answers else _nearest(trials)
    year = finder.blamed.get(shown) or trials.worst(shown)
    result = result_of(Task(trials.spans(shown)[year], snapshot, workers), progress)

    sizing = Sizing(
        scenario=scenario,
        keys=tuple(keys),
        units=units,
        between={key: (scale.low, scale.high) for key, scale in zip(keys, scales, strict=True)},
        requirements=wanted,
        policy=snapshot.name,
        steps=tuple(trials.steps.values()),
        answers=tuple(trials.step_in(point, finder.blamed[point]) for point in answers),
        shown=trials.step_in(shown, year),
        result=result,
        monotone=not finder.relapses,
        worst_year=year,
    )
    warnings = [
        *scenario.warnings,
        *result.scenario.warnings,
        *finder.warnings,
        *(each for each in result.warnings if each != CUT_SEASON or UNBROKEN not in trials.years[shown]),
        *doubts(sizing),
    ]
    return replace(sizing, warnings=tuple(dict.fromkeys(warnings)))


def _listed(texts: str | Sequence[str]) -> list[str]:
    return [texts] if isinstance(texts, str) else list(dict.fromkeys(texts))


class _Finder:
    """Runs the searches, and notes what they show beside their answers."""

    def __init__(self, trials: Trials) -> None:
        self._trials = trials
        self.blamed: dict[Point, str | None] = {}  # the year that decides each answer
        self.relapses: list[tuple[Point, Point]] = []  # a point that meets, and a larger one that does not
        self._notes: dict[str, str] = {}  # one warning of each kind

    @property
    def warnings(self) -> list[str]:
        relapses = [
            f"The result is not monotone: {self._label(met)} meets the requirements, and "
            f"{self._label(failed)} does not. So more is not always safe, and the first may be the most "
            "that you can allow."
            for met, failed in self.relapses[:1]
        ]
        return [*relapses, *self._notes.values()]

    def least(self, scale: Scale, first: Point = (), likely: float | None = None) -> list[Point]:
        """The least value of the last key, if any meets; `first` holds the value of the key before it."""
        search = Search(scale, lambda values: self._trials.passes([(*first, value) for value in values]))
        if likely is None:
            search.thoroughly()
        else:
            search.below(likely)
        if search.least is None:
            return []
        answer = (*first, search.least)
        if not first:
            search.pin_relapse()
        if relapse := search.relapse:
            self.relapses.append(((*first, relapse[0]), (*first, relapse[1])))
        self._explain(answer, None if search.just_below is None else (*first, search.just_below))
        return [answer]

    def frontier(self, first: Scale, second: Scale) -> list[Point]:
        """Spreads its points from the least of the first key that can do at all."""
        edge = Search(first, lambda values: self._trials.passes([(value, second.high) for value in values]))
        edge.thoroughly()
        start = first.low if edge.least is None else edge.least
        points: list[Point] = []
        for value in replace(first, low=start).spread(FRONTIER_POINTS if edge.least is not None else 3):
            found = self.least(second, (value,), points[-1][1] if points else None)
            if points and not self._trials.passes([(value, points[-1][1])])[0]:
                self.relapses.append((points[-1], (value, points[-1][1])))
            if found and (not points or found[0][1] < points[-1][1]):
                points += found
        return points

    def _explain(self, answer: Point, below: Point | None) -> None:
        """Looks at why the answer can go no lower."""
        trials = self._trials
        self.blamed[answer] = trials.worst_year(answer)
        if below is None:
            self._notes.setdefault(
                "edge",
                f"{self._label(answer)} is at the low end of the range, so less may do. See --between.",
            )
        elif error := trials.steps[below].error:
            self._notes.setdefault(
                "refused", f"{self._label(answer)} is the least that the scenario can take. Below it: {error}"
            )
        elif trials.worst(below) == UNBROKEN:
            self.blamed[answer] = trials.worst_year(below)
            self._notes.setdefault(
                "unbroken",
                f"Each year alone would do with less than {self._label(answer)}. The years in a row do not, "
                "as the store is not refilled between them.",
            )
        else:
            self.blamed[answer] = trials.worst_year(below)

    def _label(self, point: Point) -> str:
        pairs = zip(self._trials.units.items(), point, strict=True)
        return ", ".join(f"{key} = {readable_text(value, unit)}" for (key, unit), value in pairs)


def _nearest(trials: Trials) -> Point:
    """The point that missed by least."""
    if not trials.years:
        raise InputError(next(step.error for step in trials.steps.values()))
    return max(trials.years, key=lambda point: trials.standing(point, trials.worst(point)))
