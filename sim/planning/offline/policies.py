"""`offline` and `lossless-plan` as policies: a plan for each run, and the function that replays it."""

from dataclasses import replace
from typing import Any

from ohmnode.mpy_port.model.actions import SEND, SPLIT
from ohmnode.mpy_port.model.observation import Node, Observation
from ohmnode.node.measure import Sensors
from ohmnode.node.radio import Action
from ohmnode.sim.inputs.sampling import Draws
from ohmnode.sim.inputs.sources import Levels
from ohmnode.sim.model.nominal import NominalModel
from ohmnode.sim.model.policy_view import node_of
from ohmnode.sim.model.relaxation import relaxation
from ohmnode.sim.model.site import model_of
from ohmnode.sim.planning.dp.spending import lowest_sending_j
from ohmnode.sim.planning.offline.effort import LONG_FRAMES, MAX_BYTES, effort_for, most_frames
from ohmnode.sim.planning.offline.freshness import follow_prices, solve_for_freshness
from ohmnode.sim.planning.offline.future import future_of
from ohmnode.sim.planning.offline.solve import Problem, solve
from ohmnode.sim.policy.policy import Foresight, Policy
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.cache import Arrays, cached
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.progress import Progress, unreported

CACHED_RUNS = 20  # more would push every other plan out of the cache


def replay(now: Observation, node: Node, memory: Any) -> Action:
    """numbers: the four figures of each frame's action."""
    numbers, at = node.numbers, 4 * now.step
    return SEND if node.has_packets else SPLIT, numbers[at], numbers[at + 1], numbers[at + 2], numbers[at + 3]


def plan_offline(scenario: Scenario, progress: Progress = unreported) -> Policy:
    return _foreseeing("offline", scenario, progress, bounded=True)


def plan_lossless(scenario: Scenario, progress: Progress = unreported) -> Policy:
    """The actions that would be best if the battery had no resistance."""
    plant = scenario.plant
    believed = replace(scenario, plant=replace(plant, storage=replace(plant.storage, resistance_ohm=0.0)))
    return _foreseeing("lossless-plan", believed, progress, bounded=False)


def _foreseeing(name: str, scenario: Scenario, progress: Progress, *, bounded: bool) -> Policy:
    scenario = replace(scenario, train=())  # it knows the weather itself
    plant, model, effort = scenario.plant_in_weather, model_of(scenario), effort_for(scenario)
    if scenario.frames > (most := most_frames(scenario)):
        raise _too_long(name, scenario, f"at most {most:,} fit in the {MAX_BYTES / 1e9:g} GB allowed")
    node = node_of(replace(scenario, plant=replace(scenario.plant, sensors=Sensors())))
    optimistic = relaxation(scenario)
    is_for_freshness = scenario.rules.freshness
    long = scenario.frames >= LONG_FRAMES
    kept = long and (scenario.runs <= CACHED_RUNS or not scenario.is_random)

    def report(share: float) -> None:
        if long:  # short runs are planned in many blocks, which the simulation's own progress counts
            progress(f"planning {name}", share)

    def planned(draws: Draws) -> Arrays:
        future = future_of(draws, model)
        problem = Problem(
            plant,
            model,
            optimistic,
            node,
            scenario.rules.reserve_j,
            _highest_j(scenario, model, draws),
            effort,
            lowest_sending_j(scenario, node, model) if is_for_freshness and node.choices else 0.0,
        )

        def solved() -> Arrays:
            actions, bounds = (solve_for_freshness if is_for_freshness else solve)(problem, future, report)
            return {"actions": actions.ravel(), "bounds": bounds}

        key = plant, vars(node) | {"choices": [vars(each) for each in node.choices]}, problem[4:], future
        return cached("offline", (key, is_for_freshness), solved) if kept else solved()

    def foresee(draws: Draws) -> Foresight:
        try:
            arrays = planned(draws)
        except MemoryError:
            raise _too_long(name, scenario, "this computer has too little memory free for so many") from None
        report(1.0)
        return Foresight(arrays["actions"], arrays["bounds"] if bounded else None)

    return Policy(decide=follow_prices if is_for_freshness else replay, node=node, foresee=foresee)


def _highest_j(scenario: Scenario, model: NominalModel, draws: Draws) -> float:
    """A level that no run can pass, the same for every block of runs."""
    harvest = scenario.harvest
    most_w = max(harvest.powers_w) if isinstance(harvest, Levels) else draws.harvest_w[0].mean()
    return float(min(model.initial_j + most_w * scenario.duration_s / model.health, model.capacity_j))


def _too_long(name: str, scenario: Scenario, reason: str) -> InputError:
    return InputError(
        f"{scenario.name}: `{name}` plans all {scenario.frames:,} frames of a run at once, and {reason}. "
        "Use fewer or longer frames, or another policy."
    )
