"""Tells the wakes in a recording from the sleep around them.

A burst is a run of samples above the sleep level. A wake is a burst, or several with short waits between.
"""

from dataclasses import dataclass

import numpy as np

from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.formatting import human
from ohmnode.sim.traces.profile.recording import Flags, Indices, Recording

NOISE_SIGMAS = 6.0
DEEP_SLEEP_A = 1e-4
LEAST_WAKE_C = 1e-6
SPIKE_S, SPIKE_C = 3e-4, 1e-5  # a regulator's refresh is shorter and smaller than this
MAJOR = 0.05  # of the largest burst's charge
LONGEST_WAIT_S = 6.5  # LoRaWAN's first receive window opens up to 5 s after the uplink
LONGEST_WARM_UP_S = 60.0
ALIKE = 1.5  # the ratio within which two wakes' charges and peaks count as the same


@dataclass(frozen=True)
class Wake:
    samples: slice
    start_s: float
    end_s: float
    charge_c: float
    peak_a: float
    waits_s: Floats
    cut: bool  # by the start or the end of the recording


@dataclass(frozen=True)
class _Bursts:
    recording: Recording
    starts: Indices
    ends: Indices
    excess_c: Floats  # above the sleep level
    peaks_a: Floats

    def only(self, kept: Flags) -> "_Bursts":
        return _Bursts(
            self.recording, self.starts[kept], self.ends[kept], self.excess_c[kept], self.peaks_a[kept]
        )

    @property
    def sleeps_s(self) -> Floats:
        """Before the first burst, between the bursts, and after the last."""
        edges_s = self.recording.edges_s
        return np.asarray(np.append(edges_s[self.starts], edges_s[-1]) - np.append(0, edges_s[self.ends]))

    def groups(self, wait_s: float) -> tuple[Indices, Indices]:
        """The first and the last burst of each group, if waits up to this long join them."""
        lasts = np.flatnonzero(self.sleeps_s[1:-1] > wait_s)
        return np.append(0, lasts + 1), np.append(lasts, len(self.starts) - 1)


def find_wakes(recording: Recording) -> list[Wake]:
    """In order of time; none if the recording is all sleep."""
    level_a, threshold_a = _sleep_level(recording.amps)
    _check_sign(recording, level_a)
    bursts = _without_spikes(_bursts(recording, level_a, threshold_a), level_a)
    if not len(bursts.starts):
        return []
    edges_s, amps, widths_s, sleeps_s = recording.edges_s, recording.amps, recording.widths_s, bursts.sleeps_s
    wakes = []
    for first, last in zip(*bursts.groups(_longest_wait_s(bursts)), strict=True):
        start, end = int(bursts.starts[first]), int(bursts.ends[last])
        span = slice(start, end)
        charge_c, peak_a = float(amps[span] @ widths_s[span]), float(amps[span].max())
        cut = start == 0 or end == len(amps)
        waits_s = sleeps_s[first + 1 : last + 1]
        wakes.append(Wake(span, float(edges_s[start]), float(edges_s[end]), charge_c, peak_a, waits_s, cut))
    return [wake for wake in wakes if wake.charge_c > 0]


def _sleep_level(amps: Floats) -> tuple[float, float]:
    """The lowest lasting current, and the threshold above its noise."""
    size = max(len(amps) // 500, 5 if len(amps) >= 100 else 1)
    medians_a = np.median(amps[: len(amps) // size * size].reshape(-1, size), axis=1)
    level_a, peak_a = float(medians_a.min()), amps.max()
    # A board may be off at first, or sleep less deeply on one side of its wake.
    for end_a in (medians_a[0], medians_a[-1]):
        if end_a < min(DEEP_SLEEP_A, peak_a / 10):
            level_a = max(level_a, float(end_a))
    if (usual_a := float(np.median(amps))) < peak_a / 3 and abs(medians_a[-1] - usual_a) < usual_a / 4:
        level_a = max(level_a, usual_a)
    some_a = amps[:: 1 + len(amps) // 10**6]
    lowest_a = level_a - abs(level_a) / 2
    for _ in range(8):
        # The noise is taken from below the level, where no wake adds to it.
        below_a = level_a - some_a[some_a <= level_a]
        sigma_a = float(np.median(below_a)) / 0.6745 if len(below_a) >= 10 else 0.0
        threshold_a = level_a + max(NOISE_SIGMAS * sigma_a, abs(level_a) / 4)
        quiet_a = some_a[(some_a <= threshold_a) & (some_a >= min(lowest_a, 2 * level_a - threshold_a))]
        level_a = float(np.median(quiet_a)) if len(quiet_a) else level_a
    return level_a, max(threshold_a, level_a + 2.5 * _flicker_a(some_a))


def _flicker_a(amps: Floats) -> float:
    """The resolution of a coarse meter whose last digit flickers, or else 0."""
    least_a = float(np.diff(np.unique(amps)).min(initial=np.inf))
    flickers = np.isclose(np.abs(np.diff(amps)), least_a, rtol=0.01, atol=0).sum()
    return least_a if flickers >= 10 and least_a < amps.max() / 20 else 0.0


def _check_sign(recording: Recording, level_a: float) -> None:
    amps = recording.amps
    lowest_a, highest_a = float(amps.min()), float(amps.max())
    if -lowest_a > 3 * highest_a and amps @ recording.widths_s < -LEAST_WAKE_C:
        raise InputError(
            f"its current is negative, down to {human(lowest_a, 'A')}, as if the leads were reversed. "
            "Swap them and record again, or change the sign of the column."
        )
    if level_a < -max(highest_a / 100, DEEP_SLEEP_A / 10):
        raise InputError(
            f"its current stays at {human(level_a, 'A')} for a time, which is no load. Zero the "
            "profiler, disconnect any charger, and record again."
        )


def _bursts(recording: Recording, level_a: float, threshold_a: float) -> _Bursts:
    amps = recording.amps
    starts, ends = np.flatnonzero(np.diff(amps > threshold_a, prepend=False, append=False)).reshape(-1, 2).T
    excess_c = np.append(0, np.cumsum((amps - level_a) * recording.widths_s))
    peaks_a = np.maximum.reduceat(amps, starts) if len(starts) else np.empty(0)
    return _Bursts(recording, starts, ends, excess_c[ends] - excess_c[starts], peaks_a)


def _without_spikes(bursts: _Bursts, level_a: float) -> _Bursts:
    """Drops noise, a regulator's refresh spikes, and small bursts that go on all through the sleep."""
    brief = bursts.excess_c / (bursts.peaks_a - level_a) < max(SPIKE_S, 1.5 * (bursts.recording.step_s or 0))
    large = bursts.excess_c >= np.where(brief, SPIKE_C, LEAST_WAKE_C)
    bursts = bursts.only(large & (bursts.peaks_a > 1.4 * level_a))
    major = bursts.excess_c >= MAJOR * bursts.excess_c.max(initial=0)
    if major.all():
        return bursts
    # A receive window comes once or twice a wake. A tick of a timer may be as rare, but is smaller.
    recurring_c = max(_recurring_c(bursts, major, 8), min(_recurring_c(bursts, major, 2), SPIKE_C))
    return bursts.only(major | (bursts.excess_c > 2 * recurring_c))


def _recurring_c(bursts: _Bursts, major: Flags, windows_each: int) -> float:
    """The size of minor burst that most windows hold, with this many windows for each major burst."""
    slept_s = np.cumsum(bursts.sleeps_s)
    largest_c = np.zeros(max(4, windows_each * major.sum()))
    windows = (slept_s[:-1][~major] / slept_s[-1] * len(largest_c)).astype(int).clip(0, len(largest_c) - 1)
    np.maximum.at(largest_c, windows, bursts.excess_c[~major])
    return float(np.sort(largest_c)[len(largest_c) // 4])


def _longest_wait_s(bursts: _Bursts) -> float:
    """The longest sleep that still lies within a wake."""
    sleeps_s = bursts.sleeps_s
    between_s = sleeps_s[1:-1]
    if not len(between_s):
        return LONGEST_WAIT_S
    # A beacon wakes more often than that: the same burst repeats from one end of the recording to the other.
    often_s = 0.7 * float(between_s.max())
    repeats = often_s < LONGEST_WAIT_S and sleeps_s.max() < 1.3 * between_s.max()
    if repeats and _are_alike(bursts, often_s, fewest=2):
        return often_s
    if _are_alike(bursts, LONGEST_WAIT_S):
        return LONGEST_WAIT_S
    # Unlike bursts on either side of a sensor's warm-up are one wake, if the sleep is far longer.
    warm_ups_s = between_s[(between_s <= LONGEST_WARM_UP_S) & (3 * between_s < sleeps_s.max())]
    wait_s = float(warm_ups_s.max(initial=LONGEST_WAIT_S))
    return wait_s if _are_alike(bursts, wait_s) else LONGEST_WAIT_S


def _are_alike(bursts: _Bursts, wait_s: float, fewest: int = 0) -> bool:
    """Whether nearly all the whole groups have about the same charge and peak."""
    firsts, lasts = bursts.groups(wait_s)
    whole = (bursts.starts[firsts] > 0) & (bursts.ends[lasts] < len(bursts.recording.amps))
    if whole.sum() < 2:
        return bool(whole.sum() >= fewest)
    sizes = np.array([np.add.reduceat(bursts.excess_c, firsts), np.maximum.reduceat(bursts.peaks_a, firsts)])
    sizes = sizes[:, whole]
    ratios = sizes / np.quantile(sizes, 0.5, axis=1, method="higher", keepdims=True)
    return bool(((ratios < ALIKE) & (ratios > 1 / ALIKE)).all(axis=0).mean() >= 0.7)
