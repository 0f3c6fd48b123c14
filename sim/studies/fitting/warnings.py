"""Why a fit may mislead. Each function gives warnings, and for some a short sentence for the verdict."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ohmnode.mpy_port.model.battery import voltage_at
from ohmnode.node.state_of_charge import share_at
from ohmnode.sim.inputs.window import within
from ohmnode.sim.studies.fitting.checks import clock_error_h
from ohmnode.sim.studies.fitting.course import shown_level_j
from ohmnode.sim.studies.fitting.least_squares import Uncertainty
from ohmnode.sim.studies.fitting.readings import real_weather
from ohmnode.sim.studies.fitting.result import Fit
from ohmnode.sim.support.formatting import either, human_duration
from ohmnode.sim.traces.trace import HOUR_S
from ohmnode.sim.traces.voltage_log import VoltageLog

TOP_SHARE = 0.9  # of the store
NEAR_AN_END = 0.005  # of a range
TOO_HIGH = 0.05  # of the store's range of voltage
LOOSE = 2.0  # the ratio of an interval's ends


class Doubt(NamedTuple):
    warning: str
    headline: str = ""


def about_the_keys(fit: Fit, found: Uncertainty) -> Iterator[Doubt]:
    keys, storage = [each.key for each in fit.keys], fit.node.plant.storage
    low_v = float(np.quantile(fit.readings.volts[: fit.readings.fitted], 0.02))
    if (lowest := share_at(storage, shown_level_j(storage, low_v))) > TOP_SHARE:
        yield Doubt(
            f"The fitted rows never leave the top of the store: they stay above {min(lowest, 0.99):.0%}. A "
            "full store hides the harvest and the load, and such a fit can be worse than none. Wait for a "
            "log with a dark spell.",
            "The log never leaves the top of the store, so do not rely on the fit.",
        )
    if found.confounded:
        named = either([keys[place] for place in found.confounded], "and")
        yield Doubt(
            f"The log cannot tell {named} apart: a change in one is undone by the rest, so their values mean "
            "nothing alone. Measure one of them, and leave it out of --free.",
            f"The log cannot tell {named} apart.",
        )
    for place, each in enumerate(fit.keys if fit.follows_log else ()):
        span, (low, high) = each.free.span, each.interval
        is_at_an_end = not NEAR_AN_END < span.share_of(each.value) < 1 - NEAR_AN_END
        # A key that the log says nothing of stays where it began.
        if place in found.unseen and not (is_at_an_end and each.value != each.free.before):
            yield Doubt(
                f"{each.key} makes next to no difference to the voltage in these rows. Leave it out of "
                "--free.",
                f"The log says nothing of {each.key}.",
            )
        elif place in found.confounded:
            continue
        elif is_at_an_end:
            yield Doubt(
                f"{each.key} came out at an end of its range, {span.text}. Something else may be wrong in "
                f"the scenario. For another range, give --free {each.key}=LOW..HIGH.",
                f"{each.key} is at an end of its range.",
            )
        elif span.is_logarithmic and max(abs(low), abs(high)) > LOOSE * min(abs(low), abs(high)):
            yield Doubt(f"{each.key} is known only loosely: from {each.text(low)} to {each.text(high)}.")


def about_the_scale(fit: Fit, range_v: float) -> Iterator[Doubt]:
    storage, limit_v = fit.node.plant.storage, fit.node.plant.charger.limit_v
    top_v = max(
        float(fit.course.volts[1:].max()),
        limit_v if limit_v < np.inf else voltage_at(storage, storage.capacity_j),
    )
    if (high_v := float(np.quantile(fit.readings.volts, 0.98))) > top_v + TOO_HIGH * range_v:
        yield Doubt(
            f"The log reaches {high_v:.4g} V, and the model no more than {top_v:.4g} V. Check "
            "charger.voltage, "
            f'and the ADC: if it reads high, --unit "{top_v / high_v:.3f} V", or mV, corrects that.',
            "The log reads higher than the store can be.",
        )


def about_the_clock(fit: Fit, log: VoltageLog, is_to_scale: bool) -> Iterator[Doubt]:
    """A log that reads too high also shifts the daily rise and fall."""
    own_s, weathers_s = log.utc_offset_s, real_weather(fit.node).site.utc_offset_s
    if hours := is_to_scale and clock_error_h(fit.course, fit.readings):
        likely_s = (weathers_s if own_s is None else own_s) if weathers_s is not None else None
        remedy = "Set --timezone for the log, and harvest.timezone for the weather"
        if likely_s is not None and own_s is None:
            remedy = f'If so, set --timezone, perhaps to "{_zone(likely_s + hours * HOUR_S)}"'
        elif likely_s is not None:
            remedy = f"It was read as {_zone(likely_s)}; check that, and harvest.timezone"
        yield Doubt(
            f"{log.name} rises and falls {abs(hours)} h {'later' if hours > 0 else 'earlier'} in the day "
            f"than the model does, so it may be in another time zone than the weather. {remedy}.",
            "The log may be in another time zone.",
        )
    elif log.is_daily or own_s == weathers_s:
        return
    elif own_s is None:
        yield Doubt(
            f"{log.name} names no time zone, and was taken to be in the weather's. If not, set --timezone."
        )
    elif weathers_s is None:
        yield Doubt(
            "The weather names no time zone, and was taken to be in the log's. If not, set harvest.timezone."
        )
    else:
        yield Doubt(
            f"{log.name} is in the time zone {_zone(own_s)}, and was moved to the weather's, "
            f"{_zone(weathers_s)}."
        )


def about_outages(fit: Fit) -> Iterator[Doubt]:
    """Where the log and the model disagree on whether the node was up."""
    course, times_s = fit.course, fit.readings.times_s
    unforeseen = [
        each
        for each in fit.silences
        if not course.is_down[(course.edges_s[1:] > each[0]) & (course.edges_s[:-1] < each[1])].any()
    ]
    if unforeseen:
        start_s, end_s = max(unforeseen, key=lambda each: each[1] - each[0])
        others = f", the longest of {len(unforeseen)} such silences" * (len(unforeseen) > 1)
        yield Doubt(
            f"The log has no reading for {human_duration(end_s - start_s)} from {fit.day(start_s)}{others}, "
            "while the model stays up. That may be the link, the policy, or a failure that the model does "
            "not foresee."
        )
    if (heard := course.is_down[course.frames_at(times_s)]).sum() > max(2, 0.01 * len(heard)):
        yield Doubt(
            f"The model is down at {heard.sum():,} readings that the node did take, first on "
            f"{fit.day(times_s[heard][0])}."
        )
    weather = real_weather(fit.node)
    if missing_s := sum(high - low for low, high in within(weather.gaps_s, (0.0, weather.duration_s))):
        yield Doubt(
            f"The weather is missing for {human_duration(missing_s)} of the log's days, and was filled in."
        )


def _zone(offset_s: float) -> str:
    hours, minutes = divmod(round(abs(offset_s) / 60), 60)
    return f"{'-' if offset_s < 0 else '+'}{hours:02}:{minutes:02}"
