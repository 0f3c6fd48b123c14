"""What every benchmark reports: a ratio to a peer measured in the same run."""

import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass

# A process inherits its parent's peak, so a small one stands between.
WATCH = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)
"""


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    unit: str
    method: str
    at_least: float | None = None
    at_most: float | None = None

    def __post_init__(self) -> None:
        assert (self.at_least, self.at_most) != (None, None), f"{self.name} has no target"

    @property
    def met(self) -> bool:
        too_low = self.at_least is not None and self.value < self.at_least
        too_high = self.at_most is not None and self.value > self.at_most
        return not (too_low or too_high)


def best_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least wall time of several tries, which leaves out compiling and a busy neighbour."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def output_and_megabytes(*arguments: str) -> tuple[bytes, float]:
    """What a new Python prints when given these arguments, and its peak resident memory."""
    command = [sys.executable, "-c", WATCH, sys.executable, "-P", *arguments]
    done = subprocess.run(command, capture_output=True, check=True)
    return done.stdout, int(done.stderr.split()[-1]) * (1 if sys.platform == "darwin" else 1024) / 1e6
