"""`[[loads]]`: named loads beside the microcontroller and the radio."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from ohmnode.node.loads import (
    AFTER_PACKET,
    BEFORE_PACKET,
    BOOT,
    MAX_LOADS,
    WAKE,
    Loads,
    TimedLoad,
    duration_s,
)
from ohmnode.sim.scenario.fields import Choice, File, Many, NameOrNumber, Record, Text
from ohmnode.sim.scenario.keys import LOAD, PIN, SPAN, Key
from ohmnode.sim.scenario.paths import source
from ohmnode.sim.scenario.sections import regulator
from ohmnode.sim.scenario.sections.radio import PACKETS
from ohmnode.sim.scenario.sections.trace_files import naming_the_key
from ohmnode.sim.scenario.values import ROUNDING, Values
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.formatting import either, human, human_duration, quoted

WHENS = {"boot": BOOT, "wake": WAKE, "before_packet": BEFORE_PACKET, "after_packet": AFTER_PACKET}
OTHER_SUPPLY = 0.1  # how far a profile's supply voltage may be from the regulator's
HIGHER_FLOOR = 1.5  # a measured sleep this many times the scenario's is worth a warning
ENTRY = Record(
    {
        "name": Text("a name"),
        "when": Choice(("always", *WHENS)),
        "draw": LOAD,
        "duration": SPAN,
        "pin": PIN,
        "profile": File(),
        "column": NameOrNumber(),
        "unit": Text("a unit"),
    },
    optional=("when", "draw", "duration", "pin", "profile", "column", "unit"),
)
Entry = dict[str, Any]

KEYS = {
    "loads": Key(
        Many(ENTRY, least=0),
        f"Up to {MAX_LOADS} other loads, as `[[loads]]`. Each has a `name` and a `when`, "
        "and a `draw` with a `duration`, or a `profile`. A `pin` switches it in `emulate`",
    )
}


def build(values: Values, mcu: Loads, folder: Path) -> Loads:
    """The microcontroller's loads, with the named ones added."""
    entries: tuple[Entry, ...] = values["loads"] or ()
    if len(entries) > MAX_LOADS:
        raise InputError(f"{values.name}: there are {len(entries):,} loads, past the limit of {MAX_LOADS}.")
    names = tuple(dict.fromkeys(entry["name"] for entry in entries))
    always_w, timed = [0.0] * len(names), list(mcu.timed)
    for index, entry in enumerate(entries):
        where, number = f"loads.{index} ({quoted(entry['name'])})", names.index(entry["name"])
        if problem := _problem(values, entry):
            raise InputError(f"{values.name}: {where} {problem}")
        if "profile" in entry:
            with naming_the_key(values, where):
                timed += _of_profile(values, entry, number, folder, mcu)
        elif entry.get("when") == "always":
            always_w[number] += values.converted("loads", entry["draw"])
        elif "when" in entry:
            power_w = values.converted("loads", entry["draw"])
            timed.append(TimedLoad(WHENS[entry["when"]], entry["duration"].value, power_w, number))
    loads = replace(mcu, names=names, always_w=tuple(always_w), timed=tuple(timed))
    _check_fit(values, loads)
    return loads


def _problem(values: Values, entry: Entry) -> str:
    """What is wrong with the keys of an entry; empty if nothing is."""
    when: str = entry.get("when", "")
    if not when and ("duration" in entry or "pin" not in entry):
        return f"has no when. Give {either([*map(quoted, ('always', *WHENS))])}."
    if "pin" in entry and "profile" in entry:
        return "has a pin, and a profile, which is the whole board's current. Give a draw in its place."
    if when.endswith("packet") and not any(key in values for key in PACKETS):
        return f'runs {when}, but the node has no packet radio. Give it one, or set when = "wake".'
    if "profile" in entry:
        if given := [key for key in ("draw", "duration") if key in entry]:
            return f"has both a profile and a {given[0]}. The profile gives the draw and the duration."
        return 'has a profile, which is one event. Set when to "wake" or another time.' * (when == "always")
    if stray := [key for key in ("column", "unit") if key in entry]:
        return f"has a {stray[0]}, which says how to read a profile, but no profile. Leave it out."
    if "draw" not in entry:
        return 'has no draw. Give one, such as "30 mA", or a profile.'
    if when in ("always", ""):
        return 'is always on, so it has no duration. Leave that out, or set when = "wake".' * (
            "duration" in entry
        )
    return 'has no duration. Give one, such as "2 s", or set when = "always".' * ("duration" not in entry)


def _of_profile(values: Values, entry: Entry, number: int, folder: Path, mcu: Loads) -> Iterator[TimedLoad]:
    from ohmnode.sim.traces.profile import read_profile

    profile = read_profile(Path(source(entry["profile"], folder)), entry.get("column"), entry.get("unit"))
    when, rail_v = WHENS[entry["when"]], values.rail_v
    values.warnings += profile.warnings
    values.made_up += ["profile"] * profile.made_up
    switching = values["regulator.kind"] == "switching"
    if switching and profile.supply_v and abs(profile.supply_v / rail_v - 1.0) > OTHER_SUPPLY:
        values.warnings.append(
            f"{profile.name} was measured at {human(profile.supply_v, 'V')}, but its currents are drawn at "
            f"{human(rail_v, 'V')}. Set regulator.voltage to the supply that was measured."
        )
    own = {WAKE: mcu.wake_j, BOOT: mcu.boot_j}
    if when in own and (own[when] or duration_s(mcu, when)):
        name = entry["when"]
        values.warnings.append(
            f"{profile.name} is the whole board's current, and the microcontroller's own {name} is counted "
            f'as well. If the profile holds that {name}, set mcu.{name}_time = "0 s".'
        )
    steady_w = mcu.sleep_w + regulator.build(values).quiescent_a * rail_v
    steady_w += sum(values.converted("loads", each["draw"]) for each in values["loads"] if _is_steady(each))
    if profile.floor_a * rail_v > HIGHER_FLOOR * steady_w:
        values.warnings.append(
            f"{profile.name} sleeps at {human(profile.floor_a, 'A')}, which is not part of the load, but "
            f"mcu.sleep_power is only {human(mcu.sleep_w / rail_v, 'A')}. Set that to the measured sleep."
        )
    for amps, seconds in profile.steps:
        yield TimedLoad(when, seconds, amps * rail_v, number, includes_mcu=True)


def _is_steady(entry: Entry) -> bool:
    return entry.get("when") == "always" and "draw" in entry


def _check_fit(values: Values, loads: Loads) -> None:
    frame_s, wake_s, boot_s = values.si("frame.length"), duration_s(loads, WAKE), duration_s(loads, BOOT)
    if wake_s + boot_s > frame_s * (1 + ROUNDING):
        boot = f", and {human_duration(boot_s)} more after a restart" if boot_s else ""
        raise values.refusal(
            "frame.length",
            f"is too short for its loads: waking and the loads of the wake take "
            f"{human_duration(wake_s)}{boot}. Lengthen the frame, or shorten the loads.",
        )
