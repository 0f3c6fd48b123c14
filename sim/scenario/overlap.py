"""Whether a policy is scored in-sample: on weather or fading that it learnt from."""

from contextlib import suppress
from functools import lru_cache

import numpy as np

from ohmnode.sim.inputs.sources import Channel
from ohmnode.sim.inputs.weather import Weather
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.scenario.schema import checked
from ohmnode.sim.scenario.sections.harvest import learns_earlier, traces
from ohmnode.sim.scenario.settings import flattened
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.traces.steps import Steps
from ohmnode.sim.traces.trace import DAY_S, YEAR_S, Trace

MARK_SAMPLES = 48  # two days of hours: no other weather matches for so long


def is_in_sample(planned: Scenario, scored: Scenario, learnt: list[Trace] | None = None) -> bool:
    """For a policy that was planned for one scenario and runs on the other, which may be the same.

    `learnt` is what `training_files` gave when it was planned, as the files may have changed since.
    """
    return _same_fading(planned.channel, scored.channel) or _same_weather(planned, scored, learnt)


def training_files(scenario: Scenario) -> list[Trace]:
    return _files(scenario, "harvest.train" if scenario.train else "harvest.trace")


def _same_fading(learnt: Channel, scored: Channel) -> bool:
    return bool(
        learnt.gains and scored.gains and scored.varies_by_list and _begin_alike(learnt.gains, scored.gains)
    )


def _same_weather(planned: Scenario, scored: Scenario, learnt: list[Trace] | None) -> bool:
    """Under whatever file name, and with whatever panel."""
    if not (planned.training_traces and isinstance(scored.harvest, Weather)):
        return False
    if planned.training_traces[0] is scored.harvest:
        return True
    if planned.train and _learns_earlier(planned) and _overlaps_earlier(planned, scored, scored.harvest):
        return True
    learnt = training_files(planned) if learnt is None else learnt
    if not (learnt and (met := _files(scored, "harvest.trace"))):
        return any(_begin_alike(each.harvest_w, scored.harvest.harvest_w) for each in planned.training_traces)
    shared = any(_share_data(one, other) for one in met for other in learnt)
    return shared and (
        bool(planned.train) or _dates_overlap(planned.training_traces[0], scored.harvest, scored.duration_s)
    )


def _learns_earlier(scenario: Scenario) -> bool:
    return learns_earlier(
        checked(flattened(scenario.settings, scenario.name), scenario.name), scenario.folder
    )


def _overlaps_earlier(planned: Scenario, scored: Scenario, weather: Weather) -> bool:
    """Whether a plan is moved to the very years that it learnt from."""
    earlier = planned.train[-1]
    if not (earlier.start and weather.start):
        return False
    shared_s = earlier.duration_s - (weather.start - earlier.start).total_seconds()
    met, learnt = _files(scored, "harvest.trace"), _files(planned, "harvest.trace")
    return shared_s > 2 * DAY_S and any(_share_data(one, other) for one in met for other in learnt)


def _files(scenario: Scenario, key: str) -> list[Trace]:
    values = checked(flattened(scenario.settings, scenario.name), scenario.name)
    with suppress(InputError):  # a file may be gone since the scenario was loaded
        return traces(values, key, scenario.folder) if key in values else []
    return []


def _begin_alike(one: Steps, other: Steps) -> bool:
    """Whether the shorter series is the start of the longer, apart from its scale."""
    first, second = one.values[: len(other.values)], other.values[: len(one.values)]
    return bool(np.allclose(first * second.max(), second * first.max(), rtol=1e-9, atol=0.0)) and (
        first.any() == second.any()
    )


def _dates_overlap(one: Weather, other: Weather, other_s: float) -> bool:
    if not (one.start and other.start):
        return True
    later_s = (other.start - one.start).total_seconds()
    if one.typical:  # it repeats
        return later_s % YEAR_S < one.duration_s or -later_s % YEAR_S < other_s
    return -other_s < later_s < one.duration_s


@lru_cache(maxsize=64)
def _share_data(scored: Trace, learnt: Trace) -> bool:
    """Whether the two are equal, or the peak of one and its surroundings are found in the other."""
    one, other = scored.values, learnt.values
    if np.array_equal(one, other, equal_nan=True):
        return True
    for part, whole in ((one, other), (other, one)):
        first = max(int(np.argmax(np.nan_to_num(part))) - MARK_SAMPLES // 2, 0)
        mark = part[first : first + MARK_SAMPLES]
        if len(set(mark.tolist())) > MARK_SAMPLES // 8 and mark.tobytes() in whole.tobytes():
            return True
    return False
