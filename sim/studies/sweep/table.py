"""What a sweep found."""

import csv
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ohmnode.node.ledger import ENERGIES
from ohmnode.sim.results.result import Figures
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.files import as_csv_text
from ohmnode.sim.support.formatting import human

if TYPE_CHECKING:
    import pandas as pd

"""What `Result.to_json` gives."""

USUAL_COLUMNS = (
    *("score", "score_unit", "score_ci95", "in_sample", "uptime", "brownouts", "first_brownout_s"),
    *("longest_silence_s", "min_battery_j", "packets_delivered", "engine", "simulate_s", "plan_s"),
    *(f"{name}_j" for name in ENERGIES),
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


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sweep:
    scenario: Scenario  # before any key is varied
    axes: tuple[Axis, ...]
    policies: tuple[str, ...]
    cells: tuple[Cell, ...]  # the first axis changes slowest, and the policy fastest
    resumed: int = 0  # how many cells an earlier sweep had finished
    warnings: tuple[str, ...] = ()

    @property
    def failed(self) -> list[Cell]:
        return [cell for cell in self.cells if cell.figures is None]

    @property
    def verdict(self) -> str:
        """The best cell, in a sentence."""
        scored = [(cell.figures, cell) for cell in self.cells if cell.figures]
        if not scored:
            return "Every cell of the sweep failed."
        flashable = [pair for pair in scored if pair[1].policy != "offline"]  # `offline` is only the ceiling
        figures, best = max(flashable or scored, key=lambda pair: _merit(pair[0]))
        among = f"{len(self.cells):,} cell{'s' * (len(self.cells) > 1)}"
        some_go_down = not figures["brownouts"] and any(each["brownouts"] for each, _ in scored)
        best_one = "the best without a brown-out" if some_go_down else "the best"
        score = figures["score"]
        shown = human(score, "bit/s") if figures["score_unit"] == "bit/s" else f"a score of {score:.3f}"
        remarks = ", but it browns out" if figures["brownouts"] else ""
        ties = sum(_tie(figures, each) for each, cell in flashable or scored if cell is not best)
        remarks += f"; {ties:,} more {'do' if ties > 1 else 'does'} as well" if ties else ""
        remarks += f"; {len(self.failed):,} failed" if self.failed else ""
        return f"Of {among}, {best_one} is {self.label(best)}, with {shown}{remarks}."

    def settings(self, cell: Cell) -> dict[str, Any]:
        """The overrides with which `run` gives this cell."""
        return {axis.key: axis.settings[place] for axis, place in zip(self.axes, cell.places, strict=True)}

    def values(self, cell: Cell) -> dict[str, float | str]:
        """The same in SI."""
        return {axis.key: axis.value(place) for axis, place in zip(self.axes, cell.places, strict=True)}

    def label(self, cell: Cell) -> str:
        settings = ", ".join(f"{key} = {setting}" for key, setting in self.settings(cell).items())
        return f"`{cell.policy}` at {settings}"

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
        return {"rows": rows, "units": units, "resumed": self.resumed, "warnings": list(self.warnings)}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each cell: the varied keys in SI, `policy`, the figures, and `error`."""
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
            yield {**self.values(cell), "policy": cell.policy, **_flat(cell.figures), "error": cell.error}

    def _columns(self) -> list[str]:
        figures = dict.fromkeys(name for cell in self.cells for name in _flat(cell.figures))
        if not figures:  # every cell failed
            has_packets = self.scenario.plant.radio.has_packets
            figures = {name: None for name in USUAL_COLUMNS if has_packets or name != "packets_delivered"}
        return [*(axis.key for axis in self.axes), "policy", *figures, "error"]

    def __repr__(self) -> str:
        return f"<Sweep of {self.scenario.name}: {self.verdict}>"


def _merit(figures: Figures) -> tuple[bool, bool, float]:
    """Staying up counts before the score."""
    return figures["score"] > 0, figures["brownouts"] == 0, figures["score"]


def _tie(one: Figures, other: Figures) -> bool:
    return math.isclose(one["score"], other["score"]) and one["brownouts"] == other["brownouts"]


def _flat(figures: Figures | None) -> Figures:
    if figures is None:
        return {}
    energies = {f"{name}_j": joules for name, joules in figures["energy_j"].items()}
    return {name: value for name, value in figures.items() if not isinstance(value, dict | list)} | energies
