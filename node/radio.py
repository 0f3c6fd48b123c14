"""The transmitter: the paper's radio with its power splitter, or a packet radio."""

import math
from dataclasses import dataclass, field

from ohmnode.mpy_port.model.actions import SEND, SPLIT

Action = tuple[float, float, float, float, float]

ACCEPTED, NOT_FINITE, WRONG_RADIO, NO_SUCH_MODE = range(4)
MAX_DISCHARGE_W = 1e18  # an ideal battery has no limit of its own, and floats have
WHOLE = 1e-6  # a count of packets this close below a whole number is rounding


@dataclass(frozen=True, slots=True)
class Mode:
    """One way for a packet radio to send."""

    power_w: float  # from the regulator, while it is busy
    airtime_s: float
    busy_s: float  # with one packet: the airtime, and the time that the overhead takes
    output_w: float
    needed_gain: float  # the least h at which a packet arrives
    most_packets: int  # in a frame
    name: str = ""

    @property
    def packet_j(self) -> float:
        return self.power_w * self.busy_s


def packet_mode(
    *,
    draw_w: float,
    airtime_s: float,
    output_dbm: float,
    sensitivity_dbm: float,
    path_loss_db: float,
    frame_s: float,
    overhead_j: float = 0.0,
    duty_limit: float = 1.0,
    max_packets: int | None = None,
    name: str = "",
    wake_s: float = 0.0,
    packet_loads_s: float = 0.0,
) -> Mode:
    """A mode from a datasheet's figures and the link that it is used on.

    The wake, and the timed loads that go with each packet, leave room for fewer packets in a frame.
    """
    shortfall_db = round(sensitivity_dbm + path_loss_db - output_dbm, 9)  # no margin at all still arrives
    # The overhead is spent at the mode's own draw: squeezed into the airtime, it would make a weak cell sag.
    packet_j, longest_s = draw_w * airtime_s + overhead_j, max(frame_s, airtime_s)
    fits = packet_j < draw_w * longest_s
    busy_s = airtime_s + overhead_j / draw_w if fits else longest_s
    most = min(duty_limit * frame_s / airtime_s, (frame_s - wake_s) / (busy_s + packet_loads_s))
    fitting = math.floor(min(most * (1 + 1e-12), 2**30))
    return Mode(
        power_w=draw_w if fits else packet_j / busy_s,
        airtime_s=airtime_s,
        busy_s=busy_s,
        output_w=1e-3 * 10 ** (output_dbm / 10),
        needed_gain=10 ** (shortfall_db / 10),
        most_packets=fitting if max_packets is None else min(fitting, max_packets),
        name=name,
    )


@dataclass(frozen=True, slots=True, kw_only=True)
class Radio:
    max_rho: float = 0.99
    circuit_w: float = 0.0
    symbols: float = 0.0
    snr_per_j: float = 0.0  # G/(Ns·N0)
    modes: tuple[Mode, ...] = ()  # none for the paper's radio
    absent: bool = False
    has_packets: bool = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "has_packets", bool(self.modes))


NO_RADIO = Radio(absent=True, modes=(Mode(0.0, 1.0, 1.0, 0.0, 0.0, 0, "no radio"),))
"""A packet radio that has room for no packet, so that policies need no case for it."""


@dataclass(slots=True)
class RadioState:
    # This frame's action, as far as the hardware allows it.
    rho: float = 1.0
    alpha_a: float = 0.0
    alpha_b: float = 1.0
    discharge_w: float = 0.0
    mode: int = 0
    packets: int = 0
    transmit_s: float = 0.0  # at the frame's end, with the timed loads of its packets

    # Its load in the present segment.
    transmitting: bool = False  # the paper's radio, which takes what the splitter gives it
    packet_w: float = 0.0

    # What came of this frame.
    drawn_j: float = 0.0  # from the regulator
    transmit_j: float = 0.0  # the part of that which was radiated
    delivered: int = 0


def set_action(radio: Radio, state: RadioState, action: Action, frame_s: float) -> int:
    """Clips an action to what the hardware can do. Returns ACCEPTED, or the reason for refusing it."""
    kind, first, second, third, fourth = action
    if 0.0 * first + 0.0 * second + 0.0 * third + 0.0 * fourth != 0.0:
        return NOT_FINITE
    if kind != (SEND if radio.has_packets else SPLIT):
        return WRONG_RADIO

    if radio.has_packets:
        if not 0.0 <= first < len(radio.modes) or first != int(first):
            return NO_SUCH_MODE
        state.mode = int(first)
        mode = radio.modes[state.mode]
        state.packets = int(_clip(second, float(mode.most_packets)))
        state.transmit_s = min(state.packets * mode.busy_s, frame_s)
    else:
        state.rho = 1.0 if first >= 1.0 else _clip(first, radio.max_rho)
        state.alpha_a = _clip(second, 1.0)
        state.alpha_b = _clip(third, 1.0)
        state.discharge_w = _clip(fourth, MAX_DISCHARGE_W)
        state.transmit_s = (1.0 - state.rho) * frame_s
    return ACCEPTED


def _clip(value: float, most: float) -> float:
    return 0.0 if value < 0.0 else most if value > most else value


def switch_off(state: RadioState) -> None:
    """As in a brown-out. The splitter then sends all the harvest to the store."""
    state.transmitting = False
    state.alpha_a = state.packet_w = 0.0


def settle(
    radio: Radio, state: RadioState, gain: float, down_s: float, before_s: float, after_s: float
) -> float:
    """Works out the energy that a frame radiated, and the packets that arrived. Returns the airtime.

    `before_s` and `after_s` are the timed loads on either side of each packet.
    """
    reached_s = max(state.transmit_s - down_s, 0.0)
    if not radio.has_packets:
        state.transmit_j = max(state.drawn_j - radio.circuit_w * reached_s, 0.0)
        return reached_s
    mode, sent = radio.modes[state.mode], float(state.packets)
    if down_s > 0.0:  # the last may be a part of a packet
        cycle_s = before_s + mode.busy_s + after_s
        whole = math.floor(reached_s / cycle_s)
        sent = whole + _clip((reached_s - whole * cycle_s - before_s) / mode.busy_s, 1.0)
    state.transmit_j = min(mode.output_w * mode.airtime_s * sent, state.drawn_j)
    if gain >= mode.needed_gain:
        state.delivered = math.floor(sent + WHOLE)
    return mode.airtime_s * sent
