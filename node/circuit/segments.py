"""A frame's load segments, with the timed loads among them.

In order: the boot's loads, the wake's, the sleep, and for each packet the loads before it, its airtime and
the loads after it. The list is worked out item by item, because compiled code may not allocate one.
"""

from ohmnode.node.loads import board_w
from ohmnode.node.plant import Plant
from ohmnode.node.radio import WHOLE
from ohmnode.node.state import State


def plan_waking(plant: Plant, state: State, booting: bool) -> None:
    """Sets the segments that come before the decision."""
    frame = state.frame
    frame.segments_begun, frame.segments = 0 if booting else plant.loads.wake_from, plant.loads.before_from
    frame.waking = frame.segments_begun < frame.segments
    if frame.waking:
        start_segment(plant, state)


def plan_action(plant: Plant, state: State) -> None:
    """Adds the sleep and the radio's segments, as far as they fit in what is left of the frame."""
    frame, radio, loads = state.frame, state.radio, plant.loads
    left_s, sending = max(plant.frame_s - frame.elapsed_s, 0.0), 1
    if plant.radio.has_packets:
        cycle_s = loads.before_s + plant.radio.modes[radio.mode].busy_s + loads.after_s
        if radio.packets * cycle_s > left_s:
            radio.packets = int(left_s / cycle_s + WHOLE)
        radio.transmit_s = radio.packets * cycle_s
        if len(loads.timed) > loads.before_from:
            sending = radio.packets * (len(loads.timed) - loads.before_from + 1)
    radio.transmit_s = min(radio.transmit_s, left_s)
    frame.segments = loads.before_from + 1 + (sending if radio.transmit_s > 0.0 else 0)


def plan_down(plant: Plant, state: State) -> None:
    """The rest of the frame is one segment."""
    frame = state.frame
    frame.segment_left_s = max(plant.frame_s - frame.elapsed_s, 0.0)
    frame.segments_begun, frame.waking = frame.segments, False


def start_segment(plant: Plant, state: State) -> None:
    """Switches the loads over to the next segment."""
    frame, radio, loads = state.frame, state.radio, plant.loads
    index, around = frame.segments_begun, len(loads.timed) - loads.before_from
    frame.segments_begun += 1
    set_sleeping(plant, state)
    if index == loads.before_from:
        frame.segment_left_s = plant.frame_s - frame.elapsed_s - radio.transmit_s
        return
    if index > loads.before_from:
        index -= 1
        if index > len(loads.timed):
            index = loads.before_from + (index - loads.before_from) % (around + 1)
        if index == loads.after_from:
            frame.segment_left_s = plant.radio.modes[radio.mode].busy_s if around else radio.transmit_s
            if plant.radio.has_packets:
                radio.packet_w, state.loads.board_w = plant.radio.modes[radio.mode].power_w, loads.active_w
            else:
                radio.transmitting = True
            return
        if index > loads.after_from:
            index -= 1
    load = loads.timed[index]
    frame.segment_left_s, state.loads.board_w = load.seconds, board_w(loads, load)
    state.loads.timed_w, state.loads.timed_number = load.power_w, load.number


def set_sleeping(plant: Plant, state: State) -> None:
    state.loads.board_w, state.loads.timed_w = plant.loads.sleep_w, 0.0
    state.radio.packet_w, state.radio.transmitting = 0.0, False
