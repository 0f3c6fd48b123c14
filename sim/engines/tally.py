"""Adds runs up as they finish, keeping one score each and nothing more."""

from typing import Any

import numpy as np

from ohmnode.node.ledger import ENERGIES
from ohmnode.sim.engines.block import Block
from ohmnode.sim.scenario.scenario import Scenario


class Tally:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.scores = np.empty(scenario.runs)
        self.plan_s = 0.0
        self._sums: dict[str, float] = {}

    def add(self, block: Block, states: Any) -> None:
        service, stored = states["service"], states["storage"]
        self.scores[block.runs.start : block.runs.stop] = service["score_sum"] / block.frames
        self.plan_s += block.plan_s
        failed = service["brownouts"] > 0
        sums = {
            **block.ledger_j,
            **{name: service[name].sum() for name in ("down_s", "brownouts", "delivered")},
            "lowest_j": stored["lowest_j"].sum(),
            "stored_change": (stored["level_j"] - block.plant.storage.initial_j).sum(),
            "most_silent_frames": service["most_silent_frames"].sum(),
            "failed_runs": failed.sum(),
            "first_brownout_s": service["first_brownout_s"][failed].sum(),
            "bound": np.nan if block.bounds is None else block.bounds.sum(),
        }
        for name, value in sums.items():
            self._sums[name] = self._sums.get(name, 0.0) + float(value)

    def figures(self) -> dict[str, Any]:
        """The means over the runs, under the names that `Result` gives them."""
        scenario, sums = self._scenario, self._sums
        means = {name: total / scenario.runs for name, total in sums.items()}
        return {
            "score": float(self.scores.mean()),
            "score_bound": means["bound"] if np.isfinite(means["bound"]) else None,
            "uptime": max(1.0 - means["down_s"] / scenario.duration_s, 0.0),
            "brownouts": means["brownouts"],
            "first_brownout_s": sums["first_brownout_s"] / sums["failed_runs"]
            if sums["failed_runs"]
            else None,
            "longest_silence_s": means["most_silent_frames"] * scenario.plant.frame_s,
            "min_battery_j": means["lowest_j"],
            "packets_delivered": means["delivered"] if scenario.plant.radio.has_packets else None,
            "energy_j": {name: means[name] for name in ENERGIES},
        }
