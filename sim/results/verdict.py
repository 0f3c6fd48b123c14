"""The answer in a sentence, for the terminal and the report alike."""

from collections.abc import Mapping
from datetime import timedelta

from ohmnode.mpy_port.model.observation import DAY_S
from ohmnode.sim.inputs.weather import Weather
from ohmnode.sim.results.result import Result
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.formatting import human, human_duration

TIGHT_GAP = 0.02


def best_policy(results: Mapping[str, Result]) -> str:
    """The best that a board can run, if any can: staying up counts before the score."""
    runnable = [name for name, result in results.items() if not result.planned.off_board]

    def merit(name: str) -> tuple[bool, bool, float, float]:
        result = results[name]
        return result.score > 0, result.brownouts == 0, round(result.uptime, 2), result.score

    return max(runnable or results, key=merit)


def share_of_offline(result: Result, results: Mapping[str, Result]) -> float | None:
    offline = results.get("offline")
    return result.score / offline.score if offline and offline.score > 0 else None


def follows_calendar(scenario: Scenario, weather: Weather) -> bool:
    """A typical year that repeats has no leap days, so a calendar would drift away from it."""
    return not (weather.typical and scenario.duration_s > 366 * DAY_S)


def when(scenario: Scenario, seconds: float) -> str:
    """A moment of a run: its date where the weather has dates."""
    weather = scenario.harvest
    if not (isinstance(weather, Weather) and weather.start and follows_calendar(scenario, weather)):
        return f"after {human_duration(seconds)}"
    moment = weather.start + timedelta(seconds=seconds)
    year = "" if weather.typical else f" {moment.year}"
    return f"on {moment.day} {moment:%b}{year} at {moment:%H:%M}"


def can_go_down(scenario: Scenario) -> bool:
    plant = scenario.plant
    return bool(plant.has_packets or plant.sleep_w or plant.wake_j)


def verdict(scenario: Scenario, results: Mapping[str, Result]) -> str:
    name = best_policy(results)
    best = results[name]
    if best.packets_delivered is None:
        service = f"carries {human(best.score, 'bit/s')}"
    else:
        service = f"delivers {best.packets_delivered:,.0f} packets"
    share = share_of_offline(best, results)
    if share is not None and name != "offline":
        service += f", and scores {share:.1%} of {_yardstick(results['offline'])}"

    if not can_go_down(scenario):
        return f"With `{name}` the node {service}."
    if best.first_brownout_s is None:
        lowest = f"its store gets no lower than {human(best.min_battery_j, 'J')}"
        if scenario.plant.capacity_j:
            lowest += f" ({best.min_battery_j / scenario.plant.capacity_j:.0%})"
        length = human_duration(scenario.duration_s)
        return f"With `{name}` the node stays up for all {length}: {lowest}; it {service}."
    times = "once" if best.brownouts == 1 else f"{brownouts_text(best.brownouts)} times"
    times += " a run" if scenario.runs > 1 else ""
    return (
        f"The node does not stay up: with `{name}` it browns out {times}, "
        f"first {when(scenario, best.first_brownout_s)}, and is up {uptime_text(best.uptime)} of the time; "
        f"it {service}."
    )


def _yardstick(offline: Result) -> str:
    """`offline` is the best possible only as far as its ceiling shows."""
    is_best = offline.score_bound is not None and offline.score_bound <= offline.score * (1.0 + TIGHT_GAP)
    return "the best possible" if is_best else "the best plan found"


def uptime_text(uptime: float) -> str:
    """Never rounds an outage away."""
    return "100%" if uptime == 1 else f"{min(uptime, 0.9999):.2%}"


def brownouts_text(mean: float) -> str:
    return f"{mean:,.0f}" if mean.is_integer() or mean >= 100 else f"{mean:.3g}"
