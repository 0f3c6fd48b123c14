"""What the studies share: loading the scenario, writing files and printing results."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any

from ohmnode._cli.summary import IN_SAMPLE_NOTE, print_results, print_table
from ohmnode._cli.terminal import console
from ohmnode.node.objective import FRESHNESS_UNIT
from ohmnode.sim.results.gauge import Gauge, gauge_of
from ohmnode.sim.results.life import are_lives, can_go_down
from ohmnode.sim.results.metrics import METRICS, gap_text, life_text, score_text
from ohmnode.sim.results.result import Figures
from ohmnode.sim.results.verdict import actual_text
from ohmnode.sim.scenario.loading import load
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.studies.sizing.sizing import Sizing
from ohmnode.sim.studies.sweep.result import Sweep
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.files import written_whole

Columns = dict[str, Callable[[Figures, Gauge], str]]
MAX_ROWS = 200


def load_with(name: str, overrides: dict[str, str], studied: dict[str, str]) -> Scenario:
    """The scenario may leave out a key that is studied, even one that it needs."""
    try:
        return load(name, overrides)
    except InputError:
        with suppress(InputError):
            return load(name, studied | overrides)
        raise


def check_writable(*paths: Path | None) -> None:
    """Refuses an unwritable path before the study starts, and keeps no temporary file during it."""
    with suppress(_Abandoned), ExitStack() as drafts:
        for path in filter(None, paths):
            drafts.enter_context(written_whole(path))
        raise _Abandoned


def write_report(path: Path | None, page_from: Callable[[Any], str]) -> None:
    """`page_from` is given the module of the pages, which is slow to import."""
    if path:
        from ohmnode._report import study_pages

        with written_whole(path) as draft:
            draft.write_text(page_from(study_pages), encoding="utf-8")


def write_scenario(path: Path | None, scenario: Scenario) -> None:
    if path:
        from ohmnode.sim.scenario.rewriting import rewritten

        with written_whole(path) as draft:
            draft.write_text(rewritten(scenario.planned_for, path.absolute().parent), encoding="utf-8")


class _Abandoned(Exception):
    pass


def print_sweep(sweep: Sweep) -> None:
    out = console()
    if actual := actual_text(sweep.scenario):
        out.print(f"{sweep.scenario.name}: {actual}", soft_wrap=True)
    columns = _columns(
        sweep.scenario, [cell.figures for cell in sweep.cells if cell.figures], sweep.until_down
    )
    if sweep.has_scores and len(sweep.policies) > 1:
        columns = _with_gaps(columns, sweep)
    rows = [
        [
            *map(str, sweep.settings(cell).values()),
            cell.policy,
            *_texts(columns, cell.figures, sweep.scenario, sweep.settings(cell)),
        ]
        for cell in sweep.cells[:MAX_ROWS]
    ]
    out.print(sweep.verdict, style="bold", soft_wrap=True)
    print_table([*(axis.key for axis in sweep.axes), "policy", *columns], rows, len(sweep.axes) + 1)
    if any(cell.figures and cell.figures["in_sample"] for cell in sweep.cells):
        out.print(IN_SAMPLE_NOTE)
    if len(sweep.cells) > MAX_ROWS:
        out.print(f"These are the first {MAX_ROWS} of {len(sweep.cells):,} cells; --out writes them all.")


def _with_gaps(columns: Columns, sweep: Sweep) -> Columns:
    """After the score and its interval."""

    def share(figures: Figures, _: Gauge) -> str:
        return "-" if figures["share_of_offline"] is None else f"{figures['share_of_offline']:.1%}"

    gaps: Columns = {f"gap to {sweep.baseline}": lambda figures, _: gap_text(figures)}
    gaps |= {"of offline": share} if "offline" in sweep.policies else {}
    titles, place = list(columns.items()), 1 + ("± 95%" in columns)
    return dict(titles[:place]) | gaps | dict(titles[place:])


def print_sizing(sizing: Sizing) -> None:
    out = console()
    out.print(sizing.verdict, style="bold", soft_wrap=True)
    if len(sizing.keys) == 2 and sizing.found:
        columns = _columns(sizing.scenario, [step.figures for step in sizing.answers if step.figures], False)
        years = ["set by"] if any(step.year for step in sizing.answers) else []
        rows = [
            [sizing.described(key, value) for key, value in step.values.items()]
            + [step.year or "-" for _ in years]
            + _texts(columns, step.figures, sizing.result.scenario, sizing.settings(step))
            for step in sizing.answers
        ]
        print_table([*sizing.keys, *years, *columns], rows, len(sizing.keys))
        return
    year = f", in {sizing.shown.year}" if sizing.shown.year else ""
    out.print(f"\n{'At' if sizing.found else 'It comes nearest at'} {sizing.label(sizing.shown)}{year}:")
    print_results(sizing.result.scenario, {sizing.policy: sizing.result})


def _columns(scenario: Scenario, results: Sequence[Figures], until_down: bool) -> Columns:
    def metrics(*names: str) -> Columns:
        return {METRICS[name].label: partial(_metric_text, name) for name in names}

    unit, radio = scenario.score_unit, scenario.plant.radio
    columns: Columns = {}
    if not radio.absent:
        title = unit if {each["score_unit"] for each in results} == {FRESHNESS_UNIT} == {unit} else "score"
        columns[title] = lambda each, _: (
            score_text(each["score"], each["score_unit"]) + "*" * each["in_sample"]
        )
        if any(each["score_ci95"] for each in results):
            columns["± 95%"] = lambda each, _: score_text(each["score_ci95"], unit)
        columns |= metrics("packets_delivered") if radio.has_packets else {}
    if until_down or are_lives(scenario, results):
        columns |= {"life": lambda each, _: life_text(each), **metrics("mean_current_a")}
        columns |= {} if until_down else metrics("min_battery_j", "min_voltage_v")
    elif can_go_down(scenario) or any(each["uptime"] < 1 for each in results):
        columns |= metrics("uptime", "brownouts", "min_battery_j", "min_voltage_v")
    return columns if radio.absent else columns | metrics("longest_silence_s")


def _metric_text(name: str, figures: Figures, gauge: Gauge) -> str:
    return gauge.lowest_text(figures[name]) if name == "min_battery_j" else METRICS[name].shown(figures[name])


def _texts(
    columns: Columns, figures: Figures | None, scenario: Scenario, settings: Mapping[str, object]
) -> list[str]:
    if not figures:
        return ["failed"] + [""] * (len(columns) - 1)
    gauge = gauge_of(scenario, settings)
    return [text(figures, gauge) for text in columns.values()]
