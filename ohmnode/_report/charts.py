"""What the report's figures share: a wide and a narrow size, axes with units, and output formats."""

import re
import warnings
from base64 import b64encode
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from io import StringIO
from itertools import pairwise
from statistics import median
from typing import Any, Literal, NamedTuple

from matplotlib import rc_context, rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import Locator, LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from ohmnode._report.style import StyledFigure, new_figure, plain, styled
from ohmnode._report.wording import takes_prefix
from ohmnode.sim.results.metrics import METRICS
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.formatting import PREFIXES
from ohmnode.sim.traces.trace import DAY_S, HOUR_S, YEAR_S

WIDE_IN = 8.6
NARROW_IN = 3.5  # fills a phone at about its natural size, so its labels stay legible
TICK = "{x:,.9g}"
PAGE_FONTS = "system-ui,'Segoe UI',Roboto,'Liberation Sans',sans-serif"  # none wider than matplotlib's own


@dataclass(frozen=True)
class Chart:
    name: str
    title: str
    caption: str
    draw: Callable[[Figure, bool], None]  # is told whether the figure is narrow, and sets its height

    def figure(self, narrow: bool = False) -> StyledFigure:
        with styled():
            figure = new_figure(NARROW_IN if narrow else WIDE_IN, 3.0)
            figure.set_label(self.name)
            figure.set_layout_engine("constrained", h_pad=0.055, hspace=0.0)
            self.draw(figure, narrow)
        return figure

    def data_url(self, narrow: bool) -> str:
        """The figure as an SVG in a data URL. In an <img> it can neither run nor fetch anything."""
        drawing = StringIO()
        with warnings.catch_warnings(), rc_context({"svg.fonttype": "none"}):
            warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser's fonts will have it
            self.figure(narrow).savefig(drawing, format="svg", metadata={"Date": None, "Creator": None})
        return "data:image/svg+xml;base64," + b64encode(_compact(drawing.getvalue()).encode()).decode()


def _compact(svg: str) -> str:
    def rounded(path: re.Match[str]) -> str:
        return " ".join(re.sub(r"(\.\d\d)\d+", r"\1", path[0]).split())

    def in_page_fonts(tag: re.Match[str]) -> str:
        return re.sub(r"'[^\";]*sans-serif", PAGE_FONTS, tag[0])

    svg = re.sub(r"<text [^>]*>", in_page_fonts, svg[svg.index("<svg") :])
    return re.sub(r">\s+<", "><", re.sub(r'<path d="[^"]*"', rounded, svg))


class Figures(list[Figure]):
    """matplotlib figures, which a notebook shows one below the other."""

    def _repr_html_(self) -> str:
        pictures = [figure._repr_png_() for figure in self if isinstance(figure, StyledFigure)]
        tag = '<div><img style="max-width:100%" src="data:image/png;base64,{}"></div>'
        return "".join(tag.format(b64encode(picture).decode()) for picture in pictures)


def plotted(charts: Sequence[Chart], which: str | None) -> Figure | Figures:
    """All the figures, or the one named, each under its title."""
    chosen = [chart for chart in charts if which in (None, chart.name)]
    if which is not None and not chosen:
        names = ", ".join(chart.name for chart in charts) or "none"
        raise InputError(f"There is no figure {which!r} for this result. Its figures are: {names}.")
    figures = Figures(map(_titled, chosen))
    return figures if which is None else figures[0]


def _titled(chart: Chart) -> Figure:
    figure = chart.figure()
    with styled():
        figure.set_figheight(figure.get_figheight() + 0.35)
        figure.suptitle(label(chart.title, 80), x=0.005, ha="left", fontweight="bold")
    return figure


def label(text: object, most_letters: int = 32) -> str:
    """A user's text, made short enough for a figure and safe in one."""
    letters = "".join(letter if letter.isprintable() else " " for letter in str(text))
    if len(letters) > most_letters:
        head = most_letters // 3
        letters = letters[:head] + "…" + letters[head + 1 - most_letters :]
    return plain(letters)


def legend(figure: Figure, entries: Iterable[tuple[Artist, str]], columns: int, title: str = "") -> None:
    """Under the figure, which grows to hold it."""
    handles, names = zip(*entries, strict=True)
    rows = -(-len(names) // columns) + bool(title)
    figure.set_figheight(figure.get_figheight() + 0.21 * rows + 0.1)
    spacing: dict[str, Any] = {"columnspacing": 1.2, "handlelength": 1.7, "handletextpad": 0.5}
    blank = [" "] * len(names)  # matplotlib would drop a name that starts with an underscore
    box = figure.legend(handles, blank, loc="outside lower center", ncols=columns, title=title, **spacing)
    for text, name in zip(box.get_texts(), names, strict=True):
        text.set_text(name)


class Unit(NamedTuple):
    """A unit with the prefix that suits an axis: plot `values / unit.size`."""

    size: float
    name: str

    def of(self, quantity: str) -> str:
        return f"{quantity} ({self.name})" if self.name else quantity


def unit_for(largest: float, unit: str) -> Unit:
    if unit == "s" and largest >= 120:
        return time_unit(largest)
    if not takes_prefix(unit):
        return Unit(1.0, unit)
    power = max((power for power in PREFIXES if 1000.0**power <= abs(largest) / 2), default=0)
    return Unit(1000.0**power, PREFIXES[power] + unit.replace("ohm", "Ω"))


def time_unit(span_s: float) -> Unit:
    units = Unit(YEAR_S, "years"), Unit(DAY_S, "days"), Unit(HOUR_S, "h"), Unit(60.0, "min")
    return next((unit for unit in units if span_s >= 2 * unit.size), None) or unit_for(span_s, "s")


def key_axis(axes: Axes, along: Literal["x", "y"], key: str, unit: str, values: Sequence[float]) -> Unit:
    """Sets up an axis for a scenario key's values: logarithmic if they crowd at its low end."""
    low, high = min(values), max(values)
    logarithmic = low > 0 and high >= 20 * low and median(values) < high / 4
    scale = unit_for(high if logarithmic and high < 1e4 * low else median(map(abs, values)) or high, unit)
    axis = axes.xaxis if along == "x" else axes.yaxis
    if logarithmic:
        axes.set(**{f"{along}scale": "log"})
        axis.set_major_locator(LogLocator(subs=(1, 3) if high < 300 * low else (1,), numticks=7))
        axis.set_major_formatter(StrMethodFormatter(TICK))
        axis.set_minor_formatter(NullFormatter())
    else:
        whole = all(value == round(value) for value in values) and not unit
        axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=whole))
    if along == "x":
        axis.set_major_locator(_ThinnedLocator(axes, axis.get_major_locator()))
    axis.set_label_text(scale.of(label(key)))
    return scale


class _ThinnedLocator(Locator):
    """Every second or third of another locator's ticks along x, where their labels would touch."""

    def __init__(self, axes: Axes, dense: Locator) -> None:
        self._axes, self._dense = axes, dense
        self._letter_in = 0.64 * rcParams["font.size"] / 72

    def __call__(self) -> Sequence[float]:
        low, high = sorted(self._axes.get_xlim())
        ticks = [tick for tick in self._dense() if low <= tick <= high]
        thinned = (ticks[::step] for step in range(1, len(ticks)))
        return next((each for each in thinned if all(map(self._are_apart, pairwise(each)))), ticks[:1])

    def _are_apart(self, pair: tuple[float, float]) -> bool:
        left, right = (self._axes.get_xaxis_transform().transform((tick, 0))[0] for tick in pair)
        letters = sum(len(TICK.format(x=tick)) for tick in pair) / 2 + 0.5
        return bool(right - left >= letters * self._letter_in * self._axes.figure.dpi)

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        return self._dense.nonsingular(v0, v1)

    def view_limits(self, vmin: float, vmax: float) -> tuple[float, float]:
        return self._dense.view_limits(vmin, vmax)


def metric_unit(metric: str, score_unit: str, largest: float) -> tuple[Unit, str]:
    """The unit for one of a result's figures, and its axis's title."""
    if metric == "score":
        unit = unit_for(largest, score_unit)
        return unit, unit.of("Mean rate") if score_unit == "bit/s" else f"Score, {score_unit}"
    title, si_unit = METRICS[metric].label.capitalize(), METRICS[metric].unit
    if not si_unit:
        return Unit(1.0, ""), title
    unit = Unit(0.01, "%") if si_unit == "%" else unit_for(largest, si_unit)
    return unit, unit.of(title)
