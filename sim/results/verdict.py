"""A result's headline, for the terminal, the report, JSON and notebooks."""

from collections.abc import Mapping
from datetime import timedelta

from ohmnode.mpy_port.model.battery import voltage_at
from ohmnode.mpy_port.model.observation import DAY_S
from ohmnode.node.plant import is_up_initially
from ohmnode.sim.inputs.weather import Weather
from ohmnode.sim.results.margin import can_go_down, level_text, thin_margin
from ohmnode.sim.results.metrics import brownouts_text, uptime_text
from ohmnode.sim.results.result import Figures, Result
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.formatting import human, human_duration

TIGHT_GAP = 0.02
NEVER_UP = 1e-9  # an uptime that is only rounding
LONG_SILENCE_FRAMES = 10


def best_policy(results: Mapping[str, Result]) -> str:
    """The best policy that a board can run, if any can: by any delivery, then uptime, then score."""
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


def verdict(scenario: Scenario, results: Mapping[str, Result]) -> str:
    """The best policy's result in a sentence. Lost service comes first, then a thin margin, then the rest."""
    return f"{_headline(scenario, results)} {why_it_starts_down(scenario)}".rstrip()


def why_it_starts_down(scenario: Scenario) -> str:
    """A sentence; empty for a node that starts up."""
    if is_up_initially(scenario.plant):
        return ""
    storage = scenario.plant.storage
    cutoff_v = storage.cutoff_v
    start_v = min(voltage_at(storage, storage.initial_j), cutoff_v - 0.001)  # never rounded up to the cutoff
    return f"Its store starts at {start_v:.4g} V, and it cannot boot under battery.cutoff, {cutoff_v:.4g} V."


def _headline(scenario: Scenario, results: Mapping[str, Result]) -> str:
    name = best_policy(results)
    best = results[name]
    figures, length = best.to_json(), human_duration(scenario.duration_s)
    if is_never_up(figures):
        return f"The node is never up: with `{name}` it is down for all {length}, and delivers nothing."

    outages = _outages(scenario, best)
    if delivers_nothing(figures):
        lead = f"The node {_nothing_delivered(figures)}"
        if outages:
            return f"{lead} and does not stay up: with `{name}` it {outages}."
        return f"{lead}: with `{name}` it is silent for all {length}."

    service = _service(scenario, name, results)
    if outages:
        return f"The node does not stay up: with `{name}` it {outages}; it {service}."
    thin = thin_margin(scenario, figures)
    if has_long_silence(scenario, figures):
        margin = f" It has {thin.amount}: {thin.reason}." if thin else ""
        return (
            f"The node falls silent for {human_duration(best.longest_silence_s)}: with `{name}` it has no "
            f"brown-out in {length}, and {service}.{margin}"
        )
    if not can_go_down(scenario):
        return f"With `{name}` the node {service}."
    if thin:
        return (
            f"The node has {thin.amount}: with `{name}` {thin.reason}. "
            f"It has no brown-out in {length}, and {service}."
        )
    lowest = f"its store gets no lower than {level_text(scenario, best.min_battery_j)}"
    return f"With `{name}` the node stays up for all {length}: {lowest}; it {service}."


def lost_service(figures: Figures) -> str:
    """What follows "the node", such as "delivers no packets and browns out once"; empty if none is lost."""
    if is_never_up(figures):
        return "is never up"
    losses = [_nothing_delivered(figures)] if delivers_nothing(figures) else []
    if figures["brownouts"]:
        losses.append(_browns_out(figures["brownouts"]))
    elif figures["uptime"] < 1:
        losses.append(f"is up only {uptime_text(figures['uptime'])} of the time")
    return " and ".join(losses)


def is_never_up(figures: Figures) -> bool:
    return bool(figures["uptime"] < NEVER_UP)


def delivers_nothing(figures: Figures) -> bool:
    return bool(figures.get("packets_delivered", figures["score"]) == 0)


def has_long_silence(scenario: Scenario, figures: Figures) -> bool:
    """Whether a node that was never down went a day or more without a delivery."""
    long_s = max(DAY_S, LONG_SILENCE_FRAMES * scenario.plant.frame_s)
    return bool(figures["uptime"] == 1 and figures["longest_silence_s"] >= long_s)


def is_bad_news(scenario: Scenario, figures: Figures) -> bool:
    """Whether the verdict leads with lost service or a thin margin."""
    return bool(
        lost_service(figures) or has_long_silence(scenario, figures) or thin_margin(scenario, figures)
    )


def _nothing_delivered(figures: Figures) -> str:
    return "delivers no packets" if "packets_delivered" in figures else "delivers no data"


def _browns_out(mean: float) -> str:
    return f"browns out {'once' if mean == 1 else f'{brownouts_text(mean)} times'}"


def _outages(scenario: Scenario, result: Result) -> str:
    uptime = f"is up {uptime_text(result.uptime)} of the time"
    if result.first_brownout_s is None:
        return f"starts down, and {uptime}" if result.uptime < 1 else ""
    each = " a run" if scenario.runs > 1 else ""
    first = when(scenario, result.first_brownout_s)
    return f"{_browns_out(result.brownouts)}{each}, first {first}, and {uptime}"


def _service(scenario: Scenario, name: str, results: Mapping[str, Result]) -> str:
    result = results[name]
    if (packets := result.packets_delivered) is None:
        service = f"carries {human(result.score, 'bit/s')}"
    else:
        count = f"{packets:,.0f}" if packets >= 1 else f"{packets:.2g}"  # a mean over runs
        service = f"delivers {count} packet{'s' * (count != '1')}"
    share = share_of_offline(result, results)
    if share is not None and name != "offline":
        service += f", and scores {share:.1%} of {_offline_text(results['offline'])}"
    return service


def _offline_text(offline: Result) -> str:
    """`offline` is the best possible only if its upper bound is close to its score."""
    is_best = offline.score_bound is not None and offline.score_bound <= offline.score * (1.0 + TIGHT_GAP)
    return "the best possible" if is_best else "the best plan found"
