"""The paper's convex programme P3, solved by directional water-filling in time linear in the frames.

Its step discharge model delivers all that leaves the store, up to V²/4r, and its battery is bounded only
between frames. Energies are divided by the frame's length, so all are in watts.

The rate of a frame is log(noise + transmit), carried on along its tangent below zero transmit power: the
paper's programme has no solution once a dark frame cannot pay for the circuit.
"""

from math import sqrt
from typing import Any

import numpy as np

from ohmnode.mpy_port.model.battery import stored_w
from ohmnode.mpy_port.model.observation import Node
from ohmnode.mpy_port.model.splitting import paper_slope_and_bend

FRAME = np.dtype(
    [
        ("margin_w", np.float64),  # the harvest less the circuit's power
        ("top_w", np.float64),  # the most that it pays to charge with
        ("fill_w", np.float64),  # what that stores
        ("most_draw_w", np.float64),
        ("drain_w", np.float64),  # what loads that the paper lacks take from the store
        ("noise_w", np.float64),  # the transmit power at which the signal equals the noise
        ("one_phase", np.bool_),  # rho = 0 and alpha_b is free; otherwise alpha_b = 1 and rho is free
        ("change_w", np.float64),  # the solution, before the drain
        # Working space of the solver.
        ("water_w", np.float64),
        ("level_w", np.float64),
    ],
    align=True,
)
LOWEST_WATER_W, HIGHEST_WATER_W = 1e-30, 1e30
HALVINGS = 40  # they leave each water level known to 1e-10


def solve(node: Node, frames: Any, initial_w: float, capacity_w: float) -> None:
    """Solves the programme, and writes the result in each frame's `change_w`.

    The water level is the inverse of the Lagrange multiplier on stored energy: at the optimum, a frame stores
    energy until one more watt costs 1/water of its rate. The level rises only where the battery is empty, and
    falls only where it is full.
    """
    for frame in frames:
        frame.water_w = LOWEST_WATER_W
    spread = HIGHEST_WATER_W / LOWEST_WATER_W
    for _ in range(HALVINGS):
        spread = sqrt(spread)
        _halve_brackets(node, frames, initial_w, capacity_w, spread)
    _settle_changes(node, frames, initial_w, capacity_w, spread)


def _halve_brackets(node: Node, frames: Any, level_w: float, capacity_w: float, spread: float) -> None:
    """One bisection step: multiplies `water_w` by `spread` in every frame whose true level is higher still.

    Neighbours that share a bracket try its middle together. A frame's water level is too high if the battery
    next runs empty, and too low if it next overflows.
    """
    for i, frame in enumerate(frames):
        if i > 0 and frame.water_w != frames[i - 1].water_w:
            level_w = 0.0 if frame.water_w > frames[i - 1].water_w else capacity_w
        frame.level_w = level_w + _change_w(node, frame, frame.water_w * spread) - frame.drain_w
        level_w = min(max(frame.level_w, 0.0), capacity_w)

    next_water_w, rises = np.inf, True  # energy that is left at the end is worth nothing
    for frame in frames[::-1]:
        if not 0.0 <= frame.level_w <= capacity_w:
            rises = frame.level_w > 0.0
        elif frame.water_w != next_water_w:
            rises = next_water_w > frame.water_w
        next_water_w = frame.water_w
        if rises:
            frame.water_w *= spread


def _settle_changes(node: Node, frames: Any, level_w: float, capacity_w: float, spread: float) -> None:
    """Picks each frame's change within its bracket: the least that later frames allow, which breaks ties."""
    needed_w, next_water_w = 0.0, np.inf
    for frame in frames[::-1]:
        frame.level_w = capacity_w if next_water_w < frame.water_w else min(max(needed_w, 0.0), capacity_w)
        frame.change_w = _change_w(node, frame, frame.water_w)
        needed_w, next_water_w = frame.level_w - frame.change_w + frame.drain_w, frame.water_w
    for frame in frames:
        least_w = _change_w(node, frame, frame.water_w * spread)
        frame.change_w = min(max(frame.level_w - level_w + frame.drain_w, least_w), frame.change_w)
        level_w = min(max(level_w + frame.change_w - frame.drain_w, 0.0), capacity_w)


def _change_w(node: Node, frame: Any, water_w: float) -> float:
    """The change of stored energy that is best for one frame at a given water level."""
    margin_w, fill_w, draw_w = float(frame.margin_w), float(frame.fill_w), float(frame.most_draw_w)
    if frame.one_phase or fill_w <= margin_w:
        change_w = _given_up_w(frame, water_w, margin_w + draw_w, draw_w, draw_w) - draw_w
        if frame.one_phase:
            return change_w + _stored_while_sending_w(node, frame, water_w)
        return change_w + _given_up_w(
            frame, water_w, margin_w, node.max_rho * margin_w, node.max_rho * fill_w
        )
    # Charging beats running the circuit, so the draw stays at its deepest while the phase shortens.
    peak_w, rho = margin_w + draw_w, node.max_rho
    shortened_w = _given_up_w(frame, water_w, peak_w, rho * peak_w, rho * (fill_w + draw_w))
    eased_w = _given_up_w(frame, water_w, (1.0 - rho) * peak_w, (1.0 - rho) * draw_w, (1.0 - rho) * draw_w)
    return shortened_w + eased_w - draw_w


def _given_up_w(frame: Any, water_w: float, transmit_w: float, cost_w: float, gain_w: float) -> float:
    """How much of `gain_w` to store, when all of it would lower `transmit_w` by `cost_w`."""
    if cost_w <= 0.0 or gain_w <= 0.0:
        return gain_w
    target_w = water_w * cost_w / gain_w - frame.noise_w
    if target_w < 0.0:
        return gain_w
    return float(gain_w * min(max((transmit_w - target_w) / cost_w, 0.0), 1.0))


def _stored_while_sending_w(node: Node, frame: Any, water_w: float) -> float:
    """The power that a single-phase frame stores at a given water level.

    The residual is convex and falling in the charge power, so Newton's method converges from zero.
    """
    loss_per_w, charge_w = node.loss_per_w, 0.0
    for _ in range(60):
        if node.paper_curve:
            slope, bend = paper_slope_and_bend(charge_w, loss_per_w)
        else:
            slope = 1.0 / sqrt(1.0 + 4.0 * loss_per_w * charge_w)
            bend = 2.0 * loss_per_w * slope**3
        surface_w = frame.noise_w + max(frame.margin_w - charge_w, 0.0)
        residual_w = surface_w * slope - water_w
        steepness = surface_w * bend + (slope if charge_w < frame.margin_w else 0.0)
        if residual_w <= 1e-12 * water_w:
            break
        if residual_w >= (frame.top_w - charge_w) * steepness:
            return float(frame.fill_w)
        charge_w += residual_w / steepness
    return stored_w(charge_w, loss_per_w, node.paper_curve)


def time_split(node: Node, frame: Any) -> tuple[float, float]:
    """The rho of the solution, and what it draws from the store as a mean over the whole frame."""
    rho = 0.0
    if not frame.one_phase and frame.fill_w > frame.margin_w:
        swing_w = frame.fill_w + frame.most_draw_w
        rho = (frame.change_w + frame.most_draw_w) / swing_w if swing_w > 0.0 else 1.0
    elif not frame.one_phase and frame.change_w > 0.0:
        rho = frame.change_w / frame.fill_w
    rho = min(rho, node.max_rho)
    return rho, max(rho * frame.fill_w - frame.change_w, 0.0)
