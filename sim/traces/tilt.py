"""Irradiance on a tilted panel, through pvlib."""

from dataclasses import replace

import numpy as np
import pandas as pd
from pvlib import irradiance, solarposition

from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.traces.trace import HOUR_S, SECONDS_PER_DEGREE, Trace

ALBEDO = 0.2  # grass
LONGEST_STEP_S = 3 * HOUR_S
SUN_EVERY_S = 60.0
TROPIC_DEG = 23.4


def tilted(trace: Trace, tilt_deg: float, azimuth_deg: float | None) -> Trace:
    """The trace on a panel that faces `azimuth_deg` clockwise from north; by default, the equator."""
    latitude, longitude = _place(trace)
    if azimuth_deg is None:
        azimuth_deg = 180.0 if latitude >= 0 else 0.0
    offset_s = trace.site.utc_offset_s
    warnings = trace.warnings
    if abs(latitude) > TROPIC_DEG and np.cos(np.radians(azimuth_deg)) * np.sign(latitude) > 0.5:
        warnings += (
            f"harvest.azimuth = {azimuth_deg:g} turns the panel away from the sun. It runs clockwise from "
            "north: 0 is north and 180 is south, whereas PVGIS counts from the south.",
        )
    if offset_s is None:
        offset_s = round((longitude * SECONDS_PER_DEGREE - trace.site.seen_sun_ahead_s) / HOUR_S) * HOUR_S
        warnings += (
            f"{trace.name} names no time zone, so the sun was placed for UTC{offset_s / HOUR_S:+g}. "
            "Set harvest.timezone if that is not its clock.",
        )
    utc_s = trace.clock_s((trace.edges_s[:-1] + trace.edges_s[1:]) / 2) - offset_s
    zenith, azimuth, day = sun_position(utc_s, latitude, longitude)
    total = np.nan_to_num(trace.values)
    direct, diffuse = _beam_and_sky(trace, total, zenith, day)
    on_panel = irradiance.get_total_irradiance(
        tilt_deg,
        azimuth_deg,
        zenith,
        azimuth,
        direct,
        total,
        diffuse,
        dni_extra=irradiance.get_extra_radiation(day),
        albedo=ALBEDO,
        model="haydavies",
    )["poa_global"]
    values = np.where(np.isnan(trace.values), np.nan, np.nan_to_num(on_panel).clip(0))
    return replace(trace, values=values, direct=None, diffuse=None, tilted=True, warnings=warnings)


def _place(trace: Trace) -> tuple[float, float]:
    latitude, longitude = trace.site.latitude, trace.site.longitude
    if trace.unit != "W/m2":
        problem = f"needs irradiance, and {trace.name} is in {trace.unit}. Leave harvest.tilt out"
    elif not trace.calendar:
        problem = f"needs dates to place the sun, and {trace.name} has none. Leave harvest.tilt out"
    elif trace.step_s > LONGEST_STEP_S:
        problem = f"needs to follow the sun, and the steps of {trace.name} are too long. Use an hourly file"
    elif latitude is None or longitude is None:
        problem = (
            f"needs the site, which {trace.name} does not give. Set harvest.latitude and harvest.longitude"
        )
    else:
        return latitude, longitude
    raise InputError(f"harvest.tilt {problem}.")


def sun_position(utc_s: Floats, latitude: float, longitude: float) -> tuple[Floats, Floats, Floats]:
    """Zenith, azimuth and day of the year, worked out at most once a minute."""
    minutes, minute_of = np.unique(np.round(utc_s / SUN_EVERY_S), return_inverse=True)
    times = pd.to_datetime(minutes.astype(np.int64) * int(SUN_EVERY_S), unit="s", utc=True)
    sun = solarposition.get_solarposition(times, latitude, longitude)
    zenith, azimuth = sun["zenith"].to_numpy()[minute_of], sun["azimuth"].to_numpy()[minute_of]
    return zenith, azimuth, times.day_of_year.to_numpy(float)[minute_of]


def _beam_and_sky(trace: Trace, total: Floats, zenith: Floats, day: Floats) -> tuple[Floats, Floats]:
    """The file's own split of the global value where it has one, and Erbs's elsewhere."""
    split = irradiance.erbs(total, zenith, day)
    direct, diffuse = split["dni"], split["dhi"]
    if trace.direct is not None and trace.diffuse is not None:
        measured = np.isfinite(trace.direct + trace.diffuse)
        direct, diffuse = np.where(measured, trace.direct, direct), np.where(measured, trace.diffuse, diffuse)
    return direct, diffuse
