"""A frame's flows on a power path in volts and amps: a charger, a regulator, a cold cell and timed loads.

Each flow is taken at the worst rest voltage that the frame passes through, so that it never ends lower.
"""

from math import exp, log, sqrt

from .battery import INFINITY, charge_w, feeding_v, level_at, loss_at, stored_w, top_w, voltage_at

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .observation import Choice, Node
    from .supply import Flows


def efficiency_at(charger: "Any", panel_w: float) -> float:
    """A charger's, interpolated in the logarithm of the power and level beyond the ends."""
    powers_w, shares = charger.efficiency_at_w, charger.efficiencies
    if len(shares) == 1 or panel_w <= powers_w[0]:
        return float(shares[0])
    for high in range(1, len(shares)):
        if panel_w < powers_w[high]:
            along = log(panel_w / powers_w[high - 1]) / log(powers_w[high] / powers_w[high - 1])
            return float(shares[high - 1] + (shares[high] - shares[high - 1]) * along)
    return float(shares[len(shares) - 1])


def coldness(node: "Any", cell_c: float) -> float:
    """The resistance at a cell temperature over that at 25 °C, by Arrhenius' law."""
    return exp(node.activation_k * (25.0 - cell_c) / (298.15 * (cell_c + 273.15)))


def flow_w(ohms: float, net_a: float, net_w: float, low_v: float, high_v: float) -> float:
    """The power into the store for a net current and a net power, at the worse of two rest voltages."""
    least_w = INFINITY
    for rest_v in (low_v, high_v):
        open_v = max(rest_v + ohms * net_a, 0.01 * rest_v)
        amps = net_a + stored_w(net_w, ohms / (open_v * open_v), False) / open_v
        least_w = min(least_w, rest_v * amps)
    return least_w


def needed_v(node: "Any", cold: float, drawn_a: float, drawn_w: float) -> float:
    """The least rest voltage that can feed a current and a power."""
    return float(feeding_v(node, drawn_w * cold) + node.resistance_ohm * cold * drawn_a)


def circuit_flows(
    node: "Node",
    harvest_w: float,
    cell_c: float,
    cold: float,
    battery_j: float,
    change_j: float,
    low_v: float,
    high_v: float,
    leak_w: float,
) -> "Flows":
    """The rest of `supply`, for a frame that stays between two rest voltages."""
    ohms, rest_v = node.resistance_ohm * cold, voltage_at(node, battery_j)
    mild = node.min_charge_c <= cell_c <= node.max_charge_c
    ceiling_v = min(node.limit_v + node.limit_v_per_k * (cell_c - 25.0), node.input_v or INFINITY)
    connected = (mild or node.power_path) and ceiling_v > voltage_at(node, 0.0)
    source_a, source_w = _charger(node, harvest_w if connected else 0.0, ohms, low_v, high_v)
    sleep_a = node.sleep_w * node.amps_per_w + node.quiescent_a
    sleep_w = 0.0 if node.amps_per_w else node.sleep_w
    net_a, net_w = source_a - sleep_a, source_w - sleep_w

    charging_w = spare_w = net_w + net_a * (high_v if net_a < 0.0 else rest_v)
    fill_w = flow_w(ohms, net_a, net_w, rest_v if spare_w > leak_w else low_v, high_v)
    if spare_w > 0.0:
        loss_per_w = loss_at(node, rest_v) * cold
        charging_w = top_w(spare_w, loss_per_w, node.paper_curve) if mild and node.rechargeable else 0.0
        fill_w = min(fill_w, stored_w(charging_w, loss_per_w, node.paper_curve))
        tapered_w = _tapered_w(node, fill_w, ohms, battery_j, rest_v, ceiling_v)
        if tapered_w < fill_w:
            fill_w, charging_w = tapered_w, charge_w(tapered_w, loss_per_w, node.paper_curve)
        leak_w += max(fill_w, 0.0) * node.waking_s / node.frame_s  # that harvest is in the level already
    else:
        fill_w = min(fill_w, 0.0)

    # What the frame must not count on: a gain that may not come, and charge above the charger's voltage.
    quiet_j = (fill_w - leak_w) * node.frame_s
    margin_j = node.unsure_share * max(min(quiet_j, node.capacity_j - battery_j), 0.0)
    if rest_v > ceiling_v:
        margin_j += min(
            max(battery_j - level_at(node, ceiling_v), 0.0), harvest_w * node.frame_s / node.health
        )
    change_j = min(max(change_j, node.floor_j + margin_j - battery_j), quiet_j)
    if node.long_frames:  # the packets may fall in the night
        net_a, net_w = -sleep_a, -sleep_w
    return spare_w, charging_w, fill_w, leak_w, low_v, change_j, (cold, net_a, net_w, high_v, margin_j)


def circuit_burst(node: "Node", choice: "Choice", flows: "Flows") -> "tuple[float, float]":
    """`burst`, with a packet's energy drawn at its peak power, and no charging for the rest of its time."""
    _, _, fill_w, _, low_v, _, (cold, net_a, net_w, high_v, margin_j) = flows
    net_a -= choice.peak_w * node.amps_per_w
    net_w -= 0.0 if node.amps_per_w else choice.peak_w
    least_v = needed_v(node, cold, -net_a - max(net_w, 0.0) / high_v, max(-net_w, 0.0))
    peak_w = flow_w(node.resistance_ohm * cold, net_a, net_w, max(low_v, least_v), max(high_v, least_v))
    peak_w = min(peak_w, fill_w)
    rest_w = min(fill_w, max(peak_w, 0.0))
    share = choice.power_w / choice.peak_w if choice.peak_w > 0.0 else 1.0
    return rest_w + share * (peak_w - rest_w), level_at(node, least_v) + margin_j + node.night_j


def _charger(node: "Node", panel_w: float, ohms: float, low_v: float, high_v: float) -> "tuple[float, float]":
    """The current and the power that it passes. One of them is zero."""
    if node.input_v > 0.0:
        return min(panel_w / (node.input_v * node.health), node.limit_a), 0.0
    share = efficiency_at(node, panel_w)
    if low_v < node.cold_start_v:
        share = min(share, node.cold_start_efficiency)
    source_w = panel_w * share / node.health
    if node.limit_a == INFINITY:
        return 0.0, source_w
    return min(2.0 * source_w / (high_v + sqrt(high_v * high_v + 4.0 * ohms * source_w)), node.limit_a), 0.0


def _tapered_w(
    node: "Node", fill_w: float, ohms: float, battery_j: float, rest_v: float, ceiling_v: float
) -> float:
    """As much of `fill_w` as can flow for a whole frame with the terminals under `ceiling_v`."""
    drop_v, most_v = ohms * fill_w / rest_v, 0.5 * (ceiling_v - rest_v)
    if most_v <= 0.0:
        return 0.0
    if drop_v > most_v:
        fill_w, drop_v = fill_w * most_v / drop_v, most_v
    return min(fill_w, max(level_at(node, ceiling_v - drop_v) - battery_j, 0.0) / node.frame_s)
