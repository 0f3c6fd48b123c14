"""From a scenario file, or an example's name, to a `Scenario`."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ohmnode.node.plant import Plant
from ohmnode.sim.inputs.harvest import TraceWeather
from ohmnode.sim.inputs.weather import Weather
from ohmnode.sim.scenario.document import as_toml_value, read_document, write_document
from ohmnode.sim.scenario.examples import example_names, example_path
from ohmnode.sim.scenario.keys import Settings, is_unset
from ohmnode.sim.scenario.overlap import is_in_sample
from ohmnode.sim.scenario.paths import KEYS_WITH_PATHS, with_absolute_paths
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.scenario.schema import checked
from ohmnode.sim.scenario.sections import (
    battery,
    board,
    channel,
    charger,
    harvest,
    loads,
    mcu,
    policy,
    radio,
    regulator,
    run,
    sensors,
    temperature,
)
from ohmnode.sim.scenario.settings import flattened, nested, overridden, plain, split_key
from ohmnode.sim.scenario.values import PART_KEYS
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.files import system_path
from ohmnode.sim.support.formatting import either, quoted

__all__ = ["as_toml", "example_names", "load", "weather_years", "with_settings"]

ACTUAL = "actual."  # before a key: it changes the simulated node, and not the one that policies plan for
FIRMWARE_LEVELS = ("policy.low", "policy.high", "policy.ladder")


def load(source: str | Path, overrides: Mapping[str, object] | None = None) -> Scenario:
    """Reads a TOML file or a built-in example. A text names a file if it has a suffix or a slash.

    `overrides` maps keys such as "battery.resistance" to texts as `--set` takes them, or to Python values.
    A key such as "actual.harvest.peak" changes the simulated node alone.
    """
    name = os.fspath(source)
    path = scenario_path(source)
    return from_document(read_document(path, name), name, path.absolute().parent, overrides)


def scenario_path(source: str | Path) -> Path:
    name = os.fspath(source)
    is_file = not isinstance(source, str) or any(mark in name for mark in "./\\")
    path = Path(system_path(name)) if is_file else example_path(name)
    return path if os.path.lexists(path) else Path(system_path(name).replace("\\", "/"))


def from_document(
    document: Mapping[str, Any], name: str, folder: Path, overrides: Mapping[str, object] | None = None
) -> Scenario:
    settings = {key: plain(raw, f"{name}: {key}") for key, raw in flattened(document, name).items()}
    if not settings:
        raise InputError(f"{name}: it is empty. `ohmnode init` writes a scenario to start from.")
    return _with_actual(settings, overrides or {}, {}, name, folder)


def with_settings(scenario: Scenario, overrides: Mapping[str, object]) -> Scenario:
    """The scenario with more overrides. Its file is not read again."""
    settings = settings_of(scenario.planned_for)
    return _with_actual(settings, overrides, scenario.actual, scenario.name, scenario.folder)


def can_take(scenario: Scenario, overrides: Mapping[str, object]) -> bool:
    try:
        with_settings(scenario, overrides)
    except InputError:
        return False
    return True


def whole_record(scenario: Scenario) -> Scenario:
    """The scenario through all of its trace. There is then no earlier weather to learn from."""
    settings = settings_of(scenario.planned_for)
    dates = ["harvest.start", "harvest.duration", "duration", "frames"]
    dates += ["harvest.train"] * harvest.learns_earlier(checked(settings, scenario.name), scenario.folder)
    settings = {key: raw for key, raw in settings.items() if key not in dates}
    actual = {key: raw for key, raw in scenario.actual.items() if key not in dates}
    return _with_actual(settings, {}, actual, scenario.name, scenario.folder)


def as_toml(scenario: Scenario) -> str:
    """A file that gives this scenario, from any folder."""
    settings = settings_of(scenario)
    paths = {
        key: with_absolute_paths(settings[key], scenario.folder) for key in KEYS_WITH_PATHS if key in settings
    }
    return write_document(nested(settings | paths))


def actual_settings(scenario: Scenario) -> list[str]:
    """Each KEY=VALUE in which the simulated node differs from the one that policies plan for."""
    typed = {key: plain(value, key) for key, value in scenario.actual.items()}
    return [f"{key}={raw if isinstance(raw, str) else as_toml_value(raw)}" for key, raw in typed.items()]


def weather_years(scenario: Scenario) -> list[Scenario]:
    """The scenario in each year of its trace; or just itself, if there is only one.

    A year that began before the trace did starts with a full store, which is the best that it could have.
    """
    settings = settings_of(scenario)
    values = checked(settings, scenario.name)
    years = harvest.years(values, scenario.folder) if "harvest.trace" in values else []
    years = [year for year in years if year.frames(scenario.plant.frame_s)]
    if len(years) < 2:
        return [scenario]

    def built(year: Weather) -> Scenario:
        full = {"battery.initial": "100 %"} if isinstance(year, TraceWeather) and year.missed_s else {}
        return _built(settings | full, scenario.name, scenario.folder, year)

    if not scenario.assumed:
        return [built(year) for year in years]
    assumed = weather_years(scenario.assumed)
    assumed = assumed if len(assumed) == len(years) else [scenario.assumed] * len(years)
    return [
        replace(built(year), assumed=planned, actual=scenario.actual)
        for year, planned in zip(years, assumed, strict=True)
    ]


def settings_of(scenario: Scenario) -> Settings:
    return flattened(scenario.settings, scenario.name)


def layers_of(
    overrides: Mapping[str, object], actual: Mapping[str, object]
) -> tuple[dict[str, object], dict[str, object]]:
    """The overrides for both nodes, and those for the simulated one alone, which come on top."""
    both = {key: value for key, value in overrides.items() if not str(key).startswith(ACTUAL)}
    alone = {key.removeprefix(ACTUAL): value for key, value in overrides.items() if key not in both}
    return both, {**actual, **alone}


def _with_actual(
    settings: Settings, overrides: Mapping[str, object], actual: Mapping[str, object], name: str, folder: Path
) -> Scenario:
    both, alone = layers_of(overrides, actual)
    assumed = _changed(settings, both, name, folder)
    for key in alone:
        if split_key(key, name)[0].startswith("policy.") or key in ("frame.length", "harvest.train"):
            raise InputError(
                f"{name}: {key} is the firmware's own setting, so the actual node cannot differ in it. "
                "Change it for both, with --set."
            )
    if not alone:
        return assumed
    # The firmware's levels are of the store that it assumes, and need not fit the actual one.
    shared = {key: raw for key, raw in settings_of(assumed).items() if key not in FIRMWARE_LEVELS}
    simulated = _changed(shared, alone, name, folder)
    warnings = tuple(dict.fromkeys([*assumed.warnings, *simulated.warnings]))
    made_up = tuple(dict.fromkeys([*assumed.made_up, *simulated.made_up]))
    return replace(simulated, assumed=assumed, actual=alone, warnings=warnings, made_up=made_up)


def _changed(settings: Settings, overrides: Mapping[str, object], name: str, folder: Path) -> Scenario:
    changed = overridden(settings, overrides, name) if overrides else settings
    scenario = _built(changed, name, folder)
    warnings = list(_hidden_figures(settings, changed, overrides, name))
    return replace(scenario, warnings=(*scenario.warnings, *warnings)) if warnings else scenario


def _hidden_figures(
    before: Settings, changed: Settings, overrides: Mapping[str, object], name: str
) -> Iterator[str]:
    """Warnings where an override may be meant to bring in a part's figure, and does not."""
    unset = [
        key for key in before if key in overrides and is_unset(changed[key]) and not is_unset(before[key])
    ]
    for key in PART_KEYS:
        part = checked(changed, name).part(key) if key in changed and (unset or key in overrides) else None
        if part is None:
            continue
        kept = [figure for figure in part.figures if figure in changed and figure not in overrides]
        if key in overrides and kept:
            yield (
                f"{key} is {part.name}, but the scenario gives its own {either(kept, 'and')}, "
                f"which {'come' if len(kept) > 1 else 'comes'} first."
            )
        for figure in filter(part.figures.__contains__, unset):
            yield (
                f'{figure} = "none" also switches off the {quoted(part.figures[figure])} of {part.name}. '
                "To have that figure, take the key out of the scenario."
            )


def _built(settings: Settings, name: str, folder: Path, year: Weather | None = None) -> Scenario:
    values = checked(settings, name)
    frame_s = values.required("frame.length")
    # What needs no weather comes first, so that a slip in it is refused before a long trace is read.
    storage = battery.build(values)
    all_loads = loads.build(values, mcu.build(values, storage), folder)
    transmitter, fitted = radio.build(values, frame_s, all_loads), charger.build(values, storage)
    asked = run.asked_frames(values)
    weather = year or harvest.build(values, folder)
    frames = (
        year.frames(frame_s)
        if year and (asked or 0) > year.frames(frame_s)
        else run.frame_count(values, weather)
    )
    train = harvest.training(values, folder)
    plant = Plant(
        frame_s=frame_s,
        storage=storage,
        charger=fitted,
        regulator=regulator.build(values),
        loads=all_loads,
        radio=transmitter,
        sensors=sensors.build(values, transmitter, weather, frames * frame_s),
    )
    plant = temperature.applied(values, plant, weather, train)
    fading = channel.build(values, folder, frames)
    traces = [each for each in (weather, *train) if isinstance(each, Weather)]
    of_traces = [text for each in traces for text in each.warnings]
    made_up = [*("weather" for each in traces if each.made_up), *values.made_up, *(values["made_up"] or ())]
    scenario = Scenario(
        plant=plant,
        harvest=weather,
        frames=frames,
        until_down=run.lasts_until_down(values),
        runs=values["runs"],
        seed=values["seed"],
        channel=fading,
        rules=policy.build(values, transmitter, storage),
        train=train,
        board=board.build(values, plant),
        name=name,
        settings=nested(settings),
        folder=folder,
        warnings=tuple(dict.fromkeys([*of_traces, *values.warnings])),
        made_up=tuple(dict.fromkeys(made_up)),
    )
    return replace(scenario, in_sample=is_in_sample(scenario, scenario))
