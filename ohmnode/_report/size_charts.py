"""Figures of a sizing: each requirement against the key, or the frontier of two keys."""

from collections.abc import Sequence
from functools import partial
from typing import Any, Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ohmnode._report.charts import Chart, Unit, key_axis, legend, metric_unit
from ohmnode._report.style import INK, MUTED, OUTAGE, SERIES
from ohmnode.sim.studies.sizing.sizing import Sizing, Step

NEAR = 4.0
GOOD = SERIES[0]
MARKS: dict[bool, dict[str, Any]] = {
    True: {"color": GOOD, "marker": "o", "linestyle": "", "markersize": 5},
    False: {"color": OUTAGE, "marker": "x", "linestyle": "", "markersize": 5, "markeredgewidth": 1.5},
}
LIMIT: dict[str, Any] = {"color": INK, "linestyle": "--", "linewidth": 1}
ANSWER: dict[str, Any] = {"color": GOOD, "linewidth": 1.6}


def size_charts(sizing: Sizing) -> list[Chart]:
    if len(sizing.keys) == 1:
        caption = f"Each mark is a run, with `{sizing.policy}` planned afresh for that size."
        return [Chart("search", f"The search for {sizing.keys[0]}", caption, partial(_draw_search, sizing))]
    title, caption = "The pairs tried", "None meets the requirements."
    if sizing.found:
        title, caption = "The frontier", "Each point on the line meets the requirements."
        caption += " So should any pair in the shaded part." if sizing.monotone else ""
    return [Chart("frontier", title, caption, partial(_draw_frontier, sizing))]


def _key_axis(
    sizing: Sizing, axes: Axes, along: Literal["x", "y"], key: str, values: Sequence[float]
) -> Unit:
    """In the unit in which the key is printed. The `Unit` that it returns is for SI values."""
    name, size = sizing.notations[key]
    unit = key_axis(axes, along, key, name, [value / size for value in values])
    return Unit(unit.size * size, unit.name)


def _mark_key(steps: Sequence[Step]) -> list[tuple[Artist, str]]:
    names = {True: "meets all", False: "falls short"}
    seen = {step.met for step in steps}
    return [(Line2D([], [], **MARKS[met]), name) for met, name in names.items() if met in seen]


def _draw_search(sizing: Sizing, figure: Figure, narrow: bool) -> None:
    (key,) = sizing.keys
    count = len(sizing.requirements)
    figure.set_figheight(0.9 + 1.8 * count)
    rows = figure.subplots(count, sharex=True, squeeze=False)[:, 0]
    tried = sorted((step for step in sizing.steps if step.figures), key=lambda step: step.values[key])
    values = [step.values[key] for step in tried]
    across = _key_axis(sizing, rows[-1], "x", key, values)
    xs, met = np.array(values) / across.size, np.array([step.met for step in tried])
    columns = np.array([step.measured for step in tried], np.float64).T
    for axes, requirement, measured in zip(rows, sizing.requirements, columns, strict=True):
        largest = np.abs(measured[np.isfinite(measured)]).max(initial=abs(requirement.bound))
        unit, title = metric_unit(requirement.metric, sizing.result.score_unit, largest)
        axes.plot(xs, measured / unit.size, color=MUTED, linewidth=0.7)
        for which, mark in MARKS.items():
            axes.plot(xs[met == which], measured[met == which] / unit.size, **mark)
        axes.axhline(requirement.bound / unit.size, **LIMIT)
        if sizing.value is not None:
            axes.axvline(sizing.shown.values[key] / across.size, **ANSWER)
        axes.set_title(title)
    lines = [(Line2D([], [], **LIMIT), "required"), (Line2D([], [], **ANSWER), "the answer")]
    legend(figure, [*_mark_key(sizing.steps), *lines[: 1 + sizing.found]], 2 if narrow else 4)


def _draw_frontier(sizing: Sizing, figure: Figure, narrow: bool) -> None:
    figure.set_figheight(3.2 if narrow else 4.0)
    axes = figure.subplots()
    steps = [step for step in sizing.steps if step.figures and _is_near(sizing, step)]
    first, second = sizing.keys
    across = _key_axis(sizing, axes, "x", first, [step.values[first] for step in steps])
    up = _key_axis(sizing, axes, "y", second, [step.values[second] for step in steps])

    def places(chosen: Sequence[Step]) -> tuple[list[float], list[float]]:
        xs = [step.values[first] / across.size for step in chosen]
        return xs, [step.values[second] / up.size for step in chosen]

    for met, mark in MARKS.items():
        axes.plot(*places([step for step in steps if step.met == met]), **mark, alpha=0.6)
    entries = _mark_key(steps)
    if sizing.found:
        xs, ys = places(sizing.answers)
        (line,) = axes.plot(xs, ys, color=INK, marker="D", markersize=5.5, drawstyle="steps-post")
        entries.append((line, "frontier"))
        right, top = axes.get_xlim()[1], axes.get_ylim()[1]
        axes.set_autoscale_on(False)
        if sizing.monotone:
            axes.fill_between(
                [*xs, right], [*ys, ys[-1]], top, step="post", color=GOOD, alpha=0.1, linewidth=0
            )
    legend(figure, entries, 2 if narrow else 3)


def _is_near(sizing: Sizing, step: Step) -> bool:
    """The search starts far out, and those steps would squeeze the frontier flat."""
    for key, value in step.values.items():
        frontier = [pair[key] for pair in sizing.frontier]
        if frontier and min(frontier) > 0 and not min(frontier) / NEAR <= value <= max(frontier) * NEAR:
            return False
    return True
