"""Figures of the first run over time: the battery, and the days and hours."""

import math
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure

from ohmnode._report.charts import Chart, label, legend, unit_for
from ohmnode._report.close_up import FEW_FRAMES
from ohmnode._report.comparison import Comparison
from ohmnode._report.history import History
from ohmnode._report.level_axis import add_volts
from ohmnode._report.shading import (
    SERVICE_SHADES,
    Extent,
    cells,
    down_colour,
    mark_outages,
    outage_cells,
    outage_key,
    service_scale,
    shade_key,
)
from ohmnode._report.time_axis import time_axis
from ohmnode.mpy_port.model.observation import DAY_S
from ohmnode.sim.inputs.weather import Weather
from ohmnode.sim.results.gauge import gauge_of
from ohmnode.sim.results.metrics import span_text, uptime_text
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.support.formatting import human_duration

HOUR_S = 3600.0
MAX_COLUMNS = 366
HARVEST_SHADES = LinearSegmentedColormap.from_list("harvest", ["#faf8f0", "#f3dc7a", "#b39418", "#4a3d08"])


def battery_chart(comparison: Comparison) -> Chart | None:
    scenario = comparison.scenario
    if scenario.frames <= FEW_FRAMES or not scenario.plant.storage.capacity_j:
        return None
    span = "year" if 360 * DAY_S <= scenario.duration_s <= 370 * DAY_S else "run"
    storage = scenario.plant.storage
    aged = " less what has faded" if storage.faded or storage.fade_per_s else ""
    volts = ", and its voltage at rest" if storage.voltage_varies else ""
    caption = (
        f"The charge, as a share of {gauge_of(scenario).capacity_text}{aged}{volts}. The line follows "
        f"the lowest level in each {human_duration(_slot_s(scenario))}, and the band reaches up to the "
        f"highest.{comparison.first_run_note}"
    )
    return Chart("battery", f"The battery through the {span}", caption, partial(_draw_battery, comparison))


def _slot_s(scenario: Scenario) -> float:
    """Whole days in a long run, as any other slot would alias with the daily cycle."""
    frame_s = scenario.plant.frame_s
    if scenario.duration_s >= 90 * DAY_S:
        return max(_column_days(scenario) * DAY_S, frame_s)
    return math.ceil(scenario.frames / MAX_COLUMNS) * frame_s


def _draw_battery(comparison: Comparison, figure: Figure, narrow: bool) -> None:
    scenario = comparison.scenario
    figure.set_figheight(0.6 + (1.0 if len(comparison.results) > 2 else 1.6) * len(comparison.results))
    rows = figure.subplots(len(comparison.results), sharex=True, squeeze=False)[:, 0]
    time = time_axis(scenario, 0.0, scenario.duration_s)
    slots, gauge = scenario.duration_s / _slot_s(scenario), gauge_of(scenario)
    for axes, (name, whole) in zip(rows, comparison.histories.items(), strict=True):
        history = whole.excerpt(0.0, scenario.duration_s, math.ceil(slots))
        times, colour = time.at(history.edges_s), comparison.line_styles[name].color
        lowest, highest = (
            100 * gauge.shares(np.append(levels_j, levels_j[-1]))
            for levels_j in (history.lowest_j, history.highest_j)
        )
        axes.fill_between(times, lowest, highest, color=colour, alpha=0.25, linewidth=0)
        axes.plot(times, lowest, color=colour, linewidth=1.1)
        mark_outages(axes, time, history)
        axes.set(ylim=(-16, 104), yticks=[0, 50, 100])
        add_volts(axes, scenario.plant.storage)
        axes.set_title(label(name, 16 if narrow else 60), pad=3)
        down = float(whole.means(whole.down, whole.edges_s[[0, -1]])[0])
        if down:
            note = f"up {uptime_text(1 - down)}"
            if whole.ran_out or scenario.until_down:
                note = f"lasts {span_text(comparison.results[name].first_brownout_s or 0.0)}"
            axes.set_title(note, loc="right", pad=3, weight="normal", color=down_colour(whole))
    figure.supylabel("Battery (%)", fontsize="medium", color=rows[0].yaxis.label.get_color())
    time.label_axis(rows[-1], narrow)
    if entries := outage_key(comparison.histories):
        legend(figure, entries, 2)


def days_chart(comparison: Comparison) -> Chart | None:
    scenario = comparison.scenario
    has_days = isinstance(scenario.harvest, Weather) and scenario.duration_s >= 3 * DAY_S
    if not has_days or scenario.plant.frame_s > 6 * HOUR_S:
        return None
    days = _column_days(scenario)
    caption = "A column is a day" if days == 1 else f"A column is the mean of {days} days"
    caption += ", on the node's clock."
    if not scenario.plant.radio.absent:
        caption += " The harvest is at the top, then what each policy delivered."
    caption += comparison.first_run_note
    return Chart("days", "Day by hour", caption, partial(_draw_days, comparison))


def _midnight_s(scenario: Scenario) -> float:
    """The last midnight at or before the run's start."""
    return -(scenario.harvest.start_of_day_s % DAY_S) if isinstance(scenario.harvest, Weather) else 0.0


def _column_days(scenario: Scenario) -> int:
    return math.ceil(scenario.duration_s / DAY_S / MAX_COLUMNS)


def by_day_and_hour(scenario: Scenario, history: History, values: Floats) -> Floats:
    """A row for each hour and a column for each day, or each few days; NaN outside the run."""
    days, midnight_s = _column_days(scenario), _midnight_s(scenario)
    columns = math.ceil((scenario.duration_s - midnight_s) / DAY_S / days)
    cuts_s = midnight_s + HOUR_S * np.arange(columns * days * 24 + 1)
    hours = np.ma.masked_invalid(history.means(values, cuts_s)).reshape(columns, days, 24)
    return np.asarray(hours.mean(axis=1).filled(np.nan).T)


def _draw_days(comparison: Comparison, figure: Figure, narrow: bool) -> None:
    scenario, histories = comparison.scenario, comparison.histories
    senders = 0 if scenario.plant.radio.absent else len(histories)
    figure.set_figheight(1.0 + 0.8 * narrow + (1.0 if senders > 2 else 1.4) * (senders + 1))
    top, *rows = figure.subplots(senders + 1, sharex=True, squeeze=False)[:, 0]
    time = time_axis(scenario, 0.0, scenario.duration_s)
    best = histories[comparison.best]
    harvest_w = by_day_and_hour(scenario, best, best.harvest_w)
    span_s = harvest_w.shape[1] * _column_days(scenario) * DAY_S
    left, right = time.at(_midnight_s(scenario) + np.array([0.0, span_s]))
    extent = (left, right, 0.0, 24.0)

    unit = unit_for(np.nanmax(harvest_w), "W")
    scale = Normalize(0, np.nanmax(harvest_w) / unit.size or 1)
    shade_key(
        figure,
        cells(top, harvest_w / unit.size, extent, HARVEST_SHADES, scale),
        [top],
        unit.of("Harvest"),
        narrow,
    )
    top.set_title("harvest", pad=3)

    if rows:
        _draw_services(comparison, figure, rows, extent, narrow)
    else:
        outage_cells(top, by_day_and_hour(scenario, best, best.down), extent, down_colour(best))
    for axes in (top, *rows):
        axes.set(ylim=(0, 24), yticks=[0, 12, 24])
    figure.supylabel("Hour of the day", fontsize="medium", color=top.yaxis.label.get_color())
    time.label_axis([top, *rows][-1], narrow)
    if entries := outage_key(comparison.histories):
        legend(figure, entries, 2)


def _draw_services(
    comparison: Comparison, figure: Figure, rows: list[Axes], extent: Extent, narrow: bool
) -> None:
    scenario, histories = comparison.scenario, comparison.histories
    services = {name: by_day_and_hour(scenario, each, each.service) for name, each in histories.items()}
    unit, scale = service_scale(scenario.plant, np.array(list(services.values())))
    for axes, (name, history) in zip(rows, histories.items(), strict=True):
        image = cells(axes, services[name] / unit.size, extent, SERVICE_SHADES, scale)
        outage_cells(axes, by_day_and_hour(scenario, history, history.down), extent, down_colour(history))
        axes.set_title(label(name, 26 if narrow else 60), pad=3)
    shade_key(figure, image, rows, unit.of("Delivered"), narrow)
