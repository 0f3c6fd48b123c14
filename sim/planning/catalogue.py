"""The built-in policies. Adding one takes a line here and a planner."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Literal

from ohmnode.sim.model.nominal import nominal_model
from ohmnode.sim.policy.loader import plan_users, unknown_policy
from ohmnode.sim.policy.plan import Plan
from ohmnode.sim.policy.policy import Decide, Policy
from ohmnode.sim.scenario.overlap import training_files
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.progress import Progress, unreported

Planner = Callable[[Scenario, Progress], Policy]


@dataclass(frozen=True)
class Entry:
    planner: str  # MODULE:FUNCTION in this folder, imported when it is needed
    radio: Literal["paper", "packets", "either"]
    off_board: str = ""  # why it cannot run on a board
    needs_harvest: bool = False


FUTURE = "it needs to know the future"
CATALOGUE = {
    "direct": Entry("baselines:plan_direct", "paper", needs_harvest=True),
    "cpsr": Entry("baselines:plan_cpsr", "paper", needs_harvest=True),
    "ctsr": Entry("baselines:plan_ctsr", "paper"),
    "fixed": Entry("baselines:plan_fixed", "packets"),
    "threshold": Entry("baselines:plan_threshold", "packets"),
    "ladder": Entry("baselines:plan_ladder", "packets"),
    "greedy": Entry("baselines:plan_greedy", "either"),
    "statistical": Entry("statistical:plan_statistical", "either"),
    "kansal": Entry("energy_neutral:plan_kansal", "either", needs_harvest=True),
    "eno-max": Entry("energy_neutral:plan_eno_max", "either"),
    "table": Entry("dp.table:plan_table", "either"),
    "dp": Entry("dp.policy:plan_dp", "either", "it is too large; `table` is the same plan, packed to fit"),
    "lossless-plan": Entry("offline:plan_lossless", "paper", FUTURE),
    "algorithm1": Entry("algorithm1.policy:plan_algorithm1", "paper", FUTURE),
    "offline": Entry("offline:plan_offline", "either", FUTURE),
}
USUAL = ("direct", "ctsr", "fixed", "threshold", "greedy", "statistical", "table", "offline")
USUAL_FOR_FRESHNESS = ("fixed", "threshold", "ladder", "table", "offline")
OPEN_ENDED = ("fixed", "threshold", "ladder", "greedy")  # these can run until the node is down
MAX_FORESEEN_FRAMES = 2_000_000  # past this, `offline` is run only when it is asked for


def usual_policies(scenario: Scenario) -> list[str]:
    """What a comparison holds when it is not told."""
    if scenario.until_down:
        return ["fixed" if not misfit("fixed", scenario) else "greedy"]
    left_out = ["offline"] if why_no_offline(scenario) else []
    usual = USUAL_FOR_FRESHNESS if scenario.rules.freshness else USUAL
    return [name for name in usual if not misfit(name, scenario) and name not in left_out]


def why_no_offline(scenario: Scenario) -> str:
    """A warning for a comparison of the usual policies that leaves `offline` out; empty if it does not."""
    from ohmnode.sim.planning.offline.effort import most_frames

    if misfit("offline", scenario):
        return ""
    if scenario.frames > (most := most_frames(scenario)):
        return f"`offline` is left out: it plans at most {most:,} frames, and a run has {scenario.frames:,}."
    if scenario.frames * (scenario.runs if scenario.is_random else 1) > MAX_FORESEEN_FRAMES:
        return "`offline` is left out, as planning so many frames takes long. Name it to run it."
    return ""


def misfit(name: str, scenario: Scenario) -> str:
    """Why a built-in policy makes no sense for a scenario; empty if it does."""
    entry, model = CATALOGUE[name], nominal_model(scenario.plant)
    if not model.has_radio and name != "fixed":
        return "it decides what to send, and this scenario has no radio"
    if scenario.until_down and name not in OPEN_ENDED:
        return 'it plans for a run of known length (set duration, such as "2 year")'
    if entry.radio == "paper" and model.has_packets:
        return "it is for the paper's radio, and this scenario has a packet radio"
    if entry.radio == "packets" and not model.has_packets:
        return "it sends packets, and this scenario has the paper's radio (set radio.modes or radio.part)"
    if entry.needs_harvest and not model.sees_harvest:
        return "it goes by the harvest that it sees, and sensors.harvest is false"
    return ""


def check_policy(policy: str | Decide, scenario: Scenario) -> None:
    """Refuses, before any long work, a name that is unknown or that does not suit the scenario."""
    if not isinstance(policy, str) or ".py:" in policy:
        return
    if policy not in CATALOGUE:
        raise unknown_policy(policy, list(CATALOGUE))
    if reason := misfit(policy, scenario):
        suited = ", ".join(name for name in CATALOGUE if not misfit(name, scenario))
        raise InputError(f"{scenario.name}: `{policy}` cannot run here: {reason}. These can: {suited}.")


def plan(scenario: Scenario, policy: str | Decide, progress: Progress = unreported) -> Policy:
    """Readies a built-in policy's name, a FILE.py:FUNCTION, or a callable."""
    check_policy(policy, scenario)
    knows_the_node = isinstance(policy, str) and policy in CATALOGUE and CATALOGUE[policy].off_board == FUTURE
    if scenario.assumed and not knows_the_node:
        made = plan_to_move(scenario, policy, progress)
        return replace(made.policy_on(scenario), plan_s=made.plan_s)
    scenario = replace(scenario, assumed=None) if scenario.assumed else scenario
    if not isinstance(policy, str) or policy not in CATALOGUE:
        return plan_users(scenario, policy)
    entry = CATALOGUE[policy]
    module, _, function = entry.planner.partition(":")
    planner: Planner = getattr(import_module(f"{__package__}.{module}"), function)
    start_s = time.perf_counter()
    planned = planner(scenario, progress)
    plan_s = time.perf_counter() - start_s
    return replace(
        planned,
        name=policy,
        built_in=True,
        off_board=entry.off_board,
        in_sample=planned.learns and scenario.in_sample,
        training=scenario.training_traces if planned.learns else (),
        plan_s=plan_s,
    )


def plan_to_move(scenario: Scenario, policy: str | Decide, progress: Progress = unreported) -> Plan:
    """The same, in the form that can run on other nodes and in other weather."""
    assumed = scenario.planned_for
    return Plan(assumed, plan(assumed, policy, progress), training_files(assumed))
