"""The `table` policy: the action that maximises the frame's score plus the value of the energy kept.

A price is the marginal value of stored energy, and never rises with the level. So the best change lies
between any cell and the change that its price calls for, and a few look-ups bisect to it.
"""

from math import sqrt

from ..model.actions import send, split
from ..model.battery import charge_w, loss_at
from ..model.frame import rate
from ..model.observation import frames_waited
from ..model.packets import affordable_packets, burst, burst_change_j, sag_limited_j
from ..model.splitting import BITS_PER_NAT, best_split, best_swing_w, bits
from ..model.supply import silent_change_j, supply
from .table_row import FRESHNESS, exogenous_state, update_memory
from .table_value import cell_at, lowest_change_j, row_of, value_between

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..model.actions import Action
    from ..model.observation import Choice, Floats, Node, Observation
    from .table_value import Row

MAX_LOOK_UPS = 24


def table(now: "Observation", node: "Node", memory: "Floats") -> "Action":
    row = row_of(now, node, exogenous_state(now, node, memory))
    change_j, action = _priced_send(now, node, row) if node.has_packets else _priced_split(now, node, row)
    update_memory(now, node, memory, change_j)
    return action


def _priced_split(now: "Observation", node: "Node", row: "Row") -> "tuple[float, Action]":
    battery_j = now.battery_j
    spare_w, top_w, fill_w, leak_w, voltage_v, low_j, circuit = supply(
        node, now.harvest_w, now.air_c, battery_j, lowest_change_j(now, node)
    )
    silent_j = high_j = silent_change_j(node, battery_j, fill_w - leak_w)
    silence = split(1.0, 1.0 - top_w / spare_w if spare_w > 0.0 else 0.0, 1.0, 0.0)
    snr_per_w = now.gain * node.snr_per_j * node.efficiency * node.frame_s
    if not snr_per_w > 1e-15:
        return silent_j, silence

    loss_per_w = circuit[0] * (loss_at(node, voltage_v) if node.voltage_varies else node.loss_per_w)
    margin_w = spare_w - node.circuit_w / node.efficiency
    room_w = (node.capacity_j - battery_j) / node.frame_s + leak_w
    swing_w = best_swing_w(margin_w, top_w, fill_w, loss_per_w, node.paper_curve)
    frame = 1.0 / snr_per_w, margin_w, fill_w, room_w, swing_w, loss_per_w
    marginal_w = node.score_per_bit * BITS_PER_NAT / node.frame_s

    change_j = min(max(0.0, low_j), high_j)
    for _ in range(MAX_LOOK_UPS):
        price, bottom_j, top_j = cell_at(node, row, change_j)
        change_j = low_j
        if price > 0.0:
            target_j = (_water_filling_w(node, frame, marginal_w / price) - leak_w) * node.frame_s
            change_j = min(max(target_j, low_j), high_j)
        if change_j < bottom_j:
            low_j, high_j = change_j, bottom_j
        elif change_j > top_j:
            low_j, high_j = top_j, change_j
        else:
            break
        change_j = 0.5 * (low_j + high_j)

    transmit_j, change_j, action = best_split(node, now.harvest_w, now.air_c, battery_j, change_j)
    score = rate(node, now.gain, transmit_j)
    # No joule above this cell costs more than its price, which mostly spares adding them up.
    if score > price * (silent_j - change_j) or (
        silent_j > top_j and score > value_between(node, row, change_j, silent_j)
    ):
        return change_j, action
    return silent_j, silence


def _water_filling_w(
    node: "Node", frame: "tuple[float, float, float, float, float, float]", water_w: float
) -> float:
    """Water-filling through a resistance: the best change of a frame that transmits, at one price.

    It is where noise + transmit power = `water_w` × the share of one more drawn watt that comes out.
    """
    noise_w, margin_w, fill_w, room_w, swing_w, loss_per_w = frame
    drawn_w = swing_w - fill_w
    share = 1.0 if swing_w == 0.0 else 0.0
    if swing_w > 0.0 and loss_per_w > 0.0:
        sent_w = margin_w - charge_w(-drawn_w, loss_per_w, node.paper_curve)
        share = water_w / swing_w - noise_w / sent_w if sent_w > 0.0 else 0.0
    least_share = 1.0 - node.max_rho
    if least_share < share < 1.0 and fill_w * (1.0 - share) <= room_w:
        return fill_w - share * swing_w

    if fill_w * (1.0 - share) > room_w:
        share = 1.0 - room_w / fill_w
        if margin_w < 0.0:  # waiting on a full battery costs nothing, so a shorter burst may be better
            swing_w = sqrt(-margin_w / loss_per_w) if loss_per_w > 0.0 else 0.0
            sent_w = 2.0 * margin_w + swing_w
            share = min(share, water_w / swing_w - noise_w / sent_w if sent_w > 0.0 else 0.0)
    share = min(max(share, least_share), 1.0)
    short_w = water_w - noise_w - share * margin_w
    square = (2.0 * loss_per_w * water_w) ** 2 + share * (share + 4.0 * loss_per_w * (water_w - short_w))
    drawn_w = 2.0 * short_w / (2.0 * loss_per_w * water_w + share + sqrt(max(square, 0.0)))
    return min(fill_w * (1.0 - share), room_w) - share * drawn_w


def _priced_send(now: "Observation", node: "Node", row: "Row") -> "tuple[float, Action]":
    battery_j = now.battery_j
    flows = supply(node, now.harvest_w, now.air_c, battery_j, lowest_change_j(now, node))
    _, _, fill_w, leak_w, _, low_j, _ = flows
    quiet_w = fill_w - leak_w
    room_j = node.capacity_j - battery_j
    best_j = silent_j = silent_change_j(node, battery_j, quiet_w)
    best_profit = 0.0
    best_mode = best_packets = 0
    is_for_freshness = node.numbers[FRESHNESS] > 0.0
    for choice in node.choices:
        if now.gain < choice.needed_gain:
            continue
        burst_w, lowest_j = burst(node, choice, flows)
        burst_w -= leak_w
        least_j = sag_limited_j(node, battery_j, lowest_j, low_j)
        most = affordable_packets(node, choice, quiet_w, burst_w, room_j, least_j)
        if is_for_freshness:
            packets, gained = min(most, 1), age_saved(now, node)
        else:
            packets = _worthwhile_packets(node, row, choice, (quiet_w, burst_w, room_j), most)
            gained = choice.chance * bits(packets)
        if packets == 0:
            continue
        change_j = burst_change_j(node, packets * choice.busy_s, quiet_w, burst_w, room_j)
        profit = gained - value_between(node, row, change_j, silent_j)
        if profit > best_profit:
            best_profit, best_j, best_mode, best_packets = profit, change_j, choice.mode, packets
    return best_j, send(best_mode, best_packets)


def age_saved(now: "Observation", node: "Node") -> float:
    """What a packet may cost, in frames², for the interval so far to be as good as one frame more.

    An interval of n frames costs n/2 of age and 1/n of a packet in each frame.
    """
    frames = frames_waited(now, node)
    return 0.5 * frames * (frames + 1)


def _worthwhile_packets(
    node: "Node", row: "Row", choice: "Choice", frame: "tuple[float, float, float]", most: int
) -> int:
    """The count at which one more packet would cost more than it adds."""
    quiet_w, burst_w, room_j = frame
    least, probe = 0, 1
    while least < most:
        before_j = burst_change_j(node, (probe - 1) * choice.busy_s, quiet_w, burst_w, room_j)
        after_j = burst_change_j(node, probe * choice.busy_s, quiet_w, burst_w, room_j)
        nats = value_between(node, row, after_j, before_j) / (choice.chance * BITS_PER_NAT)
        # Packet n adds ln(1 + 1/n), so 1/(e^nats − 1) of them pay at this cost. This is its series.
        count = most
        if nats * (most + 1.0) > 1.0:
            count = int(1.0 / nats - 0.5 + nats * (1.0 / 12.0 - nats * nats / 720.0)) if nats < 0.7 else 0
        if count >= probe:
            least, most = probe, min(most, count)
        else:
            least, most = max(least, count), probe - 1
        probe = most if least == 1 == probe else (least + most + 1) >> 1
    return least
