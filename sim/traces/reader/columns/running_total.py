"""Detects an energy meter's running total, and turns it into the energy of each interval."""

import re

import numpy as np

from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.traces.reader.columns.column import Column

RESET_SHARE = 1 / 3  # a fall to less than this share of the reading before is a reset
RISES_PER_DIP = 8  # energy per interval falls about as often as it rises
RISES_PER_RESET = 3
CONVINCING_RISES = 200
JITTER_SHARE = 0.05  # of the range of the readings: a total may dip this far below its highest
JUMP_FACTOR = 50.0  # times the upper quartile of the power: a replaced meter or a bad reading
_CUMULATIVE = re.compile("accum|cumul|kumul")
_METER = re.compile("total|counter|meter|reading|today|lifetime|gesamt|zahler")


def is_running_total(values: Floats, column: Column, key_prefix: str) -> bool:
    """Whether a column of energy counts up. Refuses one that could be either."""
    readings = values[np.isfinite(values)]
    changes = np.diff(readings)
    rises = int((changes > 0).sum())
    rounding = 0.01 * np.quantile(changes[changes > 0], 0.9) if rises else 0.0
    resets = int(((changes < -rounding) & _resets(readings)).sum())
    dips = int((changes < -rounding).sum()) - resets
    cumulative = bool(_CUMULATIVE.search(column.words))
    if cumulative and rises >= RISES_PER_DIP * dips:
        return True
    if (cumulative or column.kind == "J") and _climbs_with_jitter(readings):
        return True
    # Daily sunlight can also rise steadily from a high start, so these two signs hold only for a meter.
    starts_high = rises >= 3 and not dips and readings.min() > 20 * changes.max()
    if column.kind == "J" and starts_high:
        return True
    counts_up = rises > RISES_PER_DIP * (dips + 1) and rises >= RISES_PER_RESET * resets
    if not counts_up and not cumulative:
        return False
    pauses = ((np.abs(changes) <= rounding) & (readings[1:] > 0)).mean() > 0.1  # as at night
    is_meter = column.kind == "J" and (rises >= CONVINCING_RISES or _METER.search(column.words))
    if counts_up and (resets or pauses or is_meter):
        return True
    advice = (
        "It falls too often for a total: correct its readings, or rename it if it is none"
        if cumulative
        else 'Add "cumulative" to its name if it only counts up'
    )
    raise InputError(
        f'"{column.label}" may be a running total, or the energy of each interval. {advice}, or set '
        f"{key_prefix}column to a column of power or irradiance."
    )


def interval_energies(
    totals: Floats, edges_s: Floats, stamps_end: bool, longest_s: float, warnings: list[str]
) -> Floats:
    """The rise of the total over each interval. NaN where it rose during a gap in the readings."""
    times_s = edges_s[1:] if stamps_end else edges_s[:-1]
    known = np.flatnonzero(np.isfinite(totals))
    if len(known) < 2:
        return np.full(len(totals), np.nan)
    known = known[~_dropouts(totals[known])]
    readings, waits_s = totals[known], np.diff(times_s[known])
    resets = _resets(readings)
    rates = np.where(resets, readings[1:], np.diff(readings + _jitter(readings))) / waits_s
    jumps = np.abs(rates) > (
        JUMP_FACTOR * np.quantile(rates[rates > 0], 0.75) if (rates > 0).any() else np.inf
    )
    rates[jumps | ((waits_s > longest_s) & (rates != 0) & (np.diff(known) > 1))] = np.nan
    if resets.any():
        warnings.append(f"its running total restarts from zero {int(resets.sum()):,} times.")
    if jumps.any():
        warnings.append(f"{int(jumps.sum()):,} implausible jumps in its running total count as missing.")
    by_interval = np.full(len(totals), np.nan)
    by_interval[known[0] + stamps_end : known[-1] + stamps_end] = np.repeat(rates, np.diff(known))
    return np.asarray(by_interval * np.diff(edges_s))


def _jitter(readings: Floats) -> Floats:
    """How far each reading lies below the highest count so far. All 0 if any dip is too deep for jitter."""
    count = np.append(0.0, np.cumsum(np.where(_resets(readings), 0.0, np.diff(readings))))
    dips = np.maximum.accumulate(count) - count
    return np.where(dips.max() <= JITTER_SHARE * np.ptp(readings), dips, 0.0)


def _climbs_with_jitter(readings: Floats) -> bool:
    """Whether, but for small dips, it rises in many steps, and starts high or pauses as a meter does."""
    readings = readings[~_dropouts(readings)]
    if len(readings) < 2 or not (dips := _jitter(readings)).any():
        return False
    highs, depth = readings + dips, dips.max()
    rises = int((np.diff(highs // (2 * depth)) > 0).sum())
    starts_high = readings.min() > 20 * np.diff(readings).max()
    pauses = ((np.diff(highs) < depth / 100) & (readings[1:] > 10 * depth)).mean() > 0.25
    return bool(rises >= RISES_PER_RESET * (_resets(readings).sum() + 1) and (starts_high or pauses))


def _resets(readings: Floats) -> np.ndarray:
    """For each reading but the first, whether the count restarted before it."""
    return np.asarray((readings[1:] < RESET_SHARE * readings[:-1]) & (readings[:-1] > 0))


def _dropouts(readings: Floats) -> np.ndarray:
    """The readings that fall and then resume the old count, such as a sleeping inverter's zeros."""
    starts = np.diff(readings, prepend=np.nan) != 0
    levels = readings[starts]
    dropped = np.zeros(len(levels), bool)
    dropped[1:-1] = _resets(levels)[:-1] & (levels[2:] >= levels[:-2])
    return np.asarray(dropped[np.cumsum(starts) - 1])
