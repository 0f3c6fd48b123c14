"""The transmitter. Either radio's action becomes a quiet phase, then a transmit phase."""

import math

from ohmnode.mpy_port.model.actions import SEND, SPLIT
from ohmnode.mpy_port.model.splitting import bits
from ohmnode.node.plant import Plant
from ohmnode.node.power import route
from ohmnode.node.state import State

Action = tuple[float, float, float, float, float]

ACCEPTED, NOT_FINITE, WRONG_RADIO, NO_SUCH_MODE = range(4)
MOST_DISCHARGE_W = 1e18  # an ideal battery has no limit of its own, and floats have


def take_action(plant: Plant, state: State, action: Action) -> int:
    """Clips an action to what the hardware can do and begins the quiet phase, or says why it cannot."""
    kind, first, second, third, fourth = action
    if 0.0 * first + 0.0 * second + 0.0 * third + 0.0 * fourth != 0.0:
        return NOT_FINITE
    if kind != (SEND if plant.has_packets else SPLIT):
        return WRONG_RADIO

    if plant.has_packets:
        if not 0.0 <= first < len(plant.modes) or first != int(first):
            return NO_SUCH_MODE
        state.mode = int(first)
        mode = plant.modes[state.mode]
        state.packets = int(_clip(second, float(mode.most_packets)))
        state.transmit_s = min(state.packets * mode.busy_s, plant.frame_s)
    else:
        state.rho = 1.0 if first >= 1.0 else _clip(first, plant.max_rho)
        state.alpha_a = _clip(second, 1.0)
        state.alpha_b = _clip(third, 1.0)
        state.discharge_w = _clip(fourth, MOST_DISCHARGE_W)
        state.transmit_s = (1.0 - state.rho) * plant.frame_s
    route(plant, state)
    return ACCEPTED


def _clip(value: float, most: float) -> float:
    return 0.0 if value < 0.0 else most if value > most else value


def begin_transmitting(plant: Plant, state: State) -> None:
    if plant.has_packets:
        state.packet_w = plant.modes[state.mode].power_w
    else:
        state.transmitting = True
    route(plant, state)


def end_frame(plant: Plant, state: State, gain: float) -> tuple[float, float, int]:
    """Books the frame's service. Returns its score, its transmit energy and the packets delivered."""
    score = transmit_j = 0.0
    delivered = 0
    if state.radio_j > 0.0 and plant.has_packets:
        mode = plant.modes[state.mode]
        sent = state.radio_j / (mode.power_w * mode.busy_s)  # the last may be a part of a packet
        transmit_j = mode.output_w * mode.airtime_s * sent
        if gain >= mode.needed_gain:
            delivered = state.packets if state.up else math.floor(sent + 1e-9)
            state.delivered += delivered
            score = bits(delivered)
    elif state.radio_j > 0.0:
        on_air_s = max(state.transmit_s - state.frame_down_s, 0.0)
        transmit_j = max(state.radio_j - plant.circuit_w * on_air_s, 0.0)
        if state.up:
            score = 0.5 * plant.symbols / plant.frame_s * bits(gain * plant.snr_per_j * transmit_j)

    state.transmitted_j += transmit_j
    state.circuit_j += state.radio_j - transmit_j
    state.down_s += state.frame_down_s
    if score > 0.0:
        state.score_sum += score
        state.silent_frames = 0
    else:
        state.silent_frames += 1
        if state.silent_frames > state.most_silent_frames:
            state.most_silent_frames = state.silent_frames
    return score, transmit_j, delivered
