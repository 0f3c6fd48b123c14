"""A policy that was planned for one scenario, and can run on another."""

from dataclasses import dataclass, replace

from ohmnode.node.radio import Mode, Radio
from ohmnode.sim.policy.policy import Policy
from ohmnode.sim.scenario.overlap import is_in_sample
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.formatting import human, human_duration
from ohmnode.sim.traces.trace import Trace


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """What `ohmnode.plan` gives. `run` and `compare` take it as a policy, and do not plan it again."""

    scenario: Scenario  # that it was planned for
    planned: Policy
    training_files: list[Trace]

    @property
    def name(self) -> str:
        return self.planned.name

    @property
    def plan_s(self) -> float:
        return self.planned.plan_s

    def policy_on(self, actual: Scenario) -> Policy:
        """The same firmware on the node and in the weather of `actual`."""
        assumed, plant = self.scenario.plant, actual.plant
        if difference := _difference(assumed.radio, plant.radio):
            raise InputError(
                f"{actual.name}: this plan of `{self.name}` was made for another radio: {difference}. "
                "A plan runs only on the same modes: check the `radio` keys, "
                "or plan it for this scenario."
            )
        warnings = list(self.planned.warnings)
        if assumed.frame_s != plant.frame_s:
            warnings.append(
                f"`{self.name}` was planned for frames of {human_duration(assumed.frame_s)}, and still "
                f"counts on them, but frame.length is {human_duration(plant.frame_s)}."
            )
        if self.planned.table_bytes and self.scenario.rules.freshness != actual.rules.freshness:
            warnings.append(f"`{self.name}` was planned for another policy.objective than it is scored by.")
        if assumed.sensors.sees_harvest and not plant.sensors.sees_harvest:
            warnings.append(f"`{self.name}` was planned to see the harvest, but sensors.harvest is false.")
        return replace(
            self.planned,
            assumed_storage=assumed.storage,
            in_sample=self.planned.learns and is_in_sample(self.scenario, actual, self.training_files),
            plan_s=0.0,
            warnings=tuple(warnings),
        )

    def __repr__(self) -> str:
        return f"<Plan {self.name} for {self.scenario.name}>"


def _difference(assumed: Radio, actual: Radio) -> str:
    """Empty if an action means the same on both. A mode's draw and its link may differ."""
    if len(assumed.modes) != len(actual.modes):
        return f"it had {_described(assumed)}, and this scenario has {_described(actual)}"
    for number, (old, new) in enumerate(zip(assumed.modes, actual.modes, strict=True)):
        if (old.airtime_s, old.output_w) != (new.airtime_s, new.output_w):
            return f"its mode {number} sent {_signal(old)}, and this scenario's sends {_signal(new)}"
    return ""


def _signal(mode: Mode) -> str:
    return f"{human(mode.output_w, 'W')} for {human_duration(mode.airtime_s)}"


def _described(radio: Radio) -> str:
    count = len(radio.modes)
    return f"a packet radio with {count} mode{'s' * (count > 1)}" if count else "the paper's radio"
