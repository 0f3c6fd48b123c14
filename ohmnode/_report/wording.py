"""Formats results as the report's texts and tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ohmnode.sim.inputs.weather import Weather
from ohmnode.sim.results.gauge import Gauge, gauge_of
from ohmnode.sim.results.life import can_go_down, has_life
from ohmnode.sim.results.metrics import ELECTRICAL, METRICS, energy_uses_j, life_text, score_text, span_text
from ohmnode.sim.results.result import Figures, Result
from ohmnode.sim.results.verdict import actual_text, share_of_offline, when
from ohmnode.sim.scenario.loading import ACTUAL
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.formatting import human, human_duration

MOST_COLUMNS = 10  # of the energy table, which is turned round if it has more
IN_SAMPLE = "* in-sample: learnt from this run"
PACKET_SCORE = "A frame scores log2(1 + packets delivered), so steady service beats bursts."
FRESHNESS_SCORE = "The score is the count of evenly spaced reports a day that would keep the data as fresh."


@dataclass(frozen=True)
class Table:
    head: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1  # the rest hold numbers
    chosen: int | None = None  # a row to stand out


def score_meaning(scenario: Scenario) -> str:
    """For a packet radio."""
    return FRESHNESS_SCORE if scenario.rules.freshness else PACKET_SCORE


def quantity(value: float, unit: str) -> str:
    if unit == "s":
        return human_duration(value)
    return human(value, unit) if takes_prefix(unit) else f"{value:.6g} {unit}".rstrip()


def takes_prefix(unit: str) -> bool:
    return unit in {"J", "W", "V", "A", "F", "s", "ohm", "Ω", "bit/s", "W/Hz", "W/lx"}


def headline_figures(figures: Figures, scenario: Scenario, gauge: Gauge, is_life: bool) -> dict[str, str]:
    """What `Result.to_json` gives, as the report shows it."""
    shown = {"Life": life_text(figures)} if is_life else {}
    moot = ["first_brownout_s", "airtime_s_per_day"]  # the first is shown as a date, or as a life
    if scenario.plant.radio.absent:
        moot += ["longest_silence_s"]
    else:
        shown["Score"] = score_text(figures["score"], figures["score_unit"])
    moot += [] if scenario.rules.freshness else ["mean_age_s"]
    if is_life or not (can_go_down(scenario) or figures["uptime"] < 1):
        moot += ["uptime", "brownouts"]
    moot += [] if can_go_down(scenario) else ELECTRICAL
    moot += [] if gauge.storage.capacity_j else ["min_battery_j", "autonomy_s"]
    for name, metric in METRICS.items():
        if figures.get(name) is not None and name not in moot:
            text = gauge.lowest_text if name == "min_battery_j" else metric.text
            shown[metric.label.capitalize()] = text(figures[name])
    return shown


def result_figures(result: Result) -> dict[str, str]:
    scenario = result.scenario
    return headline_figures(result.to_json(), scenario, gauge_of(scenario), has_life(scenario))


def table_of(rows: Sequence[Mapping[str, str]], text_columns: int = 1, chosen: int | None = None) -> Table:
    """A column for each title that any row has."""
    head = list(dict.fromkeys(title for row in sorted(rows, key=len, reverse=True) for title in row))
    return Table(head, [[row.get(title, "–") for title in head] for row in rows], text_columns, chosen)


def policy_table(results: Mapping[str, Result], best: str) -> Table:
    ranked = sorted(results, key=lambda name: -results[name].score)
    rows = [{"Policy": name, **policy_figures(results[name], results)} for name in ranked]
    return table_of(rows, chosen=ranked.index(best) if len(ranked) > 1 else None)


def policy_figures(result: Result, results: Mapping[str, Result]) -> dict[str, str]:
    figures = result_figures(result)
    row: dict[str, str] = {title: figures.pop(title) for title in ("Life", "Score") if title in figures}
    if result.score_ci95 and "Score" in row:
        row["Score"] += f" ± {score_text(result.score_ci95, result.score_unit)}"
    if (share := share_of_offline(result, results)) is not None:
        row["Of offline"] = f"{share:.1%}"
    row |= figures
    if result.first_brownout_s is not None and "Life" not in row:
        row["First brown-out"] = when(result.scenario, result.first_brownout_s).removeprefix("on ")
    return row


def energy_table(results: Mapping[str, Result]) -> Table:
    ledgers = [{"harvested": each.energy_j["harvested"], **energy_uses_j(each)} for each in results.values()]
    rounding_j = 1e-9 * max(abs(each) for ledger in ledgers for each in ledger.values())
    uses = [use for use in ledgers[0] if any(abs(ledger[use]) > rounding_j for ledger in ledgers)]

    def joules(energy_j: float) -> str:
        return human(energy_j if abs(energy_j) > rounding_j else 0.0, "J")

    rows = [
        [name, *(joules(ledger[use]) for use in uses)] for name, ledger in zip(results, ledgers, strict=True)
    ]
    head = ["Policy", *(use[0].upper() + use[1:] for use in uses)]
    if len(uses) <= max(MOST_COLUMNS, len(results)):
        return Table(head, rows)
    names, *by_use = zip(head, *rows, strict=True)
    return Table(["Use", *names[1:]], by_use)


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
    return f"{span_text(scenario.duration_s)} in {frames} of {human_duration(scenario.plant.frame_s)}"


def scenario_facts(scenario: Scenario, varied: Sequence[str]) -> list[str]:
    """Short facts about the scenario, without those that depend on a key that the study varies."""
    plant, harvest = scenario.plant, scenario.harvest
    weather = harvest.name + ", a typical year" * harvest.typical if isinstance(harvest, Weather) else ""
    battery = (
        f"a battery of {gauge_of(scenario).capacity_text} and {human(plant.storage.resistance_ohm, 'Ω')}"
    )
    span_keys = (
        "frame",
        "duration",
        *(f"harvest.{key}" for key in ("trace", "sequence", "step", "start", "duration")),
    )
    facts = {
        span_keys: length_text(scenario),
        ("runs",): f"means of {scenario.runs:,} runs" if scenario.runs > 1 else "",
        ("harvest.trace",): weather,
        ("battery",): battery if plant.storage.capacity_j else "no battery",
    }
    varied = [key.removeprefix(ACTUAL) for key in varied]
    kept = [fact for keys, fact in facts.items() if fact and not any(key.startswith(keys) for key in varied)]
    return [*kept, *filter(None, [actual_text(scenario)])]
