"""The paper's Algorithm 1: an approximate off-line plan, made for a battery with a step discharge model."""

from typing import Any

import numpy as np

from ohmnode.mpy_port.model.actions import split
from ohmnode.mpy_port.model.battery import allowed_draw_w, charge_w, delivered_w, loss_at, stored_w
from ohmnode.mpy_port.model.observation import Node, Observation
from ohmnode.mpy_port.model.supply import supply
from ohmnode.node.radio import Action
from ohmnode.sim.inputs.sampling import Draws
from ohmnode.sim.inputs.sources import Levels
from ohmnode.sim.jit.compiler import kernel
from ohmnode.sim.jit.numba_types import to_numba
from ohmnode.sim.model.policy_view import node_of
from ohmnode.sim.model.site import model_of
from ohmnode.sim.planning.algorithm1.programme import FRAME, solve, time_split
from ohmnode.sim.policy.policy import Foresight, Policy
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.formatting import human
from ohmnode.sim.support.progress import Progress

MAX_FRAMES = 2_000_000  # a whole run is planned at once, in about 150 bytes a frame
MAX_NOISE_W = 1e25  # stands for a dead channel

# A frame's plan. STORE_W goes into the store while transmitting; KEEP_J is what later frames' own loads need.
HARVEST_W, RHO, STORE_W, KEEP_J = range(4)
COLUMNS = 4


def plan_algorithm1(scenario: Scenario, progress: Progress) -> Policy:
    if scenario.frames > MAX_FRAMES:
        raise InputError(
            f"{scenario.name}: `algorithm1` plans at most {MAX_FRAMES:,} frames a run, and frames is "
            f"{scenario.frames:,}. Shorten the run or lengthen frame.length."
        )
    node, model = node_of(scenario), model_of(scenario)

    def foresee(draws: Draws) -> Foresight:
        initial_j = np.full(len(draws.gain), float(model.initial_j))
        return Foresight(step_model_plans(node, initial_j, model.wake_j, *draws[:3]).ravel())

    return Policy(decide=follow_algorithm1, node=node, foresee=foresee, warnings=_warnings(scenario))


def step_model_plans(
    node: Node, initial_j: Floats, wake_j: float, harvest_w: Floats, gain: Floats, air_c: Floats
) -> Floats:
    """The COLUMNS of each run and frame."""
    plans = np.empty((*gain.shape, COLUMNS))
    plans[..., HARVEST_W] = harvest_w
    gain, air_c = np.array(gain, order="C"), np.array(air_c, order="C")
    _plan_runs(to_numba(node), initial_j, wake_j, gain, air_c, np.zeros(gain.shape[1], FRAME), plans)
    return plans


def _warnings(scenario: Scenario) -> tuple[str, ...]:
    model, harvest = model_of(scenario), scenario.harvest
    if isinstance(harvest, Levels):
        mean_w = harvest.mean_w
    else:
        mean_w = float(harvest.harvest_w.frame_means(model.frame_s, 0, scenario.frames).mean())
    needed_w = (1.0 - model.max_rho) * model.circuit_w / model.efficiency
    if mean_w + model.initial_j / scenario.duration_s >= needed_w:
        return ()
    return (
        f"`algorithm1` plans to run the circuit in every frame, which takes at least {human(needed_w, 'W')}, "
        f"but the mean harvest is {human(mean_w, 'W')}. The paper's method does not cover this, so its score "
        "may be far below `offline`'s.",
    )


def follow_algorithm1(now: Observation, node: Node, memory: Any) -> Action:
    """Carries out the plan on the real battery (step 15).

    The battery gives up the planned energy, and delivers what its resistance leaves. The policy draws no more
    than can really be spared, and stays silent where that cannot run the circuit.
    """
    first = COLUMNS * now.step
    harvest_w, rho, store_w = node.numbers[first], node.numbers[first + RHO], node.numbers[first + STORE_W]
    spare_w, top_w, fill_w, leak_w, voltage_v, lowest_j, circuit = supply(
        node, harvest_w, now.air_c, now.battery_j, node.numbers[first + KEEP_J] - now.battery_j
    )
    cold = circuit[0]
    loss_per_w = loss_at(node, voltage_v) * cold
    saved_j = min((fill_w - leak_w) * rho * node.frame_s, node.capacity_j - now.battery_j)
    at_hand_w = (saved_j - lowest_j) / ((1.0 - rho) * node.frame_s) - leak_w
    drawn_w = min(-store_w - min(fill_w, 0.0), at_hand_w)
    if drawn_w < 0.0:
        boost_w = -charge_w(-drawn_w, loss_per_w, node.paper_curve)
    else:
        boost_w = delivered_w(allowed_draw_w(node, drawn_w * cold, voltage_v) / cold, loss_per_w)

    alpha_a = 1.0 - top_w / spare_w if spare_w > 0.0 else 0.0
    if (spare_w + boost_w) * node.efficiency <= node.circuit_w:
        return split(1.0, alpha_a, 1.0, 0.0)
    if boost_w < 0.0:
        return split(rho, alpha_a, 1.0 + boost_w / spare_w, 0.0)
    return split(rho, alpha_a, 1.0, (boost_w + min(spare_w, 0.0)) * node.health)


@kernel
def _plan_runs(
    node: Node, initial_j: Floats, wake_j: float, gain: Floats, air_c: Floats, frames: Any, plans: Floats
) -> None:
    capacity_w = (node.capacity_j - node.floor_j) / node.frame_s
    for run in range(len(plans)):
        initial_w = max(initial_j[run] - node.floor_j, 0.0) / node.frame_s
        for i, frame in enumerate(frames):
            _describe(node, frame, plans[run, i, HARVEST_W], gain[run, i], air_c[run, i], wake_j)
        solve(node, frames, initial_w, capacity_w)  # step 3
        if _choose_phases(node, frames):  # steps 4 to 13
            solve(node, frames, initial_w, capacity_w)  # step 14
        _write_plan(node, frames, plans[run])


def _write_plan(node: Node, frames: Any, plan: Floats) -> None:
    keep_j = node.floor_j
    for i in range(len(frames) - 1, -1, -1):
        frame = frames[i]
        rho, drawn_w = time_split(node, frame)
        plan[i, RHO] = rho
        plan[i, STORE_W] = frame.change_w if frame.one_phase else -drawn_w / (1.0 - rho)
        plan[i, KEEP_J] = keep_j
        keep_j = min(
            max(keep_j + (frame.drain_w - frame.fill_w) * node.frame_s, node.floor_j), node.capacity_j
        )


def _describe(node: Node, frame: Any, harvest_w: float, gain: float, air_c: float, wake_j: float) -> None:
    """Fills in a frame's inputs to the programme, among them the best charge power (step 2)."""
    level_j = 0.5 * node.capacity_j if node.has_circuit else node.capacity_j  # a charger tapers near full
    spare_w, top_w, fill_w, leak_w, _, _, _ = supply(node, harvest_w, air_c, level_j, 0.0)
    frame.margin_w = max(spare_w, 0.0) - node.circuit_w / node.efficiency
    frame.top_w, frame.fill_w = max(top_w, 0.0), max(fill_w, 0.0)
    frame.drain_w = leak_w + wake_j / node.frame_s - min(fill_w, 0.0)
    frame.noise_w = 1.0 / max(gain * node.snr_per_j * node.efficiency * node.frame_s, 1.0 / MAX_NOISE_W)
    frame.one_phase = False
    # An ideal battery has no limit, but no phase can draw more than a full store and a frame's charge.
    draw_w = (node.capacity_j / node.frame_s + frame.fill_w) / (1.0 - node.max_rho)
    if 4.0 * node.loss_per_w * draw_w > 1.0:
        draw_w = 0.25 / node.loss_per_w
    frame.most_draw_w = allowed_draw_w(node, draw_w, node.voltage_v)


def _choose_phases(node: Node, frames: Any) -> bool:
    """Makes a frame single-phase where it then sends as much with no more loss. True if any frame is."""
    chosen = False
    for frame in frames:
        rho, drawn_w = time_split(node, frame)
        transmit_w = (1.0 - rho) * frame.margin_w + drawn_w
        rounding_w = 1e-9 * (abs(frame.margin_w) + frame.fill_w)
        receives_energy = frame.change_w < -rounding_w
        if not receives_energy and 0.0 <= transmit_w <= frame.margin_w + rounding_w:
            # With equal harvest and equal transmit energy, to lose less is to store more.
            left_w = min(frame.margin_w - transmit_w, frame.top_w)
            frame.one_phase = (
                stored_w(left_w, node.loss_per_w, node.paper_curve) >= frame.change_w - rounding_w
            )
            chosen |= frame.one_phase
    return chosen
