"""The Lagrangian subproblem: one frame's best action when stored energy has a price and no limits.

A price is a Lagrange multiplier, in score per joule. A frame has two: one for its quiet phase, and one, no
lower, for its transmit phase. An optimum is (score, quiet_j, sending_j), the last two being what the store
gains in each phase. It is the exact maximum of score + quiet_price·quiet_j + price·sending_j.
"""

from math import sqrt
from typing import Any

from ohmnode.mpy_port.model.battery import INFINITY, charge_w, delivered_w, stored_w
from ohmnode.mpy_port.model.frame import rate
from ohmnode.mpy_port.model.observation import Node
from ohmnode.mpy_port.model.packets import burst
from ohmnode.mpy_port.model.splitting import BITS_PER_NAT, best_swing_w, bits, paper_slope_and_bend
from ohmnode.mpy_port.model.supply import supply
from ohmnode.sim.planning.offline.action_grid import Flows
from ohmnode.sim.planning.offline.future import Future

FrameOptimum = tuple[float, float, float]


def packet_energies_j(node: Any) -> list[float]:
    """What a packet takes in each choice of a node in numba's form."""
    return list(node.choices["power_w"] * node.choices["busy_s"])


def solve_subproblem(
    node: Node, future: Future, idle_j: float, step: int, quiet_price: float, price: float
) -> FrameOptimum:
    """One frame's optimum at these prices. The voltage must be constant.

    `idle_j` is what the store gains if the node is down instead.
    """
    flows = supply(node, future.harvest_w[step], future.air_c[step], 0.0, 0.0)
    spare_w, top_w, fill_w, leak_w, _, _, _ = flows
    gain, discount = future.gain[step], quiet_price / price
    if node.has_packets:
        fill_w, upkeep_j = after_leak_w(fill_w, leak_w), future.wake_j
        score, quiet_j, sending_j = _packet_optimum(node, flows, fill_w, leak_w, gain, discount, price)
    else:
        upkeep_j = future.wake_j + leak_w * node.frame_s
        score, quiet_j, sending_j = _split_optimum(node, spare_w, top_w, fill_w, gain, discount, price)
    silent_j = max(fill_w * node.frame_s - upkeep_j, idle_j)
    quiet_j -= upkeep_j
    if score + price * sending_j <= quiet_price * (silent_j - quiet_j):
        return 0.0, silent_j, 0.0
    return score, quiet_j, sending_j


def after_leak_w(into_w: float, leak_w: float) -> float:
    """The most that the store can gain. An empty one does not leak, but then it cannot be drawn on."""
    return into_w - leak_w if into_w < 0.0 else max(into_w - leak_w, 0.0)


def _packet_optimum(
    node: Node, flows: Flows, fill_w: float, leak_w: float, gain: float, discount: float, price: float
) -> FrameOptimum:
    best_profit = best_score = on_air_s = sending_j = 0.0
    for choice in node.choices:
        burst_w, lowest_j = burst(node, choice, flows)
        if gain < choice.needed_gain or lowest_j == INFINITY:
            continue
        burst_w = after_leak_w(burst_w, leak_w)
        cost = price * (discount * fill_w - burst_w) * choice.busy_s
        packets = float(choice.most_packets)
        if -burst_w * choice.busy_s * packets > node.capacity_j:
            packets = float(int(node.capacity_j / (-burst_w * choice.busy_s) + 1e-6))
        if cost * (packets + 1.0) > BITS_PER_NAT:
            fewer = float(int(max(BITS_PER_NAT / cost - 1.0, 0.0)))
            packets = min(packets, fewer + 1.0 if bits(1.0 / (fewer + 1.0)) > cost else fewer)
        score = bits(packets)
        if score - packets * cost > best_profit:
            best_profit, best_score, on_air_s = score - packets * cost, score, packets * choice.busy_s
            sending_j = burst_w * on_air_s
    return best_score, fill_w * (node.frame_s - on_air_s), sending_j


def _split_optimum(
    node: Node, spare_w: float, top_w: float, fill_w: float, gain: float, discount: float, price: float
) -> FrameOptimum:
    """The optimum for the paper's radio, by water-filling.

    The transmit phase grows at the best swing until it fills the frame, and then the draw grows.
    """
    loss_per_w, paper_curve = node.loss_per_w, node.paper_curve
    margin_w = spare_w - node.circuit_w / node.efficiency
    snr_per_w = gain * node.snr_per_j * node.efficiency * node.frame_s
    water = node.score_per_bit * BITS_PER_NAT * snr_per_w / (price * node.frame_s)

    # Charging at a discount is worth as much as charging with less.
    discounted_w = discount * fill_w
    like_w = top_w if discount == 1.0 else charge_w(discounted_w, loss_per_w, paper_curve)
    swing_w = best_swing_w(margin_w, like_w, discounted_w, loss_per_w, paper_curve)
    share = 1.0 if swing_w == 0.0 else 1.0 - node.max_rho
    if 0.0 < swing_w < INFINITY:
        sent_w = margin_w - charge_w(discounted_w - swing_w, loss_per_w, paper_curve)
        if not (sent_w * snr_per_w > 0.0 and (swing_w - discounted_w) * loss_per_w < 0.5):
            return 0.0, fill_w * node.frame_s, 0.0
        share = min(max(share, (water * sent_w / swing_w - 1.0) / (snr_per_w * sent_w)), 1.0)

    drawn_w = _drawn_w(water, snr_per_w * share, margin_w, loss_per_w)
    if drawn_w < 0.0 and paper_curve and fill_w > 0.0:
        taken_w = _taken_w(water, snr_per_w * share, margin_w, top_w, loss_per_w)
        drawn_w = -stored_w(taken_w, loss_per_w, True)
    else:
        drawn_w = max(drawn_w, -fill_w)
        taken_w = -delivered_w(drawn_w, loss_per_w)

    sending_s = share * node.frame_s
    transmit_j = sending_s * node.efficiency * (margin_w - taken_w)
    if transmit_j <= 0.0 and swing_w == 0.0:  # the limit of sending ever less, which charges at full price
        return 0.0, 0.0, stored_w(min(margin_w, top_w), loss_per_w, paper_curve) * node.frame_s
    if transmit_j <= 0.0:
        return 0.0, fill_w * node.frame_s, 0.0
    return rate(node, gain, transmit_j), fill_w * (node.frame_s - sending_s), -drawn_w * sending_s


def _drawn_w(water: float, snr_per_w: float, margin_w: float, loss_per_w: float) -> float:
    """The draw u at which water·(1 − 2ku) = 1 + snr_per_w·(margin_w + u − ku²)."""
    linear = snr_per_w + 2.0 * loss_per_w * water
    constant = water - 1.0 - snr_per_w * margin_w
    square = linear * linear - 4.0 * snr_per_w * loss_per_w * constant
    return 2.0 * constant / (linear + sqrt(square)) if square > 0.0 else -INFINITY


def _taken_w(water: float, snr_per_w: float, margin_w: float, top_w: float, loss_per_w: float) -> float:
    """The charge power y on the paper's curve f at which f′(y)·(1 + snr_per_w·(margin_w − y)) = water.

    The left side is convex and falling, so Newton's method climbs to the root without overshooting.
    """
    power_w = 0.0
    for _ in range(60):
        slope, bend = paper_slope_and_bend(power_w, loss_per_w)
        snr = 1.0 + snr_per_w * (margin_w - power_w)
        residual, steepness = slope * snr - water, bend * snr + slope * snr_per_w
        if residual >= (top_w - power_w) * steepness:
            return top_w if residual > 0.0 else power_w
        if residual <= 1e-9 * power_w * steepness:
            break
        power_w += residual / steepness
    return power_w
