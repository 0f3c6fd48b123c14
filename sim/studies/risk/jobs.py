"""What a worker does for a risk: one year's plan, run on several nodes."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ohmnode.node.storage import health_at
from ohmnode.sim.engines.simulation import bare_figures, simulate
from ohmnode.sim.execution.tasks import Planned
from ohmnode.sim.results.cause import cause_text
from ohmnode.sim.results.gauge import gauge_of
from ohmnode.sim.results.result import Figures
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.studies.sizing.requirements import Requirement
from ohmnode.sim.support.errors import InputError

SLOTS = 365  # of a year, in which the lowest level is kept
NEVER = -1e300  # the margin of a node that is never up; JSON has no infinity


@dataclass(frozen=True)
class RunNodes:
    """Gives "nodes": for each, whether it `met` the requirements, and its `rank`: the worst is least."""

    nodes: tuple[Scenario, ...]
    requirements: tuple[Requirement, ...]
    in_full: bool = False  # with each one's `result`, `cause` and `store`

    def __call__(self, planned: Planned) -> Figures:
        if planned.policy.learns and not planned.scenario.train:
            raise InputError(
                f"`{planned.policy.name}` must not learn from the year that it is scored on, and there is no "
                "other weather. Give more years, or harvest.train, or a policy such as `fixed`."
            )
        return {"nodes": [self._run(planned, node) for node in self.nodes]}

    def _run(self, planned: Planned, node: Scenario) -> Figures:
        planned.progress("", 0.0)  # which raises once the study is stopped
        if self.in_full:
            details = _details(planned, node)
            return self._judged(details["result"]) | details
        return self._judged(bare_figures(node, planned.policy_on(node), planned.engine))

    def _judged(self, figures: Figures) -> Figures:
        met = all(each.is_met(figures) for each in self.requirements)
        margin = min(max(min(each.margin(figures) for each in self.requirements), NEVER), -NEVER)
        levels = margin, figures["uptime"], figures["min_battery_j"], figures["score"]
        return {"met": met, "rank": [met, *(round(each, 9) for each in levels)]}


def _details(planned: Planned, node: Scenario) -> Figures:
    slots = min(SLOTS, node.frames)
    lowest_j = np.full(slots, math.inf)

    def take(frames: Any) -> None:
        np.minimum.at(lowest_j, (frames["frame"] * slots // node.frames).astype(np.intp), frames["battery_j"])

    result = simulate(node, planned.policy_on(node), engine=planned.engine, on_frames=take, workers=1)
    healths = [health_at(node.plant.storage, (slot + 1) * node.duration_s / slots) for slot in range(slots)]
    shares = gauge_of(node).shares(lowest_j / healths) if node.plant.storage.capacity_j else lowest_j
    return {"result": result.to_json(), "cause": cause_text(result), "store": shares.round(4).tolist()}
