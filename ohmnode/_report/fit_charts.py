"""Figures of a fit: the model over the log, with their difference, and a few days up close."""

from functools import partial

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ohmnode._report.charts import Chart, legend
from ohmnode._report.shading import mark
from ohmnode._report.style import INK, MUTED, OUTAGE, SERIES, SUN
from ohmnode._report.time_axis import time_axis
from ohmnode.sim.studies.fitting.course import Course
from ohmnode.sim.studies.fitting.result import Fit
from ohmnode.sim.support.arrays import Floats, stretches
from ohmnode.sim.traces.trace import DAY_S

MOST_POINTS = 2500
CLOSE_UP_S = 7 * DAY_S
MODEL = SERIES[0]


def fit_charts(fit: Fit) -> list[Chart]:
    end_s, readings = fit.node.duration_s, fit.readings
    caption = (
        "The model starts at the level that the first reading shows, and is never corrected. Below is the "
        "log less the model."
    )
    charts = [Chart("log", "The model over the log", caption, partial(_draw, fit, 0.0, end_s))]
    if end_s > 3 * CLOSE_UP_S and not readings.is_daily:
        last_s = float(readings.times_s[-1])
        start_s = fit.departures[0].start_s - CLOSE_UP_S / 2 if fit.departures else last_s - CLOSE_UP_S
        start_s = min(max(start_s, 0.0), end_s - CLOSE_UP_S)
        title = "Where the node left its course" if fit.departures else "The last week"
        charts.append(Chart("week", title, "", partial(_draw, fit, start_s, start_s + CLOSE_UP_S)))
    return charts


def _draw(fit: Fit, start_s: float, end_s: float, figure: Figure, narrow: bool) -> None:
    figure.set_figheight(3.6 if narrow else 4.3)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[2.6, 1])
    time, readings = time_axis(fit.node, start_s, end_s), fit.readings
    rows = _shown(readings.times_s, readings.volts, start_s, end_s)
    times_s, volts = readings.times_s[rows], readings.volts[rows]
    size = 2.2 if len(rows) > 400 else 3.5
    (dots,) = top.plot(
        time.at(times_s), volts, ".", color=INK, markersize=size, markeredgewidth=0, alpha=0.7, zorder=2
    )
    bottom.plot(
        time.at(times_s),
        1e3 * (volts - fit.course.at(times_s, readings.is_daily)),
        ".",
        color=INK,
        markersize=size,
        markeredgewidth=0,
    )
    bottom.axhline(0, color=MODEL, linewidth=1)

    def course(each: Course, colour: str, width: float, order: float) -> Artist:
        shown = _shown(each.edges_s, each.volts, start_s - each.edges_s[1], end_s + each.edges_s[1])
        top.plot(time.at(each.edges_s[shown]), each.volts[shown], color=colour, linewidth=width, zorder=order)
        return Line2D([], [], color=colour, linewidth=width)

    entries: list[tuple[Artist, str]] = [
        (Line2D([], [], marker=".", linestyle="", color=dots.get_color()), "the log")
    ]
    entries.append((course(fit.course, MODEL, 1.2, 3), "the fit" if fit.keys else "the model"))
    if fit.keys:
        entries.append((course(fit.course_before, SUN, 0.9, 1.5), "the scenario's values"))
    held = [(float(readings.times_s[readings.fitted]), fit.node.duration_s)] if fit.held_out else []
    down = [tuple(each) for each in fit.course.edges_s[stretches(fit.course.is_down)]]
    for name, spans_s, band, colour, alpha in (
        ("held out", held, (0, 1), MUTED, 0.11),
        ("off course", [each[:2] for each in fit.departures], (0, 1), OUTAGE, 0.2),
        ("no readings", [*fit.silences], (0, 0.05), MUTED, 1.0),
        ("model down", down, (0.95, 0.05), OUTAGE, 1.0),
    ):
        if spans_s := [each for each in spans_s if each[1] > start_s and each[0] < end_s]:
            for axes in (top, bottom) if band == (0, 1) else (top,):
                mark(axes, time, spans_s, band, colour, alpha)
            entries.append((Patch(color=colour, alpha=alpha, linewidth=0), name))
    top.set_ylabel("Voltage (V)")
    bottom.set_ylabel("Error (mV)")
    time.label_axis(bottom, narrow)
    legend(figure, entries, 2 if narrow else 4 if len(entries) != 5 else 5)


def _shown(times_s: Floats, values: Floats, start_s: float, end_s: float) -> np.ndarray:
    """The rows between two times; if they are many, the lowest and the highest of each few."""
    rows = np.flatnonzero((times_s >= start_s) & (times_s <= end_s))
    if len(rows) <= 2 * MOST_POINTS:
        return rows
    groups = np.array_split(rows, MOST_POINTS)
    return np.unique([group[pick(values[group])] for group in groups for pick in (np.argmin, np.argmax)])
