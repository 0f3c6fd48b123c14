"""Adds runs up as they finish, keeping one score each and nothing more."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ohmnode.mpy_port.model.observation import DAY_S
from ohmnode.node.ledger import ENERGIES
from ohmnode.node.objective import freshness, mean_age_s
from ohmnode.node.storage import cutoff_level_j, health_at, leakage_w, rest_voltage_v
from ohmnode.sim.engines.block import Block
from ohmnode.sim.results.cause import usable_c
from ohmnode.sim.results.verdict import NEVER_UP
from ohmnode.sim.scenario.scenario import Scenario


class Brownout(NamedTuple):
    run: int
    time_s: float
    level_j: float


class Tally:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario  # as it ran: with fewer frames if it ended early
        self.scores = np.empty(scenario.runs)
        self.plan_s = 0.0
        self.first_brownout: Brownout | None = None  # of the first run that had one
        self._sums: dict[str, float] = {}

    def add(self, block: Block, states: Any) -> None:
        service, stored, loads = states["service"], states["storage"], states["loads"]
        if (frames := int(states["frame"]["number"][0]) + 1) != self.scenario.frames:
            self.scenario = replace(self.scenario, frames=frames)
        plant, gap_squares = (
            block.plant,
            service["gap_squares"] + np.square(service["silent_frames"], dtype=float),
        )
        ages_s = mean_age_s(gap_squares, frames, plant.frame_s)
        scores = freshness(ages_s) if self.scenario.rules.freshness else service["score_sum"] / frames
        self.scores[block.runs.start : block.runs.stop] = scores
        self.plan_s += block.plan_s
        failed, was_up = service["brownouts"] > 0, np.isfinite(stored["lowest_v"])
        if self.first_brownout is None and failed.any():
            row = int(failed.argmax())
            time_s, level_j = (float(service[name][row]) for name in ("first_brownout_s", "first_brownout_j"))
            self.first_brownout = Brownout(block.runs[row], time_s, level_j)
        initial_j = plant.storage.initial_j * health_at(plant.storage, 0.0)
        sums = {
            **block.ledger_j,
            **{name: service[name].sum() for name in ("down_s", "brownouts", "delivered", "airtime_s")},
            **{
                f"load {name}": always_w * loads["always_s"].sum() + loads["timed_j"][:, number].sum()
                for number, (name, always_w) in enumerate(
                    zip(plant.loads.names, plant.loads.always_w, strict=True)
                )
            },
            "lowest_j": stored["lowest_j"].sum(),
            "lowest_v": stored["lowest_v"][was_up].sum(),
            "up_runs": was_up.sum(),
            "drawn_c": loads["drawn_c"].sum(),
            "stored_change": (stored["level_j"] * stored["health"] - initial_j).sum(),
            "most_silent_frames": service["most_silent_frames"].sum(),
            "age_s": ages_s.sum(),
            "failed_runs": failed.sum(),
            "first_brownout_s": service["first_brownout_s"][failed].sum(),
            "bound": np.nan if block.bounds is None else block.bounds.sum(),
        }
        for name, value in sums.items():
            self._sums[name] = self._sums.get(name, 0.0) + float(value)

    def figures(self) -> dict[str, Any]:
        """The means over the runs, under the names that `Result` gives them."""
        scenario, sums = self.scenario, self._sums
        plant, radio = scenario.plant, scenario.plant.radio
        means = {name: total / scenario.runs for name, total in sums.items()}
        uptime = max(1.0 - means["down_s"] / scenario.duration_s, 0.0)
        current_a = means["drawn_c"] / (uptime * scenario.duration_s) if uptime > NEVER_UP else None
        return {
            "score": float(self.scores.mean()),
            "score_bound": means["bound"] if np.isfinite(means["bound"]) else None,
            "uptime": uptime,
            "brownouts": means["brownouts"],
            "first_brownout_s": sums["first_brownout_s"] / sums["failed_runs"]
            if sums["failed_runs"]
            else None,
            "longest_silence_s": means["most_silent_frames"] * plant.frame_s,
            "mean_age_s": None if radio.absent else means["age_s"],
            "min_battery_j": means["lowest_j"],
            "min_voltage_v": sums["lowest_v"] / sums["up_runs"] if sums["up_runs"] else None,
            "mean_current_a": current_a,
            "autonomy_s": self._autonomy_s(current_a) if current_a else None,
            "packets_delivered": means["delivered"] if radio.has_packets and not radio.absent else None,
            "airtime_s_per_day": means["airtime_s"] * DAY_S / scenario.duration_s,
            "energy_j": {name: means[name] for name in ENERGIES},
            "loads_j": {name: means[f"load {name}"] for name in plant.loads.names},
        }

    def _autonomy_s(self, current_a: float) -> float:
        storage = self.scenario.plant.storage
        middle_v = rest_voltage_v(storage, 0.5 * (cutoff_level_j(storage) + storage.capacity_j))
        full_c = usable_c(storage, storage.capacity_j) * health_at(storage, 0.0)
        return full_c / (current_a + leakage_w(storage, middle_v) / middle_v)

    def mean_load_w(self) -> float:
        """What the regulator gave the loads, over the time up."""
        up_s = self.scenario.runs * self.scenario.duration_s - self._sums["down_s"]
        used_j = sum(self._sums[name] for name in ("mcu", "transmitted", "circuit"))
        return used_j / up_s if up_s > 0.0 else 0.0
