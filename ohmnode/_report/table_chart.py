"""What the `table` policy holds: the price of stored energy."""

import math
from functools import partial

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator, StrMethodFormatter

from ohmnode._report.charts import Chart
from ohmnode._report.comparison import Comparison
from ohmnode._report.level_axis import add_volts
from ohmnode._report.shading import cells
from ohmnode._report.style import SEQUENTIAL
from ohmnode.mpy_port.policies.table import table
from ohmnode.node.state_of_charge import level_at_share
from ohmnode.node.storage import Storage
from ohmnode.sim.planning.dp.seasonal import missing_season_notes
from ohmnode.sim.planning.dp.table import TablePrices, table_prices

ROWS = 200  # the table's levels are not evenly spaced, and a picture's rows are


def table_chart(comparison: Comparison) -> Chart | None:
    scenario = comparison.scenario
    planned = next(
        (each.planned for each in comparison.results.values() if each.planned.decide is table), None
    )
    if planned is None or not scenario.plant.storage.capacity_j:
        return None
    prices = table_prices(planned, scenario)
    if not any(each.any() for each in prices.prices.values()):
        return None
    caption = (
        f"Its {planned.table_bytes:,} bytes hold the price of stored energy. A frame spends until one more "
        "joule would add less than that to its score, so the node saves where the map is dark and spends "
        "where it is bright."
    )
    if prices.is_interval:
        caption = (
            f"Its {planned.table_bytes:,} bytes set how long the node waits between reports: it saves where "
            "the map is dark. It also reports whenever a full store would spill the energy."
        )
    caption = " ".join([caption, *missing_season_notes(planned)])
    return Chart("table", "What the table does", caption, partial(_draw, prices, scenario.plant.storage))


def _draw(prices: TablePrices, storage: Storage, figure: Figure, narrow: bool) -> None:
    count = len(prices.prices)
    figure.set_figheight(0.9 + 2.1 * count if narrow else 3.6)
    panels = figure.subplots(*((count, 1) if narrow else (1, count)), sharey=True, squeeze=False).ravel()
    scale = _scale(prices)
    levels_j = np.array([level_at_share(storage, (row + 0.5) / ROWS) for row in range(ROWS)])
    rows = np.searchsorted(prices.level_edges_j[1:-1], levels_j)
    for axes, (title, grid) in zip(panels, prices.prices.items(), strict=True):
        shown = np.maximum(grid[rows], scale.vmin or 0.0)
        shown[levels_j < prices.level_edges_j[0]] = np.nan  # below the floor it spends nothing
        image = cells(axes, shown, (0, grid.shape[1], 0, 100), colormaps[SEQUENTIAL].reversed(), scale)
        _label_time_axis(axes, prices)
        axes.set_title(title, fontsize=8.5 if count == 3 and not narrow else "medium", weight="normal")
        if narrow or axes is panels[0]:
            axes.set_ylabel("Battery (%)")
        if narrow or axes is panels[-1]:
            add_volts(axes, storage)
    pad = 0.12 / figure.get_figheight()
    bar = figure.colorbar(
        image, ax=panels, location="bottom", shrink=1 if narrow else 0.6, aspect=35, pad=pad
    )
    bar.set_label(prices.price_label.replace(" (", "\n(", 1) if narrow else prices.price_label)
    decades = math.log10(image.get_clim()[1] / image.get_clim()[0])
    bar.locator = LogLocator(subs=(1,) if decades > 2 else (1, 3), numticks=5)
    bar.minorlocator = NullLocator()
    bar.formatter = StrMethodFormatter("{x:,.12g}")
    bar.outline.set_visible(False)


def _scale(prices: TablePrices) -> LogNorm:
    """A colour scale of at least a decade that ignores outliers, which would leave the rest one shade."""
    grids = np.array(list(prices.prices.values()))
    heights = np.broadcast_to(np.diff(prices.level_edges_j)[:, None], grids.shape)[grids > 0]
    order = np.argsort(grids[grids > 0])
    below = np.cumsum(heights[order])
    low, high = np.interp([0.03 * below[-1], 0.97 * below[-1]], below, grids[grids > 0][order])
    return LogNorm(min(low, high / 10), high)


def _label_time_axis(axes: Axes, prices: TablePrices) -> None:
    """The columns have equal widths, though those indexed by frames left cover growing ranges."""
    edges = prices.clock_edges
    if edges[-1] == 366 and edges[0] == 0:
        axes.set_xticks(np.interp([0, 90, 181, 273], edges, range(len(edges))), ["Jan", "Apr", "Jul", "Oct"])
    elif edges[0] == 0:
        hours = [0, 6, 12, 18, 24]
        axes.set_xticks(np.interp(hours, edges, range(len(edges))), map(str, hours))
    else:
        columns = np.arange(0, len(edges) - 1, math.ceil((len(edges) - 1) / 6))
        axes.set_xticks(columns + 0.5, [f"{edge:,.0f}" for edge in edges[columns]])
    axes.set_xlabel(prices.clock_label.replace(" (the", "\n(the"))
