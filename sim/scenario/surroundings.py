"""From checked settings to what the node lives in: its harvest, the air and the channel."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path

import numpy as np

from ohmnode.sim.inputs.channel import load_gains
from ohmnode.sim.inputs.harvest import load_weather, load_years
from ohmnode.sim.inputs.sources import Channel, Levels
from ohmnode.sim.inputs.weather import Weather
from ohmnode.sim.scenario.keys import MOST_FRAMES
from ohmnode.sim.scenario.settings import source
from ohmnode.sim.scenario.values import ROUNDING, Values
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.formatting import human_duration
from ohmnode.sim.traces.options import Panel, Reading, Window
from ohmnode.sim.traces.sources import read_trace
from ohmnode.sim.traces.steps import Steps
from ohmnode.sim.traces.trace import Trace

COLD = "battery.min_charge_temperature"
POOREST_CHARGER = 0.3
MARK_SAMPLES = 48  # two days of hours: no other weather matches for so long


def harvest(values: Values, folder: Path) -> Levels | Weather:
    efficiency = values.si("harvest.efficiency")
    if "harvest.trace" in values:
        if "harvest.peak" in values and 0 < efficiency < POOREST_CHARGER:
            values.warnings.append(
                f"{values.label('harvest.efficiency')} is low for a charger alone. "
                "harvest.peak already includes the panel's own efficiency."
            )
        with _reading_for(values, "harvest.trace"):
            sources = _sources(values, "harvest.trace", folder)
            _warn_of_air(values, sources)
            return load_weather(sources, _reading(values, "harvest"), _panel(values), _window(values))
    if "harvest.sequence" in values:
        powers_w = [power.value * efficiency for power in values["harvest.sequence"]]
        return Weather(_each_frame(powers_w, values), name="harvest.sequence")
    if "harvest.levels" in values:
        return _levels(values, efficiency)
    raise InputError(
        f'{values.name}: there is no harvest. Set harvest.trace to a file or to "greensboro"; '
        'or harvest.levels or harvest.sequence to powers, such as ["50 mW", "100 mW"].'
    )


def years(values: Values, folder: Path) -> list[Weather]:
    with _reading_for(values, "harvest.trace"):
        sources = _sources(values, "harvest.trace", folder)
        return load_years(sources, _reading(values, "harvest"), _panel(values), _window(values))


def training(values: Values, folder: Path) -> tuple[Weather, ...]:
    if "harvest.train" not in values:
        return ()
    reading, panel, whole = _reading(values, "harvest"), _panel(values), Window(gaps=values["harvest.gaps"])
    with _reading_for(values, "harvest.train"):
        sources = _sources(values, "harvest.train", folder)
        _warn_of_air(values, sources)
        lessons = tuple(load_weather([each], reading, panel, whole) for each in sources)
    for lesson in lessons:
        if not lesson.frames(values.si("frame.length")):
            raise values.refusal(
                "frame.length", f"is longer than {lesson.name} in harvest.train. Shorten it."
            )
    return lessons


def is_in_sample(values: Values, folder: Path) -> bool:
    """Whether policies learn from weather that they are scored on, under whatever name."""
    if "harvest.train" not in values or "harvest.trace" not in values:
        return "harvest.levels" not in values and "harvest.train" not in values
    reading = _reading(values, "harvest")
    scored, learnt = (
        [read_trace(each, reading) for each in _sources(values, key, folder)]
        for key in ("harvest.trace", "harvest.train")
    )
    return any(_share_data(one, other) for one in scored for other in learnt)


@lru_cache(maxsize=64)
def _share_data(scored: Trace, learnt: Trace) -> bool:
    """Whether the two are equal, or the peak of one and its surroundings are found in the other."""
    one, other = scored.values, learnt.values
    if np.array_equal(one, other, equal_nan=True):
        return True
    for part, whole in ((one, other), (other, one)):
        first = max(int(np.argmax(np.nan_to_num(part))) - MARK_SAMPLES // 2, 0)
        mark = part[first : first + MARK_SAMPLES]
        if len(set(mark.tolist())) > MARK_SAMPLES // 8 and mark.tobytes() in whole.tobytes():
            return True
    return False


def _levels(values: Values, efficiency: float) -> Levels:
    powers_w = tuple(power.value * efficiency for power in values["harvest.levels"])
    weights = [weight.value for weight in values["harvest.weights"] or ()] or [1.0] * len(powers_w)
    if len(weights) != len(powers_w):
        raise values.refusal(
            "harvest.weights", f"does not match the {len(powers_w)} levels. Give one for each."
        )
    if not (total := math.fsum(weights)):
        raise values.refusal("harvest.weights", "are all zero. Give at least one level some weight.")
    return Levels(powers_w, tuple(weight / total for weight in weights))


def _each_frame(numbers: list[float], values: Values) -> Steps:
    return Steps(np.arange(len(numbers) + 1, dtype=np.float64) * values.si("frame.length"), np.array(numbers))


@contextmanager
def _reading_for(values: Values, key: str) -> Iterator[None]:
    """Says which scenario and key a trace's fault came through."""
    try:
        yield
    except InputError as error:
        names_a_key = str(error).startswith(("harvest.", "channel.")) and key != "harvest.train"
        raise InputError(f"{values.name}: {'' if names_a_key else f'{key}: '}{error}") from None


def _sources(values: Values, key: str, folder: Path) -> list[str | Path]:
    return [source(text, folder) for text in values[key]]


def _reading(values: Values, table: str) -> Reading:
    return Reading(
        column=values[f"{table}.column"],
        unit=values[f"{table}.unit"],
        step_s=values.optional(f"{table}.step"),
        load_ohm=values.optional(f"{table}.load"),
        voltage_v=values.optional(f"{table}.voltage"),
        dates=values[f"{table}.dates"],
        decimal=values[f"{table}.decimal"],
        stamps=values[f"{table}.stamps"],
        latitude=values.optional(f"{table}.latitude"),
        longitude=values.optional(f"{table}.longitude"),
        timezone=values[f"{table}.timezone"],
        air_column=values["harvest.air_column"] if table == "harvest" else None,
        air_unit=values["harvest.air_unit"] if table == "harvest" else None,
        key_prefix=f"{table}.",
    )


def _warn_of_air(values: Values, sources: list[str | Path]) -> None:
    """What was assumed of the temperatures matters once they can stop the charging."""
    for each in sources if COLD in values else ():
        trace = read_trace(each, _reading(values, "harvest"))
        if trace.air_warning:
            values.warnings.append(f"{trace.name}: {trace.air_warning}")


def _panel(values: Values) -> Panel:
    return Panel(
        area_m2=values.optional("harvest.area"),
        peak_w=values.optional("harvest.peak"),
        efficiency=values.si("harvest.efficiency"),
        tilt_deg=values.optional("harvest.tilt"),
        azimuth_deg=values.optional("harvest.azimuth"),
        per_lux_w=values.optional("harvest.per_lux"),
    )


def _window(values: Values) -> Window:
    return Window(
        start=values["harvest.start"],
        duration_s=values.optional("harvest.duration"),
        blackouts=tuple((date, length.value) for date, length in values["harvest.blackouts"] or ()),
        gaps=values["harvest.gaps"],
    )


def frame_count(values: Values, harvest: Levels | Weather) -> int:
    asked: int | None = values["frames"]
    if isinstance(harvest, Levels):
        if asked is None:
            raise InputError(
                f"{values.name}: frames is missing, and harvest.levels has no length of its own. "
                "Put a line such as frames = 1000 above the first [table]."
            )
        return asked
    held = harvest.frames(values.si("frame.length"))
    span = f"the {human_duration(harvest.duration_s)} of {harvest.name}"
    if not held:
        raise values.refusal("frame.length", f"is longer than {span}. Shorten it.")
    if asked is not None and asked > held:
        raise values.refusal(
            "frames", f"is more than the {held:,} frames in {span}. Give fewer, or leave it out."
        )
    if asked is None and held > MOST_FRAMES:
        raise values.refusal(
            "frame.length",
            f"cuts {span} into {held:,} frames, past the limit of {MOST_FRAMES:,} frames a run. "
            "Lengthen it, or set frames or harvest.duration.",
        )
    return asked or held


def largest_harvest_w(harvest: Levels | Weather, duration_s: float) -> float:
    if isinstance(harvest, Levels):
        return max(
            power_w for power_w, weight in zip(harvest.powers_w, harvest.weights, strict=True) if weight
        )
    return float(harvest.harvest_w.values[: np.searchsorted(harvest.harvest_w.edges_s, duration_s)].max())


def min_charge_c(values: Values, harvest: Levels | Weather, train: tuple[Weather, ...]) -> float:
    if COLD not in values:
        return -math.inf
    if "harvest.trace" not in values and COLD in values.parts:
        values.warnings.append(f"{values.label(COLD)} does nothing, as only a trace has temperatures.")
        return -math.inf
    for weather in (harvest, *train):
        if isinstance(weather, Levels) or weather.air_c is None:
            name = "harvest.levels" if isinstance(weather, Levels) else weather.name
            remedy = "Use a trace that has"
            if "harvest.trace" in values:
                remedy = "Point to it with harvest.air_column and harvest.air_unit, use a trace that has one"
            raise values.refusal(
                COLD, f'needs the air temperature, and {name} has none. {remedy}, or set it to "none".'
            )
    return values.si(COLD)


def channel(values: Values, folder: Path, frames: int) -> Channel:
    if "channel.gains" in values:
        gains = [gain.value for gain in values["channel.gains"]]
        if len(gains) < frames:
            raise values.refusal(
                "channel.gains",
                f"covers {len(gains):,} of the {frames:,} frames. Give a gain for each frame.",
            )
        return Channel(gains=_each_frame(gains[:frames], values))
    if "channel.trace" in values:
        return Channel(gains=_logged_gains(values, folder, frames))
    return Channel(rayleigh=values["channel.fading"] == "rayleigh")


def _logged_gains(values: Values, folder: Path, frames: int) -> Steps:
    with _reading_for(values, "channel.trace"):
        gains, warnings = load_gains(
            Path(source(values["channel.trace"], folder)), _reading(values, "channel")
        )
    values.warnings.extend(warnings)
    logged_s, frame_s = float(gains.edges_s[-1]), values.si("frame.length")
    if logged_s * (1 + ROUNDING) < frame_s:
        raise values.refusal(
            "channel.trace", f"lasts {human_duration(logged_s)}, less than one frame. Give a longer log."
        )
    if logged_s * (1 + ROUNDING) < frames * frame_s:
        values.warnings.append(f"channel.trace lasts {human_duration(logged_s)}, so the run repeats it.")
    return gains
