"""One frame from start to end. Both engines, the planners' rollouts and the board's check all use this.

    event, readings = begin(plant, state, number, inputs)    # boots or wakes the node, and reads its sensors
    finish(plant, state, action)                             # runs the frame's load segments, and scores it

The engines call the two halves of `finish` themselves, `take_action` and then `proceed` until the frame has
ended: one lets simpy's clock run in between, and the other interleaves several runs.
"""

from ohmnode.mpy_port.model.battery import INFINITY
from ohmnode.mpy_port.model.observation import DAY_S
from ohmnode.node.events import BROWNOUT, FAILED_BOOT, NOTHING, RECOVERY, TRANSMIT
from ohmnode.node.loads import start_up_j
from ohmnode.node.measure import read_harvest_w, read_level_j
from ohmnode.node.objective import count_brownout, count_frame, frame_score
from ohmnode.node.plant import Plant, boot_level_j
from ohmnode.node.power import advance, route
from ohmnode.node.radio import ACCEPTED, Action, set_action, settle, switch_off
from ohmnode.node.state import State
from ohmnode.node.storage import withdraw_j

Inputs = tuple[float, float, float, float, float]
"""A frame's harvest_w, gain and air_c, and standard normal draws for the harvest and battery sensors."""

Readings = tuple[float, float, float, float, float]
"""The harvest_w, gain, battery_j, air_c and time_of_day_s of a policy's `now`."""

Segment = tuple[float, float, bool]
"""A stretch of steady loads: its seconds, a packet radio's draw, and whether the paper's radio transmits."""


def begin(plant: Plant, state: State, number: int, inputs: Inputs) -> tuple[int, Readings]:
    """Starts frame `number`. If the node is up afterwards, its policy decides from the readings."""
    frame, radio = state.frame, state.radio
    frame.number = number
    frame.harvest_w, frame.gain, frame.air_c, harvest_noise, battery_noise = inputs
    frame.segments, frame.segments_begun, frame.ended = 1, 0, False
    frame.elapsed_s = frame.down_s = frame.segment_left_s = 0.0
    radio.transmit_s, radio.drawn_j, radio.transmit_j, radio.delivered = 0.0, 0.0, 0.0, 0
    state.ledger.harvested_j += frame.harvest_w * plant.frame_s
    event = NOTHING if state.loads.up and plant.loads.wake_j == 0.0 else _start_up(plant, state)

    sensors, harvest_w, level_j = plant.sensors, frame.harvest_w, state.storage.level_j
    if not sensors.exact:
        harvest_w = read_harvest_w(sensors, harvest_w, harvest_noise)
        level_j = read_level_j(sensors, state.sensors, plant.storage, level_j, battery_noise)
    gain = frame.gain if sensors.sees_channel else 1.0
    clock_s = state.loads.clock_s + number * plant.frame_s  # from the count, so that no rounding adds up
    return event, (harvest_w, gain, level_j, frame.air_c, clock_s - DAY_S * int(clock_s / DAY_S))


def finish(plant: Plant, state: State, action: Action) -> int:
    """Takes the action and runs to the frame's end. Returns ACCEPTED, or why the action was refused."""
    status = take_action(plant, state, action)
    while status == ACCEPTED and not state.frame.ended:
        proceed(plant, state, INFINITY)
    return status


def take_action(plant: Plant, state: State, action: Action) -> int:
    """Sets the frame's load segments. A node that is down ignores the action, and need not be given one."""
    if not state.loads.up:
        return ACCEPTED
    status = set_action(plant.radio, state.radio, action, plant.frame_s)
    state.frame.segments = 2 if state.radio.transmit_s > 0.0 else 1
    _start_segment(plant, state)
    return status


def _segment(plant: Plant, state: State, index: int) -> Segment:
    """The frame's list of load segments: sleep, then the transmission. Their lengths add up to the frame.

    The list is worked out item by item, because compiled code may not allocate one.
    """
    transmit_s = state.radio.transmit_s
    if index == 0:
        return plant.frame_s - transmit_s, 0.0, False
    if plant.radio.has_packets:
        return transmit_s, plant.radio.modes[state.radio.mode].power_w, False
    return transmit_s, 0.0, True


def proceed(plant: Plant, state: State, max_s: float) -> tuple[float, int]:
    """Does the next thing: up to `max_s` of steady flows, a segment's start, or the frame's end.

    Returns the time that it took, and the event that it ended with.
    """
    frame = state.frame
    left_s = frame.segment_left_s
    if left_s > 0.0:
        elapsed_s, event = advance(plant, state, left_s if left_s < max_s else max_s)
        frame.elapsed_s += elapsed_s
        frame.segment_left_s = left_s - elapsed_s
        if event == BROWNOUT:
            _brown_out(plant, state)
            route(plant, state)
        return elapsed_s, event
    if frame.segments_begun < frame.segments:
        return 0.0, _start_segment(plant, state)
    _end(plant, state)
    return 0.0, NOTHING


def _start_segment(plant: Plant, state: State) -> int:
    frame, radio = state.frame, state.radio
    frame.segment_left_s, packet_w, transmitting = _segment(plant, state, frame.segments_begun)
    frame.segments_begun += 1
    if state.loads.up:
        radio.packet_w, radio.transmitting = packet_w, transmitting
    route(plant, state)
    return TRANSMIT if radio.transmitting or radio.packet_w > 0.0 else NOTHING


def _start_up(plant: Plant, state: State) -> int:
    """Wakes the node, after booting it if it is down and may restart. Returns the event."""
    booting = not state.loads.up
    if booting and state.storage.level_j < boot_level_j(plant):
        _stay_down(plant, state)
        return NOTHING
    due_j = start_up_j(plant.loads, state.loads)
    paid_j = withdraw_j(state.storage, due_j)
    state.ledger.mcu_j += paid_j
    if paid_j < due_j:
        _brown_out(plant, state)
        return FAILED_BOOT if booting else BROWNOUT
    if booting and not plant.loads.keeps_time:
        state.loads.clock_s = -state.frame.number * plant.frame_s
    state.loads.up = True
    return RECOVERY if booting else NOTHING


def _brown_out(plant: Plant, state: State) -> None:
    count_brownout(state.service, state.frame.number * plant.frame_s + state.frame.elapsed_s)
    _stay_down(plant, state)


def _stay_down(plant: Plant, state: State) -> None:
    """The rest of the frame only charges."""
    state.loads.up = False
    state.frame.down_s = plant.frame_s - state.frame.elapsed_s
    switch_off(state.radio)


def _end(plant: Plant, state: State) -> None:
    frame, radio, score = state.frame, state.radio, 0.0
    if radio.drawn_j > 0.0:
        settle(plant.radio, radio, frame.gain, state.loads.up, frame.down_s)
        state.ledger.transmitted_j += radio.transmit_j
        state.ledger.circuit_j += radio.drawn_j - radio.transmit_j
        score = frame_score(plant.radio, radio, frame.gain, plant.frame_s, state.loads.up)
    count_frame(state.service, score, radio.delivered, frame.down_s)
    frame.ended = True
