"""Runs a planned policy through a scenario, on either engine."""

import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from ohmnode.sim.engines.batch import BatchEngine
from ohmnode.sim.engines.block import Block, Stopped
from ohmnode.sim.engines.choice import check_engine, choose_engine
from ohmnode.sim.engines.events import EventEngine
from ohmnode.sim.engines.failure import find_failure
from ohmnode.sim.engines.live_node import Process
from ohmnode.sim.engines.tally import Tally
from ohmnode.sim.inputs.sampling import Draws, Sampler
from ohmnode.sim.policy.policy import Foresight, Policy
from ohmnode.sim.results.first_run import FirstRun
from ohmnode.sim.results.frame_log import OnFrames
from ohmnode.sim.results.life import likely_frames
from ohmnode.sim.results.result import Failure, Figures, Result, ci95
from ohmnode.sim.results.timeline import Timeline
from ohmnode.sim.results.warnings import result_warnings
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.progress import Progress, unreported

__all__ = ["bare_figures", "choose_engine", "simulate"]

T = TypeVar("T")
MAX_KEPT_FRAMES = 200_000
BLOCK_FRAMES, BLOCK_RUNS = 2**18, 2**12  # the most that a thread is given at once
FORESEEN_FRAMES = 2**13  # what a thread may plan at once: Ctrl-C reaches only the main thread


def simulate(
    scenario: Scenario,
    policy: Policy,
    *,
    engine: str | None = None,
    processes: Sequence[Process] = (),
    on_frames: OnFrames | None = None,
    workers: int | None = None,
    repeats: int = 1,
    progress: Progress = unreported,
) -> Result:
    """The result does not depend on `workers`, the threads of the batch engine. By default it uses all cores.

    `repeats` helps to choose the engine: it is how many such simulations the caller has in hand.
    For a user's policy, settle the engine with `engine_for_user_policy` first.
    """
    check_engine(engine)
    progress(f"starting {policy.name}", 0.0)
    batch = _batch_engine(scenario, policy, engine, processes, repeats)

    # A first run can be simulated again when it is asked for, unless the user's code may keep a state.
    timeline: Timeline | None = None
    frames: list[Any] | None = None
    if (processes or not policy.built_in) and likely_frames(scenario) <= MAX_KEPT_FRAMES:
        timeline, frames = None if batch else [], []
        on_frames = partial(_keep_and_pass, frames, on_frames)

    start_s = time.perf_counter()
    threads = (workers or os.cpu_count() or 1) if batch else 1
    tally, threads = _tally(
        scenario, policy, batch or EventEngine(processes, timeline), on_frames, threads, progress
    )
    wall_s = time.perf_counter() - start_s
    plan_s = min(tally.plan_s / threads, wall_s)

    again = partial(_again, scenario, policy, "batch" if batch else "events", processes)
    first = FirstRun(scenario, policy.name, float(tally.scores[0]), again, frames, timeline)
    failure = find_failure(tally, policy, processes, compiled=batch is not None)
    result = result_of(tally, policy, first, failure, "batch" if batch else "events", wall_s - plan_s, plan_s)
    return replace(result, warnings=(*policy.warnings, *result_warnings(result)))


def bare_figures(
    scenario: Scenario, policy: Policy, engine: str, on_frames: OnFrames | None = None
) -> Figures:
    """The score and the metrics alone, on one thread: for a search, which needs no causes or warnings."""
    runner = BatchEngine(scenario.plant_in_weather, policy) if engine == "batch" else EventEngine()
    return _tally(scenario, policy, runner, on_frames, 1, unreported)[0].figures()


def result_of(
    tally: Tally,
    policy: Policy,
    first: FirstRun,
    failure: Failure | None,
    engine: str,
    simulate_s: float,
    plan_s: float = 0.0,
) -> Result:
    """Without its warnings. `plan_s` is what planning took during the runs."""
    return Result(
        **tally.figures(),
        score_unit=tally.scenario.score_unit,
        score_ci95=ci95(tally.scores),
        failure_cause=failure.cause if failure else None,
        failure=failure,
        in_sample=policy.in_sample,
        table_bytes=policy.table_bytes,
        engine=engine,
        simulate_s=simulate_s,
        plan_s=policy.plan_s + plan_s,
        scores=tally.scores,
        scenario=tally.scenario,
        planned=policy,
        first_run=first.frame_table,
        first_run_frames=first.feed,
        first_run_events=first.timeline,
    )


def _batch_engine(
    scenario: Scenario, policy: Policy, engine: str | None, processes: Sequence[Process], repeats: int
) -> BatchEngine | None:
    if processes and engine == "batch":
        raise InputError("Processes of your own need the events engine: the batch engine has no simpy.")
    if processes or (engine or choose_engine(scenario, policy, repeats)) == "events":
        return None
    return BatchEngine(scenario.plant_in_weather, policy)


def _tally(
    scenario: Scenario,
    policy: Policy,
    engine: BatchEngine | EventEngine,
    on_frames: OnFrames | None,
    threads: int,
    progress: Progress,
) -> tuple[Tally, int]:
    """All runs added up, and how many threads that took."""
    fitting = (FORESEEN_FRAMES if policy.foresee else BLOCK_FRAMES) // scenario.frames
    runs_a_block = min(max(fitting, 1), BLOCK_RUNS)
    if policy.foresee and scenario.frames > FORESEEN_FRAMES:
        threads = 1
    if policy.foresee and not scenario.is_random:
        policy, runs_a_block = replace(policy, foresee=_once(policy.foresee)), 1
    firsts = range(0, scenario.runs, runs_a_block)
    sampler, tally, stop = Sampler(scenario), Tally(scenario), threading.Event()
    done_frames, all_frames = 0, scenario.runs * likely_frames(scenario)

    def count(frames: int) -> None:
        nonlocal done_frames
        if stop.is_set():
            raise Stopped
        done_frames += frames
        progress(f"simulating {policy.name}", min(done_frames / all_frames, 1.0))

    def run_block(first: int) -> tuple[Block, Any]:
        runs = range(first, min(first + runs_a_block, scenario.runs))
        block = Block(scenario, policy, sampler, runs, on_frames, count)
        return block, engine.run(block)

    threads = min(threads, len(firsts))
    for block, states in _in_order(run_block, firsts, threads, stop):
        tally.add(block, states)
    return tally, threads


def _in_order(work: Callable[[int], T], items: range, threads: int, stop: threading.Event) -> Iterator[T]:
    """Like `map` over threads, but with only a few results waiting at a time."""
    if threads == 1:
        yield from map(work, items)
        return
    waiting: deque[Future[T]] = deque()
    pool = ThreadPoolExecutor(threads)
    try:
        for item in items:
            waiting.append(pool.submit(work, item))
            if len(waiting) > 2 * threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def _once(foresee: Callable[[Draws], Foresight]) -> Callable[[Draws], Foresight]:
    """Where nothing is random, one plan serves every run."""
    plans: list[Foresight] = []
    lock = threading.Lock()

    def shared(draws: Draws) -> Foresight:
        with lock:
            if not plans:
                plans.append(foresee(draws))
        return plans[0]

    return shared


def _keep_and_pass(kept: list[Any], on_frames: OnFrames | None, frames: Any) -> None:
    kept.append(frames)
    if on_frames:
        on_frames(frames)


def _again(
    scenario: Scenario,
    policy: Policy,
    engine: str,
    processes: Sequence[Process],
    on_frames: OnFrames | None,
    timeline: Timeline | None,
) -> float:
    compiled = engine == "batch" and timeline is None
    runner = BatchEngine(scenario.plant_in_weather, policy) if compiled else EventEngine(processes, timeline)
    return float(_tally(replace(scenario, runs=1), policy, runner, on_frames, 1, unreported)[0].scores[0])
