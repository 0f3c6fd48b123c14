"""The store's flows for a power that is asked of its terminals, as `power.py` needs them."""

from ohmnode.mpy_port.model.battery import (
    allowed_draw_w,
    charge_w,
    delivered_w,
    loss_at,
    stored_w,
    top_w,
    voltage_at,
)
from ohmnode.node.storage import Storage

Flow = tuple[float, float, float]

# Where the voltage follows the level, in shares of the capacity.
LONGEST_STEP = 0.02
SHORTEST_STEP = 1e-10
STEP_ERROR = 1e-9
NEGLIGIBLE = 1e-4  # of the level: if less energy depends on the voltage, an Euler step will do
END_PROBE = 0.9999  # of a step, where its end flow is taken: at the very end the store may be full or empty


def flow(storage: Storage, level_j: float, requested_w: float) -> Flow:
    """The power into the terminals, into the store, and leaking out of it.

    The first two are negative in discharge, as is `requested_w`.
    """
    voltage_v = voltage_at(storage, level_j) if storage.voltage_varies else storage.voltage_v
    leak_w = storage.leak_w + storage.leak_a * voltage_v
    if requested_w <= 0.0 and level_j <= 0.0:
        return 0.0, 0.0, 0.0
    if requested_w == 0.0:
        return 0.0, 0.0, leak_w

    loss_per_w = loss_at(storage, voltage_v)
    if requested_w < 0.0:
        drawn_w = -stored_w(requested_w, loss_per_w, False)
        allowed_w = allowed_draw_w(storage, drawn_w, voltage_v)
        if allowed_w < drawn_w:
            return -delivered_w(allowed_w, loss_per_w), -allowed_w, leak_w
        return requested_w, -drawn_w, leak_w

    terminal_w = top_w(requested_w, loss_per_w, storage.paper_curve)
    store_w = stored_w(terminal_w, loss_per_w, storage.paper_curve)
    if store_w > leak_w and level_j >= storage.capacity_j:
        return charge_w(leak_w, loss_per_w, storage.paper_curve), leak_w, leak_w
    if store_w < leak_w and level_j <= 0.0:
        return terminal_w, store_w, store_w
    return terminal_w, store_w, leak_w


def mean_flow(
    storage: Storage, level_j: float, requested_w: float, best_effort: bool, lowest_j: float, seconds: float
) -> tuple[float, float, float, float]:
    """The mean `flow` over a step of at most `seconds`, and that step's length, for a varying voltage.

    This is the trapezoid rule, with steps taken in the level rather than in time, so that a bound is met
    exactly and the ledger closes whatever the step. A `best_effort` load is cut down when the store sags;
    any other stops the step at `lowest_j`.
    """
    terminal_w, store_w, leak_w = flow(storage, level_j, requested_w)
    net_w = store_w - leak_w
    # Unless a limit may cut in, only the loss and a leaking current follow the voltage, and both are small.
    may_be_cut = terminal_w != requested_w or (requested_w < 0.0 and best_effort)
    sensitive_w = abs(net_w) if may_be_cut else terminal_w - store_w + leak_w - storage.leak_w
    step_j = abs(net_w) * seconds
    if net_w == 0.0 or (sensitive_w * seconds <= NEGLIGIBLE * level_j and step_j <= LONGEST_STEP * level_j):
        return terminal_w, store_w, leak_w, seconds

    whole_j = min(step_j, storage.capacity_j - level_j if net_w > 0.0 else level_j - lowest_j)
    step_j = min(whole_j, LONGEST_STEP * storage.capacity_j)
    while True:
        end_j = level_j + (END_PROBE * step_j if net_w > 0.0 else -END_PROBE * step_j)
        end = flow(storage, end_j, requested_w)
        ratio = (end[1] - end[2]) / net_w
        drift = abs(ratio - 1.0)
        close_enough = drift < 0.25 and step_j * drift * drift <= STEP_ERROR * storage.capacity_j
        if close_enough or step_j <= SHORTEST_STEP * storage.capacity_j:
            break
        step_j *= 0.5

    if not 0.0 < end_j < storage.capacity_j:  # rounding has put the end where other laws hold
        return terminal_w, store_w, leak_w, seconds
    if ratio <= 0.0:
        # The level has settled: leakage takes all that is stored, or the cutoff lets nothing out.
        held_w = max(end[1], 0.0)
        return max(end[0], 0.0), held_w, held_w, seconds
    if step_j < whole_j:
        seconds = min(seconds, 2.0 * step_j / abs(net_w * (1.0 + ratio)))
    return 0.5 * (terminal_w + end[0]), 0.5 * (store_w + end[1]), 0.5 * (leak_w + end[2]), seconds
