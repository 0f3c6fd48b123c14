"""`[harvest]`: the harvested power and the air temperature, and the traces that policies learn from."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from ohmnode.sim.inputs.harvest import TraceWeather, load_earlier, load_weather, load_years
from ohmnode.sim.inputs.markov import long_run_shares
from ohmnode.sim.inputs.sources import Levels
from ohmnode.sim.inputs.weather import Weather
from ohmnode.sim.scenario.fields import (
    Amount,
    Bearing,
    Choice,
    Coordinate,
    File,
    Many,
    NameOrNumber,
    Pair,
    Text,
)
from ohmnode.sim.scenario.keys import ANGLE, DATE, POWER, SHARE, TEMPERATURE, TIME, VOLTS, Alternatives, Key
from ohmnode.sim.scenario.paths import EARLIER, source
from ohmnode.sim.scenario.sections.trace_files import (
    each_frame,
    naming_the_key,
    reading_keys,
    reading_options,
)
from ohmnode.sim.scenario.values import Values
from ohmnode.sim.traces.options import Panel, Window
from ohmnode.sim.traces.sources import read_trace
from ohmnode.sim.traces.steps import Steps
from ohmnode.sim.traces.trace import Trace

TRACE = ("harvest.trace",)
FILES = ("harvest.trace", "harvest.train")
SOURCES = ("harvest.levels", "harvest.sequence", "harvest.trace")
USE_AIR = ("battery.min_charge_temperature", "battery.max_charge_temperature", "battery.cold_factor")
MAX_CHAIN_LEVELS = 16
ROUNDED_CHANCES = 2e-3  # as in three of 0.333
BEST_PANEL = 0.3  # an efficiency that no ordinary panel passes, and that any charger does

KEYS = {
    "harvest.levels": Key(Many(POWER), "Powers, of which each frame draws one"),
    "harvest.weights": Key(
        Many(Amount(("number", "share"))),
        "How likely each level is",
        otherwise="equal",
        needs=("harvest.levels",),
    ),
    "harvest.transitions": Key(
        Many(Many(Amount(("number", "share"), high=1.0))),
        "Or a Markov chain: for each level, a row of the chances of the next frame's levels",
        otherwise="independent draws",
        needs=("harvest.levels",),
    ),
    "harvest.sequence": Key(Many(POWER), "One power for each frame"),
    "harvest.trace": Key(Many(File()), 'A file, files to join, `"greensboro"` or `"sand-point"`'),
    "harvest.train": Key(
        Many(File()),
        'The traces that policies learn from, each taken whole. `"earlier"` is the trace before `start`',
        otherwise="the harvest itself: in-sample",
        needs=(*TRACE, "harvest.sequence"),
    ),
    "harvest.start": Key(
        DATE, 'The first day: `"10-01"` or `"2013-10-01"`', otherwise="the trace's start", needs=TRACE
    ),
    "harvest.duration": Key(
        TIME, "How much of the trace to run. A typical year wraps round", otherwise="all of it", needs=TRACE
    ),
    "harvest.blackouts": Key(
        Many(Pair(DATE, TIME, '["01-10", "14 d"]'), least=0),
        'Spells without harvest, as under snow: `[["01-10", "14 d"]]`',
        needs=TRACE,
    ),
    "harvest.gaps": Key(
        Choice(("zero", "hold", "typical")),
        "What fills missing stretches; `typical` is that time on nearby days",
        otherwise="`zero`, with a warning",
        needs=FILES,
    ),
    "harvest.area": Key(Amount(("area",)), "The panel's area, for irradiance", needs=FILES),
    "harvest.peak": Key(POWER, 'Or its rating at 1000 W/m², such as `"2 Wp"`', needs=FILES),
    "harvest.per_lux": Key(
        Amount(("power per lux", "power")), "Or its power for each lux, for indoor light", needs=FILES
    ),
    "harvest.efficiency": Key(
        SHARE,
        "Scales any harvest. With `area` it is the panel's. Without a `[charger]` it stands for that too",
        "100 %",
    ),
    "harvest.tilt": Key(
        Amount(ANGLE, high=90), "The panel's angle from the horizontal", otherwise="flat", needs=FILES
    ),
    "harvest.azimuth": Key(
        Bearing(ANGLE, high=360),
        'Where it faces, clockwise from north, or a point such as `"south-west"`',
        otherwise="the equator",
        needs=("harvest.tilt",),
    ),
    "harvest.load": Key(
        Amount(("resistance",), above_low=True),
        "The resistor that turns logged volts or amps into watts",
        needs=FILES,
    ),
    "harvest.voltage": Key(VOLTS, "Or the voltage at which amps were logged", needs=FILES),
    **reading_keys("harvest", FILES),
    "harvest.air": Key(TEMPERATURE, "A steady air temperature, for a harvest that has none"),
    "harvest.air_column": Key(
        NameOrNumber(), "The column of the air temperature", otherwise="detected", needs=FILES
    ),
    "harvest.air_unit": Key(
        Text("a unit"),
        'Its unit: `"C"`, `"F"`, `"K"`, or `"0.1 C"` for tenths',
        otherwise="detected",
        needs=FILES,
    ),
    "harvest.latitude": Key(
        Coordinate(ANGLE, -90, 90), "Degrees north of the site", None, "the file's", FILES
    ),
    "harvest.longitude": Key(
        Coordinate(ANGLE, -180, 180, sides="EW"), "Degrees east", None, "the file's", FILES
    ),
}
ALTERNATIVES: Alternatives = (
    (("harvest.levels",), ("harvest.sequence",), TRACE),
    (("harvest.weights",), ("harvest.transitions",)),
    (("harvest.air",), ("harvest.air_column", "harvest.air_unit")),
    (("harvest.area",), ("harvest.peak",), ("harvest.per_lux",)),
)


def has_harvest(values: Values) -> bool:
    return any(key in values for key in SOURCES)


def build(values: Values, folder: Path) -> Levels | Weather:
    efficiency = values.si("harvest.efficiency")
    _warn_of_efficiency(values, efficiency)
    if "harvest.trace" in values:
        with naming_the_key(values, "harvest.trace"):
            sources = _sources(values, "harvest.trace", folder)
            _warn_of_air(values, sources)
            weather = load_weather(
                sources, reading_options(values, "harvest"), _panel(values), _window(values)
            )
        if "harvest.air" in values and weather.air_c is not None and "harvest.train" not in values:
            raise values.refusal(
                "harvest.air",
                f"is for a harvest with no temperatures, and {weather.name} has its own. Leave it out.",
            )
        return _with_air(values, weather)
    if "harvest.sequence" in values:
        powers_w = [power.value * efficiency for power in values["harvest.sequence"]]
        return _with_air(values, Weather(each_frame(powers_w, values), name="harvest.sequence"))
    levels = _levels(values, efficiency) if "harvest.levels" in values else Levels((0.0,), (1.0,))
    return replace(levels, air_c=values.optional("harvest.air"))


def _with_air(values: Values, weather: Weather) -> Weather:
    if weather.air_c is not None or "harvest.air" not in values:
        return weather
    return replace(
        weather, air_c=Steps(np.array([0.0, weather.duration_s]), np.array([values.si("harvest.air")]))
    )


def _warn_of_efficiency(values: Values, efficiency: float) -> None:
    """With an area it is the panel's and the charger's together, and otherwise the charger's alone."""
    label = values.label("harvest.efficiency")
    if "harvest.area" in values and efficiency > BEST_PANEL:
        values.warnings.append(
            f"{label} is more than a solar panel gives, so the harvest is too large. With harvest.area it is "
            'the efficiency of the panel and its charger together, such as "15 %".'
        )
    for key in ("harvest.peak", "harvest.per_lux"):
        if key in values and 0 < efficiency < BEST_PANEL:
            values.warnings.append(
                f"{label} is low for a charger alone. {key} already includes the panel's own efficiency."
            )
    if (
        efficiency < 1
        and "charger.efficiency" in values
        and {"harvest.peak", "harvest.per_lux"} & {*values.given}
    ):
        values.warnings.append(
            f"{label} acts ahead of charger.efficiency, and both count. "
            "If it stood for the charger, leave it out."
        )


def years(values: Values, folder: Path) -> list[Weather]:
    with naming_the_key(values, "harvest.trace"):
        sources = _sources(values, "harvest.trace", folder)
        found = load_years(sources, reading_options(values, "harvest"), _panel(values), _window(values))
    if learns_earlier(values, folder):  # what comes before the first start is for training
        found = [year for year in found if not (isinstance(year, TraceWeather) and year.missed_s)]
    return [_with_air(values, year) for year in found]


def learns_earlier(values: Values, folder: Path) -> bool:
    return "harvest.train" in values and EARLIER in _sources(values, "harvest.train", folder)


def training(values: Values, folder: Path) -> tuple[Weather, ...]:
    if "harvest.train" not in values:
        return ()
    reading, panel, whole = (
        reading_options(values, "harvest"),
        _panel(values),
        Window(gaps=values["harvest.gaps"]),
    )
    if learns_earlier(values, folder) and "harvest.start" not in values:
        raise values.refusal(
            "harvest.train",
            'learns from the trace before harvest.start, which is not set. Set it, such as "2016-07-01".',
        )
    with naming_the_key(values, "harvest.train"):
        sources = _files(values, "harvest.train", folder)
        _warn_of_air(values, sources)
        loaded = [load_weather([each], reading, panel, whole) for each in sources]
        if learns_earlier(values, folder):
            scored = _sources(values, "harvest.trace", folder)
            loaded.append(load_earlier(scored, reading, panel, _window(values)))
    traces = tuple(_with_air(values, each) for each in loaded)
    for trace in traces:
        if not trace.frames(values.si("frame.length")):
            raise values.refusal("frame.length", f"is longer than {trace.name} in harvest.train. Shorten it.")
    return traces


def traces(values: Values, key: str, folder: Path) -> list[Trace]:
    """The files of harvest.trace or harvest.train as they were read, before any panel or window."""
    return [read_trace(each, reading_options(values, "harvest")) for each in _files(values, key, folder)]


def _levels(values: Values, efficiency: float) -> Levels:
    powers_w = tuple(power.value * efficiency for power in values["harvest.levels"])
    if "harvest.transitions" in values:
        return _chain(values, powers_w)
    weights = [weight.value for weight in values["harvest.weights"] or ()] or [1.0] * len(powers_w)
    if len(weights) != len(powers_w):
        raise values.refusal(
            "harvest.weights", f"does not match the {len(powers_w)} levels. Give one for each."
        )
    if not (total := math.fsum(weights)):
        raise values.refusal("harvest.weights", "are all zero. Give at least one level some weight.")
    return Levels(powers_w, tuple(weight / total for weight in weights))


def _chain(values: Values, powers_w: tuple[float, ...]) -> Levels:
    key, count = "harvest.transitions", len(powers_w)
    rows = [[chance.value for chance in row] for row in values[key]]
    if count > MAX_CHAIN_LEVELS:
        raise values.refusal(
            "harvest.levels", f"are {count}, past the limit of {MAX_CHAIN_LEVELS} for a chain."
        )
    if {len(rows), *map(len, rows)} != {count}:
        raise values.refusal(key, f"does not match the {count} levels. Give {count} rows of {count} chances.")
    for number, row in enumerate(rows, 1):
        if abs(math.fsum(row) - 1.0) > ROUNDED_CHANCES:
            raise values.refusal(
                key, f"has chances that add up to {math.fsum(row):.4g} in row {number}, not to 1."
            )
    matrix = np.array(rows) / np.sum(rows, axis=1, keepdims=True)
    return Levels(powers_w, tuple(long_run_shares(matrix).tolist()), None, tuple(map(tuple, matrix.tolist())))


def _sources(values: Values, key: str, folder: Path) -> list[str | Path]:
    return [source(text, folder) for text in values[key]]


def _files(values: Values, key: str, folder: Path) -> list[str | Path]:
    return [each for each in _sources(values, key, folder) if each != EARLIER]


def _warn_of_air(values: Values, sources: list[str | Path]) -> None:
    """What was assumed of the temperatures matters once they act on the cell."""
    for each in sources if any(key in values for key in USE_AIR) else ():
        trace = read_trace(each, reading_options(values, "harvest"))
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
        duration_s=values.optional("harvest.duration") or values.optional("duration"),
        blackouts=tuple((date, length.value) for date, length in values["harvest.blackouts"] or ()),
        gaps=values["harvest.gaps"],
    )
