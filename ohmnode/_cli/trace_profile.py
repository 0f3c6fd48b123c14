"""`ohmnode trace` on a power profiler's export: one wake's charge, peak and steps."""

import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from ohmnode._cli.terminal import console, print_facts, print_json, warn
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.formatting import human, human_duration
from ohmnode.sim.traces.options import Reading

if TYPE_CHECKING:
    from ohmnode.sim.traces.profile import Profile
    from ohmnode.sim.traces.trace import Trace


def describe(path: Path, reading: Reading, as_json: bool) -> None:
    from ohmnode.sim.traces.profile import read_profile

    if not suits(reading):
        raise InputError("--profile goes with --column, --unit and --json only. Leave the other options out.")
    profile = read_profile(path, reading.column, reading.unit, key_prefix="--")
    if as_json:
        print_json(answer(profile))
    else:
        _show(profile)
        console().print(f"\nTo use it in a scenario:\n\n{_scenario(profile, path, reading)}", soft_wrap=True)
    warn(profile.warnings)


def as_well(trace: "Trace", path: Path, reading: Reading) -> "Profile | None":
    """The profile in a file that was read as a harvest, if it may be either."""
    from ohmnode.sim.traces.profile import read_profile
    from ohmnode.sim.traces.profile.recognition import may_be_profile

    if suits(reading) and may_be_profile(trace):
        with suppress(InputError):
            return read_profile(path, reading.column, reading.unit, key_prefix="--")
    return None


def suits(reading: Reading) -> bool:
    """Whether none of the options is one that only a harvest or a channel has."""
    return reading == Reading(column=reading.column, unit=reading.unit, key_prefix="--")


def answer(profile: "Profile") -> dict[str, object]:
    return {
        "format": profile.format,
        "column": profile.column,
        "charge_c": profile.charge_c,
        "duration_s": profile.duration_s,
        "peak_a": profile.peak_a,
        "floor_a": profile.floor_a,
        "events": profile.events,
        "made_up": profile.made_up,
        "supply_v": profile.supply_v,
        "steps": [{"current_a": amps, "duration_s": seconds} for amps, seconds in profile.steps],
        "warnings": list(profile.warnings),
    }


def _show(profile: "Profile") -> None:
    from rich.table import Table

    print_facts(_facts(profile))
    table = Table(box=None, pad_edge=False)
    for heading in ("step", "current", "for", "of the charge"):
        table.add_column(heading, justify="right")
    for number, (amps, seconds) in enumerate(profile.steps, 1):
        share = amps * seconds / profile.charge_c
        table.add_row(str(number), human(amps, "A"), human_duration(seconds), f"{share:.0%}")
    out = console()
    out.print()
    out.print(table)


def _facts(profile: "Profile") -> Iterator[tuple[str, str]]:
    yield "format", f"{profile.format}, read as a load's profile" + ", with made-up data" * profile.made_up
    yield "column", profile.column
    yield "wakes", f"{profile.events:,}"
    yield "charge", f"{_figure(profile.charge_c * 1e3)} mC ({_figure(profile.charge_c / 3.6e-3)} µAh) a wake"
    yield "length", human_duration(profile.duration_s)
    yield "peak", human(profile.peak_a, "A")
    yield "sleep floor", human(profile.floor_a, "A")
    if profile.supply_v is not None:
        yield "supply", human(profile.supply_v, "V")


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _scenario(profile: "Profile", path: Path, reading: Reading) -> str:
    load = {
        "name": "measured",
        "when": "wake",
        "profile": path.as_posix(),
        "column": reading.column,
        "unit": reading.unit,
    }
    lines = ["[mcu]", f'sleep_power = "{human(profile.floor_a, "A").replace("µ", "u")}"', "", "[[loads]]"]
    lines += [f"{key} = {_toml_string(str(value))}" for key, value in load.items() if value is not None]
    return "\n".join(lines)


def _toml_string(text: str) -> str:
    quoted = json.dumps(text, ensure_ascii=False)
    return "".join(letter if letter.isprintable() else f"\\U{ord(letter):08x}" for letter in quoted)
