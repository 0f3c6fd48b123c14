"""A risk over many node-years and a fit, each as the whole command, on made-up data."""

import json
import os
import time
from collections.abc import Iterator
from contextlib import chdir
from tempfile import TemporaryDirectory

from engines import BARE_FRAMES, bare_loop
from figure import Figure, best_seconds, output_and_megabytes

YEARS, NODES, FRAMES_A_YEAR = 15, 67, 365 * 96
SOIL = ("soil", "--set", "harvest.trace=years.csv")
RISK = ("risk", *SOIL, "--policy", "ladder", "--nodes", str(NODES), "--fresh")
TOLERANCES = ("--tolerance", "mcu.sleep_power=30 %", "--tolerance", "harvest.peak=20 %")
FIT = ("fit", *SOIL, "long.csv", "--free", "harvest.peak,mcu.sleep_power,battery.cold_factor")


def command(*arguments: str) -> tuple[dict[str, float], float, float]:
    """Its answer, and the least wall time and the most memory of three turns."""
    turns = []
    for _ in range(3):
        start = time.perf_counter()
        output, megabytes = output_and_megabytes("-m", "ohmnode", *arguments, "--json")
        turns.append((time.perf_counter() - start, megabytes))
    return json.loads(output), min(seconds for seconds, _ in turns), max(size for _, size in turns)


def measure() -> Iterator[Figure]:
    import ohmnode
    from ohmnode.sim.studies import made_up

    cores = len(os.sched_getaffinity(0))
    with TemporaryDirectory() as folder, chdir(folder):
        with open("years.csv", "w") as years, open("long.csv", "w") as log:
            print(made_up.years_text(), end="", file=years, flush=True)
            log.write(made_up.log_text(ohmnode.load("soil", {"harvest.trace": "years.csv"}), "fixed", 180))
        frame_s = best_seconds(bare_loop, 9) / BARE_FRAMES
        risk, risk_s, megabytes = command(*RISK, *TOLERANCES)
        fit_s = command(*FIT)[1]
    node_years = risk["years"] * risk["nodes"]
    method = f"`soil` with `ladder`, {node_years:,} node-years: the whole command on {cores} cores"
    yield Figure("`risk`", node_years * FRAMES_A_YEAR * frame_s / risk_s, "x bare", method, at_least=10)
    yield Figure("`risk`, memory", megabytes, "MB", "the same", at_most=1000)
    method = "three keys of `soil` to 180 days: the whole command"
    yield Figure("`fit`", fit_s / frame_s / 1e6, "million bare frames", method, at_most=10)
