"""What a power profiler's export is reduced to."""

from dataclasses import dataclass

Steps = tuple[tuple[float, float], ...]  # amps and seconds, in order


@dataclass(frozen=True)
class Profile:
    """One wake of the whole board, without the sleep before and after it."""

    name: str
    steps: Steps
    charge_c: float  # of the steps, the floor under them included
    duration_s: float
    peak_a: float  # the highest step
    floor_a: float  # the mean current outside the wakes
    events: int  # the wakes in the file, whole or not
    supply_v: float | None
    warnings: tuple[str, ...]
    format: str = "table"
    column: str = ""
    made_up: bool = False
