"""What came of running one policy. Figures are SI, and means over the runs."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ohmnode.sim.policy.policy import Policy
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd

Figures = dict[str, Any]  # a result as JSON

Z_95 = 1.959963984540054
NOT_JSON = {"json": False}
ONLY_WHERE_IT_APPLIES = ("packets_delivered", "table_bytes")


def ci95(values: Floats) -> float:
    """The half-width of the 95% interval of the mean; zero for a single run."""
    if len(values) < 2 or values.min() == values.max():
        return 0.0
    return float(Z_95 * np.std(values, ddof=1) / np.sqrt(len(values)))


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
    min_battery_j: float
    min_voltage_v: float | None  # at the terminals while up; None for a node that never is
    mean_current_a: float | None  # from the terminals while up
    autonomy_s: float | None  # how long a full store carries that
    packets_delivered: float | None
    airtime_s_per_day: float
    table_bytes: int | None
    engine: str
    simulate_s: float
    plan_s: float
    energy_j: dict[str, float]
    loads_j: dict[str, float]  # by name; they are parts of `energy_j["mcu"]`
    warnings: tuple[str, ...] = ()

    scores: Floats = field(metadata=NOT_JSON)
    scenario: Scenario = field(metadata=NOT_JSON)
    planned: Policy = field(metadata=NOT_JSON)
    first_run: Callable[[], "pd.DataFrame"] = field(metadata=NOT_JSON)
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
        return f"<Result {self.policy}: {self.score:.6g} {self.score_unit}, uptime {self.uptime:.2%}>"
