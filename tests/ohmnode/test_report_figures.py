"""What the figures draw, against the frame table and runs whose story is known."""

from dataclasses import replace
from itertools import pairwise

import nodes
import numpy as np
import pytest
from commands import CASES
from matplotlib import dates
from matplotlib.text import Text

import ohmnode
from ohmnode._report import history
from ohmnode._report.charts import NARROW_IN, key_axis, plotted, unit_for
from ohmnode._report.comparison import Comparison
from ohmnode._report.run_charts import run_charts
from ohmnode._report.style import LINE_STYLES, OUTAGE, line_styles, new_figure, styled
from ohmnode._report.sweep_charts import sweep_charts
from ohmnode._report.time_axis import time_axis
from ohmnode._report.time_charts import by_day_and_hour
from ohmnode.sim.planning.catalogue import CATALOGUE, USUAL, misfit
from ohmnode.sim.studies.sweep.sweeping import sweep

HOUR_S, DAY_S = 3600.0, 86400.0


@pytest.fixture(scope="module")
def winter():
    return ohmnode.run(CASES / "winter.toml", "fixed", engine="batch")


def figure_of(result, which):
    return plotted(run_charts(Comparison(result.scenario, {result.policy: result})), which)


def test_slots_keep_the_extremes_and_totals_however_the_frames_are_chunked(winter, monkeypatch):
    monkeypatch.setattr(history, "MAX_SLOTS", 1000)
    frames = winter.frame_table
    recorder = history.Recorder(winter.scenario)
    for chunk in np.array_split(frames.select_dtypes("number").to_records(), 77):
        recorder.take(chunk)
    kept, slots = recorder.history(), frames.groupby(frames.frame // 31)
    starts_j = np.append(400.0, slots.battery_j.last()[:-1])
    assert kept.lowest_j == pytest.approx(np.minimum(slots.battery_j.min(), starts_j))
    assert kept.highest_j == pytest.approx(np.maximum(slots.battery_j.max(), starts_j))
    assert kept.down @ np.diff(kept.edges_s) == pytest.approx((1 - winter.uptime) * 210 * DAY_S)
    assert kept.harvest_w @ np.diff(kept.edges_s) == pytest.approx(winter.energy_j["harvested"])
    assert kept.service @ np.diff(kept.edges_s) / 600 == pytest.approx(winter.packets_delivered)


def test_the_first_outage_is_marked_on_its_date(winter):
    (axes,) = figure_of(winter, "battery").axes
    marks = axes.collections[-1].get_paths()
    first = dates.num2date(min(mark.vertices[:, 0].min() for mark in marks) + 0.5)
    assert (first.month, first.day) == (10, 29)


def test_an_hour_of_sun_lands_on_its_day_and_hour():
    harvest_w = np.zeros(4 * 24)
    harvest_w[2 * 24 + 9] = 0.5  # the run starts at 18:00, so this is 03:00 on its fourth date
    scenario = nodes.scenario(harvest_w, frame_s=HOUR_S)
    scenario = replace(scenario, harvest=replace(scenario.harvest, start_of_day_s=18 * HOUR_S))
    run = history.history_of(ohmnode.run(scenario, "greedy"))
    grid = by_day_and_hour(scenario, run, run.harvest_w)
    assert grid[3, 3] == np.nansum(grid) == 0.5
    assert np.isnan(grid[:18, 0]).all()
    assert np.isnan(grid[18:, 4]).all()


def test_the_worst_week_is_the_dark_one():
    harvest_w = np.full(40 * 24, 0.1)
    harvest_w[20 * 24 : 27 * 24] = 0.0
    result = ohmnode.run(nodes.scenario(harvest_w, frame_s=HOUR_S), "greedy")
    assert figure_of(result, "worst").axes[0].get_xlim() == (20, 27)


@pytest.mark.parametrize("span", ["5 h", "3 d", "7 d", "40 d", "100 d", "365 d"])
def test_dates_do_not_collide_on_a_phone(span):
    scenario = ohmnode.load("lora", {"harvest.start": "12-26", "harvest.duration": span})
    with styled():
        figure = new_figure(NARROW_IN, 2.0)
        axes = figure.subplots()
        time_axis(scenario, 0.0, scenario.duration_s).label_axis(axes, narrow=True)
        figure.draw_without_rendering()
        boxes = [tick.get_window_extent() for tick in axes.get_xticklabels()]
    assert len(boxes) >= 2
    assert all(left.x1 < right.x0 for left, right in pairwise(boxes))


def test_a_node_that_dies_for_good_is_shown_as_it_falls():
    result = ohmnode.run(ohmnode.load(CASES / "dark.toml", {"frames": 50_000}), "fixed")
    assert 0 <= history.history_of(result).worst_start_s(DAY_S) < result.first_brownout_s < DAY_S


def test_a_user_s_process_has_its_part_in_the_figures():
    def heater(env, node):
        yield node.draw(1e-3, 3000.0)

    scenario = ohmnode.load(CASES / "dark.toml", {"frames": 60})
    alone, heated = (ohmnode.run(scenario, "fixed", processes=each) for each in ([], [heater]))
    assert history.history_of(alone).level_j[-1] - history.history_of(heated).level_j[-1] == pytest.approx(
        3, rel=0.02
    )


def test_an_energy_bar_is_the_harvest_and_what_left_the_battery(winter):
    (axes,) = figure_of(winter, "energy").axes
    spent_j = winter.energy_j["harvested"] + 400.0 - winter.frame_table.battery_j.iloc[-1]
    assert axes.get_xlabel() == "Energy (kJ)"
    assert sum(bar.get_width() for bar in axes.patches) == pytest.approx(spent_j / 1000)


def test_a_heat_map_puts_each_cell_at_its_own_values():
    scenario = ohmnode.load("paper", {"runs": 3})
    grid = {"battery.capacity": "90,10,50 mJ", "battery.resistance": "8,1,2,4 ohm"}
    (chart,) = sweep_charts(sweep(scenario, grid, ["greedy"], workers=1))
    axes = chart.figure().axes[0]
    cells = axes.images[0].get_array()
    assert [tick.get_text() for tick in axes.get_xticklabels()] == ["1", "2", "4", "8"]
    assert [tick.get_text() for tick in axes.get_yticklabels()] == ["10", "50", "90"]
    alone = ohmnode.load("paper", {"runs": 3, "battery.capacity": "10 mJ", "battery.resistance": "4 ohm"})
    assert cells[0, 2] == pytest.approx(ohmnode.run(alone, "greedy").score / 1e6)


@pytest.mark.slow
def test_too_many_panels_hold_a_key_and_say_so():
    grid = {"seed": list(range(15)), "runs": list(range(1, 15)), "frames": list(range(1, 14))}
    (chart,) = sweep_charts(sweep(ohmnode.load("paper"), grid, ["direct"], workers=1, engine="events"))
    assert "`frames` is held" in chart.caption
    assert len(chart.figure().axes) == 2  # the map and its key


@pytest.mark.parametrize(
    ("largest", "unit", "expected"),
    [
        (0.05, "W", "mW"),
        (1500, "J", "J"),
        (0, "J", "J"),
        (9e5, "s", "days"),
        (5e3, "ohm", "kΩ"),
        (0.1, "dB", "dB"),
    ],
)
def test_an_axis_takes_the_prefix_that_suits_it(largest, unit, expected):
    assert unit_for(largest, unit).name == expected


@pytest.mark.parametrize("example", ["paper", "lora"])
def test_policies_that_can_meet_differ_in_colour_and_none_looks_like_an_outage(example):
    scenario = ohmnode.load(example)
    names = [name for name in USUAL if not misfit(name, scenario)] + ["mine", "yours"]
    colours = [style.color for style in line_styles(names).values()]
    assert len({*colours, OUTAGE}) == len(names) + 1
    assert line_styles(["table"])["table"] == line_styles(names)["table"]
    assert set(LINE_STYLES) == set(CATALOGUE)


def test_a_capacity_that_was_given_as_a_charge_is_drawn_as_one():
    scenario = ohmnode.load("paper", {"runs": 2})
    (chart,) = sweep_charts(
        sweep(scenario, {"battery.capacity": "1,4 mAh"}, ["direct"], workers=1, engine="events")
    )
    (axes,) = chart.figure().axes
    assert axes.get_xlabel() == "battery.capacity (mAh)" and list(axes.lines[0].get_xdata()) == [1, 4]


def test_scores_mark_what_is_in_sample_and_name_the_dashed_line():
    greedy = ohmnode.run(ohmnode.load("paper", {"runs": 2}), "greedy")
    results = {"mine": replace(greedy, in_sample=True), "offline": greedy}
    figure = plotted(run_charts(Comparison(greedy.scenario, results))[:1], "scores")
    assert {"mine*", "offline"} <= {text.get_text() for text in figure.axes[0].texts}
    line, mark = (text.get_text() for text in figure.legends[0].get_texts())
    assert line.startswith("offline") and mark.startswith("* in-sample")


@pytest.mark.parametrize(("count", "marked"), [(1, "greedy*"), (2, "greedy (in-sample)")])
def test_a_sweep_marks_what_is_in_sample(count, marked):
    grid = dict([("seed", [1, 2, 3]), ("frames", [1, 2, 3])][:count])
    done = sweep(ohmnode.load("paper", {"runs": 1}), grid, ["greedy"], workers=1, engine="events")
    cells = tuple(replace(cell, figures=cell.figures | {"in_sample": True}) for cell in done.cells)
    (chart,) = sweep_charts(replace(done, cells=cells))
    assert marked in [text.get_text() for text in chart.figure().findobj(Text)]


@pytest.mark.parametrize("width_in", [2.2, NARROW_IN, 8.6])
@pytest.mark.parametrize(
    "values",
    [
        np.geomspace(1, 1e6, 13),
        np.geomspace(1e-4, 1e8, 13),
        np.geomspace(1e4, 2e6, 9),
        np.linspace(0, 9e5, 9),
    ],
)
def test_a_key_s_labels_keep_apart(values, width_in):
    with styled():
        figure = new_figure(width_in, 2.0)
        axes = figure.subplots()
        key_axis(axes, "x", "runs", "", values.tolist())
        axes.plot(values, values)
        figure.draw_without_rendering()
    low, high = axes.get_xlim()
    ticks = [tick for tick in axes.get_xticklabels() if low <= tick.get_position()[0] <= high]
    assert len(ticks) >= 2 and not any("e+" in tick.get_text() for tick in ticks)
    assert all(left.get_window_extent().x1 < right.get_window_extent().x0 for left, right in pairwise(ticks))
