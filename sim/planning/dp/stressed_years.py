"""Stressed copies of the training weather, day by day, as a node would store and see it."""

import math
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ohmnode.mpy_port.model.observation import DAY_S, Node
from ohmnode.node.clock import day_of_year
from ohmnode.sim.inputs.weather import Weather
from ohmnode.sim.model.nominal import NominalModel
from ohmnode.sim.model.policy_view import mild_air_c
from ohmnode.sim.planning.dp.transitions import quiet_change_j
from ohmnode.sim.planning.dp.weather_model import RECENT_S, cannot_charge
from ohmnode.sim.support.arrays import Floats

YEAR_DAYS, HOURS = 365, 24
# Scales of the harvest, shifts of the air, and how much each such copy counts.
STRESSES = ((1.1, 1.0, 0.35), (1.0, 0.0, 0.5), (0.85, -1.0, 0.11), (0.7, -2.0, 0.04))
AS_IT_WAS = 1  # among them
MOST_SHIFT_DAYS = 20
COPIES = 256  # about
BORROWED_DAYS = 30  # at each end of a short trace, which stand in for the rest of its year
POWERS = 48


class Years(NamedTuple):
    """By stress, then by day: whole years in a row from a 1 January. The last leads into the first."""

    gains_j: Floats  # of a silent node's store, if it has room
    recent_w: Floats  # the policy's moving average of the harvest
    is_known: Floats  # by day of the year: 1 if a trace has it
    dark_j: float  # the gain of a day with no harvest; negative

    def income_j(self, recent_w: Floats) -> Floats:
        """About what a day at this mean harvest leaves to spend."""
        j_per_w = (self.gains_j.mean() - self.dark_j) / (self.recent_w.mean() or 1.0)
        income_j: Floats = np.maximum(self.dark_j + j_per_w * recent_w, 0.0)
        return income_j


class Copies(NamedTuple):
    """Each reads one row of `Years`, from its own first day."""

    stress: np.ndarray
    first_day: np.ndarray
    weights: Floats  # they add up to 1

    def on(self, series: Floats, day: int) -> Floats:
        values: Floats = series[self.stress, (self.first_day + day) % series.shape[1]]
        return values


def stressed_years(traces: list[Weather], node: Node, model: NominalModel) -> Years:
    days = [_whole_years(trace) for trace in traces]
    harvest_w, air_c = (np.concatenate([each[column] for each in days]) for column in (0, 1))
    powers_w = np.append(0.0, np.geomspace(1e-4, 1.0, POWERS) * max(harvest_w.max(), 1e-15) * STRESSES[0][0])
    mild_w, frozen_w = (_net_powers_w(node, model, powers_w, charges) for charges in (True, False))
    gains_j, seen_w = [], []
    for scale, shift_k, _ in STRESSES:
        frozen = cannot_charge(model, scale * harvest_w, air_c + shift_k)
        net_w = np.where(
            frozen, *(np.interp(scale * harvest_w, powers_w, each) for each in (frozen_w, mild_w))
        )
        gains_j.append(net_w.mean(axis=1) * DAY_S)
        seen_w.append((scale * harvest_w * ~frozen if model.sees_harvest else net_w - mild_w[0]).mean(axis=1))
    kept = math.exp(-DAY_S / RECENT_S)
    # Not by scipy.signal, which takes longer to import than this takes to run.
    daily_w = (1.0 - kept) * np.tile(seen_w, 2).T
    means_w = accumulate(daily_w, lambda mean_w, day_w: kept * mean_w + day_w)
    at_midnight_w = np.array([*means_w][len(harvest_w) - 1 : -1]).T
    is_known = np.max([each[2] for each in days], axis=0)
    return Years(np.array(gains_j), at_midnight_w, is_known, float(mild_w[0] * DAY_S))


def copies_of(years: Years) -> Copies:
    """Every year under every stress, each with its seasons a little early or late."""
    stresses, count = len(years.gains_j), years.gains_j.shape[1] // YEAR_DAYS
    shifts = min(max(COPIES // (stresses * count), 2), 2 * MOST_SHIFT_DAYS + 1)
    stress, year, shift = np.indices((stresses, count, shifts)).reshape(3, -1)
    spread = (shift + (stress * count + year + 0.5) / (stresses * count)) / shifts  # no two alike
    # Half of the shifts are within a quarter of the most.
    late_days = np.rint(MOST_SHIFT_DAYS * (2 * spread - 1) * np.abs(2 * spread - 1)).astype(np.intp)
    weights = np.array(STRESSES)[stress, 2]
    return Copies(stress, year * YEAR_DAYS + late_days, weights / weights.sum())


def _net_powers_w(node: Node, model: NominalModel, powers_w: Floats, charges: bool) -> Floats:
    """What a silent node's store gains at each harvest, halfway up."""
    beyond_c = model.min_charge_c - 1.0 if model.min_charge_c > -math.inf else model.max_charge_c + 1.0
    cell_c = mild_air_c(node) if charges or math.isinf(beyond_c) else beyond_c
    level_j = 0.5 * (min(node.floor_j, model.full_j) + model.full_j)
    changes_j = [
        quiet_change_j(node, each, cell_c - model.warming_k_per_w * each, level_j)
        for each in powers_w.tolist()
    ]
    powers: Floats = (np.array(changes_j) - model.wake_j) / model.frame_s
    return powers


def _whole_years(trace: Weather) -> tuple[Floats, Floats, Floats]:
    """The harvest and the air by day and hour, from a 1 January; and the days of the year that it has."""
    clock, span = trace.clock, (DAY_S / HOURS, 0, trace.frames(DAY_S) * HOURS)
    first = clock.day + round(clock.time_of_day_s / DAY_S)
    dates = day_of_year(first + np.arange(trace.frames(DAY_S)), clock.leap_days)
    rows = np.flatnonzero(dates < YEAR_DAYS)
    is_known = np.bincount(dates[rows], minlength=YEAR_DAYS).clip(max=1).astype(float)
    start, lacking = int(dates[rows[0]]), -len(rows) % YEAR_DAYS
    if len(rows) >= YEAR_DAYS:
        filling = rows[len(rows) - YEAR_DAYS :][:lacking]  # the same dates a year before
    else:
        after, before = rows[::-1][:BORROWED_DAYS], rows[:BORROWED_DAYS]
        filling = np.append(np.resize(after, lacking // 2), np.resize(before, lacking - lacking // 2)[::-1])
    rows = np.roll(np.append(rows, filling), start)
    harvest_w, air_c = (each(*span).reshape(-1, HOURS) for each in (trace.frame_harvest_w, trace.frame_air_c))
    return harvest_w[rows], air_c[rows], is_known
