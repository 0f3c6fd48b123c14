"""The `statistical` policy, the paper's Algorithm 2: a look-ahead over this frame and one mean frame.

numbers: the mean frame's harvest and gain as the sensors will show them, what the harvest that they
cannot see stores in a frame, and the energy to wake.
"""

from ..model.actions import send
from ..model.frame import best_frame
from ..model.packets import affordable_packets, burst, burst_change_j, sag_limited_j
from ..model.splitting import bits
from ..model.supply import supply, too_cold

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..model.actions import Action
    from ..model.observation import Choice, Floats, Node, Observation

    Plan = tuple[float, float, float, Action]  # both frames' score, this frame's, its change, its action

GOLDEN = 0.381966
MAX_STEPS = 30
CLOSE = 5e-5  # the search ends when no plan can be better by this share
TIE = 5e-7  # plans within this share score alike, to a 32-bit float
EVERY_COUNT = 256  # past this many packets the search takes strides, which cost under 0.07%


def statistical(now: "Observation", node: "Node", memory: "Floats") -> "Action":
    """The first action of the best plan for this frame and one mean frame, which spends all that is left."""
    spending = _plan(now, node, memory, -now.battery_j)
    saving = _plan(now, node, memory, node.capacity_j)
    best = _better(saving, spending)
    if spending[0] - spending[1] >= saving[0] - saving[1]:  # the mean frame has no use for more
        return best[3]
    if node.has_packets:
        return _best_count(now, node, memory, best, saving)[3]
    return _best_shared(now, node, memory, best, spending, saving)[3]


def mean_frame_score(now: "Observation", node: "Node", memory: "Floats", change_j: float) -> float:
    """What the mean frame scores after this one changes the battery by `change_j`. The air stays as it is."""
    unseen_j = 0.0 if too_cold(node, now.air_c) else node.numbers[2]
    level_j = max(min(now.battery_j + change_j + unseen_j, node.capacity_j) - node.numbers[3], 0.0)
    return best_frame(node, node.numbers[0], node.numbers[1], now.air_c, level_j, -level_j)[0]


def _plan(now: "Observation", node: "Node", memory: "Floats", change_j: float) -> "Plan":
    score, change_j, action = best_frame(node, now.harvest_w, now.gain, now.air_c, now.battery_j, change_j)
    return score + mean_frame_score(now, node, memory, change_j), score, change_j, action


def _better(one: "Plan", other: "Plan") -> "Plan":
    """The higher score or, of two alike, the one that keeps more."""
    if abs(one[0] - other[0]) <= TIE * one[0]:
        return other if other[2] > one[2] else one
    return other if other[0] > one[0] else one


def _best_shared(
    now: "Observation", node: "Node", memory: "Floats", best: "Plan", spending: "Plan", saving: "Plan"
) -> "Plan":
    """`best`, or a plan in which both frames of the paper's radio transmit, by golden-section search.

    The score is concave only where both do. Elsewhere the silent frame shows which way that stretch lies.
    """
    low_j, low, high_j, high = spending[2], _if_shared(spending), saving[2], _if_shared(saving)
    inner_j, inner = low_j, 0.0  # the best point inside the bracket; it scores zero until there is one
    for _ in range(MAX_STEPS):
        from_j = inner_j if inner > 0.0 else low_j
        probe_j = from_j + GOLDEN * ((high_j if high_j - from_j > from_j - low_j else low_j) - from_j)
        plan = _plan(now, node, memory, probe_j)
        best = _better(best, plan)
        if plan[0] == 0.0 or not low_j < probe_j < high_j:
            break
        score = _if_shared(plan)
        if score > inner:
            probe_j, score, inner_j, inner = inner_j, inner, probe_j, score
            if score == 0.0:
                continue
        if probe_j > inner_j if inner > 0.0 else plan[1] == 0.0:
            high_j, high = probe_j, score
        else:
            low_j, low = probe_j, score
        if min(low, inner, high) > 0.0 and low_j < inner_j < high_j:
            skew = (inner_j - low_j) / (high_j - inner_j)
            bound = inner + max((inner - high) * skew, (inner - low) / skew)  # as the score is concave
            if bound < best[0] * (1.0 + CLOSE):
                break
    return best


def _if_shared(plan: "Plan") -> float:
    """The plan's score if both frames transmit, else zero."""
    return plan[0] if plan[0] > plan[1] > 0.0 else 0.0


def _best_count(now: "Observation", node: "Node", memory: "Floats", best: "Plan", saving: "Plan") -> "Plan":
    """The best plan of a packet radio, whose score is a staircase.

    More packets now never help the mean frame. So each count that is tried shows how many it would take
    to match the best plan so far, and the search leaps there. An even share is a good plan to start from.
    """
    mean_fill_w = supply(node, node.numbers[0], now.air_c, now.battery_j, 0.0)[2]
    fill_w = supply(node, now.harvest_w, now.air_c, now.battery_j, 0.0)[2]
    even_j = 0.5 * ((fill_w - mean_fill_w) * node.frame_s + node.floor_j - now.battery_j - node.numbers[2])
    best = _better(best, _plan(now, node, memory, even_j))
    for choice in node.choices:
        packets, next_score = 0, saving[0] - saving[1]
        bound = choice.chance * bits(choice.most_packets) + next_score
        if now.gain < choice.needed_gain or bound < best[0] * (1.0 - 2.0 * TIE):
            continue
        most = _sending(now, node, choice, 0, -now.battery_j)[0]
        while packets < most:
            needed = best[0] * (1.0 - 2.0 * TIE) - next_score
            if needed >= choice.chance * bits(most):
                break
            leap = int(2.0 ** (needed / choice.chance)) if needed > 0.0 else 0  # a Pico's chance may be zero
            packets = min(max(packets + 1 + packets // EVERY_COUNT, leap), most)
            change_j = _sending(now, node, choice, packets, -now.battery_j)[1]
            if node.voltage_varies:  # the losses of an all but empty store were overestimated
                change_j = _sending(now, node, choice, packets, change_j)[1]
            score, next_score = choice.chance * bits(packets), mean_frame_score(now, node, memory, change_j)
            best = _better(best, (score + next_score, score, change_j, send(choice.mode, packets)))
    return best


def _sending(
    now: "Observation", node: "Node", choice: "Choice", packets: int, target_j: float
) -> "tuple[int, float]":
    """The most packets that a change of `target_j` affords, and the change that `packets` make."""
    battery_j = now.battery_j
    flows = supply(node, now.harvest_w, now.air_c, battery_j, target_j)
    _, _, fill_w, leak_w, _, target_j, _ = flows
    burst_w, lowest_j = burst(node, choice, flows)
    quiet_w, burst_w, room_j = fill_w - leak_w, burst_w - leak_w, node.capacity_j - battery_j
    target_j = sag_limited_j(node, battery_j, lowest_j, target_j)
    return (
        affordable_packets(node, choice, quiet_w, burst_w, room_j, target_j),
        burst_change_j(node, packets * choice.busy_s, quiet_w, burst_w, room_j),
    )
