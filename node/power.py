"""The splitter and the combiner, and `advance`, which moves the energy and keeps the ledger."""

from ohmnode.mpy_port.model.battery import feeding_v, level_at
from ohmnode.node.battery import flow, mean_flow
from ohmnode.node.plant import Plant
from ohmnode.node.state import BROWNOUT, EMPTY, FULL, NOTHING, SAGGED, State

ROUNDING = 1e-12


def route(plant: Plant, state: State) -> None:
    """Sets the splitter and the combiner for the present phase. Call it whenever a load changes."""
    state.mcu_w = plant.sleep_w + state.extra_w if state.up else plant.down_w
    spare_w = state.spare_w = state.harvest_w - (state.mcu_w + state.packet_w) * (1.0 / plant.efficiency)
    discharge_w = state.discharge_w if state.transmitting else 0.0
    if spare_w <= 0.0:
        state.direct_w = 0.0
        state.asked_w = spare_w - discharge_w
        return
    alpha = state.alpha_b if state.transmitting else state.alpha_a
    state.direct_w = alpha * spare_w if state.transmitting else 0.0
    if discharge_w > 0.0:
        state.asked_w = -discharge_w
    else:
        state.asked_w = (1.0 - alpha) * spare_w if state.can_charge else 0.0


def advance(plant: Plant, state: State, seconds: float) -> tuple[float, int]:
    """Lets `seconds` pass, or as many as the flows stay steady for. Returns the time taken and the event."""
    level_j, lowest_j = state.level_j, 0.0
    if state.spare_w < 0.0 and state.up:
        lowest_j = level_at(plant, feeding_v(plant, -state.spare_w))
        if level_j <= lowest_j:
            return 0.0, BROWNOUT

    terminal_w, store_w, leak_w = start = flow(plant, level_j, state.asked_w)
    if plant.voltage_varies:
        terminal_w, store_w, leak_w, seconds = mean_flow(plant, state, start, lowest_j, seconds)

    net_w = store_w - leak_w
    reached_j = level_j + net_w * seconds
    rounding_j = ROUNDING * net_w * seconds  # a plan that aims at a bound meets it at the phase's end
    event = NOTHING
    if net_w > 0.0 and reached_j + rounding_j >= plant.capacity_j:
        if reached_j - rounding_j > plant.capacity_j:
            seconds = (plant.capacity_j - level_j) / net_w
        reached_j, event = plant.capacity_j, FULL
    elif net_w < 0.0 and reached_j + rounding_j <= lowest_j:
        if reached_j - rounding_j < lowest_j:
            seconds = (lowest_j - level_j) / net_w
        reached_j, event = lowest_j, SAGGED if lowest_j > 0.0 else EMPTY

    _book(plant, state, terminal_w, store_w, leak_w, seconds)
    state.level_j = reached_j
    if reached_j < state.lowest_j:
        state.lowest_j = reached_j
    state.elapsed_s += seconds
    return seconds, event


def advance_to_event(plant: Plant, state: State, seconds: float) -> tuple[float, int]:
    """Like `advance`, but it stops short only for an event."""
    left_s, event = seconds, NOTHING
    while left_s > 0.0 and event == NOTHING:
        elapsed_s, event = advance(plant, state, left_s)
        left_s -= elapsed_s
    return seconds - left_s, event


def _book(
    plant: Plant, state: State, terminal_w: float, store_w: float, leak_w: float, seconds: float
) -> None:
    mcu_w = state.mcu_w
    transmitter_w = state.direct_w  # at the combiner
    if terminal_w > 0.0:
        state.charge_loss_j += (terminal_w - store_w) * seconds
        state.spilled_j += (state.spare_w - state.direct_w - terminal_w) * seconds
    else:
        state.discharge_loss_j += (terminal_w - store_w) * seconds
        if state.spare_w >= 0.0:
            state.spilled_j += (state.spare_w - state.direct_w) * seconds
            transmitter_w -= terminal_w
        elif not state.up:
            mcu_w = (state.harvest_w - terminal_w) * plant.efficiency  # as much as there is
        elif state.spare_w > terminal_w:
            transmitter_w = state.spare_w - terminal_w

    radio_w = state.packet_w + transmitter_w * plant.efficiency
    state.radio_j += radio_w * seconds
    state.mcu_j += mcu_w * seconds
    state.leaked_j += leak_w * seconds
    if plant.efficiency < 1.0:
        state.converter_loss_j += (radio_w + mcu_w) * (1.0 / plant.efficiency - 1.0) * seconds
