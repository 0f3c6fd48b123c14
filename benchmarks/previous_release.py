"""The numba engine with the power path's keys off, against the release that did not have them."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from figure import Figure

ROOT = Path(__file__).parents[1]
RELEASE = "661c385"
TURNS = 25
TIMER = """
import sys
from dataclasses import replace
import ohmnode
from ohmnode.sim.engines.simulation import simulate
from ohmnode.sim.planning.catalogue import plan

for line in sys.stdin:
    name, policy = line.split()
    scenario = ohmnode.load(name)
    scenario = replace(scenario, runs=2_000_000 // scenario.frames)
    print(simulate(scenario, plan(scenario, policy), engine="batch", workers=1).simulate_s, flush=True)
"""


def measure() -> Iterator[Figure]:
    with ExitStack() as stack:
        old = stack.enter_context(tempfile.TemporaryDirectory())
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True)
        subprocess.run(["tar", "-x", "-C", old], input=archive.stdout, check=True)
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
        timers = [
            stack.enter_context(
                subprocess.Popen(
                    [sys.executable, "-c", TIMER],
                    cwd=folder,
                    env=os.environ | {"PYTHONPATH": folder},
                    **pipes,
                )
            )
            for folder in (old, str(ROOT))
        ]

        def seconds(timer: "subprocess.Popen[str]", job: str) -> float:
            print(job, file=timer.stdin)
            return float(timer.stdout.readline())

        for policy in ("greedy", "table"):
            turns = [[seconds(timer, f"solar {policy}") for timer in timers] for _ in range(TURNS)]
            old_s, new_s = map(min, zip(*turns, strict=True))
            method = f"`solar`, one core, against commit {RELEASE}, the least of {TURNS} turns each"
            title = f"numba engine, {policy}, with the power path's keys off"
            yield Figure(title, new_s / old_s, "times the time", method, at_most=1.1)
