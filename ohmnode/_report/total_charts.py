"""Figures of a run's totals: the scores, and where the energy went."""

from functools import partial
from itertools import cycle

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ohmnode._report.charts import Chart, label, legend, metric_unit, unit_for
from ohmnode._report.comparison import Comparison
from ohmnode._report.style import INK, MUTED
from ohmnode._report.wording import IN_SAMPLE, score_meaning
from ohmnode.node.ledger import ENERGY_USES
from ohmnode.sim.results.life import has_harvest
from ohmnode.sim.results.metrics import energy_uses_j, score_text, span_text, uptime_text
from ohmnode.sim.results.result import Result
from ohmnode.sim.results.verdict import share_of_offline
from ohmnode.sim.support.arrays import Floats

PALETTE = "#332288", "#88CCEE", "#117733", "#DDCC77", "#CC6677", "#AA4499", "#882255", "#44AA99", "#999933"
ENERGY_COLOURS = dict(zip((name for use, name in ENERGY_USES.items() if use != "spilled"), cycle(PALETTE)))
ENERGY_COLOURS["spilled"] = "#d5d9e0"  # pale, as nothing used it
LOAD_COLOURS = "#E69F00", "#0072B2", "#8c6d46", "#f2b8c6", "#000000", "#b5d98a"
BAR = 0.4  # of a row; its name stands above it, where any length fits


def scores_chart(comparison: Comparison) -> Chart | None:
    if len(comparison.results) < 2 or not any(result.score for result in comparison.results.values()):
        return None
    if comparison.scenario.until_down or comparison.scenario.plant.radio.absent:
        return None  # the table of lives or uptimes says more
    scenario, has_offline = comparison.scenario, "offline" in comparison.results
    caption = "The score is the mean rate."
    if scenario.plant.radio.has_packets:
        caption = score_meaning(scenario)
    if has_offline:
        caption += " The dashed line is `offline`, the best plan that knows the whole future."
    if any(result.score_ci95 for result in comparison.results.values()):
        caption += f" Whiskers are 95% intervals over {scenario.runs:,} runs."
    title = "Policies against the offline plan" if has_offline else "Scores"
    return Chart("scores", title, caption, partial(_draw_scores, comparison))


def _draw_scores(comparison: Comparison, figure: Figure, narrow: bool) -> None:
    results = comparison.results
    figure.set_figheight(0.6 + 0.47 * len(results))
    axes = figure.subplots()
    largest = max(result.score + result.score_ci95 for result in results.values())
    unit, title = metric_unit("score", comparison.scenario.score_unit, largest)
    for row, (name, result) in enumerate(sorted(results.items(), key=lambda pair: -pair[1].score)):
        whisker = result.score_ci95 / unit.size or None
        colour = comparison.line_styles[name].color
        axes.barh(row, result.score / unit.size, BAR, color=colour, xerr=whisker, ecolor=MUTED, capsize=3)
        marked = label(name, 14 if narrow else 48) + "*" * result.in_sample
        named = axes.text(0, row - BAR * 0.75, marked, weight="bold")
        axes.annotate(
            _score_note(comparison, result, narrow),
            (1, 0),
            (6, 0),
            xycoords=named,
            textcoords="offset points",
            va="bottom",
            color=MUTED,
        ).set_in_layout(False)
    entries = []
    if "offline" in results:
        line = axes.axvline(results["offline"].score / unit.size, color=INK, linestyle="--", linewidth=1)
        entries.append((line, "offline, which knows the future"))
    if any(result.in_sample for result in results.values()):
        entries.append((Line2D([], [], linestyle=""), IN_SAMPLE))
    if entries:
        legend(figure, entries, 1 if narrow else 2)
    axes.set(xlim=(0, 1.03 * largest / unit.size or 1), ylim=(len(results) - 0.6, -0.7), yticks=[])
    axes.set_xlabel(title)
    axes.spines["left"].set_visible(False)
    axes.grid(False)


def _score_note(comparison: Comparison, result: Result, narrow: bool) -> str:
    share = share_of_offline(result, comparison.results)
    notes = [] if narrow and share is not None else [score_text(result.score, result.score_unit)]
    if share is not None and result.policy != "offline":
        notes.append(f"{share:.1%}" if narrow else f"{share:.1%} of offline")
    if result.failure and result.failure.cause == "drained":
        notes.append(f"lasts {span_text(result.failure.time_s)}")
    elif result.uptime < 1:
        notes.append(f"up {uptime_text(result.uptime)}" + ("" if narrow else " of the time"))
    return " · ".join(notes)


def energy_chart(comparison: Comparison) -> Chart | None:
    if not any(_uses_j(result).any() for result in comparison.results.values()):
        return None
    harvest = "the harvest, and " if has_harvest(comparison.scenario) else ""
    caption = f"A bar is {harvest}whatever the battery held at the start and not at the end."
    return Chart("energy", "Where the energy went", caption, partial(_draw_energy, comparison))


def _uses_j(result: Result) -> Floats:
    return np.maximum(list(energy_uses_j(result).values()), 0.0)


def _draw_energy(comparison: Comparison, figure: Figure, narrow: bool) -> None:
    results = comparison.results
    figure.set_figheight(0.6 + 0.5 * len(results))
    axes = figure.subplots()
    uses_j = np.array([_uses_j(result) for result in results.values()])
    largest_j = uses_j.sum(axis=1).max()
    unit = unit_for(largest_j, "J")
    widths = uses_j / unit.size
    lefts = np.cumsum(widths, axis=1) - widths
    entries, spare_colours = [], cycle(LOAD_COLOURS)
    for column, use in enumerate(energy_uses_j(results[comparison.best])):
        if uses_j[:, column].max() > 1e-9 * largest_j:
            rows, colour = range(len(results)), ENERGY_COLOURS.get(use) or next(spare_colours)
            axes.barh(rows, widths[:, column], 0.46, lefts[:, column], color=colour, ec="white", lw=0.5)
            entries.append((Patch(color=colour), label(use, 20)))
    for row, name in enumerate(results):
        axes.text(0, row - 0.33, label(name, 28 if narrow else 60), weight="bold")
    axes.set(xlim=(0, 1.01 * largest_j / unit.size), ylim=(len(results) - 0.6, -0.7), yticks=[])
    axes.set_xlabel(unit.of("Energy"))
    axes.spines["left"].set_visible(False)
    axes.grid(False)
    legend(figure, entries, 2 if narrow else 5)
