"""A result's headline, for the terminal, the report, JSON and notebooks."""

from collections.abc import Mapping
from math import inf

from ohmnode.mpy_port.model.battery import voltage_at
from ohmnode.mpy_port.model.observation import DAY_S
from ohmnode.node.objective import score_unit
from ohmnode.node.plant import is_up_initially
from ohmnode.node.radio import NO_RADIO
from ohmnode.sim.inputs.weather import Weather
from ohmnode.sim.results.cause import cause_text
from ohmnode.sim.results.gauge import gauge_of
from ohmnode.sim.results.life import can_go_down, has_life, store_name
from ohmnode.sim.results.margin import thin_margin
from ohmnode.sim.results.metrics import brownouts_text, span_text, uptime_text
from ohmnode.sim.results.result import Figures, Result
from ohmnode.sim.scenario.loading import actual_settings
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.formatting import either, human

TIGHT_GAP = 0.02
NEVER_UP = 1e-9  # an uptime that is only rounding
LONG_SILENCE_FRAMES = 10


def best_policy(results: Mapping[str, Result]) -> str:
    """The best policy that a board can run, if any can: by any delivery, then uptime, then score.

    In a run until the node is down, it is the one that gives service for longest.
    """
    runnable = [name for name, result in results.items() if not result.planned.off_board]

    def merit(name: str) -> tuple[bool, bool, float, float]:
        result = results[name]
        if result.scenario.until_down:
            served_s = result.scenario.duration_s - result.longest_silence_s
            return result.score > 0, True, served_s, result.score
        return result.score > 0, result.brownouts == 0, round(result.uptime, 2), result.score

    return max(runnable or results, key=merit)


def as_run(results: Mapping[str, Result]) -> Scenario:
    """The scenario with the frames of the longest run. They differ if each lasts until the node is down."""
    return max((result.scenario for result in results.values()), key=lambda each: each.frames)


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
        return f"after {span_text(seconds)}"
    moment = weather.date_at(seconds)
    year = "" if weather.typical else f" {moment.year}"
    return f"on {moment.day} {moment:%b}{year} at {moment:%H:%M}"


def verdict(scenario: Scenario, results: Mapping[str, Result]) -> str:
    """The best policy's result. Lost service and its cause come first, then a thin margin, then the rest."""
    name = best_policy(results)
    sentences = _headline(name, results), cause_text(results[name]), why_it_starts_down(scenario)
    return joined(scenario, *sentences)


def joined(scenario: Scenario, *sentences: str) -> str:
    """Any verdict, from its sentences. It ends by naming the made-up data that it rests on."""
    named = either([f"the {each}" for each in scenario.made_up], "and") if scenario.made_up else ""
    return " ".join(filter(None, [*sentences, named and f"This rests on made-up data: {named}."]))


def actual_text(scenario: Scenario) -> str:
    """Empty for a node that is the one that was planned for."""
    settings = ", ".join(actual_settings(scenario))
    return settings and f"unknown to the policies, the actual node has {settings}"


def why_it_starts_down(scenario: Scenario) -> str:
    """A sentence; empty for a node that starts up."""
    if is_up_initially(scenario.plant):
        return ""
    storage = scenario.plant.storage
    cutoff_v = storage.cutoff_v
    start_v = min(voltage_at(storage, storage.initial_j), cutoff_v - 0.001)  # never rounded up to the cutoff
    return f"Its store starts at {start_v:.4g} V, and it cannot boot under battery.cutoff, {cutoff_v:.4g} V."


def _headline(name: str, results: Mapping[str, Result]) -> str:
    best = results[name]
    scenario, figures, length = best.scenario, best.to_json(), span_text(best.scenario.duration_s)
    if is_never_up(figures):
        state = "it cannot start" if scenario.until_down else f"it is down for all {length}"
        return f"The node is never up: with `{name}` {state}{', and delivers nothing' * has_radio(figures)}."

    outages = _outages(best)
    if delivers_nothing(figures):
        lead = f"The node {_nothing_delivered(figures)}"
        if outages and not has_run_out(figures):
            return f"{lead} and does not stay up: with `{name}` it {outages}."
        if best.first_brownout_s is not None:
            life = f"the {span_text(best.first_brownout_s)} that its {store_name(scenario)} lasts"
            return f"{lead}: with `{name}` it is silent for all {life}."
        return f"{lead}: with `{name}` it is silent for all {length}."

    service = _service(name, results)
    and_service, it_serves = (f", and {service}", f"; it {service}") if service else ("", "")
    if has_life(scenario) and (has_run_out(figures) or not outages):
        return _life(name, best, service)
    if outages:
        return f"The node does not stay up: with `{name}` it {outages}{it_serves}."
    thin = thin_margin(scenario, figures)
    if has_long_silence(scenario, figures):
        margin = f" It has {thin.amount}: {thin.reason}." if thin else ""
        return (
            f"The node falls silent for {span_text(best.longest_silence_s)}: with `{name}` it has no "
            f"brown-out in {length}{and_service}.{margin}"
        )
    if not can_go_down(scenario):
        return f"With `{name}` the node {service}."
    if thin:
        return (
            f"The node has {thin.amount}: with `{name}` {thin.reason}. "
            f"It has no brown-out in {length}{and_service}."
        )
    lowest = f"its store gets no lower than {gauge_of(scenario).lowest_text(best.min_battery_j)}"
    return f"With `{name}` the node stays up for all {length}: {lowest}{it_serves}."


def _life(name: str, result: Result, service: str) -> str:
    scenario, figures, end = result.scenario, result.to_json(), ""
    if result.first_brownout_s is None:
        life, left = (
            f"more than {span_text(scenario.duration_s)}",
            gauge_of(scenario).lowest_text(result.min_battery_j),
        )
        thin = thin_margin(scenario, figures)
        end = f" It then has {thin.amount}: {thin.reason}." if thin else f" It then has {left} left."
    else:
        life = span_text(result.first_brownout_s)
    lasts = f"{store_name(scenario)} lasts {life}"
    draws = f"with `{name}` the node draws {human(result.mean_current_a or 0.0, 'A')} on average"
    draws += f", and {service}" if service else ""
    if (spent_j := -result.energy_j["stored_change"]) > 0.0 and result.energy_j["leaked"] > 0.25 * spent_j:
        share = min(result.energy_j["leaked"] / spent_j, 1.0)
        cause = "Self-discharge, with ageing," if scenario.plant.storage.fade_per_s else "Self-discharge"
        end += f" {cause} takes {share:.0%} of what the {store_name(scenario)} gives up."
    if has_long_silence(scenario, figures):
        silence = span_text(_silence_while_up_s(scenario, figures))
        return f"The node falls silent for {silence}, and its {lasts}: {draws}.{end}"
    return f"The {lasts}: {draws}.{end}"


def lost_service(figures: Figures) -> str:
    """What follows "the node", such as "delivers no packets and browns out once"; empty if none is lost."""
    if is_never_up(figures):
        return "is never up"
    losses = [_nothing_delivered(figures)] if delivers_nothing(figures) else []
    if has_run_out(figures):
        return " and ".join(losses)
    if figures["brownouts"]:
        losses.append(_browns_out(figures["brownouts"]))
    elif figures["uptime"] < 1:
        losses.append(f"is up only {uptime_text(figures['uptime'])} of the time")
    return " and ".join(losses)


def is_never_up(figures: Figures) -> bool:
    return bool(figures["uptime"] < NEVER_UP)


def has_run_out(figures: Figures) -> bool:
    """Whether a store that nothing recharges came to the end of its life."""
    return bool(figures["failure_cause"] == "drained")


def has_radio(figures: Figures) -> bool:
    return bool(figures["score_unit"] != score_unit(NO_RADIO))


def delivers_nothing(figures: Figures) -> bool:
    return has_radio(figures) and bool(figures.get("packets_delivered", figures["score"]) == 0)


def has_long_silence(scenario: Scenario, figures: Figures) -> bool:
    """Whether a node that did not fail went a day or more without a delivery."""
    long_s = max(DAY_S, LONG_SILENCE_FRAMES * scenario.plant.frame_s)
    did_not_fail = figures["uptime"] == 1 or has_run_out(figures)
    return has_radio(figures) and did_not_fail and _silence_while_up_s(scenario, figures) >= long_s


def _silence_while_up_s(scenario: Scenario, figures: Figures) -> float:
    down_s = 0.0 if scenario.until_down else (1 - figures["uptime"]) * scenario.duration_s
    return float(figures["longest_silence_s"] - down_s)


def is_bad_news(scenario: Scenario, figures: Figures) -> bool:
    """Whether the verdict leads with lost service or a thin margin."""
    is_thin = not has_life(scenario) and thin_margin(scenario, figures)
    return bool(lost_service(figures) or has_long_silence(scenario, figures) or is_thin)


def _nothing_delivered(figures: Figures) -> str:
    return "delivers no packets" if "packets_delivered" in figures else "delivers no data"


def _browns_out(mean: float) -> str:
    return f"browns out {'once' if mean == 1 else f'{brownouts_text(mean)} times'}"


def _outages(result: Result) -> str:
    scenario, uptime = result.scenario, f"is up {uptime_text(result.uptime)} of the time"
    if result.first_brownout_s is None:
        return f"starts down, and {uptime}" if result.uptime < 1 else ""
    each = " a run" if scenario.runs > 1 else ""
    first = when(scenario, result.first_brownout_s)
    if scenario.until_down:
        return f"browns out {first}"
    if scenario.plant.loads.restart_j == inf and scenario.runs == 1:
        return f"browns out {first}, never restarts, and {uptime}"
    return f"{_browns_out(result.brownouts)}{each}, first {first}, and {uptime}"


def _service(name: str, results: Mapping[str, Result]) -> str:
    """Empty for a node with no radio."""
    result = results[name]
    if result.scenario.plant.radio.absent:
        return ""
    if (packets := result.packets_delivered) is None:
        service = f"carries {human(result.score, 'bit/s')}"
    else:
        count = f"{packets:,.0f}" if packets >= 1 else f"{packets:.2g}"  # a mean over runs
        sent = f"{count} packet{'s' * (count != '1')}"
        service = f"delivers {sent}"
        if result.scenario.rules.freshness and result.mean_age_s is not None:
            service = f"keeps its data {span_text(result.mean_age_s)} old on average, with {sent}"
    share = share_of_offline(result, results)
    if share is not None and name != "offline":
        service += f", and scores {share:.1%} of {_offline_text(results['offline'])}"
    return service


def _offline_text(offline: Result) -> str:
    """`offline` is the best possible only if its upper bound is close to its score."""
    is_best = offline.score_bound is not None and offline.score_bound <= offline.score * (1.0 + TIGHT_GAP)
    return "the best possible" if is_best else "the best plan found"
