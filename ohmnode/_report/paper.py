"""Draws the paper's figures and its table."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import StrMethodFormatter

from ohmnode._report.style import GRID, LINE_STYLES, MUTED, SERIES, StyledFigure, new_figure, styled
from ohmnode.sim.studies.paper.exhibit import Curve, Exhibit
from ohmnode.sim.support.formatting import human

DASHES = ("-", "--")
NOTE_POINTS = 7.5
NOTE_LETTERS_PER_IN = 17
FAR_BELOW = 0.8  # of the reference: such a curve would flatten the others in the close-up


def paper_figure(exhibit: Exhibit) -> StyledFigure:
    width_in = 11.5 if exhibit.reference else 7.6
    with styled():
        figure = new_figure(width_in, 3.2 if exhibit.is_table else 4.6)
        figure.suptitle(f"{exhibit.title} (the paper's {exhibit.in_paper})", x=0.01, ha="left", weight="bold")
        choices = "; ".join(f"{key}: {choice}" for key, choice in exhibit.open_settings.items())
        note = textwrap.fill(f"Left open by the paper. {choices}.", int(width_in * NOTE_LETTERS_PER_IN))
        figure.supxlabel(note, x=0.01, ha="left", size=NOTE_POINTS, color=MUTED)
        if exhibit.is_table:
            _draw_table(figure.subplots(), exhibit)
        else:
            panels = figure.subplots(1, 2 if exhibit.reference else 1, squeeze=False)[0]
            _draw_values(panels[0], exhibit)
            if exhibit.reference:
                _draw_close_up(panels[1], exhibit)
            figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center", handlelength=3)
    return figure


def table_rows(exhibit: Exhibit) -> list[list[str]]:
    """A heading, then each policy's times with the paper's beside them."""
    heading = ["policy", *(f"{exhibit.x.label} = {point.x:g}" for point in exhibit.curves[0].points)]
    return [heading] + [
        [
            curve.label,
            *(f"{human(point.y, 's')} ({human(point.published or 0, 's')})" for point in curve.points),
        ]
        for curve in exhibit.curves
    ]


def _draw_values(axes: Axes, exhibit: Exhibit) -> None:
    for curve in exhibit.curves:
        _draw_curve(axes, exhibit, curve, _values(curve) / exhibit.y.size)
    axes.set_ylabel(exhibit.y.label)


def _draw_close_up(axes: Axes, exhibit: Exhibit) -> None:
    """All policies saw the same draws, so their ratios vary far less than their rates."""
    reference = next(_values(curve) for curve in exhibit.curves if curve.label == exhibit.reference)
    for curve in exhibit.curves:
        if (shares := _values(curve) / np.where(reference > 0, reference, np.nan)).max() > FAR_BELOW:
            _draw_curve(axes, exhibit, curve, 100 * shares)
    axes.set_ylabel(f"Mean rate (% of {exhibit.reference})")


def _draw_curve(axes: Axes, exhibit: Exhibit, curve: Curve, values: Any) -> None:
    axes.plot(
        [point.x / exhibit.x.size for point in curve.points], values, **_line_style(curve, exhibit.curves)
    )
    axes.set_xlabel(exhibit.x.label)
    if exhibit.x.log:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))


def _values(curve: Curve) -> Any:
    return np.array([point.y for point in curve.points])


def _line_style(curve: Curve, curves: Sequence[Curve]) -> dict[str, Any]:
    """Markers or dashes tell every curve from the others without its colour."""
    groups = list(dict.fromkeys(each.group for each in curves))
    variants = list(dict.fromkeys(each.variant for each in curves if each.variant))
    if curve.group in LINE_STYLES:
        style: dict[str, Any] = LINE_STYLES[curve.group]._asdict()
    else:
        place = groups.index(curve.group)
        style = {"color": SERIES[place], "marker": "os"[place], "markevery": (2 * place, 5)}
    if curve.variant:
        style["linestyle"] = DASHES[variants.index(curve.variant)]
    return {**style, "label": curve.legend}


def _draw_table(axes: Axes, exhibit: Exhibit) -> None:
    axes.set_axis_off()
    axes.set_title("On this computer (and the paper's, in MATLAB on an i7-5600U)", weight="normal", size=9)
    table = axes.table(table_rows(exhibit), cellLoc="left", edges="B", bbox=(0, 0, 1, 1))  # type: ignore[arg-type]
    table.auto_set_font_size(False)
    table.set_fontsize(8.5)
    for (row, column), cell in table.get_celld().items():
        cell.set(edgecolor=GRID if row else MUTED, width=0.215 if column else 0.14)
        cell.set_text_props(weight="normal" if row else "bold")
