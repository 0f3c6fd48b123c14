"""A few runs that an engine carries out together, fed to it in chunks so that memory stays small."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ohmnode.node.clock import MIDNIGHT
from ohmnode.node.ledger import LEDGER
from ohmnode.node.measure import Sensors, calibrated_for
from ohmnode.node.state import State, initial_state
from ohmnode.sim.inputs.sampling import Draws, Sampler
from ohmnode.sim.inputs.sources import Levels
from ohmnode.sim.model.policy_view import changed
from ohmnode.sim.policy.policy import Policy
from ohmnode.sim.results.frame_log import OnFrames
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.arrays import Floats

CHUNK_FRAMES = 2**16


class Stopped(Exception):
    """Ends a thread's work once the simulation has failed or been interrupted."""


class Block:
    def __init__(
        self,
        scenario: Scenario,
        policy: Policy,
        sampler: Sampler,
        runs: range,
        on_frames: OnFrames | None,
        on_progress: Callable[[int], None],
    ) -> None:
        """`on_progress` is told of frames that are done, and may raise `Stopped`."""
        self.policy, self.runs, self.frames = policy, runs, scenario.frames
        self.until_down = scenario.until_down
        self.on_frames = on_frames if runs.start == 0 else None
        self.on_progress = on_progress
        self.plant, self.node = scenario.plant_in_weather, policy.node
        if policy.assumed_storage:
            sensors = calibrated_for(self.plant.sensors, policy.assumed_storage, self.plant.storage)
            self.plant = replace(self.plant, sensors=sensors)
        self.voltage_offsets_v = sampler.voltage_offsets_v(runs)
        self.ledger_j = dict.fromkeys(LEDGER, 0.0)
        self.bounds: Floats | None = None
        self.plan_s = 0.0
        self._sampler = sampler
        self._clock = MIDNIGHT if isinstance(scenario.harvest, Levels) else scenario.harvest.clock
        self._whole: Draws | None = None
        if policy.foresee or self.frames <= CHUNK_FRAMES:
            self._whole = sampler.draws(runs, range(self.frames))
        if policy.foresee and self._whole:
            start_s = time.perf_counter()
            numbers, self.bounds = policy.foresee(self._whole)
            self.plan_s = time.perf_counter() - start_s
            self.node = changed(policy.node, numbers=np.asarray(numbers, np.float64).ravel())
            self.plant = replace(self.plant, sensors=Sensors())  # a plan that knows the future reads true

    def initial_state(self) -> State:
        return initial_state(self.plant, self._clock)

    def chunks(self, most_frames: int = CHUNK_FRAMES) -> Iterator[tuple[range, Draws]]:
        for first in range(0, self.frames, most_frames):
            frames = range(first, min(first + most_frames, self.frames))
            if self._whole is None:
                yield frames, self._sampler.draws(self.runs, frames)
            else:
                yield frames, Draws(*(column[:, frames.start : frames.stop] for column in self._whole))

    def collect_ledger(self, states: Any) -> None:
        """Moves the states' ledgers here. Summing a chunk at a time keeps 10⁸ frames from losing digits."""
        for name in LEDGER:
            self.ledger_j[name] += float(states["ledger"][f"{name}_j"].sum())
            states["ledger"][f"{name}_j"] = 0.0
