"""The weather within long frames. A node that wakes once a day still has to last the night."""

import math
from functools import lru_cache

import numpy as np

from ohmnode.node.plant import Slices
from ohmnode.sim.inputs.weather import Weather

LONGEST_S, SHORTEST_S = 3600.0, 900.0  # of a slice
ROUNDING = 1e-9


def slices_a_frame(weather: Weather, frame_s: float) -> int:
    """1 for a frame of up to an hour, and for weather that changes only between frames."""
    if frame_s <= LONGEST_S * (1 + ROUNDING):
        return 1
    edges_s = weather.harvest_w.edges_s
    in_frames = edges_s[1:-1] / frame_s
    if np.all(np.abs(in_frames - np.round(in_frames)) < 1e-6):
        return 1
    step_s = float(np.clip(np.median(np.diff(edges_s)), SHORTEST_S, LONGEST_S))
    fitting_s = math.gcd(round(frame_s), round(step_s))  # slices of this length end where the steps do
    return math.ceil(frame_s / max(fitting_s, SHORTEST_S) * (1 - ROUNDING))


@lru_cache(maxsize=4)
def slices_of(weather: Weather, frame_s: float, frames: int) -> Slices:
    count = slices_a_frame(weather, frame_s)
    if count == 1:
        return Slices()
    span = frame_s / count, 0, frames * count
    harvest_w, air_c = weather.frame_harvest_w(*span), weather.frame_air_c(*span)
    return Slices(count, tuple(harvest_w.tolist()), tuple(air_c.tolist()))
