"""One frame from start to end. Both engines, the planners' rollouts and the board's check all use this.

    event, readings = begin(plant, state, number, inputs)    # boots or wakes the node, and reads its sensors
    finish(plant, state, action)                             # runs the frame's load segments, and scores it

`begin` is `start`, `proceed` until the node is awake, and `observe`. `finish` is `take_action`, and `proceed`
until the frame has ended. The engines call the parts themselves: one lets simpy's clock run in between, and
the other interleaves several runs.
"""

from ohmnode.mpy_port.model.battery import INFINITY, voltage_at
from ohmnode.mpy_port.model.observation import DAY_S, NO_DATE
from ohmnode.node.balance import power
from ohmnode.node.circuit import integrator, segments
from ohmnode.node.circuit.conditions import age, enter_slice
from ohmnode.node.circuit.curve import voltage_on_curve_v
from ohmnode.node.circuit.operating_point import terminal_voltage_v
from ohmnode.node.clock import day_of_year
from ohmnode.node.events import BROWNOUT, FAILED_BOOT, NOTHING, RECOVERY, TRANSMIT
from ohmnode.node.loads import start_up_j
from ohmnode.node.measure import read_harvest_w, read_level_j, read_voltage_v
from ohmnode.node.objective import count_brownout, count_frame, frame_score
from ohmnode.node.plant import Plant, boot_level_j
from ohmnode.node.radio import ACCEPTED, Action, set_action, settle, switch_off
from ohmnode.node.state import State
from ohmnode.node.storage import rest_voltage_v, withdraw_j

Inputs = tuple[float, float, float, float, float]
"""A frame's harvest_w, gain and air_c, and standard normal draws for the harvest and battery sensors."""

Readings = tuple[float, float, float, float, float, float, int, float]
"""The harvest_w, gain, battery_j, air_c, time_of_day_s, battery_v, day_of_year and age_s of `now`."""


def begin(plant: Plant, state: State, number: int, inputs: Inputs) -> tuple[int, Readings]:
    """Runs frame `number` up to the decision. A node that is up then decides from the readings."""
    event = start(plant, state, number, inputs)
    while plant.needs_circuit and state.frame.waking:
        proceed(plant, state)
    return event, observe(plant, state, inputs)


def finish(plant: Plant, state: State, action: Action) -> int:
    """Takes the action and runs to the frame's end. Returns ACCEPTED, or why the action was refused."""
    status = take_action(plant, state, action)
    while status == ACCEPTED and not state.frame.ended:
        proceed(plant, state)
    return status


def start(plant: Plant, state: State, number: int, inputs: Inputs) -> int:
    """The first instant of a frame, at which the node wakes or may boot. Returns the event."""
    frame, radio = state.frame, state.radio
    frame.number = number
    frame.harvest_w, frame.gain, frame.air_c, _, _ = inputs
    frame.segments, frame.segments_begun, frame.ended = 1, 0, False
    frame.elapsed_s = frame.down_s = frame.segment_left_s = 0.0
    radio.transmit_s, radio.drawn_j, radio.transmit_j, radio.delivered = 0.0, 0.0, 0.0, 0
    state.ledger.harvested_j += frame.harvest_w * plant.frame_s
    if plant.needs_circuit:
        return _start_circuit(plant, state)
    return NOTHING if state.loads.up and plant.loads.wake_j == 0.0 else _start_up(plant, state)


def observe(plant: Plant, state: State, inputs: Inputs) -> Readings:
    sensors, frame, loads = plant.sensors, state.frame, state.loads
    harvest_w, level_j = frame.harvest_w, state.storage.level_j
    if sensors.exact:
        storage = plant.storage
        rest_v = voltage_at(storage, level_j) if storage.voltage_varies else storage.voltage_v
    else:
        harvest_w = read_harvest_w(sensors, harvest_w, inputs[3])
        level_j = read_level_j(sensors, state.sensors, plant.storage, level_j, inputs[4])
        rest_v = read_voltage_v(sensors, plant.storage, level_j)
    gain = frame.gain if sensors.sees_channel else 1.0
    clock_s = loads.clock_s + frame.number * plant.frame_s  # from the count, so that no rounding adds up
    if not 0.0 <= clock_s - loads.midnight_s < DAY_S:  # the calendar is slow, so once a day
        days, first = int(clock_s / DAY_S), loads.first_day
        loads.midnight_s = DAY_S * days
        loads.day = NO_DATE if first == NO_DATE else day_of_year(first + days, loads.leap_days)
    age_s = (frame.number - loads.quiet_since) * plant.frame_s
    return harvest_w, gain, level_j, frame.air_c, clock_s - loads.midnight_s, rest_v, loads.day, age_s


def take_action(plant: Plant, state: State, action: Action) -> int:
    """Sets the frame's load segments. A node that is down ignores the action, and need not be given one."""
    if not state.loads.up:
        return ACCEPTED
    status = set_action(plant.radio, state.radio, action, plant.frame_s)
    if plant.needs_circuit:
        segments.plan_action(plant, state)
        segments.start_segment(plant, state)
    else:
        state.frame.segments = 2 if state.radio.transmit_s > 0.0 else 1
        power.start_segment(plant, state)
    return status


def proceed(plant: Plant, state: State) -> None:
    """Runs the present segment as far as one step goes and, if that ends it, goes on to what is next."""
    if state.frame.segment_left_s > 0.0:
        run_segment(plant, state, INFINITY)
    if state.frame.segment_left_s <= 0.0:
        next_segment(plant, state)


def run_segment(plant: Plant, state: State, max_s: float) -> tuple[float, int]:
    """One step of up to `max_s`. Returns the time that it took, and the event that it ended with."""
    frame = state.frame
    left_s = frame.segment_left_s
    if plant.needs_circuit:
        elapsed_s, event = integrator.advance(plant, state, left_s if left_s < max_s else max_s)
    else:
        elapsed_s, event = power.advance(plant, state, left_s if left_s < max_s else max_s)
    frame.elapsed_s += elapsed_s
    frame.segment_left_s = left_s - elapsed_s
    if event == BROWNOUT:
        if state.storage.level_j > 0.0:  # it sagged, so the terminals passed through the cutoff
            state.storage.lowest_v = min(state.storage.lowest_v, plant.storage.cutoff_v)
        _brown_out(plant, state)
    return elapsed_s, event


def next_segment(plant: Plant, state: State) -> int:
    """Starts the next segment, or else ends the waking or the frame. Returns the event."""
    frame = state.frame
    if frame.segments_begun < frame.segments:
        if plant.needs_circuit:
            segments.start_segment(plant, state)
        else:
            power.start_segment(plant, state)
        return TRANSMIT if state.radio.transmitting or state.radio.packet_w > 0.0 else NOTHING
    if frame.waking:
        frame.waking = False
    else:
        _end(plant, state)
    return NOTHING


def sleeping_voltage_v(plant: Plant, state: State) -> float:
    """The terminal voltage once a frame has ended and its last load has stopped."""
    state.radio.packet_w, state.radio.transmitting = 0.0, False
    if not plant.needs_circuit:
        return power.terminal_voltage_v(plant, state)
    segments.set_sleeping(plant, state)
    return terminal_voltage_v(plant, state)


def _start_circuit(plant: Plant, state: State) -> int:
    stored, booting, event = state.storage, not state.loads.up, NOTHING
    if plant.storage.fade_per_s > 0.0:
        age(plant, state)
    enter_slice(plant, state, 0)
    if booting or plant.loads.wake_j > 0.0 or stored.rest_v == 0.0:
        event = _start_up(plant, state)
        stored.rest_v = voltage_on_curve_v(plant.storage, state.curve, stored.level_j)
    if state.loads.up:
        segments.plan_waking(plant, state, booting)
    return event


def _start_up(plant: Plant, state: State) -> int:
    """Wakes the node, after booting it if it is down and may restart. Returns the event."""
    booting, level_j = not state.loads.up, state.storage.level_j
    if booting and level_j < boot_level_j(plant):
        _stay_down(plant, state)
        return NOTHING
    due_j = start_up_j(plant.loads, state.loads)
    paid_j = withdraw_j(state.storage, due_j)
    state.ledger.mcu_j += paid_j
    state.loads.drawn_c += paid_j / rest_voltage_v(plant.storage, level_j)
    if paid_j < due_j:
        _brown_out(plant, state)
        return FAILED_BOOT if booting else BROWNOUT
    if booting:
        state.loads.quiet_since = state.frame.number
        if not plant.loads.keeps_time:
            state.loads.clock_s = -state.frame.number * plant.frame_s
            state.loads.first_day = state.loads.day = NO_DATE
    state.loads.up = True
    return RECOVERY if booting else NOTHING


def _brown_out(plant: Plant, state: State) -> None:
    time_s = state.frame.number * plant.frame_s + state.frame.elapsed_s
    count_brownout(state.service, time_s, state.storage.level_j)
    _stay_down(plant, state)


def _stay_down(plant: Plant, state: State) -> None:
    """The rest of the frame only charges."""
    state.loads.up = False
    state.frame.down_s = plant.frame_s - state.frame.elapsed_s
    switch_off(state.radio)
    if plant.needs_circuit:
        segments.plan_down(plant, state)
    else:
        power.route(plant, state)


def _end(plant: Plant, state: State) -> None:
    frame, radio, loads, score = state.frame, state.radio, plant.loads, 0.0
    if radio.drawn_j > 0.0:
        state.loads.quiet_since = frame.number + 1
        state.service.airtime_s += settle(
            plant.radio, radio, frame.gain, frame.down_s, loads.before_s, loads.after_s
        )
        state.ledger.transmitted_j += radio.transmit_j
        state.ledger.circuit_j += radio.drawn_j - radio.transmit_j
        score = frame_score(plant.radio, radio, frame.gain, plant.frame_s, state.loads.up)
    elif plant.radio.absent and state.loads.up:
        score = 1.0
    count_frame(state.service, score, radio.delivered, frame.down_s)
    frame.ended = True
