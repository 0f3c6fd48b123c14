"""Searches a policy's settings by differential evolution, and scores the best on the scenario's own run."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from ohmnode.sim.engines.choice import check_engine
from ohmnode.sim.engines.compile_check import engine_for_user_policy
from ohmnode.sim.engines.simulation import bare_figures, simulate
from ohmnode.sim.execution.pool import worker_count
from ohmnode.sim.planning.catalogue import CATALOGUE, FUTURE, check_policy, plan
from ohmnode.sim.planning.parameters import BUILT_IN, check_parameters
from ohmnode.sim.policy.loader import policy_name
from ohmnode.sim.policy.policy import Decide
from ohmnode.sim.results.result import Figures, Result
from ohmnode.sim.scenario.loading import with_settings
from ohmnode.sim.scenario.overlap import is_in_sample
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.studies.tuning.free_keys import Ranges, free_keys
from ohmnode.sim.studies.tuning.trials import trials_of
from ohmnode.sim.studies.tuning.tuning import Tuning
from ohmnode.sim.support.errors import InputError, PolicyError
from ohmnode.sim.support.formatting import either
from ohmnode.sim.support.progress import Progress, unreported

POPULATION, LEAST_POPULATION, GENERATIONS = 3, 10, 14  # the first is for each number that is searched
REFUSED = 1e6  # the loss of settings that clash with each other
NEXT_TO_NOTHING = 1e-9
NEAR_AN_END = 0.02


def tune(
    scenario: Scenario,
    policy: str | Decide,
    ranges: Ranges | None = None,
    *,
    engine: str | None = None,
    workers: int | None = None,
    progress: Progress = unreported,
) -> Tuning:
    check_engine(engine)
    check_policy(policy, scenario)
    name = policy_name(policy)
    scenario.require_score("tuning")
    if name in CATALOGUE and CATALOGUE[name].off_board == FUTURE:
        raise InputError(f"`{name}` knows the future, so it has nothing to learn from other weather.")
    search = _Search(scenario.planned_for, policy, ranges or {}, engine, progress)
    tuned = search.best(worker_count(workers))

    def scored(settings: dict[str, str]) -> Result:
        changed = with_settings(scenario, settings)
        planned = plan(changed, policy, progress)
        if settings:
            learnt = changed.planned_for
            planned = replace(
                planned, in_sample=is_in_sample(learnt, changed), training=learnt.training_traces
            )
        return simulate(changed, planned, engine=search.engine, progress=progress)

    trials = zip(search.trials, search.figures(tuned), strict=True)
    failed = dict.fromkeys(trial.name for trial, figures in trials if figures["brownouts"])
    return Tuning(
        tuned=tuned,
        result=scored(tuned),
        before=scored({}),
        failed_trials=tuple(failed),
        at_an_end=search.at_an_end,
        makes_no_difference=search.makes_no_difference,
    )


class _PolicyFailed(Exception):
    """Carries a `PolicyError` past SciPy, which takes any `ValueError` for a fault of its workers."""


class _Search:
    def __init__(
        self,
        scenario: Scenario,
        policy: str | Decide,
        ranges: Ranges,
        engine: str | None,
        progress: Progress,
    ) -> None:
        planned = plan(scenario, policy, progress)
        others = [name for each in BUILT_IN.values() for name in each if name in scenario.rules.parameters]
        check_parameters(scenario, {planned.name: [*planned.parameters, *others]})  # one file may hold all
        keys = free_keys(scenario, planned, ranges)
        self._scenario, self._policy, self._keys, self._progress = scenario, policy, keys, progress
        self.trials = trials_of(scenario)
        self._start = [number for key in keys for number in key.start]
        self._population = max(POPULATION, math.ceil(LEAST_POPULATION / len(self._start)))
        self._tries = self._population * len(self._start) * (GENERATIONS + 1)
        self._losses: dict[tuple[str, ...], float] = {}
        self._done, self._refusal = 0, ""
        self._ranged = [*ranges] or ([] if planned.built_in else [key.key for key in keys])
        self.makes_no_difference = False
        self.at_an_end: tuple[str, ...] = ()  # of its range, where a wider one can be given
        self.engine = engine or "batch"
        if not planned.built_in:
            self.engine = engine_for_user_policy(self.trials[0].of(scenario), planned, engine, self._tries)

    def best(self, threads: int) -> dict[str, str]:
        from scipy.optimize import differential_evolution

        pool = ThreadPoolExecutor(threads if self.engine == "batch" else 1)
        try:
            found = differential_evolution(
                self._loss,
                [(0.0, 1.0)] * len(self._start),
                x0=self._start,
                popsize=self._population,
                maxiter=GENERATIONS,
                tol=0.0,
                seed=0,
                polish=False,
                updating="deferred",  # so that the answer does not depend on the threads
                workers=pool.map,
            )
        except _PolicyFailed as failed:
            raise PolicyError(str(failed)) from None
        finally:
            pool.shutdown(cancel_futures=True)
        if found.fun >= REFUSED:
            raise InputError(f"Nothing in the ranges to tune is allowed. For one: {self._refusal}")
        if len({loss for loss in self._losses.values() if loss < REFUSED}) == 1 < len(self._losses):
            self.makes_no_difference = True
            return self._settings(self._start)
        if self._ranged:  # each such key has one number
            ends = zip(self._ranged, found.x, strict=True)
            self.at_an_end = tuple(key for key, share in ends if not NEAR_AN_END < share < 1.0 - NEAR_AN_END)
        return self._settings(found.x)

    def figures(self, settings: dict[str, str]) -> list[Figures]:
        scenario = with_settings(self._scenario, settings)
        planned = plan(scenario, self._policy)
        return [bare_figures(trial.of(scenario), planned, self.engine) for trial in self.trials]

    def _settings(self, numbers: Sequence[float]) -> dict[str, str]:
        remaining = iter(map(float, numbers))
        return {key.key: key.setting([next(remaining) for _ in key.start]) for key in self._keys}

    def _loss(self, numbers: Sequence[float]) -> float:
        """In logarithms, so that a copy which no setting survives does not outweigh the rest.

        A first brown-out costs as much as half of that copy's score.
        """
        settings = self._settings(numbers)
        self._done += 1
        self._progress("Tuning", min(self._done / self._tries, 1.0))
        if (texts := tuple(settings.values())) not in self._losses:
            try:
                self._losses[texts] = sum(
                    trial.weight * (math.log1p(each["brownouts"]) - math.log(each["score"] + NEXT_TO_NOTHING))
                    for trial, each in zip(self.trials, self.figures(settings), strict=True)
                )
            except PolicyError as error:
                tried = either([f"{key} = {text}" for key, text in settings.items()], "and")
                raise _PolicyFailed(
                    f"{error} That was with {tried}. Narrow the ranges with --free."
                ) from None
            except InputError as error:
                self._losses[texts], self._refusal = REFUSED, str(error)
        return self._losses[texts]
