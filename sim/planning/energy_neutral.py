"""The planners for `kansal` and `eno-max`. They learn only the scale of the harvest from training."""

import math

import numpy as np

from ohmnode.mpy_port.model.observation import DAY_S, Node
from ohmnode.mpy_port.policies.eno_max import eno_max
from ohmnode.mpy_port.policies.kansal import MEMORY, income_w, kansal
from ohmnode.sim.model.policy_view import changed, mild_air_c, node_of
from ohmnode.sim.model.site import model_of
from ohmnode.sim.planning.dp.freshness import one_packet_a_frame
from ohmnode.sim.planning.parameters import values_for
from ohmnode.sim.planning.training import mean_harvest_w
from ohmnode.sim.policy.policy import Policy
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.progress import Progress

FULL_DUTY_HARVESTS = 3.0  # a duty cycle of 1 spends so many times the mean harvest, if the radio can


def plan_kansal(scenario: Scenario, progress: Progress) -> Policy:
    values, node = values_for("kansal", scenario), node_of(scenario)
    wake_w = model_of(scenario).wake_j / node.frame_s
    mean_w = income_w(node, mean_harvest_w(scenario), mild_air_c(node)) - wake_w
    node = _with_numbers(scenario, node, [*values.values(), mean_w, wake_w])
    is_short = scenario.duration_s < values["kansal_days"] * DAY_S
    short = "`kansal` spreads its energy over more days than this run has, so it is a poor baseline here."
    return Policy(
        decide=kansal,
        node=node,
        learns=True,
        memory_floats=MEMORY,
        parameters=values,
        decision_s=2e-5,
        warnings=(short,) * is_short,
    )


def plan_eno_max(scenario: Scenario, progress: Progress) -> Policy:
    values = values_for("eno-max", scenario)
    smoothing = -math.expm1(-scenario.plant.frame_s / (values["eno_days"] * DAY_S))
    node = _with_numbers(scenario, node_of(scenario), [*(values | {"eno_days": smoothing}).values()])
    return Policy(decide=eno_max, node=node, learns=True, parameters=values, decision_s=1e-5)


def full_duty_j(scenario: Scenario, node: Node) -> float:
    """What a frame spends at a duty cycle of 1."""
    means_j = mean_harvest_w(scenario) * node.frame_s, node.capacity_j / scenario.frames
    most_j = FULL_DUTY_HARVESTS * max(means_j)
    if node.choices:
        packets = 1 if scenario.rules.freshness else max(each.most_packets for each in node.choices)
        most_j = min(most_j, packets * node.packet_j)
    return most_j or 1.0


def _with_numbers(scenario: Scenario, node: Node, numbers: list[float]) -> Node:
    node = changed(node, numbers=np.array([full_duty_j(scenario, node), *numbers]))
    return one_packet_a_frame(node) if scenario.rules.freshness else node
