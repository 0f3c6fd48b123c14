"""Finds the site in columns of latitude and longitude, and picks one point of a grid."""

import numpy as np

from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.traces.options import Reading
from ohmnode.sim.traces.reader.text.table import Flags


def place(latitudes: Floats, longitudes: Floats) -> tuple[float, float] | None:
    known = np.isfinite(latitudes + longitudes)
    if not known.any():
        return None
    latitude, longitude = float(np.median(latitudes[known])), float(np.median(longitudes[known]))
    longitude -= 360 if 180 < longitude <= 360 else 0  # as reanalyses count it
    has_fix = (latitude, longitude) != (0, 0)  # a GPS receiver without one writes zeros
    return (latitude, longitude) if has_fix and abs(latitude) <= 90 and abs(longitude) <= 180 else None


def one_grid_point(
    latitudes: Floats, longitudes: Floats, seconds: Floats, kept: Flags, reading: Reading, warnings: list[str]
) -> Flags:
    """Where each time has a row for each of several points, the rows of the one nearest the user's site."""
    each_row = longitudes + 1j * latitudes
    points = np.unique(each_row[kept & np.isfinite(each_row)])
    if len(points) < 2 or len(points) * len(np.unique(seconds[kept])) > 1.5 * kept.sum():
        return kept
    if reading.latitude is None or reading.longitude is None:
        key = reading.key_prefix
        warnings.append(
            f"it holds {len(points):,} grid points, which were averaged. Set {key}latitude and "
            f"{key}longitude to read only the nearest."
        )
        return kept
    east = ((points.real - reading.longitude + 180) % 360 - 180) * np.cos(np.radians(reading.latitude))
    return np.asarray(kept & (each_row == points[np.hypot(east, points.imag - reading.latitude).argmin()]))
