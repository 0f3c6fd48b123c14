"""Figures of a risk study: each winter's store, the ranking of the tolerances, and what each year needs."""

from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ohmnode._report.charts import Chart, label, legend, unit_for
from ohmnode._report.level_axis import add_volts
from ohmnode._report.style import INK, OUTAGE, SERIES
from ohmnode._report.time_axis import time_axis
from ohmnode.node.state_of_charge import share_at
from ohmnode.node.storage import cutoff_level_j
from ohmnode.sim.results.gauge import gauge_of
from ohmnode.sim.studies.risk.result import Risk
from ohmnode.sim.studies.risk.sizing import RiskSizing

LASTS = SERIES[0]


def winters_chart(risk: Risk) -> Chart | None:
    if not risk.scenario.plant.storage.capacity_j:
        return None
    own = ", for the scenario's own node" * (risk.nodes > 1)
    caption = (
        "A line is a year: the lowest charge of each day, as a share of "
        f"{gauge_of(risk.scenario).capacity_text}{own}."
    )
    return Chart("winters", "The store through each winter", caption, partial(_draw_winters, risk))


def _draw_winters(risk: Risk, figure: Figure, narrow: bool) -> None:
    figure.set_figheight(2.8 if narrow else 3.6)
    axes, scenario = figure.subplots(), risk.worst.scenario
    time = replace(time_axis(scenario, 0.0, scenario.duration_s), has_years=False)
    entries: dict[str, Artist] = {}
    for year in sorted(risk.by_year, key=lambda each: (each is risk.worst, each.failed)):
        is_worst, colour = year is risk.worst, OUTAGE if year.failed else LASTS
        times = time.at((np.arange(len(year.store)) + 0.5) / len(year.store) * scenario.duration_s)
        (line,) = axes.plot(
            times,
            100 * np.array(year.store),
            color=INK if is_worst else colour,
            linewidth=1.9 if is_worst else 0.9,
            alpha=1.0 if is_worst else 0.65,
            linestyle="--" if year.failed and not is_worst else "-",
        )
        entries[f"the worst, {label(year.name)}" if is_worst else "fails" if year.failed else "lasts"] = line
        if (first_s := year.result["first_brownout_s"]) is not None:
            (entries["first brown-out"],) = axes.plot(time.at(first_s), -6, "^", color=OUTAGE, clip_on=False)
    storage = scenario.plant.storage
    if (cutoff := share_at(storage, cutoff_level_j(storage))) > 0.01:
        entries["cutoff"] = axes.axhline(100 * cutoff, color=INK, linestyle=":", linewidth=1)
    axes.set(ylim=(-10, 104), yticks=[0, 25, 50, 75, 100], ylabel="Store (%)")
    add_volts(axes, scenario.plant.storage)
    time.label_axis(axes, narrow)
    legend(figure, [(line, name) for name, line in entries.items()], 2 if narrow else 4)


def ranking_chart(risk: Risk) -> Chart | None:
    caption = (
        "The share of the difference between nodes that each tolerance explains: measure the top one first. "
        "The table gives the risk among the nodes in each half of its range."
    )
    return (
        Chart("ranking", "What matters most", caption, partial(_draw_ranking, risk)) if risk.effects else None
    )


def _draw_ranking(risk: Risk, figure: Figure, narrow: bool) -> None:
    figure.set_figheight(0.7 + 0.36 * len(risk.effects))
    axes, places = figure.subplots(), range(len(risk.effects))
    bars = axes.barh(places, [100 * each.sensitivity for each in risk.effects], 0.6, color=LASTS)
    worse = [
        f"{'more' if each.more_is_worse else 'less'} is worse" * (each.sensitivity >= 0.02)
        for each in risk.effects
    ]
    for bar, text in zip(bars, worse, strict=True):
        is_long, y = bar.get_width() > 50, bar.get_y() + bar.get_height() / 2
        place = {"ha": "right", "color": "white"} if is_long else {"ha": "left", "color": INK}
        axes.text(bar.get_width() + (-2 if is_long else 2), y, text, place, va="center")
    axes.set_yticks(places, [label(each.span.key, 18 if narrow else 40) for each in risk.effects])
    axes.set(xlim=(0, 100), ylim=(len(places) - 0.5, -0.5), xlabel="Explains (%)")
    axes.grid(axis="y", visible=False)


def needs_chart(sizing: RiskSizing) -> Chart:
    own = ", for the scenario's own node" * (sizing.there.nodes > 1)
    caption = f"The least that meets the requirements in each year{own}."
    return Chart("needs", "What each year needs", caption, partial(_draw_needs, sizing))


def _draw_needs(sizing: RiskSizing, figure: Figure, narrow: bool) -> None:
    years, (name, size) = sizing.there.by_year, sizing.notation
    figure.set_figheight(0.8 + 0.22 * len(years))
    axes, needs = figure.subplots(), np.array([need or sizing.between[1] for need in sizing.needs]) / size
    answer = (sizing.value or 0.0) / size
    unit = unit_for(max(needs.max(), answer), name)
    is_over = [need is None or need > (sizing.value or np.inf) for need in sizing.needs]
    axes.barh(
        range(len(years)), needs / unit.size, 0.7, color=[OUTAGE if each else LASTS for each in is_over]
    )
    axes.set_yticks(range(len(years)), [label(year.name) for year in years])
    axes.set(ylim=(len(years) - 0.5, -0.5), xlabel=unit.of(label(sizing.key)))
    axes.grid(axis="y", visible=False)
    entries: list[tuple[Artist, str]] = [(Patch(color=OUTAGE), "needs more")] * any(is_over)
    if sizing.found:
        axes.axvline(answer / unit.size, color=INK)
        entries.append((Line2D([], [], color=INK), "the answer"))
    if entries:
        legend(figure, entries, 2)
