"""Formats results as the report's texts and tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ohmnode.node.ledger import ENERGY_USES
from ohmnode.sim.inputs.weather import Weather
from ohmnode.sim.results.margin import can_go_down
from ohmnode.sim.results.metrics import METRICS, score_text
from ohmnode.sim.results.result import Result
from ohmnode.sim.results.verdict import share_of_offline, when
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.formatting import human, human_duration

Figures = Mapping[str, Any]
IN_SAMPLE = "* in-sample: learnt from this run"
PACKET_SCORE = "A frame scores log2(1 + packets delivered), so steady service beats bursts."


@dataclass(frozen=True)
class Table:
    head: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1  # the rest hold numbers
    chosen: int | None = None  # a row to stand out


def quantity(value: float, unit: str) -> str:
    if unit == "s":
        return human_duration(value)
    return human(value, unit) if takes_prefix(unit) else f"{value:.6g} {unit}".rstrip()


def takes_prefix(unit: str) -> bool:
    return unit in {"J", "W", "V", "A", "F", "s", "ohm", "Ω", "bit/s", "W/Hz", "W/lx"}


def headline_figures(figures: Figures, scenario: Scenario) -> dict[str, str]:
    """What `Result.to_json` gives, as the report shows it."""
    shown = {"Score": score_text(figures["score"], figures["score_unit"])}
    moot = [] if can_go_down(scenario) or figures["uptime"] < 1 else ["uptime", "brownouts"]
    moot += [] if scenario.plant.storage.capacity_j or figures["min_battery_j"] else ["min_battery_j"]
    moot += ["first_brownout_s"]  # which is shown as a date
    named = {name: metric for name, metric in METRICS.items() if name in figures and name not in moot}
    return shown | {metric.label.capitalize(): metric.text(figures[name]) for name, metric in named.items()}


def table_of(rows: Sequence[Mapping[str, str]], text_columns: int = 1, chosen: int | None = None) -> Table:
    """A column for each title that any row has."""
    head = list(dict.fromkeys(title for row in sorted(rows, key=len, reverse=True) for title in row))
    return Table(head, [[row.get(title, "–") for title in head] for row in rows], text_columns, chosen)


def policy_table(results: Mapping[str, Result], best: str) -> Table:
    ranked = sorted(results, key=lambda name: -results[name].score)
    rows = [{"Policy": name, **policy_figures(results[name], results)} for name in ranked]
    return table_of(rows, chosen=ranked.index(best) if len(ranked) > 1 else None)


def policy_figures(result: Result, results: Mapping[str, Result]) -> dict[str, str]:
    figures = headline_figures(result.to_json(), result.scenario)
    row = {"Score": figures.pop("Score")}
    if result.score_ci95:
        row["Score"] += f" ± {score_text(result.score_ci95, result.score_unit)}"
    if (share := share_of_offline(result, results)) is not None:
        row["Of offline"] = f"{share:.1%}"
    row |= figures
    if result.first_brownout_s is not None:
        row["First brown-out"] = when(result.scenario, result.first_brownout_s).removeprefix("on ")
    return row


def energy_table(results: Mapping[str, Result]) -> Table:
    ledgers = [result.energy_j for result in results.values()]
    rounding_j = 1e-9 * max(abs(each) for ledger in ledgers for each in ledger.values())
    uses = [use for use in ENERGY_USES if any(abs(ledger[use]) > rounding_j for ledger in ledgers)]

    def joules(energy_j: float) -> str:
        return human(energy_j if abs(energy_j) > rounding_j else 0.0, "J")

    rows = [
        [name, *(joules(result.energy_j[use]) for use in ("harvested", *uses))]
        for name, result in results.items()
    ]
    return Table(["Policy", "Harvested", *(ENERGY_USES[use].capitalize() for use in uses)], rows)


def in_sample_note(policies: Sequence[str]) -> list[str]:
    if not policies:
        return []
    names = ", ".join(f"`{name}`" for name in policies)
    return [
        f"In-sample: {names} learnt from the weather or the fading of this very run, so another may give "
        "less. For other weather, set `harvest.train` to another year."
    ]


def length_text(scenario: Scenario) -> str:
    frames = f"{scenario.frames:,} frame{'s' * (scenario.frames > 1)}"
    return f"{human_duration(scenario.duration_s)} in {frames} of {human_duration(scenario.plant.frame_s)}"


def scenario_facts(scenario: Scenario, varied: Sequence[str]) -> list[str]:
    """Short facts about the scenario, without those that depend on a key that the study varies."""
    plant, harvest = scenario.plant, scenario.harvest
    weather = harvest.name + ", a typical year" * harvest.typical if isinstance(harvest, Weather) else ""
    battery = (
        f"a battery of {human(plant.storage.capacity_j, 'J')} and {human(plant.storage.resistance_ohm, 'Ω')}"
    )
    span_keys = ("frame", *(f"harvest.{key}" for key in ("trace", "sequence", "step", "start", "duration")))
    facts = {
        span_keys: length_text(scenario),
        ("runs",): f"means of {scenario.runs:,} runs" if scenario.runs > 1 else "",
        ("harvest.trace",): weather,
        ("battery",): battery if plant.storage.capacity_j else "no battery",
    }
    return [fact for keys, fact in facts.items() if fact and not any(key.startswith(keys) for key in varied)]
