"""A sizing's warnings: weather that it did not cover, and assumptions that the answer depends on."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ohmnode.mpy_port.model.observation import DAY_S
from ohmnode.sim.inputs.harvest import TraceWeather
from ohmnode.sim.inputs.window import WHOLE_YEAR_S
from ohmnode.sim.results.cell_weather import cell_weather
from ohmnode.sim.results.life import is_never_charged
from ohmnode.sim.results.verdict import when
from ohmnode.sim.results.warnings import lives_off_initial_charge
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.studies.sizing.requirements import Requirement
from ohmnode.sim.studies.sizing.runs import Run, Runs, is_partial, unrun_s
from ohmnode.sim.studies.sizing.sizing import Sizing
from ohmnode.sim.studies.sweep.comparability import SCORE_KEYS, incomparable_warning
from ohmnode.sim.support.formatting import either, human_duration

MAX_LISTED = 5
LONG_RECORD = 19  # years: the worst of them is as safe as a risk of 5%


def weather_warnings(runs: Runs, requirements: Sequence[Requirement]) -> Iterator[str]:
    """Names each stretch of weather that was repeated, cut short or left out."""
    years = {run: each for run, each in runs.items() if run.is_year}
    first = next(each for run, each in years.items() if not run.missed_s)
    if lengthened := [(run.lengthened_for, each) for run, each in runs.items() if run.lengthened_for]:
        needing, first = lengthened[0]
        totals = [each.text for each in requirements if each.is_total]
        repeated = "the whole typical year" if isinstance(first.harvest, TraceWeather) else "the weather"
        yield (
            f"The run was lengthened to {human_duration(first.duration_s)} by repeating {repeated}, to test "
            f"{needing.text}."
            + (f" The scenario's own length still applies to {either(totals, 'and')}." if totals else "")
        )
    for run, year in years.items():
        if isinstance(year.harvest, TraceWeather) and (is_partial(year) or run.missed_s):
            yield _partial_year(run, year.harvest, requirements)
    if isinstance(first.harvest, TraceWeather) and first.harvest.left_out:
        stretches = list(first.harvest.left_out)
        if len(stretches) > MAX_LISTED:
            stretches[2:-1] = ["the same days in each year that follows"]
        yield (
            "This weather was not run, because of harvest.start or harvest.duration: "
            f"{either(stretches, 'and')}."
        )
    if unrun_s(first):
        yield (
            f"frames = {first.frames:,} ends the run {when(first, first.duration_s)}, and leaves out the "
            f"next {human_duration(unrun_s(first))} of weather{', in every year' * (len(years) > 1)}."
        )


def _partial_year(run: Run, weather: TraceWeather, requirements: Sequence[Requirement]) -> str:
    cut = (
        f"The trace {'begins' if run.missed_s else 'ends'} part-way through a year or season, and holds only "
        f"{weather.dates} ({human_duration(weather.duration_s)}) of it."
    )
    untested = [each.text for each in requirements if each not in run.requirements]
    if not run.requirements:
        fate = "That part was left out, so the answer may be too small"
    else:
        fate = f"That part was run {'from a full store' if run.missed_s else 'as far as it goes'}"
        fate += f", but not tested for {either(untested)}" if untested else ""
        fate += "; the whole may need more"
    return f"{cut} {fate}. Add the {'earlier' if run.missed_s else 'later'} weather to harvest.trace."


def answer_warnings(sizing: Sizing) -> Iterator[str]:
    """What the answer assumes that a real node may not get, or else why none was found."""
    if not sizing.found:
        yield from _long_spells(sizing.result.scenario)
        return
    if any(each.metric == "score" for each in sizing.requirements) and not sizing.scenario.plant.radio.absent:
        has_packets = sizing.scenario.plant.radio.has_packets
        yield from (incomparable_warning(key, has_packets) for key in sizing.keys if key in SCORE_KEYS)
    yield from _short_record(sizing.scenario)
    if sizing.result.in_sample:
        yield (
            f"The answer rests on in-sample learning: `{sizing.policy}` learnt from the weather or the "
            "fading that it is scored on. For the weather, set harvest.train to other years."
        )
    drained = [
        step
        for step in sizing.answers
        if step.figures
        and lives_off_initial_charge(replace(sizing.result, energy_j=step.figures["energy_j"]))
    ]
    if drained:
        where = f" as far as {sizing.label(drained[-1])}" if len(drained) < len(sizing.answers) else ""
        yield f"The answer rests on the initial charge{where}: a longer run or an emptier start needs more."


def _short_record(scenario: Scenario) -> Iterator[str]:
    """How little the worst of a few years promises for the next."""
    weather = scenario.harvest
    if not (isinstance(weather, TraceWeather) and weather.calendar) or is_never_charged(scenario):
        return
    advice = 'Size on 15 real years or more, with --risk "5 %".'
    if weather.typical:
        yield (
            "The answer rests on a typical year, which leaves out the bad ones: a cell that was sized so ran "
            f"out in 37% of 89 real winters. {advice}"
        )
        return
    years = weather.seasons if weather.seasons > 1 else int(scenario.duration_s / WHOLE_YEAR_S)
    if not years:
        yield (
            f"The answer rests on {human_duration(scenario.duration_s)} of weather, and promises nothing for "
            f"another year. {advice}"
        )
    elif years < LONG_RECORD:
        worst = "one year" if years == 1 else f"the worst of {years} years"
        advice = 'For a chosen risk, add --risk "5 %".' if years >= 10 else advice
        yield f"The answer rests on {worst}, and about one year in {years + 1} needs more than that. {advice}"


def _long_spells(scenario: Scenario) -> Iterator[str]:
    """A long frost or heat stops all charging, which explains why a larger panel does not help."""
    if is_never_charged(scenario):
        return
    charger, (step_s, _, cell_c) = scenario.plant.charger, cell_weather(scenario, 0.0, scenario.duration_s)
    beyond = {
        "below battery.min_charge_temperature": cell_c < charger.min_charge_c,
        "above battery.max_charge_temperature": cell_c > charger.max_charge_c,
    }
    for where, stopped in beyond.items():
        longest_s = step_s * (np.diff(np.flatnonzero(~stopped), prepend=-1, append=len(stopped)).max() - 1)
        if longest_s >= DAY_S:
            yield f"The cell stays {where} for {human_duration(longest_s)} on end. No panel charges it then."
