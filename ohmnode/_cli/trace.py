"""`ohmnode trace`: what was understood of a file."""

import calendar
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ohmnode._cli import options, trace_profile
from ohmnode._cli.options import AsJson
from ohmnode._cli.terminal import console, print_facts, print_json, warn
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.formatting import human, human_duration
from ohmnode.sim.traces.options import Reading

if TYPE_CHECKING:
    from ohmnode.sim.traces.trace import Trace

BAR_CELLS = 30
MAX_MONTHS = 24  # a longer record is shown by month of the year


def _flag(name: str, metavar: str, about: str) -> Any:
    return typer.Option(name, metavar=metavar, help=about)


def command(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="A weather, logger or power profiler file, greensboro or sand-point."
        ),
    ],
    column: options.Column = None,
    unit: Annotated[
        str | None, _flag("--unit", "UNIT", "Of the values: W/m2, Wh/m2, lx, mW, uA, V, dBm...")
    ] = None,
    step: Annotated[str | None, _flag("--step", "TIME", 'The time between rows, such as "1 ms".')] = None,
    load: Annotated[
        str | None, _flag("--load", "OHMS", "What logged volts or amps were measured on.")
    ] = None,
    voltage: Annotated[str | None, _flag("--voltage", "VOLTS", "What logged amps flowed at.")] = None,
    dates: options.Dates = None,
    decimal: options.Decimal = None,
    stamps: Annotated[
        str | None, _flag("--stamps", "start|middle|end", "Where in its interval each stamp falls.")
    ] = None,
    latitude: Annotated[float | None, _flag("--latitude", "DEG", "Of the site; south is negative.")] = None,
    longitude: Annotated[float | None, _flag("--longitude", "DEG", "Of the site; west is negative.")] = None,
    timezone: options.Timezone = None,
    air_column: Annotated[
        str | None, _flag("--air-column", "NAME|N", "The column of the air temperature.")
    ] = None,
    air_unit: Annotated[
        str | None, _flag("--air-unit", "UNIT", 'Of the air temperature: C, F, K, or "0.1 C" for tenths.')
    ] = None,
    profile: Annotated[
        bool, typer.Option("--profile", help="Read it as the current that a node draws, not as a harvest.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Say how a trace file is read. Each option with a value is also a key under harvest or channel."""
    from ohmnode.sim.traces.sources import NAMED_YEARS

    reading = Reading(
        column=column,
        unit=unit,
        step_s=_quantity(step, "time", "--step"),
        load_ohm=_quantity(load, "resistance", "--load"),
        voltage_v=_quantity(voltage, "voltage", "--voltage"),
        dates=options.date_order(dates),
        decimal=options.mark(decimal),
        stamps=options.one_of(stamps, "--stamps", "start", "middle", "end"),
        latitude=latitude,
        longitude=longitude,
        timezone=timezone,
        air_column=air_column,
        air_unit=air_unit,
        key_prefix="--",
    )
    trace = None if profile else _unless_profile(file if file in NAMED_YEARS else Path(file), reading)
    if trace is None:
        trace_profile.describe(Path(file), reading, as_json)
        return
    also = trace_profile.as_well(trace, Path(file), reading)
    if as_json:
        print_json(_answer(trace) | ({"profile": trace_profile.answer(also)} if also else {}))
    else:
        _show(trace)
    warn(trace.warnings)
    if also and not as_json:
        console().print("\nThat is the file as a harvest. If it is what a node draws:\n")
        trace_profile.describe(Path(file), reading, as_json)


def _unless_profile(source: str | Path, reading: Reading) -> "Trace | None":
    """None for a profiler's export. A file that can be read as a harvest is one."""
    from ohmnode.sim.traces.sources import read_trace

    if isinstance(source, str) or not trace_profile.suits(reading):
        return read_trace(source, reading)
    from ohmnode.sim.traces.profile.recognition import is_from_ppk2, is_profile

    if reading.column is None and reading.unit is None and is_from_ppk2(source):
        return None
    try:
        return read_trace(source, reading)
    except InputError:
        if is_profile(source, reading):
            return None
        raise


def _quantity(text: str | None, kind: str, flag: str) -> float | None:
    if text is None:
        return None
    from ohmnode.sim.support.units import parse_quantity

    return parse_quantity(text, kind, flag)


def _answer(trace: "Trace") -> dict[str, object]:
    from ohmnode.sim.traces.summary import darkest_week, monthly_means

    gaps_s, week = trace.gaps(), darkest_week(trace)
    return {
        "format": trace.format,
        "column": trace.column,
        "unit": trace.unit,
        "samples": trace.samples,
        "missing": trace.missing,
        "step_s": trace.step_s,
        "duration_s": trace.duration_s,
        "mean": trace.mean,
        "start": trace.date_at(0).isoformat() if trace.calendar else None,
        "typical": trace.typical,
        "tilted": trace.tilted,
        "made_up": trace.made_up,
        "latitude": trace.site.latitude,
        "longitude": trace.site.longitude,
        "utc_offset_s": trace.site.utc_offset_s,
        "air_column": trace.air_column if trace.air_c is not None else None,
        "air_doubt": trace.air_warning if trace.air_c is not None and trace.air_warning else None,
        "gaps": len(gaps_s),
        "gaps_s": float((gaps_s[:, 1] - gaps_s[:, 0]).sum()),
        "monthly_means": {month: stretch.mean for month, stretch in monthly_means(trace).items()},
        "darkest_week": week and {"start_s": week.start_s, "mean": week.mean},
        "warnings": list(trace.warnings),
    }


def _show(trace: "Trace") -> None:
    from rich.table import Table

    out = console()
    print_facts(_facts(trace))
    months = _months(trace)
    if len(months) < 2:
        return
    table = Table(box=None, pad_edge=False)
    for heading in ("month", "mean", "", "missing"):
        table.add_column(heading, justify="left" if heading in ("month", "") else "right")
    top = max(mean or 0.0 for mean, _ in months.values())
    block = "█" if out.encoding.startswith("utf") else "#"
    for month, (mean, covered) in months.items():
        bar = block * round(BAR_CELLS * mean / top) if mean and top > 0 else ""
        table.add_row(
            month, "" if mean is None else _amount(mean, trace), bar, f"{1 - covered:.0%}" * (covered < 0.995)
        )
    out.print()
    out.print(table)


def _facts(trace: "Trace") -> Iterator[tuple[str, str]]:
    import numpy as np

    from ohmnode.sim.traces.summary import darkest_week

    yield "format", trace.format + ", with made-up data" * trace.made_up
    yield "column", trace.column + (", on a tilted plane" if trace.tilted else "")
    yield "unit", trace.unit + ("" if trace.file_unit == trace.unit else f", from {trace.file_unit}")
    yield "samples", f"{trace.samples:,}, one every {human_duration(trace.step_s)}; {trace.missing:,} missing"
    dates = f", from {trace.label_at(0)} to {trace.label_at(trace.duration_s)}" if trace.calendar else ""
    yield "period", human_duration(trace.duration_s) + (", a typical year" if trace.typical else dates)
    if trace.calendar:
        yield "clock", _clock(trace)
    latitude, longitude = trace.site.latitude, trace.site.longitude
    if latitude is not None and longitude is not None:
        yield "site", f"{abs(latitude):g}° {'NS'[latitude < 0]}, {abs(longitude):g}° {'EW'[longitude < 0]}"
    if trace.air_c is not None:
        yield (
            "air",
            f"{np.nanmin(trace.air_c):.1f} to {np.nanmax(trace.air_c):.1f} °C, from {trace.air_column}",
        )
        if trace.air_warning:
            yield "", trace.air_warning
    lengths_s = np.diff(trace.gaps())
    yield (
        "gaps",
        f"{len(lengths_s):,}, {human_duration(lengths_s.sum())} in all" if len(lengths_s) else "none",
    )
    yield "mean", _amount(trace.mean, trace)
    if (week := darkest_week(trace)) and week.mean is not None:
        since = trace.label_at(week.start_s).removesuffix(" 00:00")
        yield (
            "weakest week" if trace.unit == "dBm" else "darkest week",
            f"{_amount(week.mean, trace)}, from {since}",
        )


def _clock(trace: "Trace") -> str:
    offset_s, ahead_s = trace.site.utc_offset_s, trace.site.sun_ahead_s
    zone = "no time zone given" if offset_s is None else f"UTC{offset_s / 3600:+g}" if offset_s else "UTC"
    if not ahead_s:
        return zone
    hours, minutes = divmod(round(720 - ahead_s / 60) % 1440, 60)
    seen = ", judging by the light" if ahead_s == trace.site.seen_sun_ahead_s else ""
    return f"{zone}; mean solar noon is at {hours:02}:{minutes:02}{seen}"


def _months(trace: "Trace") -> dict[str, tuple[float | None, float]]:
    """Each month's mean and the share of it that is known."""
    from ohmnode.sim.traces.summary import Stretch, monthly_means

    months = monthly_means(trace)
    if not trace.typical and len(months) <= MAX_MONTHS:
        return {month: (stretch.mean, stretch.covered) for month, stretch in months.items()}
    alike: dict[int, list[Stretch]] = {}
    for month, stretch in months.items():
        alike.setdefault(int(month[-2:]), []).append(stretch)
    pooled: dict[str, tuple[float | None, float]] = {}
    for number, years in sorted(alike.items()):
        covered = sum(year.covered for year in years)
        mean = sum((year.mean or 0.0) * year.covered for year in years) / covered if covered else None
        pooled[calendar.month_abbr[number]] = mean, covered / len(years)
    return pooled


def _amount(value: float, trace: "Trace") -> str:
    return human(value, "W") if trace.unit == "W" else f"{value:,.1f} {trace.unit}"
