"""The tables of a risk study, for the terminal and the report."""

from ohmnode._report.wording import Table, table_of
from ohmnode.sim.results.gauge import gauge_of
from ohmnode.sim.results.life import can_go_down
from ohmnode.sim.results.metrics import METRICS, score_text
from ohmnode.sim.results.verdict import when
from ohmnode.sim.studies.risk.result import Risk, YearOutcome, percent
from ohmnode.sim.studies.risk.sizing import RiskSizing


def years_caption(risk: Risk, sizing: RiskSizing | None) -> str:
    size = "At that size" if sizing and sizing.found else "At the top of the range" if sizing else ""
    own = "the figures of each year are those of the scenario's own node" * (risk.nodes > 1)
    text = ", ".join(filter(None, [size, own]))
    return text and f"{text[0].upper()}{text[1:]}:"


def years_table(risk: Risk, sizing: RiskSizing | None = None) -> Table:
    rows = []
    for place, year in enumerate(risk.by_year):
        row = {"Year": year.name + " (filled in?)" * year.looks_filled_in}
        if sizing:
            need = sizing.needs[place]
            row["Needs"] = "more" if need is None else sizing.notation.readable(need)
        row["Fails"] = (
            f"{percent(year.failed_share)} of nodes" if risk.nodes > 1 else "yes" if year.failed else "no"
        )
        rows.append(row | _figures(risk, year))
    return table_of(rows, chosen=risk.by_year.index(risk.worst))


def _figures(risk: Risk, year: YearOutcome) -> dict[str, str]:
    scenario, figures, row = year.scenario, year.result, {}
    if can_go_down(scenario):
        row["Lowest store"] = gauge_of(scenario).lowest_text(figures["min_battery_j"])
    if any(each.result["brownouts"] for each in risk.by_year):
        first_s = figures["first_brownout_s"]
        row["First brown-out"] = (
            "-" if first_s is None else when(scenario, first_s).removeprefix("on ").partition(" at")[0]
        )
        row["Cause"] = figures["failure_cause"] or "-"
        row["Uptime"] = METRICS["uptime"].text(figures["uptime"])
    if not scenario.plant.radio.absent:
        row[scenario.score_unit.capitalize() if scenario.rules.freshness else "Score"] = score_text(
            figures["score"], figures["score_unit"]
        )
        row["Longest silence"] = METRICS["longest_silence_s"].text(figures["longest_silence_s"])
    for each in risk.requirements:
        if each.metric in METRICS and each.metric not in ("brownouts", "first_brownout_s"):
            metric = METRICS[each.metric]
            row.setdefault(metric.label.capitalize(), metric.shown(each.measured(figures)))
    return row


def ranking_table(risk: Risk) -> Table:
    rows = [
        [each.span.key, each.span.text, f"{each.sensitivity:.0%}", *map(percent, each.failed_shares)]
        for each in risk.effects
    ]
    return Table(["Tolerance", "Range", "Explains", "Risk if low", "Risk if high"], rows, 2)
