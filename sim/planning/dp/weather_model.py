"""Fits a Markov weather model to the training traces, over the states that a node can observe."""

import math
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ohmnode.mpy_port.model.observation import DAY_S
from ohmnode.mpy_port.model.supply import too_cold
from ohmnode.sim.inputs.sources import Levels
from ohmnode.sim.inputs.weather import ROOM_C, Weather
from ohmnode.sim.model.nominal import NominalModel, can_brown_out
from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.traces.steps import Steps

Bins = NDArray[np.intp]

RECENT_S = 5 * DAY_S
RECENT_SHARES = (0.07, 0.2, 0.38, 0.58, 0.8)  # finer in the lean season
AIR_MARGINS_C = (-4.0, 0.0, 4.0, 10.0)  # about the temperature below which nothing charges
OTHER_YEARS = ((1.0, 0.0), (0.85, -2.0), (1.15, 2.0))  # scales of the harvest, and shifts of the air
HARVEST_CLASSES = 20
MAX_SAMPLES = 200_000
MAX_DAYS = 4000


class Edges(NamedTuple):
    """Bin edges in watts, as a table stores them: code² × a power of two, which any float holds exactly."""

    codes: NDArray[np.uint8]
    unit_w: float

    @property
    def powers_w(self) -> Floats:
        return np.square(self.codes, dtype=np.float64) * self.unit_w


class HarvestClasses(NamedTuple):
    """Harvest samples, quantised to a few classes of power and frost.

    Each sample is shared between the two nearest classes, so that its mean is kept.
    """

    harvest_w: Floats
    air_c: Floats
    classes: Bins  # by sample, the two
    shares: Floats

    def counts(self, group: Bins, groups: int) -> Floats:
        """How much of each class each group of samples holds."""
        places = group[:, None] * len(self.harvest_w) + self.classes
        counts = np.bincount(places.ravel(), self.shares.ravel(), groups * len(self.harvest_w))
        return counts.reshape(groups, -1).astype(float)


class SamplePath(NamedTuple):
    """The training traces as a sequence of slots. Exogenous states are numbered through the whole day."""

    exogenous: Bins
    classes: Bins  # the two that each slot's harvest is shared between
    shares: Floats  # of each of the two
    nearest_seen: Bins  # for each exogenous state, itself, or the nearest that the traces visit


@dataclass(frozen=True, kw_only=True)
class WeatherModel:
    """A Markov weather model: each exogenous state's harvest distribution, and its transition probabilities.

    An exogenous state is a time of day and a bin each of air temperature, recent harvest and present harvest.
    """

    air_edges_c: tuple[float, ...]
    recent_edges: Edges  # by slot, air and edge
    present_edges: Edges  # by slot, air, recent bin and edge
    harvest_w: Floats  # of each class
    air_c: Floats  # of each class
    weights: Floats  # by slot, exogenous state and class
    transition_matrix: Floats  # by slot, exogenous state, and that of the next slot
    shares: Floats  # of the time, by slot and exogenous state
    sample_path: SamplePath | None = None  # where there is a clock

    @property
    def has_clock(self) -> bool:
        return self.sample_path is not None

    @property
    def shape(self) -> tuple[int, int, int, int]:
        slots, airs, recents, edges = self.present_edges.codes.shape
        return slots, airs, recents, edges + 1

    @property
    def slot_means_w(self) -> Floats:
        means_w: Floats = np.sum(self.shares * (self.weights @ self.harvest_w), axis=1)
        return means_w


def weather_of_levels(levels: Levels, model: NominalModel) -> WeatherModel:
    powers_w = np.array(levels.powers_w, float)
    classified = _harvest_classes(
        model, powers_w, np.full(len(powers_w), ROOM_C if levels.air_c is None else levels.air_c)
    )
    weighted = classified._replace(shares=classified.shares * np.array(levels.weights)[:, None])
    if levels.transitions and model.sees_harvest:
        return _of_chain(levels, weighted)
    counts = weighted.counts(np.zeros(len(powers_w), np.intp), 1)
    return _clockless(classified, counts, np.ones((1, 1)), edges_of(np.zeros(0), 0.0))


def _of_chain(levels: Levels, weighted: HarvestClasses) -> WeatherModel:
    """The state is the present harvest. Levels that a table's edges cannot tell apart count as one."""
    powers_w, weights = np.array(levels.powers_w), np.array(levels.weights)
    roots = np.sqrt(np.unique(powers_w[weights > 0]))
    codes, unit_w = edges_of((0.5 * (roots[1:] + roots[:-1])) ** 2, powers_w.max())
    bins = np.searchsorted(Edges(codes, unit_w).powers_w, powers_w)
    edges = Edges(codes[np.unique(bins[weights > 0])[:-1]], unit_w)  # so that no bin is empty
    bins = np.searchsorted(edges.powers_w, powers_w)
    members = np.eye(len(edges.codes) + 1)[bins]
    flows = members.T @ (weights[:, None] * np.array(levels.transitions)) @ members
    return _clockless(weighted, weighted.counts(bins, len(flows)), _normalised(flows), edges)


def uses_seasons(traces: tuple[Weather, ...], model: NominalModel) -> bool:
    """Whether to plan with the seasons and no end, rather than by the frames left.

    It takes a whole day to learn from. With long frames, only a node that can brown out needs the seasons.
    A primary cell has an end.
    """
    needed = can_brown_out(model) or not has_long_frames(model)
    return needed and model.rechargeable and any(trace.frames(DAY_S) for trace in traces)


def cycle_s(model: NominalModel) -> float:
    """The period that the slots divide: a day or, if a day holds fewer than two frames, one frame."""
    return model.frame_s if has_long_frames(model) else DAY_S


def has_long_frames(model: NominalModel) -> bool:
    return model.frame_s > DAY_S / 2


def fit_weather(traces: tuple[Weather, ...], model: NominalModel) -> WeatherModel:
    if uses_seasons(traces, model):
        return _fit_by_time_of_day([trace for trace in traces if trace.frames(DAY_S)], model)
    return _fit_by_frame(traces, model)


def _fit_by_frame(traces: tuple[Weather, ...], model: NominalModel) -> WeatherModel:
    """A model with no time of day, whose only state is the present harvest's bin."""
    total_s = sum(trace.duration_s for trace in traces)
    sample_s = model.frame_s * math.ceil(total_s / model.frame_s / MAX_SAMPLES)
    spans = [(trace, (sample_s, 0, max(trace.frames(sample_s), 1))) for trace in traces]
    harvest_w = np.concatenate([trace.frame_harvest_w(*span) for trace, span in spans])
    air_c = np.concatenate([trace.frame_air_c(*span) for trace, span in spans])
    presents = min(len(harvest_w) // 40 + 1, 4) if model.sees_harvest else 1
    edges = edges_of(np.quantile(harvest_w, np.arange(1, presents) / presents), harvest_w.max())
    present = np.searchsorted(edges.powers_w, harvest_w)
    classified = _harvest_classes(model, harvest_w, air_c)
    counts = classified.counts(present, presents)
    pairs = np.bincount(present * presents + np.roll(present, -1), minlength=presents**2)
    # An empty bin gets the overall distribution.
    transition_matrix, counts = (
        each + 1e-9 * each.sum(axis=0) for each in (pairs.reshape(presents, -1), counts)
    )
    leaving = model.frame_s / sample_s
    transition_matrix = leaving * _normalised(transition_matrix) + (1.0 - leaving) * np.eye(presents)
    return _clockless(classified, counts, transition_matrix, edges)


def _clockless(
    classified: HarvestClasses, counts: Floats, transition_matrix: Floats, edges: Edges
) -> WeatherModel:
    return WeatherModel(
        air_edges_c=(),
        recent_edges=edges_of(np.zeros((1, 1, 0)), 0),
        present_edges=Edges(edges.codes[None, None, None], edges.unit_w),
        harvest_w=classified.harvest_w,
        air_c=classified.air_c,
        weights=_normalised(counts)[None],
        transition_matrix=transition_matrix[None],
        shares=_normalised(counts.sum(axis=1))[None],
    )


def _fit_by_time_of_day(traces: list[Weather], model: NominalModel) -> WeatherModel:
    air_edges_c = _air_edges_c(traces, model)
    slots, airs, recents, presents = _shape(len(air_edges_c) + 1, model)
    if has_long_frames(model):
        sampled = [_long_frame_means(trace, model.frame_s) for trace in traces]
    else:
        sampled = [_slot_means(trace, slots, model.frame_s) for trace in traces]
    year_w, year_c = (np.concatenate(each)[: MAX_DAYS * slots] for each in zip(*sampled, strict=True))
    harvest_w = np.concatenate([year_w * scale for scale, _ in OTHER_YEARS])
    air_c = np.concatenate([year_c + shift_c for _, shift_c in OTHER_YEARS])
    frozen = cannot_charge(model, harvest_w, air_c)
    recent_w = _recent_means_w(
        harvest_w if model.sees_harvest else harvest_w * ~frozen, cycle_s(model) / slots
    )

    exogenous = np.arange(len(harvest_w)) % slots * airs + np.searchsorted(air_edges_c, air_c, "right")
    recent_edges, exogenous = _quantile_bins(exogenous, slots * airs, recent_w, RECENT_SHARES)
    thirds = tuple(np.arange(1, presents) / presents)
    present_edges, exogenous = _quantile_bins(exogenous, slots * airs * recents, harvest_w, thirds)

    each = airs * recents * presents
    classified = _harvest_classes(model, harvest_w, air_c)
    counts = classified.counts(exogenous, slots * each)
    transition_matrix = np.bincount(
        exogenous * each + np.roll(exogenous, -1) % each, minlength=slots * each * each
    )
    seen = counts.sum(axis=1).reshape(slots, each)
    nearest_seen = _nearest_seen(seen > 0, (airs, recents, presents))
    return WeatherModel(
        air_edges_c=air_edges_c,
        recent_edges=recent_edges._replace(codes=recent_edges.codes.reshape(slots, airs, recents - 1)),
        present_edges=present_edges._replace(
            codes=present_edges.codes.reshape(slots, airs, recents, presents - 1)
        ),
        harvest_w=classified.harvest_w,
        air_c=classified.air_c,
        weights=_normalised(counts[nearest_seen]),
        transition_matrix=_normalised(transition_matrix.reshape(-1, each)[nearest_seen].astype(float)),
        shares=_normalised(seen),
        sample_path=SamplePath(exogenous, classified.classes, classified.shares, nearest_seen.ravel()),
    )


def _air_edges_c(traces: list[Weather], model: NominalModel) -> tuple[float, ...]:
    """The edges of the temperature bins; none unless the traces come near the charging limit."""
    known = [trace.air_c.values for trace in traces if trace.air_c is not None]
    if not known or not too_cold(model, min(air_c.min() for air_c in known) + OTHER_YEARS[1][1]):
        return ()
    return tuple(float(np.float32(model.min_charge_c + margin_c)) for margin_c in AIR_MARGINS_C)


def _shape(airs: int, model: NominalModel) -> tuple[int, int, int, int]:
    """Slots, airs, recent bins and present bins, to leave a table room for 15 cells or more."""
    slots, presents = (48, 3) if airs == 1 else (16, 2)
    slots = min(slots, int(cycle_s(model) / model.frame_s))
    return slots, airs, len(RECENT_SHARES) + 1, presents if model.sees_harvest else 1


def _slot_means(trace: Weather, slots: int, frame_s: float) -> tuple[Floats, Floats]:
    """The harvest and the air over the frames that begin in each slot, for whole days from a midnight."""
    slot_s = DAY_S / slots
    first = math.ceil(trace.start_of_day_s / slot_s)
    count = min(trace.frames(DAY_S), MAX_DAYS) * slots
    cuts_s = np.arange(first, first + count + 1) * slot_s - trace.start_of_day_s
    cuts_s = np.ceil(cuts_s / frame_s - 1e-6) * frame_s
    harvest_w, air_c = _weather_means(trace, cuts_s)
    return np.roll(harvest_w, first), np.roll(air_c, first)


def _long_frame_means(trace: Weather, frame_s: float) -> tuple[Floats, Floats]:
    """The harvest and the air in each frame.

    Frames of several days go round the trace as many times, so that each day still gives one sample.
    """
    count = int(math.ceil(frame_s / DAY_S) * trace.duration_s / frame_s)
    return _weather_means(trace, np.arange(min(max(count, 1), MAX_DAYS) + 1, dtype=np.float64) * frame_s)


def _weather_means(trace: Weather, cuts_s: Floats) -> tuple[Floats, Floats]:
    air_c = np.full(len(cuts_s) - 1, ROOM_C) if trace.air_c is None else _means(trace.air_c, cuts_s)
    return np.maximum(_means(trace.harvest_w, cuts_s), 0.0), air_c


def _means(steps: Steps, cuts_s: Floats) -> Floats:
    """The mean between each pair of cuts. The trace repeats past its end."""
    totals = np.concatenate([[0.0], np.cumsum(steps.values * np.diff(steps.edges_s))])
    laps, within_s = np.divmod(cuts_s, steps.edges_s[-1])
    means: Floats = np.diff(np.interp(within_s, steps.edges_s, totals) + laps * totals[-1]) / np.diff(cuts_s)
    return means


def _recent_means_w(harvest_w: Floats, slot_s: float) -> Floats:
    """The moving average of the harvest that the policy's memory holds as each slot begins."""
    rate = min(slot_s / RECENT_S, 1.0)
    start_w = float(harvest_w[-round(1 / rate) :].mean())
    means_w = accumulate(harvest_w.tolist(), lambda mean, new: mean + rate * (new - mean), initial=start_w)
    return np.fromiter(means_w, float, len(harvest_w))


def _quantile_bins(
    group: Bins, groups: int, powers_w: Floats, shares: tuple[float, ...]
) -> tuple[Edges, Bins]:
    """Splits each group into bins at its own quantiles. Returns the edges, and each sample's new group."""
    ordered_w = powers_w[np.lexsort((powers_w, group))]
    sizes = np.bincount(group, minlength=groups)
    ranks = (np.cumsum(sizes) - sizes)[:, None] + (sizes[:, None] * np.array(shares)).astype(np.intp)
    quantiles_w = ordered_w[np.minimum(ranks, len(group) - 1)] * (sizes[:, None] > 0)
    edges = edges_of(quantiles_w, quantiles_w.max(initial=0.0))
    return edges, group * (len(shares) + 1) + np.sum(powers_w[:, None] > edges.powers_w[group], axis=1)


def edges_of(powers_w: Floats, most_w: float) -> Edges:
    unit_w = 2.0 ** math.ceil(math.log2(max(most_w, 1e-20) / 255**2))
    return Edges(np.ceil(np.sqrt(powers_w / unit_w)).astype(np.uint8), unit_w)


def cannot_charge(model: NominalModel, harvest_w: Floats, air_c: Floats) -> NDArray[np.bool_]:
    cell_c = air_c + model.warming_k_per_w * harvest_w
    return (cell_c < model.min_charge_c) | (cell_c > model.max_charge_c)


def _harvest_classes(model: NominalModel, powers_w: Floats, air_c: Floats) -> HarvestClasses:
    frozen = cannot_charge(model, powers_w, air_c)
    classes_w = np.unique(powers_w)
    if len(classes_w) > HARVEST_CLASSES:
        lit_w = classes_w[classes_w > 0]
        ranks = np.linspace(0, 1, len(lit_w)) + np.sqrt(lit_w / lit_w[-1])
        spread_w = np.interp(np.linspace(0.05, 2, HARVEST_CLASSES - 1), ranks, lit_w)
        classes_w = np.unique([classes_w[0], *spread_w])
    place = np.interp(powers_w, classes_w, np.arange(len(classes_w)))
    pairs = np.column_stack([np.floor(place), np.ceil(place)]).astype(np.intp)
    used, classes = np.unique(2 * pairs + (frozen[:, None] & (classes_w[pairs] > 0)), return_inverse=True)
    # A class has its samples' mean cell temperature, moved to the right side of the limits on charging.
    cell_c = np.repeat(air_c + model.warming_k_per_w * powers_w, 2)
    mean_c = np.bincount(classes.ravel(), cell_c) / np.bincount(classes.ravel())
    mild_c = np.clip(mean_c, model.min_charge_c + 1e-6, model.max_charge_c - 1e-6)
    mild_c = np.where(classes_w[used // 2] > 0, mild_c, mean_c)
    beyond_c = model.min_charge_c - 1.0 if model.min_charge_c > -np.inf else model.max_charge_c + 1.0
    frozen_c = np.where(np.abs(mean_c - mild_c) > 1e-3, mean_c, beyond_c)
    return HarvestClasses(
        harvest_w=classes_w[used // 2],
        air_c=np.where(used % 2, frozen_c, mild_c) - model.warming_k_per_w * classes_w[used // 2],
        classes=classes.reshape(-1, 2),
        shares=np.column_stack([1.0 - place % 1.0, place % 1.0]),
    )


def _nearest_seen(seen: NDArray[np.bool_], shape: tuple[int, int, int]) -> Bins:
    """For each exogenous state, the nearest in its slot that occurs; of two, the colder or darker."""
    places = np.indices(shape).reshape(3, -1)
    distance = np.einsum("a,aij->ij", [16, 4, 1], np.abs(places[:, :, None] - places[:, None, :]))
    nearest: Bins = np.argmin(np.where(seen[:, None, :], distance, np.inf), axis=2)
    nearest += np.arange(len(seen))[:, None] * seen.shape[1]
    return nearest


def _normalised(counts: Floats) -> Floats:
    shares: Floats = counts / counts.sum(axis=-1, keepdims=True)
    return shares
