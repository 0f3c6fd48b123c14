"""The tables of a sweep, a sizing and a board, and the arguments that repeat a study."""

import json
from collections.abc import Mapping
from typing import Any

from ohmnode._report.template import Section
from ohmnode._report.wording import Table, headline_figures, table_of
from ohmnode.sim.results.gauge import gauge_of
from ohmnode.sim.results.life import are_lives, has_life
from ohmnode.sim.results.metrics import gap_text
from ohmnode.sim.results.result import Figures, Result
from ohmnode.sim.studies.sizing.sizing import Sizing, Step
from ohmnode.sim.studies.sweep.result import Axis, Cell, Sweep
from ohmnode.sim.support.formatting import human

MAX_ROWS = 60
MAX_FAILURES = 10
MAX_LISTED_VALUES = 2000


def finished_cells(sweep: Sweep) -> Section:
    finished = [(cell, cell.figures) for cell in sweep.cells if cell.figures]
    title, caption = "Every cell", ""
    scenario, lives = sweep.scenario, are_lives(sweep.scenario, (figures for _, figures in finished))
    if len(finished) > MAX_ROWS and not sweep.has_scores:
        title, finished = "The first cells", finished[:MAX_ROWS]
        caption = f"The first {MAX_ROWS} of {len(sweep.cells):,}. `--out FILE.csv` has them all."
    elif len(finished) > MAX_ROWS:
        title = "The best cells"
        caption = (
            f"The {MAX_ROWS} with the highest scores, of {len(finished):,}. `--out FILE.csv` has them all."
        )
        finished = sorted(finished, key=lambda pair: -pair[1]["score"])[:MAX_ROWS]
    rows = [
        _place(sweep, cell)
        | headline_figures(figures, scenario, gauge_of(scenario, sweep.settings(cell)), lives)
        | _gaps(sweep, figures)
        for cell, figures in finished
    ]
    return Section("cells", title, caption, table=table_of(rows, len(sweep.axes) + 1))


def _gaps(sweep: Sweep, figures: Figures) -> dict[str, str]:
    if not sweep.has_scores or len(sweep.policies) < 2:
        return {}
    share = figures.get("share_of_offline")
    return {f"Gap to {sweep.baseline}": gap_text(figures)} | (
        {} if share is None else {"Of offline": f"{share:.1%}"}
    )


def failed_cells(sweep: Sweep) -> Section:
    failed = sweep.failed
    items = [f"{sweep.label(cell)}: {cell.error}" for cell in failed[:MAX_FAILURES]]
    caption = f"The first {MAX_FAILURES} of {len(failed):,}." if len(failed) > MAX_FAILURES else ""
    return Section("failed", "Cells that failed", caption, items=items)


def _place(sweep: Sweep, cell: Cell) -> dict[str, str]:
    return {key: str(setting) for key, setting in sweep.settings(cell).items()} | {"Policy": cell.policy}


def vary_text(axis: Axis) -> str:
    texts = [each if isinstance(each, str) else json.dumps(each) for each in axis.settings]
    if len(texts) > MAX_LISTED_VALUES:
        texts = [*texts[:3], f"... {len(texts):,} values in all ...", texts[-1]]
    return f"{axis.key}={(';' if any(',' in text for text in texts) else ',').join(texts)}"


def sizes(sizing: Sizing) -> Section:
    """The frontier, if there is one; else what was tried."""
    is_frontier = len(sizing.keys) > 1 and sizing.found
    tried = [step for step in (sizing.answers if is_frontier else sizing.steps) if step.figures]
    tried.sort(key=lambda step: list(step.values.values()))
    rows = [_size_row(sizing, step, judged=not is_frontier) for step in tried]
    chosen = tried.index(sizing.shown) if sizing.shown in tried else None
    table = table_of(rows, len(sizing.keys) + (not is_frontier), chosen)
    if is_frontier:
        return Section("sizes", "Pairs on the frontier", table=table)
    errors = [step.error for step in sizing.steps if step.error]
    caption = (
        f"Left out are {len(errors)} that the scenario cannot take, such as: {errors[-1]}" if errors else ""
    )
    return Section("sizes", "The sizes tried", caption, table=table)


def _size_row(sizing: Sizing, step: Step, judged: bool) -> dict[str, str]:
    row = {key: sizing.described(key, value) for key, value in step.values.items()}
    if judged:
        row["Meets"] = "yes" if step.met else "no"
    if step.figures:
        scenario = sizing.result.scenario
        row |= headline_figures(
            step.figures, scenario, gauge_of(scenario, sizing.settings(step)), has_life(scenario)
        )
    return row | ({"Worst run" if judged else "Set by": step.year} if step.year else {})


def size_arguments(sizing: Sizing) -> list[str]:
    arguments = []
    for key in sizing.keys:
        arguments += ["--find", key, "--between", *(sizing.text(key, end) for end in sizing.between[key])]
    for requirement in sizing.requirements:
        arguments += ["--require", requirement.text]
    return [*arguments, "--policy", sizing.policy]


def board(answer: Mapping[str, Any], result: Result) -> Section:
    counts = {name: answer[name] for name in ("frames", "mismatches", "retries", "resets")}
    rows = [
        [name.replace("_", " ").capitalize(), f"{value:,}" if isinstance(value, int) else str(value)]
        for name, value in (answer["board"] | counts).items()
        if value is not None
    ]
    for name, title in (("median", "Median decision"), ("max", "Slowest decision")):
        if (seconds := answer["decision_s"][name]) is not None:
            rows.append([title, human(seconds, "s")])
    if desktop_score := answer.get("desktop_score"):
        rows.append(["Score", f"{result.score / desktop_score:.3%} of the desktop's"])
    return Section("board", "The board", table=Table([], rows, 2))
