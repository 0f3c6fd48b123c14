"""A scenario as a Gymnasium environment. It runs the same step function as both engines."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ohmnode.mpy_port.model.frame import spend
from ohmnode.mpy_port.model.observation import DAY_S, Observation
from ohmnode.node.events import RECOVERY
from ohmnode.node.objective import freshness, mean_age_s
from ohmnode.node.radio import ACCEPTED, Action
from ohmnode.node.step import begin, finish, observe
from ohmnode.sim.engines import faults
from ohmnode.sim.engines.block import Block
from ohmnode.sim.engines.events import CHUNK_FRAMES, empty_memory, inputs_of, with_plain_floats
from ohmnode.sim.inputs.sampling import Sampler
from ohmnode.sim.planning.catalogue import plan
from ohmnode.sim.planning.energy_neutral import full_duty_j
from ohmnode.sim.scenario.loading import load, with_settings
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.support.errors import InputError, PolicyError

try:
    import gymnasium
    from gymnasium.envs.registration import EnvSpec
except ImportError as error:
    raise ImportError('ohmnode.gym needs Gymnasium. Install it with: pip install "ohmnode[gym]"') from error

__all__ = ["NodeEnv"]

ID, ENTRY_POINT = "ohmnode/Node-v0", "ohmnode.gym:NodeEnv"
LARGE = 1e12  # for a reading that has no limit: Gymnasium wants finite bounds
gymnasium.register(ID, ENTRY_POINT)


class NodeEnv(gymnasium.Env[Floats, Any]):
    """A step is a frame, and an episode is a run.

    An action is a duty cycle: the share of `full_duty_j` to spend. `step` also takes what a policy returns,
    as in `env.step(policy(env.now, env.node, env.memory))`. The rewards add up to the run's score or, for
    freshness, to minus its `mean_age_s`.
    """

    READINGS = (
        *("harvest_w", "gain", "battery_j", "air_c", "time_of_day_s", "frames_left"),
        *("battery_v", "day_of_year", "age_s", "up"),
    )

    def __init__(
        self,
        scenario: Scenario | str | Path,
        overrides: Mapping[str, object] | None = None,
        render_mode: None = None,
    ) -> None:
        if render_mode is not None:
            raise InputError(f"render_mode = {render_mode!r}: there is nothing to render. Leave it out.")
        self.spec = EnvSpec(ID, ENTRY_POINT, kwargs={"scenario": scenario, "overrides": overrides})
        if not isinstance(scenario, Scenario):
            scenario = load(scenario, overrides)
        elif overrides:
            scenario = with_settings(scenario, overrides)
        scenario.require_score("an agent")
        self.scenario = scenario
        self._policy = plan(scenario, lambda now, node, memory: spend(now, node, 0.0))  # for its `node`
        self.node = with_plain_floats(self._policy.node)
        self.full_duty_j = full_duty_j(scenario.planned_for, self.node)
        self._sampler, self._run, self._is_over = Sampler(scenario), -1, True

        low = 0.0, 0.0, 0.0, -273.15, 0.0, 0.0, 0.0, -1.0, 0.0, 0.0
        most_j, frames = 2.0 * self.node.capacity_j or 1.0, scenario.frames
        high = LARGE, LARGE, most_j, LARGE, DAY_S, frames, LARGE, 365.0, scenario.duration_s, 1.0
        self.observation_space = gymnasium.spaces.Box(np.array(low), np.array(high), dtype=np.float64)
        self.action_space = gymnasium.spaces.Box(0.0, 1.0, (1,), np.float32)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, dict[str, Any]]:
        """Starts the scenario's next run. A `seed` takes the place of the scenario's, from its first run."""
        super().reset(seed=seed)
        if seed is not None:
            self._sampler, self._run = Sampler(replace(self.scenario, seed=seed)), -1
        self._run += 1
        runs = range(self._run, self._run + 1)
        block = Block(self.scenario, self._policy, self._sampler, runs, None, lambda _: None)
        self._plant, self._state = block.plant, block.initial_state()
        self._state.sensors.voltage_offset_v = float(block.voltage_offsets_v[0])
        self._inputs, self._is_over = inputs_of(block.chunks(CHUNK_FRAMES), 0), False
        self.memory = empty_memory(self._policy)
        self._owed = 0.0  # the part of a packet that the duty cycles have earned
        return self._begin(0), {}

    def step(self, action: Any) -> tuple[Floats, float, bool, bool, dict[str, Any]]:
        """A node that is down ignores the action. The last step's `info` has the run's figures."""
        if self._is_over:
            raise gymnasium.error.ResetNeeded("No run is under way. Call reset() first.")
        state, frames = self._state, self.scenario.frames
        service, silent_frames = state.service, state.service.silent_frames
        action = self._action(action)
        try:
            status = finish(self._plant, state, action)
        except (TypeError, ValueError):
            status = not ACCEPTED
        if status != ACCEPTED:
            raise self._refusal(faults.why_refused(self._plant, action))
        reward = service.frame_score / frames
        if self.scenario.rules.freshness:  # a gap of n frames adds up to n²
            reward = -mean_age_s(2 * silent_frames + 1, frames, self._plant.frame_s)
        if state.frame.number + 1 < frames:
            return self._begin(state.frame.number + 1), reward, False, False, {}

        self._is_over = True
        age_s = mean_age_s(service.gap_squares + service.silent_frames**2, frames, self._plant.frame_s)
        score = freshness(age_s) if self.scenario.rules.freshness else service.score_sum / frames
        info = {"score": score, "mean_age_s": age_s, "brownouts": service.brownouts}
        state.frame.number = frames
        return self._observation(observe(self._plant, state, self._last_inputs)), reward, True, False, info

    def _begin(self, frame: int) -> Floats:
        self._last_inputs = next(self._inputs)
        event, readings = begin(self._plant, self._state, frame, self._last_inputs)
        if event == RECOVERY or not self._state.loads.up:
            self.memory[:] = empty_memory(self._policy)
            self._owed = 0.0
        return self._observation(readings)

    def _observation(self, readings: tuple[Any, ...]) -> Floats:
        frame = self._state.frame.number
        first, left, rest = readings[:5], self.scenario.frames - frame, readings[5:]
        self.now = Observation(*first, left, frame, *rest)  # type: ignore[call-arg]
        return np.array((*first, left, *rest, self._state.loads.up), np.float64)

    def _action(self, action: Any) -> Action:
        if isinstance(action, tuple) and len(action) == 5:
            return action
        try:
            duty = action if isinstance(action, float) else float(np.asarray(action).item())
        except (TypeError, ValueError):
            raise self._refusal(
                f"returned {action!r}, which is no duty cycle and no policy's action"
            ) from None
        if duty - duty != 0.0:
            raise self._refusal(f"returned {duty}, but an action must be a finite number, from 0 to 1")
        energy_j, node = min(max(duty, 0.0), 1.0) * self.full_duty_j, self.node
        if node.packet_j > 0.0:
            earned = self._owed + energy_j / node.packet_j
            packets = int(earned + 1e-9)
            self._owed, energy_j = earned - packets, packets * node.packet_j
        return spend(self.now, node, energy_j)

    def _refusal(self, what: str) -> PolicyError:
        return PolicyError(f"In frame {self._state.frame.number}, the agent {what}.")
