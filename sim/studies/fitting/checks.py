"""Holds a course against its log: simple forecasts to beat, a clock that is off, and where the two part."""

from typing import NamedTuple

import numpy as np

from ohmnode.sim.studies.fitting.course import Course
from ohmnode.sim.studies.fitting.readings import Readings
from ohmnode.sim.support.arrays import Floats, stretches
from ohmnode.sim.traces.trace import DAY_S, HOUR_S

DARK_SHARE = 0.005  # of the greatest harvest
LEAST_DAYS_OFF = 5
USUAL_SHARE, OFF_COURSE = (
    0.9,
    2.5,
)  # a day is off course at this many times the error that most days stay under
LEAST_OFF = 0.05  # of the store's range of voltage
LEAST_SILENCE_S, SILENT_STEPS = DAY_S, 12


class Departure(NamedTuple):
    start_s: float
    end_s: float
    error_v: float  # the log less the model, at its greatest


def rms(errors_v: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(errors_v))))


def noise_v(volts: Floats) -> float:
    """Of one reading, by how far each lies from the middle of its neighbours."""
    return float(np.quantile(np.abs(np.diff(volts, 2)), 0.683) / np.sqrt(6))


def is_dark(course: Course, readings: Readings) -> np.ndarray:
    harvest_w = course.harvest_at(readings.times_s, readings.is_daily)
    return np.asarray((harvest_w < DARK_SHARE * course.harvest_w.max()) | (harvest_w == 0))


def best_baseline(readings: Readings, clock_s: Floats) -> tuple[str, float]:
    """The best forecast of the held-out rows that needs no model, and its error."""
    known, volts = slice(readings.fitted), readings.volts
    forecasts = {"the last value": np.full(len(volts), volts[readings.fitted - 1])}
    for name, period_s, slots in (("the mean day", DAY_S, 24), ("the mean year", 365.25 * DAY_S, 365)):
        places = (clock_s % period_s / period_s * slots).astype(int)
        counts, sums = (np.bincount(places[known], each, slots) for each in (None, volts[known]))
        seen = np.flatnonzero(counts)
        if period_s == DAY_S or len(seen) > 0.8 * slots:
            forecasts[name] = np.interp(places, seen, sums[seen] / counts[seen], period=slots)
    errors = {name: rms((each - volts)[readings.fitted :]) for name, each in forecasts.items()}
    return min(errors.items(), key=lambda pair: pair[1])


def clock_error_h(course: Course, readings: Readings) -> int:
    """How many hours the log's stamps seem to be ahead of the weather's, by its daily rise and fall; or 0."""
    if readings.is_daily or course.edges_s[1] > 3 * HOUR_S:
        return 0

    def daily_cycle(volts: Floats) -> Floats:
        """Less the mean of the day around each reading."""
        low, high = (
            np.searchsorted(readings.times_s, readings.times_s + side * DAY_S / 2) for side in (-1, 1)
        )
        sums = np.append(0.0, np.cumsum(volts))
        return np.asarray(volts - (sums[high] - sums[low]) / (high - low))

    logged, likeness = daily_cycle(readings.volts), {}
    for hours in range(-11, 13):
        model = daily_cycle(course.at(readings.times_s - hours * HOUR_S, False))
        likeness[hours] = float(logged @ model) / (
            float(np.linalg.norm(logged) * np.linalg.norm(model)) or np.inf
        )
    best = max(likeness, key=lambda hours: likeness[hours])
    unexplained, otherwise = (1 - max(likeness[hours], 0.0) ** 2 for hours in (best, 0))
    # Readings within an hour or so share their errors.
    count = len(np.unique(readings.times_s // HOUR_S))
    is_clear = otherwise > unexplained * max(1.05, 1 + 30 / count) and likeness[best] > 0.25
    return best if is_clear else 0


def departures(course: Course, readings: Readings, range_v: float, is_fitted: bool) -> list[Departure]:
    """The stretches of days on which the log lies far to one side of the model."""
    days, firsts = np.unique(readings.times_s // DAY_S, return_index=True)
    errors_v = readings.volts - course.at(readings.times_s, readings.is_daily)
    daily_v = np.array([np.median(each) for each in np.split(errors_v, firsts[1:])])
    is_dark_day = np.logical_and.reduceat(is_dark(course, readings), firsts)
    limits_v = np.full(len(days), LEAST_OFF * range_v)
    for alike in (
        (is_dark_day, ~is_dark_day) if is_fitted else ()
    ):  # a charger's voltage makes bright days rougher
        usual_v = np.abs(daily_v[(firsts < readings.fitted) & alike])
        if len(usual_v):
            limits_v[alike] = max(LEAST_OFF * range_v, OFF_COURSE * float(np.quantile(usual_v, USUAL_SHARE)))
    found = []
    for side in (-1, 1):
        for low, high in stretches(side * daily_v > limits_v / 2):
            if (side * daily_v > limits_v)[low:high].sum() >= min(LEAST_DAYS_OFF, max(len(days) // 10, 2)):
                end_s = readings.times_s[firsts[high] - 1 if high < len(days) else -1]
                error_v = side * float((side * daily_v[low:high]).max())
                found.append(Departure(float(readings.times_s[firsts[low]]), float(end_s), error_v))
    return sorted(found)


def silences(readings: Readings) -> list[tuple[float, float]]:
    """The stretches without a reading that are far longer than lost packets make."""
    steps_s = np.diff(readings.times_s)
    long = np.flatnonzero(steps_s > max(LEAST_SILENCE_S, SILENT_STEPS * float(np.median(steps_s))))
    return [(float(readings.times_s[row]), float(readings.times_s[row + 1])) for row in long]
