"""A sweep of year-long runs on two workers against one, and how much of its time is not simulating."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from unittest.mock import patch

import numpy as np
from figure import Figure

from ohmnode.sim.engines.batch import BatchEngine
from ohmnode.sim.scenario.loading import load
from ohmnode.sim.studies.sweep.sweeping import sweep

CELLS = 1000
RESISTANCES = 10
TURNS = 3  # one worker and two take turns, so that both meet the same machine


def measure() -> Iterator[Figure]:
    _sweep_seconds(2 * RESISTANCES, workers=2)  # loads the kernels and the weather
    alone_s, together_s, in_kernels_s = np.mean([_turn() for _ in range(TURNS)], axis=0)
    method = (
        f"{CELLS:,} cells of one year of `greedy` on `solar`, in a warm process, each written to disk: "
        f"{alone_s:.1f} s on one worker, {together_s:.1f} s on two, as means of {TURNS} turns"
    )
    yield Figure("sweep on two workers", alone_s / together_s, "x one worker", method, at_least=1.7)
    yield Figure(
        "sweep time outside the kernels",
        100 * (1 - in_kernels_s / (2 * together_s)),
        "%",
        "the same sweep: the share of both workers' wall time that is not spent in calls of the frame loop",
        at_most=30.0,
    )


def _turn() -> tuple[float, float, float]:
    """The wall time on one worker and on two, and the two's time in the kernels."""
    alone_s = _sweep_seconds(CELLS, workers=1)
    with _kernel_times() as kernel_s:
        together_s = _sweep_seconds(CELLS, workers=2)
    return alone_s, together_s, sum(kernel_s)


def _sweep_seconds(cells: int, workers: int) -> float:
    scenario = load("solar")
    grid = {
        "battery.capacity": f"100 J..10 kJ log {cells // RESISTANCES}",
        "battery.resistance": f"1..10 ohm lin {RESISTANCES}",
    }
    start = time.perf_counter()
    done = sweep(scenario, grid, "greedy", engine="batch", workers=workers, resume=False)
    seconds = time.perf_counter() - start
    assert scenario.duration_s >= 365 * 86400 and len(done.cells) == cells and not done.failed
    return seconds


@contextmanager
def _kernel_times() -> Iterator[list[float]]:
    """The CPU time of each call of the frame loop, which leaves out the wait for the GIL after it."""
    times_s: list[float] = []
    create = BatchEngine.__init__

    def create_timed(engine: BatchEngine, *arguments: Any) -> None:
        create(engine, *arguments)
        kernel = engine._kernel

        def timed(*arguments: Any) -> Any:
            start = time.thread_time()
            accepted = kernel(*arguments)
            times_s.append(time.thread_time() - start)
            return accepted

        engine._kernel = timed

    with patch.object(BatchEngine, "__init__", create_timed):
        yield times_s
