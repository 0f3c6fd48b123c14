"""What came of running one policy. Figures are SI, and means over the runs."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ohmnode.sim.policy.policy import Policy
from ohmnode.sim.results.frame_log import OnFrames
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd

Figures = dict[str, Any]  # a result as JSON

NOT_JSON = {"json": False}
ONLY_WHERE_IT_APPLIES = ("packets_delivered", "table_bytes")
LAST_COLUMNS = (
    *("min_voltage_v", "mean_current_a", "autonomy_s", "airtime_s_per_day", "failure_cause"),
    *("charger_loss_j", "mean_age_s"),
)
"""These and the named loads end a table of results, so that the columns of 0.1.0 keep their places."""
LOAD_COLUMN = "loads_j."


def ci95(values: Floats) -> float:
    """The half-width of the 95% interval of the mean, by Student's t; zero for a single run."""
    if len(values) < 2 or values.min() == values.max():
        return 0.0
    from scipy.special import stdtrit

    return float(stdtrit(len(values) - 1, 0.975) * np.std(values, ddof=1) / np.sqrt(len(values)))


def flat_figures(figures: Figures) -> Figures:
    """As a row of a table."""
    plain = {name: value for name, value in figures.items() if not isinstance(value, dict | list)}
    energies = {f"{name}_j": joules for name, joules in figures["energy_j"].items()}
    return plain | energies | {LOAD_COLUMN + name: joules for name, joules in figures["loads_j"].items()}


def in_column_order(names: Iterable[str]) -> list[str]:
    return sorted(names, key=lambda name: (name.startswith(LOAD_COLUMN), name in LAST_COLUMNS))


class Failure(NamedTuple):
    """The first brown-out, in the first run that had one."""

    cause: str  # sag, drained, frost or dark
    time_s: float
    level_j: float
    lasts_without: Callable[..., bool]  # whether the node would have, without the limits of these keys


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    score: float
    score_unit: str
    score_ci95: float
    score_bound: float | None
    in_sample: bool
    uptime: float
    brownouts: float
    first_brownout_s: float | None  # over the runs that had one
    longest_silence_s: float
    mean_age_s: float | None  # of the last delivery, over time; None with no radio
    min_battery_j: float
    min_voltage_v: float | None  # at the terminals while up; None for a node that never is
    mean_current_a: float | None  # from the terminals while up
    autonomy_s: float | None  # how long a full store carries that
    packets_delivered: float | None
    airtime_s_per_day: float
    failure_cause: str | None
    table_bytes: int | None
    engine: str
    simulate_s: float
    plan_s: float
    energy_j: dict[str, float]
    loads_j: dict[str, float]  # by name; they are parts of `energy_j["mcu"]`
    warnings: tuple[str, ...] = ()

    scores: Floats = field(metadata=NOT_JSON)
    failure: Failure | None = field(metadata=NOT_JSON)
    scenario: Scenario = field(metadata=NOT_JSON)  # with the frames that ran
    planned: Policy = field(metadata=NOT_JSON)
    first_run: Callable[[], "pd.DataFrame"] = field(metadata=NOT_JSON)
    first_run_frames: Callable[[OnFrames], None] = field(metadata=NOT_JSON)
    first_run_events: Callable[[], "pd.DataFrame"] = field(metadata=NOT_JSON)

    @property
    def policy(self) -> str:
        return self.planned.name

    @cached_property
    def frame_table(self) -> "pd.DataFrame":
        """A row for each frame of the first run."""
        return self.first_run()

    @cached_property
    def timeline(self) -> "pd.DataFrame":
        """The first run's events at their exact times, from the simpy engine."""
        return self.first_run_events()

    def to_json(self) -> Figures:
        figures = {each.name: getattr(self, each.name) for each in fields(self) if each.metadata != NOT_JSON}
        absent = [name for name in ONLY_WHERE_IT_APPLIES if figures[name] is None]
        absent += [] if self.policy == "offline" else ["score_bound"]
        figures["warnings"] = list(self.warnings)
        return {name: value for name, value in figures.items() if name not in absent}

    def __repr__(self) -> str:
        score = "" if self.scenario.plant.radio.absent else f"{self.score:.6g} {self.score_unit}, "
        return f"<Result {self.policy}: {score}uptime {self.uptime:.2%}>"
