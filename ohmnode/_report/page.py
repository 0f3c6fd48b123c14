"""The reports of a run, on the desktop or on a board. Each is one HTML page that holds all that it shows."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ohmnode._report import firmware, listings, wording
from ohmnode._report.comparison import Comparison
from ohmnode._report.explanations import loads_section, outages_section
from ohmnode._report.run_charts import run_charts
from ohmnode._report.template import Page, Section, Tiles
from ohmnode.sim.results.result import Result
from ohmnode.sim.results.verdict import as_run, delivers_nothing, is_bad_news, verdict
from ohmnode.sim.scenario.scenario import Scenario

if TYPE_CHECKING:
    from ohmnode.hil.virtual.outcome import Emulation

MAX_NOTES = 20


def run_report(scenario: Scenario, results: Mapping[str, Result]) -> str:
    scenario = as_run(results)
    comparison = Comparison(scenario, results)
    best = results[comparison.best]
    return Page(
        kind="run",
        scenario=scenario,
        verdict=verdict(scenario, results),
        trouble=is_bad_news(best.scenario, best.to_json()),
        tiles=tiles(f"With `{comparison.best}`.", best),
        notes=_notes(scenario.warnings, results),
        sections=run_sections(comparison),
        arguments=["--policy", ",".join(results)],
    ).html()


def hil_report(answer_json: Mapping[str, Any], result: Result, first_mismatch: str | None) -> str:
    scenario, results = result.scenario, {result.policy: result}
    faults = {
        "mismatch": ("The first mismatch", first_mismatch),
        "error": ("Why it stopped", answer_json.get("error")),
    }
    sections = [Section(name, title, text=text) for name, (title, text) in faults.items() if text]
    return Page(
        kind="hil",
        scenario=scenario,
        verdict=_board_verdict(answer_json, result.policy),
        trouble=bool(sections or answer_json["mismatches"]),
        tiles=tiles(verdict(scenario, results), result),
        notes=_notes(scenario.warnings, results),
        sections=[
            *sections,
            listings.board(answer_json, result),
            *run_sections(Comparison(scenario, results)),
        ],
        arguments=["--policy", result.policy, "--frames", str(answer_json["frames"]), "--port", "PORT"],
    ).html()


def emulate_report(done: "Emulation", arguments: Sequence[str]) -> str:
    result = done.result
    scenario, results = result.scenario, {result.policy: result}
    board = wording.Table([], [*firmware.board_facts(done).items()], 2)
    sections = [
        Section("costs", "What the loads took", "From the regulator.", table=firmware.costs_table(done)),
        Section("board", "The board", " ".join(done.notes), table=board),
    ]
    if text := firmware.tracebacks(done):
        sections.insert(0, Section("exceptions", "What it raised", text=text))
    return Page(
        kind="emulate",
        scenario=scenario,
        verdict=done.verdict,
        trouble=done.is_bad_news,
        tiles=tiles(f"With `{result.policy}`.", result),
        notes=_notes(done.warnings, results),
        sections=[*sections, *run_sections(Comparison(scenario, results), with_loads=False)],
        arguments=arguments,
    ).html()


def _board_verdict(answer: Mapping[str, Any], policy: str) -> str:
    frames, mismatches = f"{answer['frames']:,} frame{'s' * (answer['frames'] != 1)}", answer["mismatches"]
    if mismatches:
        stop = ", and then the test was cut short" if answer.get("error") else ""
        share = f"{mismatches:,} of {frames}"
        return f"Failed: running `{policy}`, the board differs from the desktop in {share}{stop}."
    if answer.get("error"):
        return f"Cut short: the test of `{policy}` stopped after {frames}, with no mismatch until then."
    return f"Passed: running `{policy}`, the board has no mismatch with the desktop in {frames}."


def tiles(title: str, result: Result) -> Tiles:
    explained = (
        title if result.packets_delivered is None else f"{title} {wording.score_meaning(result.scenario)}"
    )
    return Tiles(explained, wording.result_figures(result))


def run_sections(comparison: Comparison, with_loads: bool = True) -> list[Section]:
    results = comparison.results
    tables = {"energy": wording.energy_table(results)}
    if len(results) > 1:
        tables["scores"] = wording.policy_table(results, comparison.best)
    sections = [Section.of(chart, tables.pop(chart.name, None)) for chart in run_charts(comparison)]
    if "scores" in tables:
        is_silent = all(delivers_nothing(result.to_json()) for result in results.values())
        caption = "No policy delivers anything." * is_silent
        sections.insert(0, Section("scores", "Policies", caption, table=tables["scores"]))
    loads = loads_section(results[comparison.best]) if with_loads else None
    at = next((place for place, each in enumerate(sections) if each.name == "energy"), len(sections))
    sections[at:at] = filter(None, [outages_section(comparison), loads])
    return sections


def _notes(warnings: Iterable[str], results: Mapping[str, Result]) -> list[str]:
    learners = [name for name, result in results.items() if result.in_sample]
    of_results = [warning for result in results.values() for warning in result.warnings]
    return few([*warnings, *of_results, *wording.in_sample_note(learners)])


def few(notes: Iterable[str]) -> list[str]:
    distinct = list(dict.fromkeys(notes))
    more = len(distinct) - MAX_NOTES
    return (
        distinct
        if more <= 1
        else [*distinct[:MAX_NOTES], f"There are {more:,} more; `--json` gives them all."]
    )
