"""The paper's on-line comparison as it was published: every policy on the step discharge model.

There a battery delivers all that leaves it, up to V²/4r, and is bounded only between frames. No real battery
does, so this stays apart from the plant. Energies are in joules, and a frame's powers too, as it lasts 1 s.
"""

from dataclasses import replace

import numpy as np

from ohmnode.mpy_port.model.battery import charge_w, stored_w, top_w
from ohmnode.sim.inputs.sampling import Sampler
from ohmnode.sim.inputs.sources import Levels
from ohmnode.sim.jit.compiler import kernel
from ohmnode.sim.model.policy_view import node_of
from ohmnode.sim.planning.algorithm1.policy import RHO, STORE_W, step_model_plans
from ohmnode.sim.planning.training import TRAINING_SEED
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.arrays import Floats

STEP_J = 0.0005  # of the dynamic programmes' levels
GAINS, RATIOS, TRAINING_RUNS = 64, 91, 2000
RUNS_AT_A_TIME = 2000


class StepModel:
    """Each policy gives the rate of each run in each frame. The battery starts empty."""

    def __init__(self, scenario: Scenario) -> None:
        assert isinstance(scenario.harvest, Levels) and scenario.plant.frame_s == 1.0
        self._scenario, self._harvest, self._node = scenario, scenario.harvest, node_of(scenario)
        self._most_draw = 0.25 / self._node.loss_per_w
        self._steps = round(self._node.capacity_j / STEP_J)
        changes = np.linspace(-1.0, 1.0, 2 * self._steps + 1) * self._steps * STEP_J
        self._powers = np.array(self._harvest.powers_w)
        self._transmits = np.array([self.best_transmit(each, changes) for each in self._powers])

    def scores(self) -> dict[str, Floats]:
        """Each run's mean rate, by policy."""
        scenario, values, ratio = self._scenario, self._value_functions(), self._best_ratio()
        sampler, parts = Sampler(scenario), []
        for first in range(0, scenario.runs, RUNS_AT_A_TIME):
            runs = range(first, min(first + RUNS_AT_A_TIME, scenario.runs))
            harvest, gain = (np.array(each) for each in sampler.draws(runs, range(scenario.frames))[:2])
            rates = {
                "offline": self._offline(harvest, gain),
                "algorithm1": self.rate(gain, self._planned(np.zeros(len(runs)), harvest, gain)[0]),
                "dp": self._online(harvest, gain, values),
                "statistical": self._statistical(harvest, gain),
                "greedy": self.rate(gain, self._transmits[self._levels(harvest), self._steps]),
                "ctsr": self._ctsr(harvest, gain, ratio),
                "cpsr": self.rate(gain, harvest - self._node.circuit_w),
            }
            parts.append({name: each.mean(axis=1) for name, each in rates.items()})
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def rate(self, gain: Floats, transmit: Floats) -> Floats:
        """−inf stays so: it marks a change that cannot be made."""
        node = self._node
        rate: Floats = node.score_per_bit * np.log2(1.0 + gain * node.snr_per_j * np.maximum(transmit, 0.0))
        return np.where(transmit == -np.inf, -np.inf, rate)

    def best_transmit(self, harvest: float, changes: Floats) -> Floats:
        """The most transmit energy for each change of the battery. It is linear in ρ, so an end is best."""
        node, fill, draw = self._node, self._fill(harvest), self._most_draw
        margin = harvest - node.circuit_w
        least, most = (
            np.maximum(changes / fill, 0.0),
            np.minimum((changes + draw) / (fill + draw), node.max_rho),
        )
        split = margin + (most if fill > margin else least) * (fill - margin) - changes
        shared = margin - self._charging(np.clip(changes, 0.0, fill))
        options = np.where(least <= most + 1e-12, split, -np.inf), np.where(changes >= 0.0, shared, -np.inf)
        return np.where(changes <= fill, np.maximum(*options), -np.inf)

    def _fill(self, offered: float) -> float:
        return stored_w(top_w(offered, self._node.loss_per_w, True), self._node.loss_per_w, True)

    def _charging(self, stored: Floats) -> Floats:
        charging: Floats = np.vectorize(charge_w)(stored, self._node.loss_per_w, True)
        return charging

    def _levels(self, harvest: Floats) -> np.ndarray:
        return np.searchsorted(self._powers, harvest)

    def _offline(self, harvest: Floats, gain: Floats) -> Floats:
        rates = self.rate(gain[..., None], self._transmits[self._levels(harvest)])
        totals = np.empty((len(gain), 1))
        _best_totals(rates, np.empty((2, self._steps + 1)), totals)
        rates_a_frame: Floats = totals / gain.shape[1]
        return rates_a_frame

    def _value_functions(self) -> Floats:
        """The expected rates still to come after each frame, by level."""
        levels = np.arange(self._steps + 1)
        rates = self.rate(self._scenario.channel.quantiles(GAINS)[:, None], self._transmits[:, None])
        rates = rates[..., self._steps + levels - levels[:, None]]  # by harvest, gain, start and end
        values = [np.zeros(len(levels))]
        for _ in range(self._scenario.frames - 1):
            values.append(self._harvest.weights @ (rates + values[-1]).max(axis=3).mean(axis=1))
        return np.array(values[::-1])

    def _online(self, harvest: Floats, gain: Floats, values: Floats) -> Floats:
        runs, ends = np.arange(len(gain)), np.arange(self._steps + 1)
        level, rates = np.zeros(len(gain), np.intp), np.empty(gain.shape)
        for frame, later in enumerate(values):
            transmits = self._transmits[
                self._levels(harvest[:, frame, None]), self._steps + ends - level[:, None]
            ]
            options = self.rate(gain[:, frame, None], transmits)
            level = np.argmax(options + later, axis=1)
            rates[:, frame] = options[runs, level]
        return rates

    def _planned(self, initial: Floats, harvest: Floats, gain: Floats) -> tuple[Floats, Floats]:
        """Algorithm 1's transmit energy and change of the battery, in each frame."""
        plans = step_model_plans(self._node, initial, 0.0, harvest, gain, np.full(gain.shape, 20.0))
        rho, store = plans[..., RHO], plans[..., STORE_W]
        taken = store.copy()
        if (charges := store > 0.0).any():
            taken[charges] = self._charging(store[charges])
        powers, places = np.unique(harvest, return_inverse=True)
        fills = np.array([self._fill(each) for each in powers])[places].reshape(harvest.shape)
        return (1.0 - rho) * (harvest - self._node.circuit_w - taken), rho * fills + (1.0 - rho) * store

    def _statistical(self, harvest: Floats, gain: Floats) -> Floats:
        """Algorithm 2: Algorithm 1 on this frame and a mean one."""
        level, transmits = np.zeros(len(gain)), np.empty(gain.shape)
        means = self._harvest.mean_w, self._scenario.channel.mean_gain
        for frame in range(gain.shape[1]):
            pairs = (
                np.column_stack([each[:, frame], np.full(len(gain), mean)])
                for each, mean in zip((harvest, gain), means, strict=True)
            )
            transmit, change = self._planned(level, *pairs)
            transmits[:, frame], level = (
                transmit[:, 0],
                np.clip(level + change[:, 0], 0.0, self._node.capacity_j),
            )
        return self.rate(gain, transmits)

    def _ctsr(self, harvest: Floats, gain: Floats, rho: float) -> Floats:
        mean, node = self._harvest.mean_w, self._node
        charged = top_w(mean, node.loss_per_w, True) / mean
        fills = np.array([self._fill(charged * each) for each in self._powers])[self._levels(harvest)]
        level, transmits = np.zeros(len(gain)), (1.0 - rho) * (harvest - node.circuit_w)
        for frame in range(gain.shape[1]):
            level = level + rho * fills[:, frame]
            drawn = np.minimum(level, (1.0 - rho) * self._most_draw)
            transmits[:, frame] += drawn
            level = np.minimum(level - drawn, node.capacity_j)
        return self.rate(gain, transmits)

    def _best_ratio(self) -> float:
        """CTSR's ρ, from draws that it is not scored on."""
        sampler = Sampler(replace(self._scenario, seed=TRAINING_SEED))
        harvest, gain = sampler.draws(range(TRAINING_RUNS), range(self._scenario.frames))[:2]
        ratios = np.linspace(0.0, self._node.max_rho, RATIOS).tolist()
        return float(max(ratios, key=lambda rho: self._ctsr(harvest, gain, rho).mean()))


@kernel
def _best_totals(rates: Floats, scratch: Floats, totals: Floats) -> None:
    """The best sum of rates over all paths of levels from empty. `rates` are by run, frame and change."""
    steps = scratch.shape[1] - 1
    for run in range(len(rates)):
        for frame in range(rates.shape[1]):
            before, after = scratch[frame % 2], scratch[1 - frame % 2]
            after[:] = -np.inf
            for start in range(steps + 1 if frame else 1):
                so_far, options = before[start] if frame else 0.0, rates[run, frame, steps - start :]
                for end in range(steps + 1 if so_far > -np.inf else 0):
                    after[end] = max(after[end], so_far + options[end])
        totals[run, 0] = -np.inf
        for total in scratch[rates.shape[1] % 2]:
            totals[run, 0] = max(totals[run, 0], total)
