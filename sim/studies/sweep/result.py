"""The result of a sweep: its cells, its verdict, and its forms as JSON, CSV and a DataFrame."""

import csv
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ohmnode.node.ledger import ENERGIES
from ohmnode.node.objective import FRESHNESS_UNIT
from ohmnode.sim.results.metrics import METRICS, life_text, score_text, span_text, uptime_text
from ohmnode.sim.results.result import Figures, flat_figures, in_column_order
from ohmnode.sim.results.verdict import has_long_silence, has_radio, has_run_out, is_never_up, joined
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.studies.sweep.comparability import SCORE_KEYS
from ohmnode.sim.studies.sweep.pairing import PAIRED
from ohmnode.sim.support.files import as_csv_text

if TYPE_CHECKING:
    import pandas as pd

MAX_GROUPS = 4  # whose best cells the verdict names
USUAL_COLUMNS = (
    *("score", "score_unit", "score_ci95", "in_sample"),
    *(name for name in METRICS if "." not in name),
    *("failure_cause", "engine", "simulate_s", "plan_s"),
    *(f"{name}_j" for name in ENERGIES),
    *PAIRED[:2],
)


@dataclass(frozen=True)
class Axis:
    """A key that is varied."""

    key: str
    settings: tuple[Any, ...]  # as `--set` takes them, such as "5 ohm"
    values: tuple[float, ...] | None  # the same in `unit`; None unless each is one number
    unit: str  # SI, unless the conversion depends on another varied key; empty for a plain number or a word

    def value(self, place: int) -> float | str:
        """The number at a place along the axis, or else its text."""
        return str(self.settings[place]) if self.values is None else self.values[place]


@dataclass(frozen=True, slots=True)
class Cell:
    """One policy at one point of the grid. It has either `figures` or an `error`."""

    places: tuple[int, ...]  # along each of the sweep's axes
    policy: str
    figures: Figures | None = None
    error: str | None = None


Scored = list[tuple[Figures, Cell]]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sweep:
    scenario: Scenario  # before any key is varied
    axes: tuple[Axis, ...]
    policies: tuple[str, ...]
    cells: tuple[Cell, ...]  # the first axis changes slowest, and the policy fastest
    baseline: str = ""  # the policy that gaps are to
    until_down: bool = False  # whether each run lasts until the node is down
    resumed: int = 0  # how many cells an earlier sweep had finished
    warnings: tuple[str, ...] = ()

    @property
    def failed(self) -> list[Cell]:
        return [cell for cell in self.cells if cell.figures is None]

    @property
    def has_scores(self) -> bool:
        """Whether the score is what tells cells apart: not so with no radio, or where each has a life."""
        return not (self.until_down or self.scenario.plant.radio.absent)

    @property
    def incomparable_keys(self) -> list[str]:
        """The keys that are varied and that change what a score means."""
        if not self.has_scores:
            return []
        keys = ("policy.objective",) if self.scenario.rules.freshness else SCORE_KEYS
        varied = (axis for axis in self.axes if axis.key in keys)
        return [axis.key for axis in varied if len(set(map(axis.value, range(len(axis.settings))))) > 1]

    @property
    def verdict(self) -> str:
        """The best cell, in a sentence. Cells are ranked only against those with comparable scores."""
        return joined(self.scenario, self._headline())

    def _headline(self) -> str:
        scored = [(cell.figures, cell) for cell in self.cells if cell.figures]
        if not scored:
            return "Every cell of the sweep failed."
        among = f"Of {len(self.cells):,} cell{'s' * (len(self.cells) > 1)}"
        failed = f"; {len(self.failed):,} failed" if self.failed else ""
        if not any(figures["score"] for figures, _ in scored):
            nothing = "delivers anything" if has_radio(scored[0][0]) else "stays up for a whole frame"
            return f"{among}, none {nothing}{failed}."
        if self.until_down:
            return f"{among}, {self._longest_life(scored)}{failed}."
        if not (keys := self.incomparable_keys):
            return f"{among}, {self._best(scored)}{failed}."

        groups: dict[tuple[float | str, ...], Scored] = {}
        for figures, cell in scored:
            groups.setdefault(tuple(self.values(cell)[key] for key in keys), []).append((figures, cell))
        down = sum(bool(figures["brownouts"]) for figures, _ in scored)
        lost = f"; {down:,} brown{'s' * (down == 1)} out" if down else ""
        names = " or ".join(keys)
        text = f"{among}, none is best overall, as scores at different values of {names} cannot be compared"
        sentences = [f"{text}{lost}{failed}."]
        if len(groups) < len(scored) and len(groups) <= MAX_GROUPS:
            for group in groups.values():
                where = ", ".join(f"{key} = {self.settings(group[0][1])[key]}" for key in keys)
                sentences.append(f"At {where}, {self._best(group, without=keys)}.")
        return " ".join(sentences)

    def _longest_life(self, scored: Scored) -> str:
        def served_s(figures: Figures) -> float:
            life_s = math.inf if figures["first_brownout_s"] is None else figures["first_brownout_s"]
            return 0.0 if is_never_up(figures) else life_s - figures["longest_silence_s"]

        figures, best = max(scored, key=lambda pair: served_s(pair[0]))
        ties = sum(math.isclose(served_s(each), served_s(figures)) for each, _ in scored) - 1
        if figures["first_brownout_s"] is None:
            return f"{self.label(best)} outlasts the longest run{_ties_text(ties)}"
        silent = f", but it is silent for {span_text(figures['longest_silence_s'])}"
        silent *= has_long_silence(self.scenario, figures)
        return f"{self.label(best)} lasts longest: {life_text(figures)}{silent}{_ties_text(ties)}"

    def _best(self, scored: Scored, without: Sequence[str] = ()) -> str:
        ranked = [pair for pair in scored if pair[1].policy != "offline"] or scored  # it is only a bound
        figures, best = max(ranked, key=lambda pair: _rank(pair[0]))
        some_go_down = not figures["brownouts"] and any(each["brownouts"] for each, _ in scored)
        best_one = "the best without a brown-out" if some_go_down else "the best"
        score = figures["score"]
        shown = score_text(score, figures["score_unit"])
        worded = {"bit/s": shown, FRESHNESS_UNIT: f"{shown} {FRESHNESS_UNIT}"}
        shown = worded.get(figures["score_unit"], f"a score of {shown}")
        shown = shown if has_radio(figures) else f"an uptime of {uptime_text(figures['uptime'])}"
        remarks = ", but it browns out" if figures["brownouts"] else ""
        remarks = f", and a life of {life_text(figures)}" if has_run_out(figures) else remarks
        remarks += "" if score > 0 or not has_radio(figures) else ", and it delivers nothing"
        ties = sum(_tie(figures, each) for each, cell in ranked if cell is not best)
        remarks += _ties_text(ties)
        return f"{best_one} is {self.label(best, without)}, with {shown}{remarks}"

    def settings(self, cell: Cell) -> dict[str, Any]:
        """The overrides with which `run` gives this cell."""
        return {axis.key: axis.settings[place] for axis, place in zip(self.axes, cell.places, strict=True)}

    def values(self, cell: Cell) -> dict[str, float | str]:
        """The same in SI."""
        return {axis.key: axis.value(place) for axis, place in zip(self.axes, cell.places, strict=True)}

    def label(self, cell: Cell, without: Sequence[str] = ()) -> str:
        settings = [
            f"{key} = {setting}" for key, setting in self.settings(cell).items() if key not in without
        ]
        return f"`{cell.policy}` at {', '.join(settings)}" if settings else f"`{cell.policy}`"

    def to_json(self) -> dict[str, Any]:
        rows = [
            {
                "set": self.settings(cell),
                "si": self.values(cell),
                "policy": cell.policy,
                "result": cell.figures,
            }
            | ({} if cell.error is None else {"error": cell.error})
            for cell in self.cells
        ]
        units = {axis.key: axis.unit for axis in self.axes}
        about = {"baseline": self.baseline, "resumed": self.resumed, "warnings": list(self.warnings)}
        return {"rows": rows, "units": units, **about}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each cell: the varied keys in SI, `policy`, the figures and `error`."""
        import pandas as pd

        frame = pd.DataFrame(self._rows(), columns=self._columns())
        frame.attrs["units"] = {axis.key: axis.unit for axis in self.axes}
        return frame

    def write_csv(self, path: Path) -> None:
        """The table of `to_frame`, with no text that a spreadsheet would take for a formula."""
        columns = self._columns()
        with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(columns)
            for row in self._rows():
                fields = map(row.get, columns)
                writer.writerow(as_csv_text(each) if isinstance(each, str) else each for each in fields)

    def _rows(self) -> Iterator[dict[str, Any]]:
        for cell in self.cells:
            yield {
                **self.values(cell),
                "policy": cell.policy,
                **(flat_figures(cell.figures) if cell.figures else {}),
                "error": cell.error,
            }

    def _columns(self) -> list[str]:
        rows = (flat_figures(cell.figures) for cell in self.cells if cell.figures)
        figures = dict.fromkeys(name for row in rows for name in row)
        if not figures:  # every cell failed
            radio = self.scenario.plant.radio
            has_packets = radio.has_packets and not radio.absent
            figures = {name: None for name in USUAL_COLUMNS if has_packets or name != "packets_delivered"}
        columns = sorted(in_column_order([*figures, "error"]), key=PAIRED.__contains__)
        return [*(axis.key for axis in self.axes), "policy", *columns]

    def __repr__(self) -> str:
        return f"<Sweep of {self.scenario.name}: {self.verdict}>"


def _rank(figures: Figures) -> tuple[bool, bool, float]:
    """Staying up counts before the score."""
    return figures["score"] > 0, figures["brownouts"] == 0, figures["score"]


def _ties_text(ties: int) -> str:
    return f"; {ties:,} more {'do' if ties > 1 else 'does'} as well" if ties else ""


def _tie(one: Figures, other: Figures) -> bool:
    return math.isclose(one["score"], other["score"]) and one["brownouts"] == other["brownouts"]
