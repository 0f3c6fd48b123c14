"""Lists the paper's figures and table, and computes each in turn."""

from collections.abc import Callable, Iterator

from ohmnode.sim.studies.paper import deterministic, monte_carlo
from ohmnode.sim.studies.paper.exhibit import Exhibit
from ohmnode.sim.support.progress import Progress, unreported

DETERMINISTIC: dict[str, Callable[[], Exhibit]] = {
    "charge-rate-harvest": deterministic.charge_rate_by_harvest,
    "charge-rate-voltage": deterministic.charge_rate_by_voltage,
    "frame-rate": deterministic.frame_rate,
    "frame-split": deterministic.frame_split,
    "transmit-power": deterministic.transmit_power,
}
MONTE_CARLO: dict[str, Callable[[int | None, Progress], Exhibit]] = {
    "offline-rate": monte_carlo.offline_rate,
    "online-rate": monte_carlo.online_rate,
    "online-rate-published": monte_carlo.online_rate_as_published,
    "run-time": monte_carlo.run_time,
}
NAMES = (*DETERMINISTIC, *MONTE_CARLO)


def exhibits(runs: int | None = None, progress: Progress = unreported) -> Iterator[tuple[str, Exhibit]]:
    """Each figure and table, by name. `runs` replaces the paper's own counts of Monte Carlo runs."""
    for number, name in enumerate(NAMES, 1):
        task = f"{name} ({number} of {len(NAMES)})"

        def report(step: str, share: float, task: str = task) -> None:
            progress(f"{task}, {step}", share)

        progress(task, 0.0)
        yield name, DETERMINISTIC[name]() if name in DETERMINISTIC else MONTE_CARLO[name](runs, report)
