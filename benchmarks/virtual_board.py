"""`emulate` against a bare simpy loop: the cost of a wake, and memory over a longer run."""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from engines import BARE_FRAMES, bare_loop
from figure import Figure, best_seconds, output_and_megabytes

CASE = Path(__file__).parents[1] / "tests" / "cases" / "firmware"
COMMAND = [
    sys.executable,
    "-m",
    "ohmnode",
    "emulate",
    str(CASE / "soil.toml"),
    "--main",
    str(CASE / "soil.py"),
]


def measure() -> Iterator[Figure]:
    answers = []

    def winter() -> None:
        answers.append(
            json.loads(subprocess.run([*COMMAND, "--json"], capture_output=True, check=True).stdout)
        )

    turns = [(best_seconds(bare_loop, 3) / BARE_FRAMES, best_seconds(winter, 1)) for _ in range(2)]
    (bare_s, winter_s), wakes = map(min, zip(*turns, strict=True)), answers[0]["resets"]["deep_sleep"] + 1
    method = (
        f"`tests/cases/firmware/soil.py` on CPython: {winter_s:.3g} s for the whole command's {wakes:,} wakes"
    )
    yield Figure("`emulate`, a wake", winter_s / wakes / bare_s, "bare frames", method, at_most=1500)

    weather = [*COMMAND[1:], "--set", "harvest.duration=450d"]
    short_mb, long_mb = (
        output_and_megabytes(*weather, "--set", f"duration={days}d")[1] for days in (45, 450)
    )
    method = (
        f"the same, peak resident size on one trace: {long_mb:.0f} MB for 450 d, {short_mb:.0f} MB for 45 d"
    )
    yield Figure("`emulate`, memory for ten times the days", long_mb / short_mb, "x", method, at_most=1.05)
