"""Prints results in the terminal: the verdict, the policies, and where the energy went."""

import re
from collections.abc import Callable, Mapping, Sequence
from datetime import timedelta

from rich import box
from rich.cells import cell_len
from rich.table import Table

from ohmnode._cli.terminal import console
from ohmnode.sim.inputs.weather import Weather
from ohmnode.sim.results.gauge import gauge_of
from ohmnode.sim.results.life import can_go_down, has_life
from ohmnode.sim.results.metrics import ELECTRICAL, METRICS, energy_uses_j, life_text, score_text, span_text
from ohmnode.sim.results.result import Result
from ohmnode.sim.results.verdict import actual_text, as_run, share_of_offline, verdict, when
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.formatting import day_text, human, human_duration

Columns = dict[str, Callable[[Result], str]]
IN_SAMPLE_NOTE = "* in-sample: it learnt from the data that it is scored on. See harvest.train."
GAP = 2  # between columns


def print_results(scenario: Scenario, results: Mapping[str, Result], headline: str = "") -> None:
    out, scenario = console(), as_run(results)
    runs = f", {scenario.runs:,} runs" if scenario.runs > 1 else ""
    frames = (
        f"{scenario.frames:,} frame{'s' * (scenario.frames > 1)} of {human_duration(scenario.plant.frame_s)}"
    )
    out.print(f"{scenario.name}: {span_text(scenario.duration_s)}{_since(scenario)} in {frames}{runs}")
    if actual := actual_text(scenario):
        out.print(f"{actual[0].upper()}{actual[1:]}.", soft_wrap=True)
    out.print(headline or verdict(scenario, results), style="bold", soft_wrap=True)
    if can_go_down(scenario) or any(result.uptime < 1 or result.brownouts for result in results.values()):
        _print_policies(results, _survival_columns(scenario))
    if can_go_down(scenario):
        _print_policies(results, _metric_columns(*ELECTRICAL))
    if not scenario.plant.radio.absent:
        _print_policies(results, _service_columns(scenario, results), marked=True)
    if any(result.in_sample for result in results.values()):
        out.print(IN_SAMPLE_NOTE)
    offline = results.get("offline")
    if offline and offline.score and offline.score_bound is not None:
        out.print(f"No policy can score above {score_text(offline.score_bound, scenario.score_unit)}.")
    harvested_j = next(iter(results.values())).energy_j["harvested"]
    if uses := _energy_columns(results).items():
        what = f"the {human(harvested_j, 'J')} of harvest" if harvested_j else "the stored energy"
        what += " and the stored energy" if harvested_j and has_life(scenario) else ""
        out.print(f"\nWhere {what} went:", end="")
        print_table(["use", *results], [[use, *map(cell, results.values())] for use, cell in uses])


def _since(scenario: Scenario) -> str:
    """The first day, where the weather is a real year's."""
    weather = scenario.harvest
    if not (isinstance(weather, Weather) and weather.start) or weather.typical:
        return ""
    start = weather.start + timedelta(hours=1)  # stamps can put a year's start just before its first day
    return f" from {day_text(start)}"


def _print_policies(results: Mapping[str, Result], columns: Columns, marked: bool = False) -> None:
    rows = [
        [name + "*" * (marked and result.in_sample), *(cell(result) for cell in columns.values())]
        for name, result in results.items()
    ]
    print_table(["policy", *columns], rows)


def print_table(titles: Sequence[str], rows: Sequence[Sequence[str]], leading: int = 1) -> None:
    """Breaks no word or number: on a narrow terminal the titles wrap, and then columns move to a next table.

    The `leading` columns name a row, so each table repeats them.
    """
    out = console()
    widths = _widths(titles, rows)
    if sum(widths) + GAP * (len(widths) - 1) > out.width:
        titles = [re.sub(r"(?<=\w) |(?<=[a-z][.-])(?=[a-z]{4})", "\n", title) for title in titles]
        widths = _widths(titles, rows)
    groups = [list(range(leading))]
    for column in range(leading, len(titles)):
        if (
            len(groups[-1]) > leading
            and sum(widths[each] + GAP for each in groups[-1]) + widths[column] > out.width
        ):
            groups.append(list(range(leading)))
        groups[-1].append(column)
    for group in groups:
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 1, 0, 0), pad_edge=False)
        for column in group:
            table.add_column(titles[column], justify="left" if column < leading else "right", overflow="fold")
        for row in rows:
            table.add_row(*(row[column] for column in group))
        out.print("", table)


def _widths(titles: Sequence[str], rows: Sequence[Sequence[str]]) -> list[int]:
    columns = zip(titles, *rows, strict=True)
    return [max(cell_len(line) for text in column for line in text.split("\n")) for column in columns]


def _survival_columns(scenario: Scenario) -> Columns:
    def first_failure(result: Result) -> str:
        seconds = result.first_brownout_s
        if seconds is None:
            return "never" if result.uptime == 1 else "starts down"
        return when(scenario, seconds).removeprefix("on ")

    gauge = gauge_of(scenario)
    lowest: Columns = {METRICS["min_battery_j"].label: lambda result: gauge.lowest_text(result.min_battery_j)}
    if has_life(scenario):
        return {"life": lambda result: life_text(result.to_json()), **lowest}
    return {
        **_metric_columns("uptime", "brownouts"),
        METRICS["first_brownout_s"].label: first_failure,
        **lowest,
    }


def _service_columns(scenario: Scenario, results: Mapping[str, Result]) -> Columns:
    title = scenario.score_unit if scenario.rules.freshness else "score"
    columns: Columns = {title: lambda result: score_text(result.score, scenario.score_unit)}
    if any(result.score_ci95 for result in results.values()):
        columns["± 95%"] = lambda result: score_text(result.score_ci95, scenario.score_unit)
    if "offline" in results and results["offline"].score > 0:
        columns["of offline"] = lambda result: f"{share_of_offline(result, results):.1%}"
    if scenario.rules.freshness:
        columns |= _metric_columns("mean_age_s")
    if scenario.plant.radio.has_packets:
        columns |= _metric_columns("packets_delivered")
    return columns | _metric_columns("longest_silence_s")


def _metric_columns(*names: str) -> Columns:
    def cell(name: str) -> Callable[[Result], str]:
        return lambda result: METRICS[name].shown(getattr(result, name))

    return {METRICS[name].label: cell(name) for name in names}


def _energy_columns(results: Mapping[str, Result]) -> Columns:
    def cell(use: str) -> Callable[[Result], str]:
        def joules(result: Result) -> str:
            moved_j = sum(map(abs, result.energy_j.values()))
            used_j = energy_uses_j(result)[use]
            return human(used_j, "J") if abs(used_j) > 1e-9 * moved_j else "-"

        return joules

    columns = {use: cell(use) for use in energy_uses_j(next(iter(results.values())))}
    return {title: cell for title, cell in columns.items() if any(cell(r) != "-" for r in results.values())}
