"""`route` shares the power out, and `advance` integrates it and keeps the ledger."""

from ohmnode.mpy_port.model.battery import feeding_v, level_at, voltage_at
from ohmnode.node.balance.store_flow import flow, mean_flow
from ohmnode.node.events import BROWNOUT, EMPTY, FULL, NOTHING, SAGGED
from ohmnode.node.plant import Plant
from ohmnode.node.state import State

ROUNDING = 1e-12


def start_segment(plant: Plant, state: State) -> None:
    """A frame has two segments: sleep, then the transmission."""
    frame, radio = state.frame, state.radio
    if frame.segments_begun == 0:
        frame.segment_left_s = plant.frame_s - radio.transmit_s
        radio.packet_w, radio.transmitting = 0.0, False
    else:
        frame.segment_left_s = radio.transmit_s
        if state.loads.up and plant.radio.has_packets:
            radio.packet_w = plant.radio.modes[radio.mode].power_w
        else:
            radio.transmitting = state.loads.up
    frame.segments_begun += 1
    route(plant, state)


def terminal_voltage_v(plant: Plant, state: State) -> float:
    storage, level_j = plant.storage, state.storage.level_j
    route(plant, state)
    rest_v = voltage_at(storage, level_j)
    return rest_v + storage.resistance_ohm * flow(storage, level_j, state.routing.requested_w)[1] / rest_v


def route(plant: Plant, state: State) -> None:
    """Sets the splitter and the combiner for the present loads. Call it whenever a load changes."""
    routing, radio, loads = state.routing, state.radio, state.loads
    routing.mcu_w = mcu_w = plant.loads.sleep_w + loads.extra_w if loads.up else plant.loads.down_w
    spare_w = state.frame.harvest_w - (mcu_w + radio.packet_w) * plant.regulator.input_w_per_w
    routing.spare_w = spare_w
    discharge_w = radio.discharge_w if radio.transmitting else 0.0
    if spare_w <= 0.0:
        routing.direct_w = 0.0
        routing.requested_w = spare_w - discharge_w
        return
    alpha = radio.alpha_b if radio.transmitting else radio.alpha_a
    routing.direct_w = alpha * spare_w if radio.transmitting else 0.0
    if discharge_w > 0.0:
        routing.requested_w = -discharge_w
    else:
        warm = state.frame.air_c >= plant.charger.min_charge_c
        routing.requested_w = (1.0 - alpha) * spare_w if warm else 0.0


def advance(plant: Plant, state: State, seconds: float) -> tuple[float, int]:
    """Lets `seconds` pass, or as many as the flows stay steady for. Returns the time taken and the event."""
    storage, stored, routing, up = plant.storage, state.storage, state.routing, state.loads.up
    level_j, lowest_j = stored.level_j, 0.0
    if routing.spare_w < 0.0 and up:
        lowest_j = level_at(storage, feeding_v(storage, -routing.spare_w))
        if level_j <= lowest_j:
            return 0.0, BROWNOUT

    if storage.voltage_varies:
        best_effort = state.radio.transmitting or not up
        terminal_w, store_w, leak_w, seconds = mean_flow(
            storage, level_j, routing.requested_w, best_effort, lowest_j, seconds
        )
    else:
        terminal_w, store_w, leak_w = flow(storage, level_j, routing.requested_w)

    net_w = store_w - leak_w
    reached_j = level_j + net_w * seconds
    rounding_j = ROUNDING * net_w * seconds  # a plan that aims at a bound meets it at the segment's end
    event = NOTHING
    if net_w > 0.0 and reached_j + rounding_j >= storage.capacity_j:
        if reached_j - rounding_j > storage.capacity_j:
            seconds = (storage.capacity_j - level_j) / net_w
        reached_j, event = storage.capacity_j, FULL
    elif net_w < 0.0 and reached_j + rounding_j <= lowest_j:
        if reached_j - rounding_j < lowest_j:
            seconds = (lowest_j - level_j) / net_w
        reached_j, event = lowest_j, SAGGED if lowest_j > 0.0 else EMPTY

    drawn_j = _book(plant, state, terminal_w, store_w, leak_w, seconds)
    stored.level_j = reached_j
    if up and (drawn_j > 0.0 or stored.lowest_v > storage.voltage_v or storage.voltage_varies):
        rest_v = low_v = storage.voltage_v
        if storage.voltage_varies:
            start_v, end_v = voltage_at(storage, level_j), voltage_at(storage, reached_j)
            rest_v, low_v = 0.5 * (start_v + end_v), min(start_v, end_v)
        # V = E + I·r is kept as E·V, which saves a division in each segment.
        product = rest_v * rest_v + storage.resistance_ohm * store_w
        state.loads.drawn_c += drawn_j * rest_v / product
        if product < (stored.lowest_v + rest_v - low_v) * rest_v:
            terminal_v = product / rest_v - (rest_v - low_v)
            stored.lowest_v = max(terminal_v, storage.cutoff_v) if store_w < 0.0 else terminal_v
    if reached_j < stored.lowest_j:
        stored.lowest_j = reached_j
    return seconds, event


def _book(
    plant: Plant, state: State, terminal_w: float, store_w: float, leak_w: float, seconds: float
) -> float:
    """Returns the energy that the regulator drew."""
    ledger, routing, regulator = state.ledger, state.routing, plant.regulator
    mcu_w = routing.mcu_w
    transmitter_w = routing.direct_w  # at the combiner
    if terminal_w > 0.0:
        ledger.charge_loss_j += (terminal_w - store_w) * seconds
        ledger.spilled_j += (routing.spare_w - routing.direct_w - terminal_w) * seconds
    else:
        ledger.discharge_loss_j += (terminal_w - store_w) * seconds
        if routing.spare_w >= 0.0:
            ledger.spilled_j += (routing.spare_w - routing.direct_w) * seconds
            transmitter_w -= terminal_w
        elif not state.loads.up:
            mcu_w = (state.frame.harvest_w - terminal_w) * regulator.efficiency  # as much as there is
        elif routing.spare_w > terminal_w:
            transmitter_w = routing.spare_w - terminal_w

    radio_w = state.radio.packet_w + transmitter_w * regulator.efficiency
    state.radio.drawn_j += radio_w * seconds
    ledger.mcu_j += mcu_w * seconds
    ledger.leaked_j += leak_w * seconds
    if regulator.efficiency < 1.0:
        ledger.converter_loss_j += (radio_w + mcu_w) * (regulator.input_w_per_w - 1.0) * seconds
    return (radio_w + mcu_w) * regulator.input_w_per_w * seconds
