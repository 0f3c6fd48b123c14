"""Reduces one wake to a few steps of steady current that keep its charge, its peak and their order."""

import numpy as np

from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.traces.profile.load import Steps
from ohmnode.sim.traces.profile.recording import Indices

MAX_STEPS = 8
PLATEAU = 0.95  # a current within this share of the peak is part of the peak
NEGLIGIBLE = 1e-4  # a merge that adds less than this share of the squared current is always made
MERGE_SINGLY_BELOW = 200


def reduced(amps: Floats, widths_s: Floats, charge_c: float) -> Steps:
    """The samples as steps, stretched in time to hold `charge_c`."""
    top = int(amps.argmax())
    peak_a = float(amps[top])
    sums = np.pad(np.cumsum([amps * widths_s, widths_s], axis=1), ((0, 0), (1, 0)))
    negligible = NEGLIGIBLE * float(amps**2 @ widths_s)
    edges = _merged(np.arange(len(amps) + 1), sums, negligible, ())
    at = int(np.searchsorted(edges, top, "right")) - 1
    charges_c, seconds = np.diff(sums[:, edges])
    if charges_c[at] < PLATEAU * peak_a * seconds[at]:  # the peak is narrower than its step
        low = np.flatnonzero(np.pad(amps, 1) < PLATEAU * peak_a) - 1
        start, end = int(low[low < top][-1]) + 1, int(low[low > top][0])
        edges = np.concatenate([np.arange(start + 1), np.arange(end, len(amps) + 1)])
        edges = _merged(edges, sums, negligible, (start, end))
        at = int(np.searchsorted(edges, start))
        charges_c, seconds = np.diff(sums[:, edges])
    charges_c = charges_c.clip(0)  # a wait can measure just under zero
    others = np.arange(len(seconds)) != at
    # At its highest current the peak's step is a little shorter. The longest other step takes up the time.
    spare_s = seconds[at] - charges_c[at] / peak_a
    seconds[np.argmax(seconds * others)] += spare_s
    seconds[at] = charges_c[at] / peak_a
    levels_a = np.where(others, np.minimum(charges_c / seconds, peak_a), peak_a)
    return tuple(zip(levels_a.tolist(), _stretched(levels_a, seconds, at, charge_c).tolist(), strict=True))


def _merged(edges: Indices, sums: Floats, negligible: float, fixed: tuple[int, ...]) -> Indices:
    """Bottom-up segmentation: removes the edges whose loss adds the least squared error (Ward's method)."""
    parity = 0
    while len(edges) > 2:
        charges_c, seconds = np.diff(sums[:, edges])
        costs = np.diff(charges_c / seconds) ** 2 / (1 / seconds[:-1] + 1 / seconds[1:])
        costs[np.isin(edges[1:-1], fixed)] = np.inf
        if len(edges) > MERGE_SINGLY_BELOW:  # many at once, but never both edges of a step
            parity = 1 - parity
            cheap = np.flatnonzero(costs <= np.median(costs))
            edges = np.delete(edges, cheap[cheap % 2 == parity] + 1)
        elif len(seconds) > MAX_STEPS or costs.min() < negligible:
            edges = np.delete(edges, costs.argmin() + 1)
        else:
            break
    return edges


def _stretched(levels_a: Floats, seconds: Floats, peak: int, charge_c: float) -> Floats:
    """The peak keeps its width, unless the other steps would have to double or halve."""
    peak_c = levels_a[peak] * seconds[peak]
    others_c = levels_a @ seconds - peak_c
    if others_c / 2 < charge_c - peak_c < 2 * others_c:
        return np.where(np.arange(len(seconds)) == peak, 1, (charge_c - peak_c) / others_c) * seconds
    return np.asarray(seconds * charge_c / (peak_c + others_c))
