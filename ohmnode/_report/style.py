"""The figures' style. Colours are from Okabe and Ito's and Paul Tol's sets for colour-blind readers."""

from collections.abc import Iterable
from contextlib import AbstractContextManager
from io import BytesIO
from itertools import cycle
from typing import Any, NamedTuple

import matplotlib as mpl
from matplotlib.figure import Figure

INK = "#1c2330"
MUTED = "#5a6474"
GRID = "#e3e6eb"
OUTAGE = "#D55E00"  # no policy has this colour, so that it can always mean trouble
SUN = "#E69F00"
SEQUENTIAL = "cividis"  # for heat maps; its lightness alone carries the value

SETTINGS: dict[Any, Any] = {
    "font.family": "sans-serif",
    "font.size": 9.5,
    "text.color": INK,
    "text.usetex": False,
    "text.parse_math": True,  # `plain` relies on it
    "figure.facecolor": "white",
    "axes.facecolor": "white",
    "axes.edgecolor": "#aab1bc",
    "axes.labelcolor": MUTED,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": GRID,
    "grid.linewidth": 0.7,
    "xtick.color": "#aab1bc",
    "ytick.color": "#aab1bc",
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
    "lines.linewidth": 1.6,
    "lines.markersize": 4.5,
    "legend.frameon": False,
    "image.cmap": SEQUENTIAL,
    "savefig.dpi": 160,
    "pdf.fonttype": 42,  # TrueType: publishers refuse Type 3 fonts
    "ps.fonttype": 42,
    "svg.hashsalt": "ohmnode",  # the same figure gives the same file
    "svg.image_inline": True,
}


class LineStyle(NamedTuple):
    """`axes.plot(x, y, **style._asdict())`. Markers and dashes tell policies apart without colour."""

    color: str
    marker: str
    linestyle: str


LINE_STYLES = {
    "offline": LineStyle(INK, "", "--"),
    "table": LineStyle("#0072B2", "o", "-"),
    "dp": LineStyle("#332288", "D", "-"),
    "greedy": LineStyle("#E69F00", "s", "-"),
    "statistical": LineStyle("#009E73", "^", "-"),
    "fixed": LineStyle("#CC79A7", "v", "-"),
    "threshold": LineStyle("#56B4E9", "P", "-"),
    "ladder": LineStyle("#999933", "X", "-"),
    "kansal": LineStyle("#882255", "<", "-."),
    "eno-max": LineStyle("#8c6d46", ">", ":"),
    "direct": LineStyle("#8a919c", "x", ":"),
    "cpsr": LineStyle("#56B4E9", "P", "-."),
    "ctsr": LineStyle("#CC79A7", "v", "-."),
    "algorithm1": LineStyle("#882255", "*", "--"),
    "lossless-plan": LineStyle("#999933", "X", "--"),
}
SPARE_STYLES = (
    LineStyle("#44AA99", "h", "-"),
    LineStyle("#AA4499", "<", "--"),
    LineStyle("#117733", ">", "-."),
    LineStyle("#CC6677", "p", ":"),
    LineStyle("#6699CC", "d", "-"),
    LineStyle("#997700", "8", "--"),
)
SERIES = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#882255", "#999933", INK)  # not policies


def line_styles(policies: Iterable[str]) -> dict[str, LineStyle]:
    """A built-in policy always has the same style; users' own take the spare ones in turn."""
    spare = cycle(SPARE_STYLES)
    return {name: LINE_STYLES.get(name) or next(spare) for name in dict.fromkeys(policies)}


def plain(text: object) -> str:
    """Text that matplotlib shows as it is: a pair of dollar signs would start mathtext."""
    return str(text).replace("$", r"\$")


def styled() -> AbstractContextManager[None]:
    """Draw inside `with styled():`, which leaves the user's own matplotlib settings as they were."""
    return mpl.rc_context(SETTINGS)


class StyledFigure(Figure):
    """Keeps its style when it is saved later, and shows in a notebook without pyplot."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with styled():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        picture = BytesIO()
        self.savefig(picture, format="png", dpi=110)
        return picture.getvalue()


def new_figure(width_in: float, height_in: float) -> StyledFigure:
    return StyledFigure(figsize=(width_in, height_in), layout="constrained")
