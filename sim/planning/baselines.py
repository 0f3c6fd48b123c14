"""Planners for the baseline policies. `cpsr` and `ctsr` have one constant each, tuned by simulation."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ohmnode.mpy_port.model.battery import top_w
from ohmnode.mpy_port.model.supply import spare_harvest_w
from ohmnode.mpy_port.policies import baselines, periodic
from ohmnode.sim.engines.simulation import simulate
from ohmnode.sim.model.nominal import nominal_model
from ohmnode.sim.model.policy_view import cheapest_mode, mild_air_c, node_of
from ohmnode.sim.planning.training import mean_harvest_w, training_scenario
from ohmnode.sim.policy.policy import Decide, Policy
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.cache import cached
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.progress import Progress

GRID_POINTS = 21


def plan_greedy(scenario: Scenario, progress: Progress) -> Policy:
    return Policy(decide=baselines.greedy, node=node_of(scenario), future_value=lambda *_: 0.0)


def plan_direct(scenario: Scenario, progress: Progress) -> Policy:
    return Policy(decide=baselines.direct, node=node_of(scenario))


def plan_cpsr(scenario: Scenario, progress: Progress) -> Policy:
    return _tuned(scenario, baselines.cpsr, lambda alpha_b: [alpha_b], 1.0, progress)


def plan_ctsr(scenario: Scenario, progress: Progress) -> Policy:
    node = node_of(scenario)
    spare_w = spare_harvest_w(node, mean_harvest_w(scenario), mild_air_c(node), 0.5 * node.capacity_j)
    alpha_a = 1.0 - top_w(spare_w, node.loss_per_w, node.paper_curve) / spare_w if spare_w > 0 else 0.0
    return _tuned(scenario, baselines.ctsr, lambda rho: [rho, alpha_a], node.max_rho, progress)


def plan_fixed(scenario: Scenario, progress: Progress) -> Policy:
    return _steady(scenario, periodic.fixed, [scenario.rules.interval_frames])


def plan_threshold(scenario: Scenario, progress: Progress) -> Policy:
    rules = scenario.rules
    return _steady(scenario, periodic.threshold, [rules.interval_frames, rules.low_j, rules.high_j])


def plan_ladder(scenario: Scenario, progress: Progress) -> Policy:
    return _steady(scenario, periodic.ladder, [figure for rung in scenario.rules.ladder for figure in rung])


def _steady(scenario: Scenario, decide: Decide, constants: list[float]) -> Policy:
    model = nominal_model(scenario.plant)
    number = cheapest_mode(model) if scenario.rules.mode is None else scenario.rules.mode
    packets, modes = scenario.rules.packets * model.has_radio, model.modes
    mode = modes[number]
    name = mode.name or f"mode {number}"
    if packets and not mode.most_packets:
        raise InputError(
            f"{scenario.name}: policy.mode is {name}, of which no packet fits in a frame's airtime."
        )
    warnings = []
    if packets > mode.most_packets:
        warnings.append(
            f"policy.packets is {packets}, but a frame allows only {mode.most_packets} in {name}. "
            "Its length, radio.duty_limit and policy.max_packets each cap the count."
        )
    if mode.needed_gain > 1 and any(each.needed_gain <= 1 and each.most_packets for each in modes):
        warnings.append(f"policy.mode is {name}, which arrives below the receiver's sensitivity.")
    return Policy(
        decide=decide, node=node_of(scenario, [number, packets, *constants]), warnings=tuple(warnings)
    )


def _tuned(
    scenario: Scenario,
    decide: Decide,
    numbers_for: Callable[[float], Sequence[float]],
    most: float,
    progress: Progress,
) -> Policy:
    """The policy whose constant, from 0 to `most`, scores best on the training scenario."""
    training = training_scenario(scenario)

    def policy_for(constant: float) -> Policy:
        return Policy(decide=decide, node=node_of(scenario, numbers_for(constant)), built_in=True)

    def loss(constant: float) -> float:
        return -simulate(training, policy_for(constant), engine="batch").score

    def search() -> dict[str, np.ndarray]:
        from scipy.optimize import minimize_scalar

        # Each harvest level can make a local maximum, so a grid search comes before the scalar one.
        grid = np.linspace(most, 0.0, GRID_POINTS)
        losses: list[float] = []
        for constant in grid:
            progress(f"tuning {decide.__name__}", len(losses) / GRID_POINTS)
            losses.append(loss(constant))
        best = int(np.argmin(losses))
        around = grid[min(best + 1, GRID_POINTS - 1)], grid[max(best - 1, 0)]
        refined = minimize_scalar(loss, bounds=around, method="bounded", options={"xatol": 1e-4})
        return {"constant": np.array(refined.x if refined.fun < losses[best] else grid[best])}

    constant = float(cached(decide.__name__, (training, numbers_for(0.0)), search)["constant"])
    return replace(policy_for(constant), learns=True)
