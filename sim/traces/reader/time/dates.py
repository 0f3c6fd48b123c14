"""Dates that are written as numbers, in seconds since 1970."""

import numpy as np

from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.traces.trace import DAY_S, HOUR_S


def dates_s(year: Floats, month: Floats, day: Floats) -> Floats:
    valid = (year >= 1800) & (year <= 2200) & (month >= 1) & (month <= 12) & (day >= 1) & (day % 1 == 0)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("datetime64[M]")
    first, following = (
        m.astype("datetime64[D]").astype(np.int64) for m in (months, months + np.timedelta64(1, "M"))
    )
    return np.where(valid & (day <= following - first), (first + day - 1) * DAY_S, np.nan)


def unpacked_s(values: Floats) -> Floats:
    """YYYYMMDD, with or without HH, MM and SS after it."""
    digits = np.select([values < 1e8, values < 1e10, values < 1e12], [1e6, 1e4, 1e2], 1.0)
    day, clock = np.divmod(values * digits, 1e6)
    hour, minute, second = clock // 1e4, clock // 100 % 100, clock % 100
    valid = (values % 1 == 0) & (day > 19e6) & (day < 21e6) & (hour <= 24) & (minute < 60) & (second < 60)
    midnights_s = dates_s(day // 1e4, day // 100 % 100, day % 100)
    return np.where(valid, midnights_s + hour * HOUR_S + minute * 60 + second, np.nan)
