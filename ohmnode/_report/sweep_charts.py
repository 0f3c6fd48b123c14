"""Figures of a sweep: lines along one key, or heat maps over two. Other keys get a panel for each value."""

import math
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from numpy.typing import NDArray

from ohmnode._report.charts import Chart, Unit, key_axis, label, legend, metric_unit, unit_for
from ohmnode._report.style import INK, OUTAGE, SEQUENTIAL, LineStyle, line_styles
from ohmnode.sim.results.life import are_lives, can_go_down
from ohmnode.sim.results.metrics import ELECTRICAL, METRICS
from ohmnode.sim.studies.sweep.grid import QUANTITY
from ohmnode.sim.studies.sweep.result import Axis, Sweep
from ohmnode.sim.support.arrays import Floats

MAX_PANELS = 12
MOST_MARKERS = 25  # on a line
MAX_CELLS_A_SIDE = 120
LIFE = "first_brownout_s"
SHARE = "share_of_offline"
INTERVALS = {"score": "score_ci95", "gap": "gap_ci95"}
TITLES = {"score": "Score", "gap": "Gap", SHARE: "Share of offline", LIFE: "Life"} | {
    name: METRICS[name].label.capitalize() for name in ("uptime", "longest_silence_s", *ELECTRICAL)
}
LESS_IS_BETTER = ("longest_silence_s", "mean_current_a")
NOTICEABLE = 1e-3  # a change across the sweep, as a share of the greatest value
FAILED: dict[str, Any] = {"facecolor": "white", "edgecolor": OUTAGE, "hatch": "xxx", "linewidth": 0}

Held = dict[int, int]  # the place along each axis that a panel does not draw


@dataclass(frozen=True)
class Layout:
    sweep: Sweep
    drawn: tuple[int, ...]  # the axis along x and, for a heat map, along y
    panels: list[Held]
    note: str
    failed: Floats  # 1 for a cell that failed, and else 0

    def cut(self, values: Floats, held: Held, policy: int) -> Floats:
        """One policy's values in one panel, by x and then by y."""
        kept = values[(*(held.get(axis, slice(None)) for axis in range(len(self.sweep.axes))), policy)]
        return np.asarray(kept if list(self.drawn) == sorted(self.drawn) else kept.T)

    def held_lines(self, held: Held, most_letters: int) -> list[str]:
        varied = [(self.sweep.axes[axis], place) for axis, place in held.items()]
        texts = [f"{axis.key} = {axis.settings[place]}" for axis, place in varied if len(axis.settings) > 1]
        return [label(text, most_letters) for text in texts]


def sweep_charts(sweep: Sweep) -> list[Chart]:
    if not sweep.axes or len(sweep.failed) == len(sweep.cells):
        return []
    sweep = replace(sweep, axes=tuple(map(_as_typed, sweep.axes)))
    grids = {metric: grid_of(sweep, metric) for metric in TITLES}
    layout = _layout(sweep, grids["score"])
    keys = " and ".join(sweep.axes[axis].key for axis in layout.drawn)
    draw = _draw_lines if len(layout.drawn) == 1 else _draw_maps
    return [
        Chart(
            metric,
            f"{TITLES[metric]} against {keys}",
            _caption(layout, metric, grids[metric]),
            partial(draw, layout, metric, grids[metric]),
        )
        for metric in _worth_drawing(sweep, grids)
    ]


def _worth_drawing(sweep: Sweep, grids: dict[str, Floats]) -> list[str]:
    """The score; the life, or any outages; and the voltage, current and autonomy where they change."""
    sends, goes_down = not sweep.scenario.plant.radio.absent, np.nanmin(grids["uptime"]) < 1
    metrics = ["score"] if sweep.has_scores else []
    if sweep.has_scores and len(sweep.policies) > 1:
        metrics += ["gap"] if np.nan_to_num(grid_of(sweep, "gap_ci95")).any() else []
        metrics += [] if np.isnan(grids[SHARE]).all() else [SHARE]
    lives = are_lives(sweep.scenario, (cell.figures for cell in sweep.cells if cell.figures))
    if lives and not np.isnan(grids[LIFE]).all():
        metrics.insert(0, LIFE)
    elif goes_down or not metrics:
        metrics += ["uptime", "longest_silence_s"] if sends else ["uptime"]
    for metric in ELECTRICAL if can_go_down(sweep.scenario) else ():
        known = grids[metric][~np.isnan(grids[metric])]
        metrics += [metric] if len(known) and np.ptp(known) > NOTICEABLE * known.max() else []
    return metrics


def _caption(layout: Layout, metric: str, values: Floats) -> str:
    if metric in (*INTERVALS, SHARE):
        gap = f"Each score less that of `{layout.sweep.baseline}`, paired run by run." * (metric == "gap")
        has_bars = len(layout.drawn) == 1 and _half_widths(layout.sweep, metric).any()
        return " ".join(filter(None, [gap, "Bars are 95% intervals." * bool(has_bars), layout.note]))
    if not (np.isnan(values) & (layout.failed == 0)).any():
        return layout.note
    why = "does not brown out in the run" if metric == LIFE else "is never up, or draws nothing"
    return f"Nothing is drawn where the node {why}. {layout.note}".rstrip()


def _half_widths(sweep: Sweep, metric: str) -> Floats:
    """Zero for a figure that has no interval."""
    return np.nan_to_num(grid_of(sweep, INTERVALS.get(metric, "")))


def _metric_unit(sweep: Sweep, metric: str, values: Floats) -> tuple[Unit, str]:
    if metric == SHARE:
        return Unit(0.01, "%"), "Score (% of offline)"
    if metric == "gap":
        unit = unit_for(float(np.nanmax(np.abs(values))), sweep.scenario.score_unit)
        return unit, unit.of(f"Gap to {label(sweep.baseline, 16)}")
    unit, title = metric_unit(metric, sweep.scenario.score_unit, float(np.nanmax(values)))
    return unit, unit.of(TITLES[LIFE]) if metric == LIFE else title


def _as_typed(axis: Axis) -> Axis:
    """A key that was given in mAh, Wh or amps is drawn in those, and not in joules or watts."""
    typed = [match for setting in axis.settings if (match := QUANTITY.fullmatch(str(setting)))]
    units = {match[2] or "" for match in typed}
    unit = units.pop() if len(units) == 1 and len(typed) == len(axis.settings) else ""
    if axis.unit not in ("J", "W") or not unit.lower().endswith(("a", "ah", "wh")):
        return axis
    return replace(axis, values=tuple(float(match[1]) for match in typed), unit=unit)


def grid_of(sweep: Sweep, metric: str) -> Floats:
    """A dimension for each key, then one for the policy. A cell that failed is NaN."""
    values = [cell.figures.get(metric) if cell.figures else np.nan for cell in sweep.cells]
    return np.array(values, np.float64).reshape(*(len(axis.settings) for axis in sweep.axes), -1)


def _layout(sweep: Sweep, scores: Floats) -> Layout:
    def merit(axis: int) -> tuple[bool, bool, int]:
        return scores.shape[axis] > 1, sweep.axes[axis].values is not None, scores.shape[axis]

    first, *rest = sorted(range(len(sweep.axes)), key=merit, reverse=True)
    is_map = bool(rest) and scores.shape[rest[0]] >= 3
    drawn = (first, rest.pop(0)) if is_map else (first,)
    notes = []
    if is_map and max(scores.shape[axis] for axis in drawn) > MAX_CELLS_A_SIDE:
        notes.append(f"At most {MAX_CELLS_A_SIDE} values of each key are drawn, evenly picked.")
    places = {axis: list(range(scores.shape[axis])) for axis in rest}
    best = np.unravel_index(np.nanargmax(scores), scores.shape)
    for axis in rest:
        panels = math.prod(map(len, places.values())) * (len(sweep.policies) if is_map else 1)
        if panels > MAX_PANELS and len(places[axis]) > 1:
            key = sweep.axes[axis].key
            can_rank = key not in sweep.incomparable_keys
            places[axis] = [int(best[axis]) if can_rank else 0]
            notes.append(
                f"`{key}` is held at {'the value with the highest score' if can_rank else 'its first value'}."
            )
    held = [dict(zip(places, each, strict=True)) for each in product(*places.values())]
    return Layout(sweep, drawn, held, " ".join(notes), np.isnan(scores).astype(np.float64))


def _panels(figure: Figure, count: int, narrow: bool, height_in: float) -> tuple[list[Axes], int]:
    """The panels, and about how many letters fit across one."""
    columns = 1 if narrow else 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    figure.set_figheight(rows * (height_in if narrow or columns == 3 else height_in + 0.5))
    panels = [figure.add_subplot(rows, columns, place + 1) for place in range(count)]
    return panels, round(12 * (figure.get_figwidth() / columns - 0.9))


def _draw_lines(layout: Layout, metric: str, values: Floats, figure: Figure, narrow: bool) -> None:
    sweep, along = layout.sweep, layout.sweep.axes[layout.drawn[0]]
    unit, title = _metric_unit(sweep, metric, values)
    panels, letters = _panels(figure, len(layout.panels), narrow, 2.7)
    lines: dict[str, Artist] = {}
    half_widths = _half_widths(sweep, metric)
    for axes, held in zip(panels, layout.panels, strict=True):
        xs = _label_x_axis(axes, along, letters)
        for number, (policy, style) in enumerate(line_styles(sweep.policies).items()):
            ys = layout.cut(values, held, number) / unit.size
            failed = layout.cut(layout.failed, held, number) > 0
            if along.values is None:  # nothing lies between two words, so the policies stand side by side
                shift = 0.4 * (number - (len(sweep.policies) - 1) / 2) / len(sweep.policies)
                at, style = xs + shift, style._replace(linestyle="")
            else:
                at = xs
            lines[policy] = _line(axes, at, ys, failed, style)
            if (bars := layout.cut(half_widths, held, number) / unit.size).any():
                every = math.ceil(len(at) / MOST_MARKERS)
                axes.errorbar(
                    at, ys, bars, fmt="none", ecolor=style.color, elinewidth=1, capsize=3, errorevery=every
                )
        axes.sharey(panels[0])
        axes.set_ylabel(title)
        axes.set_title("\n".join(layout.held_lines(held, letters)), weight="normal", fontsize="medium")
    if metric not in ("uptime", "min_voltage_v", "gap", SHARE):
        panels[0].set_ylim(0, 1.06 * np.nanmax(values + half_widths) / unit.size or 1)
    named = [(line, label(policy, 16) + _mark(sweep, policy)) for policy, line in lines.items()]
    failures = [(Line2D([], [], color=OUTAGE, marker="x", ls=""), "failed")] if sweep.failed else []
    learnt = [(Line2D([], [], ls=""), "* in-sample")] if any(_mark(sweep, each) for each in lines) else []
    legend(figure, [*named, *failures, *learnt], 2 if narrow else 5)


def _mark(sweep: Sweep, policy: str) -> str:
    return "*" * any(
        cell.figures and cell.figures["in_sample"] for cell in sweep.cells if cell.policy == policy
    )


def _label_x_axis(axes: Axes, along: Axis, letters: int) -> Floats:
    """Returns where each of the key's values lies."""
    if along.values is not None:
        return np.divide(along.values, key_axis(axes, "x", along.key, along.unit, along.values).size)
    _name_places(axes, "x", along, list(range(len(along.settings))), letters)
    axes.set_xlim(-0.5, len(along.settings) - 0.5)
    return np.arange(len(along.settings), dtype=np.float64)


def _line(axes: Axes, xs: Floats, ys: Floats, has_failed: NDArray[np.bool_], style: LineStyle) -> Artist:
    """With a cross at the foot of the panel for each cell that failed."""
    order, failed = np.argsort(xs), xs[has_failed]
    if not style.linestyle or len(xs) == 1 or np.isnan(ys).any():  # a lone point needs a marker
        style = style._replace(marker=style.marker or "_")
    every = math.ceil(len(xs) / MOST_MARKERS) if style.linestyle else 1
    size = 4.5 if style.linestyle else 8
    (line,) = axes.plot(xs[order], ys[order], **style._asdict(), markevery=every, markersize=size)
    if len(failed):
        failed = failed[:: math.ceil(len(failed) / 100)]
        axes.plot(failed, np.full(len(failed), 0.03), "x", color=OUTAGE, transform=axes.get_xaxis_transform())
    return line


def _draw_maps(layout: Layout, metric: str, values: Floats, figure: Figure, narrow: bool) -> None:
    sweep = layout.sweep
    unit, title = _metric_unit(sweep, metric, values)
    low, high = np.nanmin(values) / unit.size, np.nanmax(values) / unit.size
    scale = Normalize(low if low < high else 0, high or 1)
    pairs = list(product(layout.panels, enumerate(sweep.policies)))
    panels, letters = _panels(figure, len(pairs), narrow, 2.6)
    shades = SEQUENTIAL + ("_r" if metric in LESS_IS_BETTER else "")  # bright is good
    across, up = (sweep.axes[axis] for axis in layout.drawn)
    for axes, (held, (number, policy)) in zip(panels, pairs, strict=True):
        xs, ys = _drawn_places(across), _drawn_places(up)
        cells = layout.cut(values, held, number)[np.ix_(xs, ys)].T / unit.size
        image = axes.imshow(cells, shades, scale, aspect="auto", interpolation="none", origin="lower")
        if layout.cut(layout.failed, held, number).any():  # it shows through
            axes.add_patch(
                Rectangle((0.005, 0.005), 0.99, 0.99, transform=axes.transAxes, zorder=-1, **FAILED)
            )
        if 6 * len(xs) <= letters + 3 and len(ys) <= 10:
            _write_values(axes, cells, image, metric)
        _name_places(axes, "x", across, xs, letters)
        _name_places(axes, "y", up, ys, letters)
        axes.grid(False)
        name = label(policy, 24) + (" (in-sample)" if _mark(sweep, policy) else "")
        axes.set_title("\n".join([name, *layout.held_lines(held, letters)]), fontsize="medium")
    figure.set_figheight(figure.get_figheight() + 0.7)
    pad = 0.15 / figure.get_figheight()
    bar = figure.colorbar(
        image, ax=panels, location="bottom", shrink=1 if narrow else 0.5, aspect=35, pad=pad
    )
    bar.set_label(title)
    bar.outline.set_visible(False)
    if sweep.failed:
        legend(figure, [(Patch(**FAILED), "failed")], 1)


def _drawn_places(axis: Axis) -> list[int]:
    places = list(range(len(axis.settings))) if axis.values is None else np.argsort(axis.values).tolist()
    return places[:: math.ceil(len(places) / MAX_CELLS_A_SIDE)]


def _write_values(axes: Axes, cells: Floats, image: AxesImage, metric: str) -> None:
    shades = np.asarray(image.to_rgba(cells))
    for (row, column), value in np.ndenumerate(cells):
        if not np.isnan(value):
            shown = 99.9 if metric == "uptime" and 99.9 < value < 100 else value  # never round an outage away
            colour = INK if np.mean(shades[row, column, :3]) > 0.5 else "white"
            axes.text(column, row, _short(shown), ha="center", va="center", color=colour, fontsize=8.5)


def _short(value: float, digits: int = 3) -> str:
    return f"{float(f'{value:.{digits}g}'):,g}"


def _name_places(axes: Axes, along: str, axis: Axis, places: list[int], letters: int) -> None:
    """Ticks at 0, 1, 2... that are named after the values at `places`, as many as fit."""
    if axis.values is None:
        unit, names = Unit(1.0, ""), [label(axis.settings[place], 16) for place in places]
    else:
        unit = unit_for(float(np.median(np.abs(axis.values))), axis.unit)
        names = [_short(axis.values[place] / unit.size, 4) for place in places]
    width = max(map(len, names)) + 1
    slanted = along == "x" and axis.values is None and width * len(names) > letters
    fitting = 10 if along == "y" else letters // 3 if slanted else max(letters // width, 1)
    step = math.ceil(len(names) / fitting)
    side = axes.xaxis if along == "x" else axes.yaxis
    slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
    side.set_ticks(range(0, len(names), step), names[::step], **slant)
    side.set_label_text(unit.of(label(axis.key)))
