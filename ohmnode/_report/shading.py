"""Shading that the figures over time share: spans, cells and their keys."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, FuncNorm, LinearSegmentedColormap, Normalize, to_rgba
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Patch
from matplotlib.ticker import FixedLocator, MaxNLocator, StrMethodFormatter

from ohmnode._report.charts import Unit, unit_for
from ohmnode._report.history import History
from ohmnode._report.style import MUTED, OUTAGE
from ohmnode._report.time_axis import TimeAxis
from ohmnode.node.plant import Plant
from ohmnode.sim.support.arrays import Floats

# One hue, so that an outage stands out for every reader.
SERVICE_SHADES = LinearSegmentedColormap.from_list("service", ["#f3f6fa", "#9cc7e4", "#0072B2", "#10254d"])

Extent = tuple[float, float, float, float]


def mark(
    axes: Axes,
    time: TimeAxis,
    spans_s: list[tuple[float, float]],
    band: tuple[float, float],
    color: str,
    alpha: float,
) -> None:
    """Shades spans of time over a band of the axes' height."""
    if spans_s:
        bars = [(start, end - start) for start, end in time.at(spans_s)]
        where = axes.get_xaxis_transform()
        axes.broken_barh(bars, band, transform=where, color=color, alpha=alpha, linewidth=0, zorder=0.6)


def mark_outages(axes: Axes, time: TimeAxis, history: History) -> None:
    spans_s = history.spans_s(history.down)
    mark(axes, time, spans_s, (0, 1), color=down_colour(history), alpha=0.13)
    mark(axes, time, spans_s, (0, 0.09), color=down_colour(history), alpha=1.0)


def down_colour(*histories: History) -> str:
    """The end of a life is no trouble."""
    return OUTAGE if any(each.down.any() and not each.ran_out for each in histories) else MUTED


def outage_key(histories: dict[str, History]) -> list[tuple[Artist, str]]:
    colours = dict.fromkeys(down_colour(history) for history in histories.values() if history.down.any())
    return [(Patch(color=colour), "node down" if colour == OUTAGE else "run out") for colour in colours]


def cells(axes: Axes, values: Floats, extent: Extent, shades: Colormap, scale: Normalize) -> AxesImage:
    axes.grid(False)
    axes.spines[:].set_visible(False)
    return axes.imshow(
        values, shades, scale, aspect="auto", interpolation="none", origin="lower", extent=extent
    )


def outage_cells(axes: Axes, down: Floats, extent: Extent, colour: str) -> None:
    """Shades each cell in proportion to the time for which the node is down."""
    if (down > 0).any():
        shades = LinearSegmentedColormap.from_list("outage", [to_rgba(colour, 0.4), to_rgba(colour)])
        cells(axes, np.where(down > 0, down, np.nan), extent, shades, Normalize(0, 1))


def service_scale(plant: Plant, services: Floats) -> tuple[Unit, Normalize]:
    """The colour scale. For packets it is logarithmic, so that bursts do not hide a low steady rate."""
    largest = float(np.nanmax(services))
    if plant.radio.has_packets:
        return Unit(1.0, "packets a frame"), FuncNorm((np.log1p, np.expm1), 0, max(largest, 1))
    unit = unit_for(largest, "bit/s")
    return unit, Normalize(0, largest / unit.size or 1)


def shade_key(figure: Figure, image: AxesImage, beside: list[Axes], title: str, narrow: bool) -> None:
    if narrow:
        bar = figure.colorbar(image, ax=beside[-1], location="bottom", aspect=35, pad=0.08, label=title)
    else:
        spanned = min(len(beside), 3)
        bar = figure.colorbar(
            image,
            ax=beside,
            aspect=9 * spanned,
            shrink=spanned / len(beside),
            pad=0.015,
            label=title.replace(" (", "\n("),
        )
    most = image.get_clim()[1]
    if not isinstance(image.norm, FuncNorm):
        bar.locator = MaxNLocator(4 if narrow or len(beside) > 1 else 3, steps=[1, 2, 5, 10])
    else:
        counts = [10**power for power in range(10)] if most > 30 else [1, 2, 4, 8, 16]
        bar.locator = FixedLocator([0, *(count for count in counts if count <= most)], nbins=6)
        bar.formatter = StrMethodFormatter("{x:,.0f}")
    bar.outline.set_visible(False)
