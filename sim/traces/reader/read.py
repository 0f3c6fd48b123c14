"""Reads a file into a trace: decode it, find the table, build the timeline, convert the values."""

import csv
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.formatting import human_duration
from ohmnode.sim.traces.options import Reading
from ohmnode.sim.traces.reader import daylight
from ohmnode.sim.traces.reader.columns.air import in_celsius
from ohmnode.sim.traces.reader.columns.column import Column
from ohmnode.sim.traces.reader.columns.missing import mask_missing
from ohmnode.sim.traces.reader.columns.running_total import interval_energies, is_running_total
from ohmnode.sim.traces.reader.columns.selection import is_tilted
from ohmnode.sim.traces.reader.columns.values import converted
from ohmnode.sim.traces.reader.formats import headerless, json_tables, workbook
from ohmnode.sim.traces.reader.formats.publishers import Format, recognise
from ohmnode.sim.traces.reader.rows import Rows, read_rows
from ohmnode.sim.traces.reader.text import decoding
from ohmnode.sim.traces.reader.text.layout import find_layout
from ohmnode.sim.traces.reader.text.table import Table
from ohmnode.sim.traces.reader.timeline import gap_detection
from ohmnode.sim.traces.reader.timeline.intervals import LONGEST_S, Timeline, build_timeline
from ohmnode.sim.traces.trace import DAY_S, HOUR_S, SAME_PLACE_DEG, Site, Trace, Unit

SHORTEST_MONTH_S = 28 * DAY_S


def read_file(path: Path, name: str, reading: Reading) -> Trace:
    _check(reading)
    with naming_the_file(path):
        trace = _trace(*file_rows(path, reading), reading)
    return replace(trace, name=name, warnings=tuple(f"{name}: {warning}" for warning in trace.warnings))


@contextmanager
def naming_the_file(path: Path) -> Iterator[None]:
    """Turns a failure to read the file into an `InputError` that starts with its path."""
    try:
        with np.errstate(all="ignore"):  # NaN marks what is missing, all the way through
            yield
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror or error}.") from None
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from None


def _check(reading: Reading) -> None:
    positive = {"step": reading.step_s, "load": reading.load_ohm, "voltage": reading.voltage_v}
    for key, value in positive.items():
        if value is not None and not 0 < value < (LONGEST_S if key == "step" else math.inf):
            raise InputError(f"{reading.key_prefix}{key} is {value:g}. It must be finite and more than 0.")
    for key, degrees, most in (("latitude", reading.latitude, 90), ("longitude", reading.longitude, 180)):
        if degrees is not None and not abs(degrees) <= most:
            raise InputError(
                f"{reading.key_prefix}{key} is {degrees:g}. Give degrees from -{most} to {most}."
            )


def file_rows(path: Path, reading: Reading) -> tuple[Rows, Format]:
    data = decoding.unpacked(path.read_bytes())
    warnings: list[str] = []
    if decoding.is_zip(data):
        data, warnings = workbook.from_workbook(data)
    data, fmt = decoding.as_utf8(data), None
    if json_tables.is_json(data):
        data = json_tables.from_json(data)
    elif rewritten := headerless.from_pvlib(data):
        data, fmt = rewritten
    else:
        data = decoding.with_cells_on_one_line(data)
    layout = find_layout(data, reading.decimal)
    fmt = fmt or recognise(layout)
    rows = read_rows(Table(data, layout, replace(reading, dates=reading.dates or fmt.dates)), fmt)
    rows.warnings += warnings
    if not np.isfinite(rows.series["value"]).any():
        raise InputError(f'column "{rows.label}" holds no number: every value is missing, NaN or text.')
    return rows, fmt


def _trace(rows: Rows, fmt: Format, reading: Reading) -> Trace:
    samples, missing = len(rows.lines), int(np.isnan(rows.series["value"]).sum())
    line = build_timeline(rows, fmt, reading)
    series, columns = line.series, rows.columns
    widths_s = np.diff(line.edges_s)
    even = gap_detection.is_even(widths_s, line.step_s)
    longest_s = gap_detection.longest_hold_s(widths_s, line.step_s, even, fmt)
    summed_s = _summed_over_s(line, rows, even, longest_s, fmt, reading.key_prefix)
    values, unit = _values(line, columns, summed_s, reading)
    if np.isnan(values).all() or not (widths_s > 0).all():
        raise InputError(f'column "{rows.label}" holds no usable number. Check {reading.key_prefix}column.')
    parts = {
        role: converted(mask_missing(series[role], "W/m2"), columns[role], summed_s, None, Reading())[0]
        for role in ("direct", "diffuse")
        if role in series and unit == "W/m2" and reading.unit is None
    }
    air_c, air_warning = in_celsius(series["air"], rows.air, reading.key_prefix) if rows.air else (None, "")
    trace = Trace(
        "",
        unit,
        line.edges_s,
        values,
        air_c,
        parts.get("direct"),
        parts.get("diffuse"),
        line.calendar,
        line.start_of_day_s,
        _site(rows, fmt, reading, line),
        line.typical,
        tilted=is_tilted(columns["value"], fmt),
        made_up=fmt.made_up,
        format=fmt.name,
        column=rows.label,
        file_unit=columns["value"].whole_unit,
        air_column="" if air_c is None else columns["air"].label,
        air_warning=air_warning,
        samples=samples,
        missing=missing,
        step_s=line.step_s,
        warnings=tuple(rows.warnings),
    )
    trace, stamps_end = daylight.fill_blank_nights(trace), line.stamps == "end"
    # A log of changes holds its value through the night, and an uneven energy is already spread over it.
    spans_nights = fmt.holds_s or (columns["value"].kind in ("J", "J/m2") and np.ndim(summed_s))
    if not spans_nights and (whole := gap_detection.with_omitted_nights(trace, widths_s, stamps_end)):
        trace, widths_s, longest_s = whole, np.diff(whole.edges_s), math.inf
    return _with_gaps_and_warnings(trace, widths_s, longest_s, stamps_end, reading.key_prefix)


def _summed_over_s(
    line: Timeline, rows: Rows, even: bool, longest_s: float, fmt: Format, key_prefix: str
) -> Floats | float:
    """The time over which each energy was summed. Replaces running totals in `line` by their differences."""
    column, widths_s = rows.columns["value"], np.diff(line.edges_s)
    is_energy = column.kind in ("J", "J/m2")
    if is_energy and is_running_total(line.series["value"], column, key_prefix):
        rows.warnings.append(f'"{rows.label}" is a running total, so its differences were read.')
        for role in line.series.keys() & {"value", "direct", "diffuse"}:
            told = rows.warnings if role == "value" else []
            line.series[role] = interval_energies(
                line.series[role], line.edges_s, line.stamps == "end", longest_s, told
            )
        return widths_s
    if is_energy and fmt.sum_s and line.step_s >= SHORTEST_MONTH_S and _fits_in_a_day(line, column):
        rows.warnings.append(
            f"each value was read as the sum over a mean day, as in {fmt.name}'s monthly means."
        )
        return DAY_S
    if is_energy and fmt.sum_s not in (None, line.step_s):
        rows.warnings.append(
            f"{fmt.name} sums over an hour, but each value was read as the sum over its step of "
            f'{human_duration(line.step_s)}. If the rows are single hours, set {key_prefix}unit to "J/m2/h".'
        )
    if even and line.step_s < SHORTEST_MONTH_S:
        return line.step_s
    return np.where(widths_s > longest_s, line.step_s, widths_s)


def _fits_in_a_day(line: Timeline, column: Column) -> bool:
    scale = column.parsed_unit.scale if column.parsed_unit else 1.0
    return bool(np.nanmax(line.series["value"]) * scale <= daylight.BRIGHTEST_DAY_W_M2 * DAY_S)


def _values(
    line: Timeline, columns: dict[str, Column], summed_s: Floats | float, reading: Reading
) -> tuple[Floats, Unit]:
    if columns["value"].assumed and line.step_s > HOUR_S:
        raise InputError(
            f'"{columns["value"].label}" has no unit, and over steps this long it may be an energy. Set '
            f'{reading.key_prefix}unit, such as "W/m2" or "kWh/m2".'
        )
    volts = None
    if "volts" in line.series and (unit_v := columns["volts"].parsed_unit):
        volts = mask_missing(line.series["volts"], "V") * unit_v.scale
    values, unit = converted(line.series["value"], columns["value"], summed_s, volts, reading)
    values[np.isinf(values)] = np.nan
    return values, unit


def _with_gaps_and_warnings(
    trace: Trace, widths_s: Floats, longest_s: float, stamps_end: bool, key_prefix: str
) -> Trace:
    """Computes the mean, marks and trims gaps, and adds the warnings."""
    trace = replace(trace, mean=_mean(trace.values, widths_s))
    trace = gap_detection.trimmed(gap_detection.with_gaps(trace, widths_s, longest_s, stamps_end))
    trace = daylight.check_solar_noon(trace, key_prefix)
    return replace(
        trace,
        warnings=(
            *trace.warnings,
            *gap_detection.gap_report(trace),
            *daylight.plausibility_warnings(trace, key_prefix),
        ),
    )


def _site(rows: Rows, fmt: Format, reading: Reading, line: Timeline) -> Site:
    latitude, longitude = rows.place or (fmt.site.latitude, fmt.site.longitude)
    if latitude is not None and longitude is not None and not (abs(latitude) <= 90 and abs(longitude) <= 180):
        latitude = longitude = None
        if reading.latitude is None or reading.longitude is None:
            key = reading.key_prefix
            rows.warnings.append(
                f"its site is not clear, and was left out. Set {key}latitude and {key}longitude."
            )
    for name, own, given in (
        ("latitude", latitude, reading.latitude),
        ("longitude", longitude, reading.longitude),
    ):
        if own is not None and given is not None:
            rows.warnings += _site_conflict(name, own, given, reading.key_prefix)
    return Site(
        latitude if reading.latitude is None else reading.latitude,
        longitude if reading.longitude is None else reading.longitude,
        line.utc_offset_s,
    )


def _site_conflict(name: str, own: float, given: float, key_prefix: str) -> list[str]:
    """A warning if a setting puts the site far from where the file does."""
    if not abs((given - own + 180) % 360 - 180) >= SAME_PLACE_DEG:
        return []
    negative = "south" if name == "latitude" else "west"
    advice = (
        f"Check its sign: {negative} is negative." if own * given < 0 else "Leave it out to use the file's."
    )
    return [
        f"{key_prefix}{name} is {given:g}, but the file's own {name} is {own:g}; {given:g} was used. {advice}"
    ]


def _mean(values: Floats, widths_s: Floats) -> float:
    """The time-weighted mean, with each value held until the next row."""
    known = np.isfinite(values)
    if not known.all():
        values, widths_s = values[known], widths_s[known]
    return float(np.einsum("i,i", values, widths_s) / widths_s.sum())
