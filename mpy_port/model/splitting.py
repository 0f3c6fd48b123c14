"""The best frame of the paper's radio for a given change of the battery, in closed form."""

from math import log, sqrt

from .actions import split
from .battery import INFINITY, allowed_draw_w, charge_w, feeding_v, level_at, loss_at, stored_w, voltage_at
from .circuit import flow_w
from .supply import silent_change_j, supply

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .actions import Action
    from .observation import Node

BITS_PER_NAT = 1.0 / log(2.0)


def bits(ratio: float) -> float:
    """log2(1 + ratio), which keeps its digits for a small ratio. MicroPython has no log1p."""
    if ratio < 1e-3:
        return BITS_PER_NAT * ratio * (1.0 - ratio * (0.5 - ratio * (1.0 / 3.0 - 0.25 * ratio)))
    return BITS_PER_NAT * log(1.0 + ratio)


def best_split(
    node: "Node", harvest_w: float, air_c: float, battery_j: float, change_j: float
) -> "tuple[float, float, Action]":
    """Returns the most transmit energy, the change really reached, and the action."""
    margin_w = harvest_w - node.sleep_w - node.circuit_w / node.efficiency
    if node.voltage_varies and margin_w < 0.0:  # below this level the store cannot even run the circuit
        change_j = max(change_j, level_at(node, feeding_v(node, -margin_w)) - battery_j)
    spare_w, top_w, fill_w, leak_w, voltage_v, change_j, circuit = supply(
        node, harvest_w, air_c, battery_j, change_j
    )
    cold, margin_w = circuit[0], spare_w - node.circuit_w / node.efficiency
    quiet_w = fill_w - leak_w
    alpha_a = 1.0 - top_w / spare_w if spare_w > top_w else 0.0
    if node.long_frames and harvest_w > 0.0:
        # The radio takes the bright hours' harvest, so the store must carry the whole frame's sleep.
        alpha_a = 0.0  # the mean does not show which hours can charge
        dark_w = -flow_w(node.resistance_ohm * cold, circuit[1], circuit[2], voltage_v, circuit[3])
        if dark_w > 0.0:
            short_j = node.floor_j + (dark_w + leak_w) * node.frame_s - battery_j
            change_j = min(max(change_j, short_j), quiet_w * node.frame_s)
            if short_j > 0.0:
                return 0.0, silent_change_j(node, battery_j, quiet_w), split(1.0, alpha_a, 1.0, 0.0)
    if margin_w <= 0.0 and change_j >= quiet_w * node.frame_s:  # the usual night
        return 0.0, silent_change_j(node, battery_j, quiet_w), split(1.0, alpha_a, 1.0, 0.0)
    loss_per_w = cold * (loss_at(node, voltage_v) if node.voltage_varies else node.loss_per_w)
    room_w = (node.capacity_j - battery_j) / node.frame_s
    change_w = change_j / node.frame_s

    swing_w = best_swing_w(margin_w, top_w, fill_w, loss_per_w, node.paper_curve)
    share = (quiet_w - change_w) / swing_w if swing_w > 0.0 else 1.0
    if quiet_w > 0.0 and quiet_w * (1.0 - share) > room_w:
        share = 1.0 - room_w / quiet_w
        short_w = leak_w * (1.0 + loss_per_w * leak_w) - margin_w  # while it waits, the spill pays the leak
        if short_w > 0.0:
            share = min(share, (room_w - change_w) * sqrt(loss_per_w / short_w))

    most_w = 0.5 / loss_per_w if loss_per_w > 0.0 else 1e30
    if node.cutoff_v > 0.0:
        # It can cap the draw below the best one: a longer phase still gets the energy out.
        middle_v = voltage_at(node, max(battery_j + 0.5 * change_j, 0.0))
        most_w = allowed_draw_w(node, most_w * cold, middle_v) / cold
        if most_w > 0.0 and most_w + fill_w > 0.0:
            enough = min((quiet_w - change_w) / (most_w + fill_w), (room_w - change_w) / (most_w + leak_w))
            share = max(share, enough)

    rho = 1.0 - share
    if rho > node.max_rho:
        rho = node.max_rho
    elif rho < 0.0:
        rho = 0.0
    share = 1.0 - rho
    saved_w = quiet_w * rho if quiet_w * rho < room_w else room_w
    drawn_w = (saved_w - change_w) / share - leak_w
    if drawn_w > most_w:
        drawn_w = most_w
    boost_w = -charge_w(-drawn_w, loss_per_w, node.paper_curve)
    transmit_j = share * node.frame_s * node.efficiency * (margin_w + boost_w)

    if leak_w > 0.0 and margin_w > 0.0 and battery_j + change_j <= 0.0:
        # An empty store leaks nothing, so one that is to end empty may be better left out.
        direct_j = node.frame_s * node.efficiency * margin_w
        if direct_j > transmit_j:
            return direct_j, silent_change_j(node, battery_j, -leak_w), split(0.0, alpha_a, 1.0, 0.0)
    if transmit_j <= 0.0:
        return 0.0, silent_change_j(node, battery_j, quiet_w), split(1.0, alpha_a, 1.0, 0.0)
    reached_j = (saved_w - (drawn_w + leak_w) * share) * node.frame_s
    if boost_w < 0.0 and spare_w > 0.0:
        return transmit_j, reached_j, split(rho, alpha_a, 1.0 + boost_w / spare_w, 0.0)
    discharge_w = boost_w + spare_w if spare_w < 0.0 else boost_w
    return transmit_j, reached_j, split(rho, alpha_a, 1.0, discharge_w * node.health)


def best_swing_w(margin_w: float, top_w: float, fill_w: float, loss_per_w: float, paper_curve: bool) -> float:
    """The best step between the power that is stored while charging and while transmitting.

    `margin_w` is the harvest less the circuit's power. Zero means that one phase is best.
    """
    if paper_curve and fill_w > 0.0:
        if margin_w >= top_w:
            return 0.0
        if margin_w > fill_w:
            return fill_w - stored_w(_tangent_w(margin_w, fill_w, loss_per_w), loss_per_w, True)
        top_w = charge_w(fill_w, loss_per_w, False)
    if top_w <= margin_w:
        return 0.0
    return sqrt((top_w - margin_w) / loss_per_w) if loss_per_w > 0.0 else INFINITY


def paper_slope_and_bend(power_w: float, loss_per_w: float) -> "tuple[float, float]":
    """f′ and −f″ of the paper's charging curve."""
    root = sqrt(1.0 + 4.0 * loss_per_w * power_w)
    slope = (1.0 + 6.0 * root - 3.0 * root * root) / (4.0 * root)
    return slope, loss_per_w * (1.0 + 3.0 * root * root) / (2.0 * root * root * root)


def _tangent_w(margin_w: float, fill_w: float, loss_per_w: float) -> float:
    """The charge power at which the tangent to the paper's curve passes through (margin_w, fill_w).

    The residual is convex and falling, so Newton's method climbs to the root from zero without overshooting.
    """
    power_w = 0.0
    for _ in range(40):
        slope, bend = paper_slope_and_bend(power_w, loss_per_w)
        residual_w = stored_w(power_w, loss_per_w, True) + (margin_w - power_w) * slope - fill_w
        steepness = (margin_w - power_w) * bend
        if residual_w <= 1e-7 * margin_w * steepness or residual_w >= (margin_w - power_w) * steepness:
            break
        power_w += residual_w / steepness
    return power_w
