"""The objective: what a frame scores, and the running totals of the service that a node gives."""

import math
from dataclasses import dataclass
from typing import Any

from ohmnode.mpy_port.model.observation import DAY_S
from ohmnode.mpy_port.model.splitting import bits
from ohmnode.node.radio import Radio, RadioState

FRESHNESS_UNIT = "reports/day"


@dataclass(slots=True)
class Service:
    frame_score: float = 0.0  # of the last frame
    score_sum: float = 0.0
    delivered: float = 0.0
    airtime_s: float = 0.0
    down_s: float = 0.0
    brownouts: int = 0
    first_brownout_s: float = math.inf
    first_brownout_j: float = 0.0  # the level then
    silent_frames: int = 0  # in a row, up to now
    most_silent_frames: int = 0
    gap_squares: float = 0.0  # the sum over the gaps between deliveries so far, in frames


def score_unit(radio: Radio) -> str:
    if radio.absent:
        return "share of frames up"
    return "log2(1 + packets)" if radio.has_packets else "bit/s"


def frame_score(radio: Radio, sent: RadioState, gain: float, frame_s: float, up: bool) -> float:
    """log2(1 + packets delivered), or for the paper's radio the Shannon rate, which a brown-out loses."""
    if radio.has_packets:
        return bits(sent.delivered)
    if up:
        return 0.5 * radio.symbols / frame_s * bits(gain * radio.snr_per_j * sent.transmit_j)
    return 0.0


def count_frame(service: Service, score: float, delivered: int, down_s: float) -> None:
    service.frame_score = score
    service.delivered += delivered
    service.down_s += down_s
    if score > 0.0:
        service.score_sum += score
        service.gap_squares += (service.silent_frames + 1.0) * (service.silent_frames + 1.0)
        service.silent_frames = 0
    else:
        service.silent_frames += 1
        if service.silent_frames > service.most_silent_frames:
            service.most_silent_frames = service.silent_frames


def mean_age_s(gap_squares: Any, frames: int, frame_s: float) -> Any:
    """The time since the last delivery, averaged over a run. `gap_squares` includes the last, open gap."""
    return gap_squares * frame_s / (2.0 * frames)


def freshness(age_s: Any) -> Any:
    """The reports a day that would give this mean age if they were evenly spaced."""
    return DAY_S / (2.0 * age_s)


def count_brownout(service: Service, time_s: float, level_j: float) -> None:
    if service.brownouts == 0:
        service.first_brownout_s, service.first_brownout_j = time_s, level_j
    service.brownouts += 1
