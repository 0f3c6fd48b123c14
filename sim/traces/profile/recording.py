"""A measured current against time, from rows whose stamps may be faulty."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.formatting import human

RESOLUTION_S = 1e-4  # faster samples are averaged: a board's capacitors carry shorter spikes
GAP_STEPS = 3.5  # a longer step between evenly spaced rows is a gap
FEWEST_EVEN_ROWS = 20

Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Recording:
    """Each sample holds from its edge to the next, across a gap too."""

    edges_s: Floats  # from 0; one more than there are samples
    amps: Floats
    highest_a: Floats  # of the rows that were averaged into each sample
    volts: Floats | None
    gaps_s: Floats  # the start and the end of each gap
    step_s: float | None  # None where the rows are not evenly spaced

    @property
    def widths_s(self) -> Floats:
        return np.diff(self.edges_s)


def recorded(
    seconds: Floats, amps: Floats, volts: Floats | None, first_line: int, warnings: list[str]
) -> Recording:
    """There is a row for each line from `first_line` on, with NaN for what it lacks."""
    known = np.isfinite(seconds) & np.isfinite(amps)
    if known.sum() < 2:
        raise InputError("it has fewer than two rows with a time and a current.")
    # A row with neither is a blank line, a comment or a repeated header.
    if (lost := np.isfinite(seconds) != np.isfinite(amps)).any():
        warnings.append(
            f"rows without a readable time or current were left out: {lost.sum():,}, the first on line "
            f"{first_line + lost.argmax()}."
        )
    if not known.all():
        seconds, amps, volts = seconds[known], amps[known], None if volts is None else volts[known]
    if (seconds[1:] <= seconds[:-1]).all():  # the newest row is first
        seconds, amps, volts = seconds[::-1], amps[::-1], None if volts is None else volts[::-1]
    seconds -= seconds[0]
    _mend_order(seconds, known, first_line, warnings)
    last = np.append(seconds[1:] > seconds[:-1], True)  # of the rows with the same stamp
    if last.sum() < 2:
        raise InputError("all its rows have the same time. Export it with more digits in the time.")
    if not last.all() and (_spacing(seconds[last])[1] or len(seconds) > 2 * last.sum()):
        seconds = _with_repeats_spread(seconds, last)
    elif not last.all():  # a table of corners gives the current before and after each change
        seconds, amps, volts = seconds[last], amps[last], None if volts is None else volts[last]
    step_s, even, gaps = _spacing(seconds)
    gaps_s = np.column_stack([seconds[gaps] + step_s, seconds[gaps + 1]])
    end_s = seconds[-1] + step_s
    if not np.isfinite(end_s * np.abs(amps).max() ** 2):
        raise InputError("its times or currents are too large to be a measurement.")
    rows = round(min(RESOLUTION_S / step_s, len(amps))) if even else 1
    if rows <= 1:
        return Recording(np.append(seconds, end_s), amps, amps, volts, gaps_s, step_s if even else None)
    starts = np.sort(np.concatenate([np.arange(0, len(amps), rows), gaps, gaps + 1]))
    starts = starts[np.diff(starts, prepend=-1) > 0]
    edges_s, highest_a = np.append(seconds[starts], end_s), np.maximum.reduceat(amps, starts)
    amps[:-1] *= np.diff(seconds)
    amps[-1] *= step_s
    means_a = np.add.reduceat(amps, starts) / np.diff(edges_s)
    volts = None if volts is None else volts[starts]
    return Recording(edges_s, means_a, highest_a, volts, gaps_s, rows * step_s)


def _mend_order(seconds: Floats, known: Flags, first_line: int, warnings: list[str]) -> None:
    """Puts a lone stamp that is out of order midway between its neighbours, and refuses any other."""
    if not (seconds[1:] < seconds[:-1]).any():
        return
    lines = first_line + np.flatnonzero(known)
    before, own, after = seconds[:-2], seconds[1:-1], seconds[2:]
    mended = np.zeros(len(own), bool)
    for compare, neighbour in ((np.less, before), (np.greater, after)):
        lone = compare(own, neighbour) & (before < after)
        own[lone] = (before[lone] + after[lone]) / 2
        mended |= lone
    if (back := seconds[1:] < seconds[:-1]).any():
        at = int(back.argmax())
        raise InputError(
            f"line {lines[at + 1]}: the time goes back by {human(seconds[at] - seconds[at + 1], 's')}. "
            "Keep one recording in the file, in order of time."
        )
    warnings.append(
        f"lone times that are out of order were put between their neighbours: {mended.sum():,}, the first "
        f"on line {lines[mended.argmax() + 1]}."
    )


def _with_repeats_spread(seconds: Floats, last: Flags) -> Floats:
    """Where the clock is coarser than the sampling, rows with the same stamp share its tick."""
    firsts = np.append(0, np.flatnonzero(last[:-1]) + 1)
    counts, ticks_s = np.diff(firsts, append=len(seconds)), np.diff(seconds[firsts])
    tick_s = float(np.median(ticks_s))
    ticks_s = np.append(np.where(ticks_s > GAP_STEPS * tick_s, tick_s, ticks_s), tick_s)
    place = np.arange(len(seconds)) - np.repeat(firsts, counts)
    return np.asarray(seconds + place * np.repeat(ticks_s / counts, counts))


def _spacing(seconds: Floats) -> tuple[float, bool, Indices]:
    """The usual step, whether the rows keep to it, and the rows that a gap follows."""
    steps_s = np.diff(seconds)
    some_s = steps_s[:: 1 + len(steps_s) // 10**5]
    step_s = float(np.median(some_s))
    even = len(seconds) >= FEWEST_EVEN_ROWS and bool(np.mean(np.abs(some_s / step_s - 1) < 0.6) > 0.8)
    return step_s, even, np.flatnonzero((steps_s > GAP_STEPS * step_s) & even)
