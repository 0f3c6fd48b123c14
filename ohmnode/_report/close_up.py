"""A close-up figure of the worst stretch of the first run."""

import math
from functools import partial

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ohmnode._report.charts import Chart, label, legend, unit_for
from ohmnode._report.comparison import Comparison
from ohmnode._report.history import History
from ohmnode._report.level_axis import add_volts
from ohmnode._report.shading import (
    SERVICE_SHADES,
    cells,
    down_colour,
    mark,
    mark_outages,
    outage_cells,
    outage_key,
    service_scale,
    shade_key,
)
from ohmnode._report.style import SUN
from ohmnode._report.time_axis import TimeAxis, time_axis
from ohmnode.mpy_port.model.observation import DAY_S
from ohmnode.sim.results.gauge import gauge_of
from ohmnode.sim.results.life import has_harvest, has_life
from ohmnode.sim.results.verdict import when
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.formatting import human_duration

STRETCHES_S = {"week": 7 * DAY_S, "day": DAY_S, "hour": 3600.0, "minute": 60.0}
FEW_FRAMES = 100  # so few that the close-up shows them all
MAX_SLOTS = 336
FROST, HEAT = "#d9ebf7", "#f6dfe8"


def close_up_chart(comparison: Comparison) -> Chart:
    scenario = comparison.scenario
    if scenario.frames <= FEW_FRAMES:
        title, start_s, end_s = "Frame by frame", 0.0, scenario.duration_s
        caption = "The whole run, with the battery as it is between frames."
    else:
        name, length_s = _stretch(scenario)
        best = comparison.results[comparison.best]
        if has_life(scenario):
            end_s = min(
                (best.failure.time_s if best.failure else math.inf) + length_s / 7, scenario.duration_s
            )
            title, start_s = f"The last {name}", max(end_s - length_s, 0.0)
            caption = f"The end of the {'life' if best.failure else 'run'} with `{comparison.best}`."
        else:
            start_s = comparison.histories[comparison.best].worst_start_s(length_s)
            title, end_s = f"The worst {name}", min(start_s + length_s, scenario.duration_s)
            then = "stored" if scenario.plant.radio.absent else "delivered"
            caption = f"Where `{comparison.best}` did worst, by its time down and then by what it {then}."
        caption += f" It begins {when(scenario, start_s)}."
    shown = comparison.histories[comparison.best].excerpt(start_s, end_s, 1)
    if has_harvest(scenario) and not shown.harvest_w.any():
        caption += " Nothing is harvested."
    draw = partial(_draw_close_up, comparison, time_axis(scenario, start_s, end_s))
    return Chart("worst", title, caption + comparison.first_run_note, draw)


def _stretch(scenario: Scenario) -> tuple[str, float]:
    for name, length_s in STRETCHES_S.items():
        if 7 * scenario.plant.frame_s <= length_s <= scenario.duration_s / 2:
            return name, length_s
    length_s = scenario.frames // 4 * scenario.plant.frame_s
    return human_duration(length_s), length_s


def _draw_close_up(comparison: Comparison, time: TimeAxis, figure: Figure, narrow: bool) -> None:
    histories = {
        name: each.excerpt(time.start_s, time.end_s, MAX_SLOTS) for name, each in comparison.histories.items()
    }
    best, alone = histories[comparison.best], len(histories) == 1
    sends, stores = (
        not comparison.scenario.plant.radio.absent,
        any(each.level_j.any() for each in histories.values()),
    )
    stops_charging = (best.frost + best.heat).any() and not has_life(comparison.scenario)
    heights_in = {
        "harvest": 1.0 * (best.harvest_w.any() or stops_charging),
        "level": 1.7 * (stores or not sends),
        "service": sends * (1.0 if alone else 0.3 + 0.23 * len(histories)),
    }
    drawn = {name: height_in for name, height_in in heights_in.items() if height_in}
    figure.set_figheight(sum(drawn.values()) + 0.3 * len(drawn) + 0.5 + 0.6 * (narrow and not alone))
    rows = figure.subplots(len(drawn), sharex=True, height_ratios=list(drawn.values()), squeeze=False)[:, 0]
    panels = dict(zip(drawn, rows, strict=True))

    lines = _level_panel(panels["level"], time, comparison, histories) if "level" in panels else []
    frost = _harvest_panel(panels["harvest"], time, best) if "harvest" in panels else []
    if not sends:
        mark_outages(rows[-1], time, best)
    elif alone:
        _lone_service_panel(rows[-1], time, comparison, best)
    else:
        _service_panel(figure, rows[-1], time, comparison, histories, narrow)
    time.label_axis(rows[-1], narrow)
    if entries := [*([] if alone else lines), *frost, *outage_key(histories)]:
        legend(figure, entries, 2 if narrow else 5)


def _harvest_panel(axes: Axes, time: TimeAxis, history: History) -> list[tuple[Artist, str]]:
    unit = unit_for(history.harvest_w.max(), "W")
    axes.stairs(history.harvest_w / unit.size, time.at(history.edges_s), fill=True, color=SUN, alpha=0.8)
    stops = (history.frost, FROST, "too cold to charge"), (history.heat, HEAT, "too hot to charge")
    for shares, colour, _ in stops:
        mark(axes, time, history.spans_s(shares), (0, 1), color=colour, alpha=1.0)
    axes.set_ylim(0, 1.05 * history.harvest_w.max() / unit.size or 1)
    axes.set_title(unit.of("Harvest"), pad=4)
    return [(Patch(color=colour), name) for shares, colour, name in stops if shares.any()]


def _level_panel(
    axes: Axes, time: TimeAxis, comparison: Comparison, histories: dict[str, History]
) -> list[tuple[Artist, str]]:
    entries: list[tuple[Artist, str]] = []
    gauge = gauge_of(comparison.scenario)
    for order, (name, history) in enumerate(histories.items()):
        every = max(len(history.level_j) // 7, 1)
        (line,) = axes.plot(
            time.at(history.edges_s),
            100 * gauge.shares(history.level_j),
            **comparison.line_styles[name]._asdict(),
            markevery=(order * every // len(histories), every),
            linewidth=2.0 if name == comparison.best else 1.1,
            markersize=4,
        )
        entries.append((line, label(name, 16)))
    top = min(1.08 * axes.get_ylim()[1], 104)  # the axis starts at 0, so a flat line needs room above it
    axes.set_ylim(-0.04 * top, top)
    add_volts(axes, gauge.storage)
    axes.set_title("Battery (%)", pad=4)
    return entries


def _service_panel(
    figure: Figure,
    axes: Axes,
    time: TimeAxis,
    comparison: Comparison,
    histories: dict[str, History],
    narrow: bool,
) -> None:
    services = np.array([history.service for history in histories.values()])
    unit, scale = service_scale(comparison.scenario.plant, services)
    edges_s = histories[comparison.best].edges_s
    left, right = time.at([edges_s[0], edges_s[0] + (edges_s[1] - edges_s[0]) * services.shape[1]])
    extent = (left, right, -0.5, len(histories) - 0.5)
    image = cells(axes, services / unit.size, extent, SERVICE_SHADES, scale)
    down = np.array([history.down for history in histories.values()])
    outage_cells(axes, down, extent, down_colour(*histories.values()))
    axes.hlines(np.arange(len(histories) - 1) + 0.5, left, right, color="white", linewidth=2.5)
    axes.set_yticks(range(len(histories)), [label(name, 11 if narrow else 16) for name in histories])
    axes.set_ylim(extent[3], extent[2])
    axes.tick_params(axis="y", length=0)
    axes.set_title("Delivered", pad=4)
    shade_key(figure, image, [axes], unit.name, narrow)


def _lone_service_panel(axes: Axes, time: TimeAxis, comparison: Comparison, history: History) -> None:
    unit, _ = service_scale(comparison.scenario.plant, history.service)
    colour = comparison.line_styles[comparison.best].color
    axes.stairs(history.service / unit.size, time.at(history.edges_s), fill=True, color=colour, alpha=0.8)
    mark_outages(axes, time, history)
    top = 1.05 * history.service.max() / unit.size or 1
    axes.set_ylim(-0.11 * top * history.down.any(), top)
    axes.set_title(unit.of("Delivered"), pad=4)
