"""What happens to a node, frame by frame, drawn outside the engines so that all see the same.

Each seed and purpose has one generator, in which every run owns a stretch of its own. A draw therefore
depends neither on how many runs there are nor on how the work is cut up.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from ohmnode.node.plant import Plant
from ohmnode.sim.inputs import markov
from ohmnode.sim.inputs.sources import Channel, Levels
from ohmnode.sim.inputs.weather import ROOM_C, Weather
from ohmnode.sim.support.arrays import Floats

HARVEST, FADING, NOISE, OFFSET = range(4)
FEW_LEVELS = 32  # comparing with each is faster than a search, whose branches cannot be foreseen
Bits = NDArray[np.uint64]
T = TypeVar("T", np.float64, np.uint64)


class Draws(NamedTuple):
    """Read-only arrays with a row for each run and a column for each frame."""

    harvest_w: Floats
    gain: Floats
    air_c: Floats
    harvest_noise: Floats
    battery_noise: Floats


class Sampled(Protocol):
    """What the sampler reads of a scenario."""

    @property
    def plant(self) -> Plant: ...
    @property
    def harvest(self) -> Levels | Weather: ...
    @property
    def channel(self) -> Channel: ...
    @property
    def frames(self) -> int: ...
    @property
    def seed(self) -> int: ...


class Sampler:
    """Draws for one scenario. It keeps the last weather, which every run shares."""

    def __init__(self, scenario: Sampled) -> None:
        self._scenario = scenario
        self._last: tuple[range, tuple[Floats, Floats, Floats]] | None = None
        self._reached: dict[tuple[range, int], markov.States] = {}  # a chain's levels, by runs and next frame

    def draws(self, runs: range, frames: range) -> Draws:
        scenario = self._scenario
        harvest_w, air_c, gain = self._shared(frames)
        harvest_noise = battery_noise = np.zeros(1)
        if isinstance(scenario.harvest, Levels) and scenario.harvest.transitions:
            harvest_w = np.take(scenario.harvest.powers_w, self._walked(scenario.harvest, runs, frames))
        elif isinstance(scenario.harvest, Levels) and len(scenario.harvest.powers_w) > 1:
            harvest_w = _picked_w(scenario.harvest, self._drawn(_uniform, HARVEST, runs, frames))
        if scenario.channel.rayleigh:
            gain = _exponential(self._drawn(_uniform, FADING, runs, frames))
        if scenario.plant.sensors.noise:
            harvest_noise, battery_noise = _two_normals(self._drawn(_bits, NOISE, runs, frames))
        columns = harvest_w, gain, air_c, harvest_noise, battery_noise
        return Draws(*(np.broadcast_to(column, (len(runs), len(frames))) for column in columns))

    def voltage_offsets_v(self, runs: range) -> Floats:
        if not self._scenario.plant.sensors.voltage_error_v:
            return np.zeros(len(runs))
        normals, _ = _two_normals(_bits(self._generator(OFFSET, runs.start), len(runs)))
        return self._scenario.plant.sensors.voltage_error_v * normals

    def _walked(self, levels: Levels, runs: range, frames: range) -> markov.States:
        """A chain goes on from where the last chunk of these runs ended."""
        before = self._reached.pop((runs, frames.start), None)
        if frames.start and before is None:
            before = self._walked(levels, runs, range(frames.start))[:, -1]
        uniform = self._drawn(_uniform, HARVEST, runs, frames)
        states = markov.walk(np.array(levels.transitions), np.array(levels.weights), before, uniform)
        if frames.stop < self._scenario.frames:
            self._reached[runs, frames.stop] = states[:, -1].copy()
        return states

    def _shared(self, frames: range) -> tuple[Floats, Floats, Floats]:
        last = self._last  # threads share this, so it is read once
        if last is None or last[0] != frames:
            harvest, channel = self._scenario.harvest, self._scenario.channel
            span = self._scenario.plant.frame_s, frames.start, len(frames)
            if isinstance(harvest, Levels):
                harvest_w = np.array(harvest.powers_w[:1])
                air_c = np.array([ROOM_C if harvest.air_c is None else harvest.air_c])
            else:
                harvest_w, air_c = _framed(harvest, *span)
            last = self._last = frames, (harvest_w, air_c, channel.frame_gains(*span))
        return last[1]

    def _generator(self, purpose: int, skipped: int) -> np.random.PCG64:
        generator = np.random.PCG64([self._scenario.seed, purpose])
        generator.advance(skipped)
        return generator

    def _drawn(
        self, draw: Callable[[np.random.PCG64, int], NDArray[T]], purpose: int, runs: range, frames: range
    ) -> NDArray[T]:
        whole = self._scenario.frames
        if len(frames) == whole:
            return draw(self._generator(purpose, runs.start * whole), len(runs) * whole).reshape(-1, whole)
        generators = (self._generator(purpose, run * whole + frames.start) for run in runs)
        return np.stack([draw(generator, len(frames)) for generator in generators])


@lru_cache(maxsize=4)
def _framed(weather: Weather, frame_s: float, first: int, count: int) -> tuple[Floats, Floats]:
    """The harvest and the air, which the cells of a sweep often share."""
    return weather.frame_harvest_w(frame_s, first, count), weather.frame_air_c(frame_s, first, count)


def _uniform(generator: np.random.PCG64, count: int) -> Floats:
    return np.random.Generator(generator).random(count)


def _bits(generator: np.random.PCG64, count: int) -> Bits:
    return generator.random_raw(count)


def _picked_w(levels: Levels, uniform: Floats) -> Floats:
    bounds = np.cumsum(levels.weights)[:-1]
    if len(bounds) > FEW_LEVELS:
        return np.take(levels.powers_w, np.searchsorted(bounds, uniform, "right"))
    picks = np.zeros(uniform.shape, np.uint8)
    for bound in bounds:
        picks += uniform >= bound
    return np.take(levels.powers_w, picks)


def _exponential(uniform: Floats) -> Floats:
    """Works in place: fresh arrays would cost more than the arithmetic."""
    np.subtract(1.0, uniform, out=uniform)
    np.log(uniform, out=uniform)
    return np.abs(uniform, out=uniform)


def _two_normals(bits: Bits) -> tuple[Floats, Floats]:
    """Box and Muller's method, which takes a fixed count of bits, unlike numpy's own.

    32-bit floats are ample for noise, and several times faster.
    """
    halves = bits.astype("<u8", copy=False).view("<u4")
    radius = np.add(halves[..., 0::2], 0.5, dtype=np.float32)
    radius *= 2.0**-32
    np.log(radius, out=radius)
    radius *= -2.0
    np.sqrt(radius, out=radius)
    turn = np.multiply(halves[..., 1::2], 2.0 * np.pi * 2.0**-32, dtype=np.float32)
    return (radius * np.cos(turn)).astype(np.float64), (radius * np.sin(turn)).astype(np.float64)
