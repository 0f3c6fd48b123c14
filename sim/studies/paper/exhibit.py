"""One of the paper's figures or tables, as data, and the texts that are saved beside its picture."""

import csv
import io
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ohmnode.sim.scenario.loading import as_toml, from_document
from ohmnode.sim.scenario.scenario import Scenario

PAPER = "Bhat, Motani and Lim, IEEE Trans. Wireless Commun., 2017, doi:10.1109/TWC.2017.2668401"
NODE = {
    "frame": {"length": "1 s", "max_rho": 0.9},
    "harvest": {"levels": ["50 mW", "100 mW"]},
    "battery": {
        "capacity": "0.1 J",
        "initial": "0 J",
        "resistance": "5 ohm",
        "voltage": "1.5 V",
        "curve": "paper",
    },
    "radio": {"circuit_power": "50 mW", "symbols": 1_000_000, "noise_density": "1e-15 W/Hz"},
    "channel": {"path_loss": "60 dB"},
}
PAPER_NAMES = {
    "offline": "Optimal Off-line",
    "algorithm1": "Proposed Off-line",
    "dp": "Optimal On-line",
    "statistical": "Statistical",
    "greedy": "Greedy",
    "ctsr": "CTSR",
    "cpsr": "CPSR",
    "direct": "No-Battery Case",
    "lossless-plan": "Ideal-Battery Case",
}
OPEN_FOR_RATES = {
    "battery.initial": "empty",
    "channel.path_loss": "60 dB, as if its noise N0 W were set against the energy of a symbol",
}


class Axis(NamedTuple):
    column: str  # in the CSV, where values are SI
    label: str  # with the unit that is drawn
    size: float = 1.0  # of that unit, in SI
    log: bool = False


class Point(NamedTuple):
    x: float
    y: float
    settings: Mapping[str, str]  # how its scenario differs from the exhibit's
    ci95: float | None = None
    published: float | None = None  # the paper's own figure, where it prints one


class Curve(NamedTuple):
    group: str  # curves of one group share a colour
    variant: str  # and those of one variant their dashes
    points: list[Point]
    policy: str = ""

    @property
    def label(self) -> str:
        return ", ".join(filter(None, (self.group, self.variant)))

    @property
    def legend(self) -> str:
        """The label, with the paper's name for a policy before ours."""
        name = f"{PAPER_NAMES[self.group]} ({self.group})" if self.group in PAPER_NAMES else self.group
        return ", ".join(filter(None, (name, self.variant)))


@dataclass(frozen=True, kw_only=True)
class Exhibit:
    in_paper: str
    title: str
    scenario: Scenario
    x: Axis
    y: Axis
    curves: list[Curve]
    open_settings: Mapping[str, str] = field(default_factory=dict)  # our value of each that the paper omits
    reference: str = ""  # the label of a curve that the others are best seen against
    is_table: bool = False

    def csv_text(self) -> str:
        """A row for each point. `ohmnode run` with the row's `policy` and `set` simulates it again."""
        rows = [
            {
                "curve": curve.label,
                self.x.column: point.x,
                self.y.column: point.y,
                "ci95": point.ci95,
                f"paper_{self.y.column}": point.published,
                "policy": curve.policy or None,
                "set": "; ".join(f"{key}={value}" for key, value in point.settings.items()) or None,
            }
            for curve in self.curves
            for point in curve.points
        ]
        columns = [name for name in rows[0] if any(row[name] is not None for row in rows)]
        text = io.StringIO()
        writer = csv.DictWriter(text, columns, extrasaction="ignore", lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
        return text.getvalue()

    def toml_text(self) -> str:
        varied = dict.fromkeys(
            key for curve in self.curves for point in curve.points for key in point.settings
        )
        policies = dict.fromkeys(curve.policy for curve in self.curves if curve.policy)
        notes = [f"{self.title}: {self.in_paper} of {PAPER}.", ""]
        notes += [f"Policies: {', '.join(policies)}."] if policies else []
        notes += [f"The CSV's `set` column gives each point's {' and '.join(varied)}."] if varied else []
        notes += ["", "The paper leaves these open:"]
        notes += [f"- {key}: {choice}" for key, choice in self.open_settings.items()]
        lines = [line for note in notes for line in textwrap.wrap(note, 100) or [""]]
        return "".join(f"# {line}".rstrip() + "\n" for line in lines) + "\n" + as_toml(self.scenario)


def paper_scenario(settings: Mapping[str, Any]) -> Scenario:
    """One frame of the paper's node, unless `settings` say otherwise."""
    return from_document({"frames": 1, **NODE}, "paper", Path(), settings)


def milliwatts(*powers_mw: float) -> str:
    """A list of powers, as `--set` takes it."""
    return ", ".join(f"{power_mw:g} mW" for power_mw in powers_mw)
