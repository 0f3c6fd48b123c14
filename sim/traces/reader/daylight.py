"""Checks a trace against the sun: blank nights, solar noon and impossible values."""

from dataclasses import replace

import numpy as np

from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.traces.trace import DAY_S, HOUR_S, Trace

LONGEST_STEP_S = 3 * HOUR_S  # that still shows day and night
NIGHT_RANGE_S = (3 * HOUR_S, 20 * HOUR_S)
MIN_BLANK_NIGHTS = 0.15  # of logged days; fewer blank nights than this are outages
BRIGHTEST_MINUTE_W_M2 = 2000.0  # sun, and a cloud's edge beside it
BRIGHTEST_HOUR_W_M2 = 1400.0  # about what arrives above the air
BRIGHTEST_DAY_W_M2 = 560.0  # the same, over a pole's midsummer day
BRIGHTEST_LX = 200e3
BRIGHTEST_LAMPS_LX = 10e3  # a dimmer log may be of lamps, which keep their own hours
DIMMEST_PEAK_W_M2 = 2.0
STRONGEST_DBM = 30.0
NOON_SLACK_S = 1.5 * HOUR_S
PANEL_SLACK_S = 3.5 * HOUR_S  # a wall that faces east or west has its light up to 3 h off noon
ONE_DAY_SLACK_S = 4 * HOUR_S  # clouds move the light of a single day further


def fill_blank_nights(trace: Trace) -> Trace:
    """Sets missing values at night to zero, if the file leaves its nights blank."""
    missing = np.isnan(trace.values)
    if trace.unit == "dBm" or not trace.calendar or trace.step_s > LONGEST_STEP_S or not missing.any():
        return trace
    placed = None not in (trace.site.latitude, trace.site.longitude, trace.site.utc_offset_s)
    # An inverter sleeps until well after sunrise, so the sun does not show where its nights end.
    nights = _nights_by_sun(trace, missing) if placed and trace.unit != "W" else _nights_by_pattern(trace)
    if not nights.any():
        return trace
    return replace(
        trace,
        values=np.where(nights, 0.0, trace.values),
        missing=max(trace.missing - int(nights.sum()), 0),
        warnings=(*trace.warnings, f"{int(nights.sum()):,} blank values at night count as 0."),
    )


def fill_omitted_nights(trace: Trace) -> Trace | None:
    """Sets the gaps at night to zero, if the file has no rows for its nights. Otherwise None."""
    if trace.unit == "dBm" or not trace.calendar or trace.step_s > LONGEST_STEP_S:
        return None
    nights = _nights_by_pattern(trace)
    if not nights.any():
        return None
    warning = f"it has no rows for {int(nights.sum()):,} nights, which count as 0."
    return replace(trace, values=np.where(nights, 0.0, trace.values), warnings=(*trace.warnings, warning))


def check_solar_noon(trace: Trace, key_prefix: str) -> Trace:
    """Warns if the light peaks far from solar noon. Without a site, estimates solar time from that peak."""
    outdoors = trace.unit == "W/m2" or (trace.unit != "dBm" and trace.site.utc_offset_s is not None)
    if not (outdoors and trace.calendar and trace.step_s <= LONGEST_STEP_S and trace.duration_s >= DAY_S):
        return trace
    noon_s, one_day = brightest_time_s(trace), trace.duration_s < 2 * DAY_S
    if noon_s is None:
        return trace
    ahead_s = DAY_S / 2 - noon_s
    if trace.site.longitude is None or trace.site.utc_offset_s is None:
        seen = replace(trace.site, seen_sun_ahead_s=round(ahead_s / 60) * 60.0)
        return trace if one_day else replace(trace, site=seen)
    off_s = _around(trace.site.sun_ahead_s - ahead_s)
    flat = trace.unit == "W/m2" and not trace.tilted
    slack_s = ONE_DAY_SLACK_S if one_day else NOON_SLACK_S if flat else PANEL_SLACK_S
    if abs(off_s) < slack_s or (trace.unit == "lx" and np.nanmax(trace.values) < BRIGHTEST_LAMPS_LX):
        return trace
    warning = (
        f"its light peaks {abs(off_s) / HOUR_S:.1f} h {'after' if off_s > 0 else 'before'} the sun does at "
        f"that site. Check {key_prefix}timezone and {key_prefix}longitude."
    )
    return replace(trace, warnings=(*trace.warnings, warning))


def brightest_time_s(trace: Trace) -> float | None:
    """The time of day on which the light is centred; None unless it has days and nights."""
    angles = (trace.start_of_day_s + _middles_s(trace)) * (2 * np.pi / DAY_S)
    energies = np.nan_to_num(trace.values).clip(0) * np.diff(trace.edges_s)
    east, north = float(energies @ np.sin(angles)), float(energies @ np.cos(angles))
    if np.hypot(east, north) <= 0.4 * energies.sum():
        return None
    return float(np.arctan2(east, north) / (2 * np.pi) * DAY_S % DAY_S)


def plausibility_warnings(trace: Trace, key_prefix: str) -> list[str]:
    """Warnings for values that are impossible, saturated or too coarse."""
    found = []
    known = np.isfinite(trace.values)
    values = trace.values if known.all() else trace.values[known]
    top = values.max()
    if trace.unit != "dBm" and trace.calendar and trace.step_s >= DAY_S / 2:
        found.append(
            "daily totals have no nights, so the harvest never stops and the store needed will look too "
            "small. Use hourly data to size one."
        )
    if trace.unit == "dBm" and trace.mean > STRONGEST_DBM:
        found.append(
            f"a mean of {trace.mean:+.3g} dBm is more than a radio receives. If the log leaves out the minus "
            "sign, put it back, or its fades count as peaks."
        )
    if trace.unit == "W" and trace.mean < 0:
        found.append(
            "its mean is negative, and a negative power is no harvest. Is the meter wired backwards?"
        )
    elif _saturates(values):
        found.append(
            f"{(values == top).mean():.0%} of the samples sit at the top value, {top:.6g} {trace.unit}: the "
            "sensor may be saturated, and the real values higher."
        )
    most = {"W/m2": _brightest_w_m2(trace.step_s), "lx": BRIGHTEST_LX}.get(trace.unit, np.inf)
    advice = f"Check {key_prefix}unit and {key_prefix}column."
    if top > most:
        found.append(
            f"{int((values > most).sum()):,} values, up to {top:.6g} {trace.unit}, are more than the sun can "
            f"produce. {advice}"
        )
    elif trace.unit == "W/m2" and trace.duration_s >= DAY_S and trace.mean > BRIGHTEST_DAY_W_M2:
        found.append(
            f"a mean of {trace.mean:.4g} W/m2 by day and night is more than the sun can produce. {advice}"
        )
    elif trace.unit == "W/m2" and trace.duration_s >= 2 * DAY_S and top < DIMMEST_PEAK_W_M2:
        found.append(f"it never passes {top:.3g} W/m2, which is too dim for daylight. {advice}")
    return found


def _brightest_w_m2(step_s: float) -> float:
    if step_s >= DAY_S:
        return BRIGHTEST_DAY_W_M2
    return BRIGHTEST_HOUR_W_M2 if step_s >= HOUR_S / 2 else BRIGHTEST_MINUTE_W_M2


def _saturates(values: Floats) -> bool:
    """Far more samples at the very top than just under it, in a signal that is more than on and off."""
    at_top = values == values.max()
    count = int(at_top.sum())
    if count < max(4, len(values) / 200) or not (at_top[1:] & at_top[:-1]).any():
        return False
    levels, counts = np.unique(values[~at_top], return_counts=True)
    return len(levels) >= 3 and bool(count >= 2 * counts[-2:].max())


def _middles_s(trace: Trace) -> Floats:
    return (trace.edges_s[:-1] + trace.edges_s[1:]) / 2


def _around(seconds: float) -> float:
    return (seconds + DAY_S / 2) % DAY_S - DAY_S / 2


def _nights_by_sun(trace: Trace, missing: np.ndarray) -> np.ndarray:
    from ohmnode.sim.traces.tilt import sun_position

    site, middles_s = trace.site, _middles_s(trace)
    assert site.latitude is not None and site.longitude is not None and site.utc_offset_s is not None
    dark = sun_position(trace.clock_s(middles_s) - site.utc_offset_s, site.latitude, site.longitude)[0] > 90
    day = ((trace.solar_start_of_day_s + middles_s) // DAY_S).astype(np.int64)

    def each_day(flags: np.ndarray) -> np.ndarray:
        return np.bincount(day, weights=flags)

    logged = each_day(~dark & ~missing) > each_day(~dark) / 2
    blank_night = each_day(dark & missing) > 0.7 * each_day(dark)
    if (logged & blank_night).sum() <= MIN_BLANK_NIGHTS * logged.sum():
        return np.zeros_like(missing)
    logged_s = middles_s[~missing]
    near = (middles_s > logged_s[0] - NIGHT_RANGE_S[1]) & (middles_s < logged_s[-1] + NIGHT_RANGE_S[1])
    return np.asarray(missing & dark & near)


def _nights_by_pattern(trace: Trace) -> np.ndarray:
    """Without a site: gaps as long as a night, far from the brightest hour, on most days."""
    nights = np.zeros(len(trace.values), bool)
    noon_s = brightest_time_s(trace)
    if noon_s is None:
        return nights
    spans = [
        (low, high)
        for low, high in trace.gaps()
        if NIGHT_RANGE_S[0] <= high - low <= NIGHT_RANGE_S[1]
        and abs(_around(trace.start_of_day_s + (low + high) / 2 - noon_s)) > 7 * HOUR_S
    ]
    logged_days = len(np.unique(_middles_s(trace)[np.isfinite(trace.values)] // DAY_S))
    if len(spans) >= max(2, 0.6 * logged_days):
        for first, last in np.searchsorted(trace.edges_s, spans):
            nights[first:last] = True
    return nights
