"""Finds the cause of a first brown-out, if need be by simulating again without a limit on charging."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from types import FunctionType

from ohmnode.mpy_port.policies import periodic
from ohmnode.node.loads import Loads
from ohmnode.node.radio import NO_RADIO
from ohmnode.sim.engines.batch import BatchEngine
from ohmnode.sim.engines.block import CHUNK_FRAMES, Block
from ohmnode.sim.engines.events import EventEngine
from ohmnode.sim.engines.live_node import Process
from ohmnode.sim.engines.tally import Brownout, Tally
from ohmnode.sim.inputs.sampling import Draws, Sampler
from ohmnode.sim.model.policy_view import node_of
from ohmnode.sim.policy.policy import Policy
from ohmnode.sim.results.cause import COLD, LIFTED, WINTER_S, is_sag
from ohmnode.sim.results.cell_weather import cell_weather
from ohmnode.sim.results.life import is_never_charged
from ohmnode.sim.results.result import Failure
from ohmnode.sim.scenario.scenario import Scenario


def find_failure(
    tally: Tally, policy: Policy, processes: Sequence[Process], compiled: bool
) -> Failure | None:
    """Of the first run that browned out. A user's policy, a process or a board is never called for it."""
    scenario, brownout = tally.scenario, tally.first_brownout
    if brownout is None:
        return None
    repeatable = (
        policy.built_in and isinstance(policy.decide, FunctionType) and not (policy.foresee or processes)
    )
    rerun = _Rerun(scenario, policy if repeatable else None, tally.mean_load_w(), brownout, compiled)
    storage, least_c = scenario.plant.storage, scenario.plant.charger.min_charge_c
    if is_sag(storage, brownout.level_j):
        cause = "sag"
    elif is_never_charged(scenario):
        cause = "drained"
    else:
        froze = least_c > -math.inf and cell_weather(scenario, 0.0, brownout.time_s).cell_c.min() < least_c
        cause = "frost" if froze and rerun.lasts_without(COLD) else "dark"
    return Failure(cause, brownout.time_s, brownout.level_j, rerun.lasts_without)


@dataclass
class _Rerun:
    """The run that browned out. With no policy to run again, its mean load stands in as a steady one."""

    scenario: Scenario
    policy: Policy | None
    mean_load_w: float
    brownout: Brownout
    compiled: bool
    _lasted: dict[tuple[str, ...], bool] = field(default_factory=dict)

    def lasts_without(self, *limits: str) -> bool:
        """A stand-in shows that only if it does brown out with them."""
        return self._lasts(limits) and (self.policy is not None or not self._lasts(()))

    def _lasts(self, limits: tuple[str, ...]) -> bool:
        if limits not in self._lasted:
            self._lasted[limits] = self._brownouts(limits) == 0
        return self._lasted[limits]

    def _brownouts(self, limits: tuple[str, ...]) -> int:
        plant, run = self.scenario.plant, self.brownout.run
        plant = replace(plant, charger=replace(plant.charger, **dict(LIFTED[key] for key in limits)))  # type: ignore[arg-type]
        if self.policy is None:
            steady = Loads(sleep_w=self.mean_load_w, restart_j=plant.loads.restart_j)
            plant = replace(plant, radio=NO_RADIO, loads=steady)
        scenario = replace(self.scenario, plant=plant)
        policy = self.policy or Policy(
            decide=periodic.fixed, node=node_of(scenario, [0, 0, 1]), built_in=True
        )
        block = _ShortBlock(scenario, policy, Sampler(scenario), range(run, run + 1), None, lambda _: None)
        block.end = math.ceil((self.brownout.time_s + WINTER_S) / plant.frame_s)
        engine = BatchEngine(scenario.plant_in_weather, policy) if self.compiled else EventEngine()
        return int(engine.run(block)["service"]["brownouts"][0])


class _ShortBlock(Block):
    """Stops at the frame `end`. Fewer frames in the scenario would change the draws and `frames_left`."""

    end: int

    def chunks(self, most_frames: int = CHUNK_FRAMES) -> Iterator[tuple[range, Draws]]:
        for frames, draws in super().chunks(most_frames):
            if (count := self.end - frames.start) <= 0:
                return
            yield frames[:count], Draws(*(column[:, :count] for column in draws))
