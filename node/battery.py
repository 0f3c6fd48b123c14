"""What the battery does when power is offered to it or asked of it."""

from ohmnode.mpy_port.model.battery import (
    allowed_draw_w,
    charge_w,
    delivered_w,
    loss_at,
    stored_w,
    top_w,
    voltage_at,
)
from ohmnode.node.plant import Plant
from ohmnode.node.state import State

Flow = tuple[float, float, float]

# Where the voltage follows the level, in shares of the capacity.
LONGEST_STEP = 0.02
SHORTEST_STEP = 1e-10
STEP_ERROR = 1e-9
UNNOTICED = 1e-4  # of the level: with less energy at stake, the step's end is not looked at
NEAR_THE_END = 0.9999  # of a step: at its very end the store may be full or empty


def flow(plant: Plant, level_j: float, asked_w: float) -> Flow:
    """The power into the terminals, into the store, and leaking out of it.

    The first two are negative in discharge, as is `asked_w`.
    """
    voltage_v = voltage_at(plant, level_j) if plant.voltage_varies else plant.voltage_v
    leak_w = plant.leak_w + plant.leak_a * voltage_v
    if asked_w <= 0.0 and level_j <= 0.0:
        return 0.0, 0.0, 0.0
    if asked_w == 0.0:
        return 0.0, 0.0, leak_w

    loss_per_w = loss_at(plant, voltage_v)
    if asked_w < 0.0:
        drawn_w = -stored_w(asked_w, loss_per_w, False)
        allowed_w = allowed_draw_w(plant, drawn_w, voltage_v)
        if allowed_w < drawn_w:
            return -delivered_w(allowed_w, loss_per_w), -allowed_w, leak_w
        return asked_w, -drawn_w, leak_w

    terminal_w = top_w(asked_w, loss_per_w, plant.paper_curve)
    store_w = stored_w(terminal_w, loss_per_w, plant.paper_curve)
    if store_w > leak_w and level_j >= plant.capacity_j:
        return charge_w(leak_w, loss_per_w, plant.paper_curve), leak_w, leak_w
    if store_w < leak_w and level_j <= 0.0:
        return terminal_w, store_w, store_w
    return terminal_w, store_w, leak_w


def mean_flow(
    plant: Plant, state: State, start: Flow, lowest_j: float, seconds: float
) -> tuple[float, float, float, float]:
    """The mean `flow` of a step that begins with `start`, and its length, for a voltage that varies.

    This is the trapezoid rule, with steps taken in the level rather than in time, so that a bound is met
    exactly and the ledger closes whatever the step.
    """
    level_j, asked_w = state.level_j, state.asked_w
    terminal_w, store_w, leak_w = start
    net_w = store_w - leak_w
    # Unless a limit may cut in, only the loss and a leaking current follow the voltage, and both are small.
    may_be_cut = terminal_w != asked_w or (asked_w < 0.0 and (state.transmitting or not state.up))
    at_stake_w = abs(net_w) if may_be_cut else terminal_w - store_w + leak_w - plant.leak_w
    step_j = abs(net_w) * seconds
    if net_w == 0.0 or (at_stake_w * seconds <= UNNOTICED * level_j and step_j <= LONGEST_STEP * level_j):
        return terminal_w, store_w, leak_w, seconds

    whole_j = min(step_j, plant.capacity_j - level_j if net_w > 0.0 else level_j - lowest_j)
    step_j = min(whole_j, LONGEST_STEP * plant.capacity_j)
    while True:
        end_j = level_j + (NEAR_THE_END * step_j if net_w > 0.0 else -NEAR_THE_END * step_j)
        end = flow(plant, end_j, asked_w)
        ratio = (end[1] - end[2]) / net_w
        drift = abs(ratio - 1.0)
        close_enough = drift < 0.25 and step_j * drift * drift <= STEP_ERROR * plant.capacity_j
        if close_enough or step_j <= SHORTEST_STEP * plant.capacity_j:
            break
        step_j *= 0.5

    if not 0.0 < end_j < plant.capacity_j:  # rounding has put the end where other laws hold
        return terminal_w, store_w, leak_w, seconds
    if ratio <= 0.0:
        # The level has settled: leakage takes all that is stored, or the cutoff lets nothing out.
        held_w = max(end[1], 0.0)
        return max(end[0], 0.0), held_w, held_w, seconds
    if step_j < whole_j:
        seconds = min(seconds, 2.0 * step_j / abs(net_w * (1.0 + ratio)))
    return 0.5 * (terminal_w + end[0]), 0.5 * (store_w + end[1]), 0.5 * (leak_w + end[2]), seconds
