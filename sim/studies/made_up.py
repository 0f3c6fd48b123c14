"""Made-up files, so that the examples and the guide run with no download: years, a wake's current, and a log.

Each starts with a line that says so, by which the trace reader knows it.
"""

import io
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np

from ohmnode.sim.execution.snapshot import take_snapshot
from ohmnode.sim.execution.tasks import Planned, Task, carry_out
from ohmnode.sim.inputs.window import whole_years
from ohmnode.sim.policy.loader import policy_name
from ohmnode.sim.scenario.loading import whole_record, with_settings
from ohmnode.sim.scenario.lookup import setting_value
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.studies.fitting.course import course_of
from ohmnode.sim.studies.fitting.readings import Readings, real_weather
from ohmnode.sim.studies.risk.years import midsummer_of
from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.progress import unreported
from ohmnode.sim.traces.trace import DAY_S, HOUR_S, clock_s

LABEL = "# Made up by ohmnode init, and measured nowhere: "
FIRST, LAST, LATITUDE = datetime(2010, 7, 1), datetime(2025, 7, 1), 54.0
WAKE_STEPS = ((0.5, 15e-6), (0.02, 0.09), (0.2, 0.038), (0.08, 0.046), (0.7, 15e-6))  # seconds and amps
LOG_DAYS, FROM_MIDSUMMER_DAYS = 45, 137  # the log starts in mid-November
WEAKER_PANEL, MORE_SLEEP = 0.6, 3.0
NOISE_V, LOST = 0.004, 0.08


def years_text() -> str:
    """Fifteen winters of hours: the sun's course, dimmed by clouds, with spells of frost."""
    from scipy.signal import lfilter

    random, days = np.random.default_rng(7), (LAST - FIRST).days

    def spells(length_days: float) -> Floats:
        """For each hour, a standard normal number that stays alike for about that long."""
        kept = np.exp(-1 / length_days)
        daily = lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.standard_normal(days + 1))
        return np.asarray(np.interp(np.arange(24 * days) / 24, np.arange(days + 1), daily))

    hours = np.arange(24 * days) + 0.5
    season, turn = np.cos(2 * np.pi * (hours / 24 + 10) / 365.25), np.cos(2 * np.pi * hours / 24)
    site, declination = np.radians(LATITUDE), np.radians(23.44) * season
    sine = (np.sin(site) * np.sin(declination) - np.cos(site) * np.cos(declination) * turn).clip(0)
    clearness = 0.15 + 0.85 / (1 + np.exp(-(0.2 + 0.5 * season + 1.2 * spells(1.5) + 0.35 * spells(30))))
    light = 1050 * sine**1.15 * clearness
    warmth = (
        9 + 8 * np.cos(2 * np.pi * (hours / 24 - 22) / 365.25) - 2.5 * np.cos(2 * np.pi * (hours - 3) / 24)
    )
    air_c = warmth + (2.6 - 0.8 * season) * spells(6) + 1.2 * spells(40)
    times = np.datetime64(FIRST, "m") + 60 * np.arange(24 * days)
    about = f"{LABEL}fifteen years of no real place.\n# latitude: {LATITUDE}, longitude: 0.0\n"
    return _table(
        about + "time,ghi (W/m2),temp_air (C)", _in_utc(times), (light, "{:.0f}"), (air_c, "{:.1f}")
    )


def profile_text() -> str:
    """One wake of an ESP32 board from deep sleep, at 2 kHz."""
    seconds, amps = zip(*WAKE_STEPS, strict=True)
    amps_a = np.repeat(amps, np.round(2000 * np.array(seconds)).astype(int))
    amps_a *= 1 + 0.03 * np.random.default_rng(7).standard_normal(len(amps_a))
    times = [f"{row / 2:.1f}" for row in range(len(amps_a))]
    return _table(f"{LABEL}one wake of a board.\ntime (ms),current (mA)", times, (1e3 * amps_a, "{:.4f}"))


def log_text(scenario: Scenario, policy: str, days: int = LOG_DAYS) -> str:
    """Hourly readings in the last whole winter, from a node with a weaker panel and more sleep current."""
    whole, storage = whole_record(scenario), scenario.plant.storage
    weather, frame_s = real_weather(whole), whole.plant.frame_s
    if not (storage.voltage_varies and (years := whole_years(weather, midsummer_of(weather)))):
        raise InputError(
            f"{scenario.name}: a made-up log needs a whole year of weather, and a store with a curve."
        )
    start_s = (years[-1][0] + FROM_MIDSUMMER_DAYS * DAY_S) // frame_s * frame_s
    times_s = np.arange(0.0, days * DAY_S, max(HOUR_S, frame_s))
    readings = Readings((start_s, start_s + times_s[-1] + frame_s), times_s, np.array([np.inf]), False, 0)
    actual = with_settings(
        whole,
        {
            "actual.harvest.efficiency": WEAKER_PANEL * setting_value(whole, "harvest.efficiency")[0],
            "actual.mcu.sleep_power": f"{MORE_SLEEP * setting_value(whole, 'mcu.sleep_power')[0]!r} W",
        },
    )

    def run(planned: Planned) -> tuple[Floats, np.ndarray]:
        course = course_of(planned, actual, readings)
        volts = replace(course, volts=np.append(course.volts[1], course.volts[1:])).at(times_s, False)
        return volts, course.is_down[course.frames_at(times_s)]

    task = Task(
        scenario.planned_for,
        take_snapshot(replace(whole, frames=len(times_s)), policy_name(policy), policy, None, 1),
    )
    (volts, is_down), _ = carry_out(task, run, unreported)
    random = np.random.default_rng(7)
    heard = ~is_down & (random.random(len(volts)) > LOST)
    moments_s = clock_s(weather.calendar, start_s + times_s[heard])
    times = (moments_s - (weather.site.utc_offset_s or 0.0)).astype("datetime64[s]")
    stamps = times.astype(str).tolist() if weather.site.utc_offset_s is None else _in_utc(times)
    about = (
        f"{LABEL}a node with {WEAKER_PANEL:.0%} of its panel and {MORE_SLEEP:g} times its sleep current.\n"
    )
    noisy_v = volts[heard] + NOISE_V * random.standard_normal(int(heard.sum()))
    return _table(about + "received_at,battery (mV)", stamps, (1e3 * noisy_v, "{:.0f}"))


def _in_utc(times: np.ndarray) -> list[str]:
    return [f"{each}Z" for each in times.astype(str).tolist()]


def _table(head: str, times: Sequence[str], *columns: tuple[Floats, str]) -> str:
    text = io.StringIO()
    print(head, file=text)
    for row in zip(times, *(map(shape.format, values.tolist()) for values, shape in columns), strict=True):
        print(*row, sep=",", file=text)
    return text.getvalue()
