"""A result's metrics with their labels and units, for tables, charts and requirements."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ohmnode.node.ledger import ENERGIES, ENERGY_USES
from ohmnode.node.objective import FRESHNESS_UNIT
from ohmnode.sim.results.result import Figures, Result
from ohmnode.sim.support.formatting import human, human_duration, quoted
from ohmnode.sim.traces.trace import YEAR_S


class Metric(NamedTuple):
    label: str
    unit: str  # SI; "%" for a fraction that is shown so, and "" for a count
    text: Callable[[float], str]
    is_total: bool = False  # whether it grows with the length of a run

    def shown(self, value: float | None) -> str:
        return "-" if value is None else self.text(value)


def uptime_text(uptime: float) -> str:
    """Shows 100% only if the node was never down."""
    return "100%" if uptime == 1 else f"{min(uptime, 0.9999):.2%}"


def brownouts_text(mean: float) -> str:
    return f"{mean:,.0f}" if mean.is_integer() or mean >= 100 else f"{mean:.3g}"


def score_text(score: float, unit: str) -> str:
    if unit == FRESHNESS_UNIT:
        return f"{score:,.0f}" if score >= 1000 else f"{score:#.3g}".rstrip(".")
    return human(score, unit) if unit == "bit/s" else f"{score:.3f}"


def gap_text(figures: Figures) -> str:
    """A sweep's paired gap, with its interval if it has one."""
    gap, half_width = figures["gap"], figures["gap_ci95"]
    if not (gap or half_width):
        return "-" if gap is None else "0"
    shown = partial(human, unit="bit/s") if figures["score_unit"] == "bit/s" else "{:.3g}".format
    return f"{'+' if gap > 0 else ''}{shown(gap)}" + (f" ± {shown(half_width)}" if half_width else "")


def span_text(seconds: float) -> str:
    """As `human_duration`, but in years once it is well over one."""
    years = seconds / YEAR_S
    if years < 1.1:
        return human_duration(seconds)
    return f"{years:,.0f} years" if years >= 100 else f"{years:.3g} years"


def life_text(figures: Figures) -> str:
    """For a table: how long the store lasted, and whether it was a sag that ended it."""
    if figures["first_brownout_s"] is None:
        return "outlasts the run" if figures["uptime"] == 1 else "starts down"
    return span_text(figures["first_brownout_s"]) + (" (sag)" if figures["failure_cause"] == "sag" else "")


def energy_uses_j(result: Result) -> dict[str, float]:
    """Where the energy went, by label. Each named load stands apart from the microcontroller."""
    uses_j = {}
    for use, label in ENERGY_USES.items():
        uses_j[label] = result.energy_j[use]
        if use == "mcu":
            uses_j[label] -= sum(result.loads_j.values())
            uses_j |= {f"load {quoted(name)}": joules for name, joules in result.loads_j.items()}
    return uses_j


_joules = partial(human, unit="J")

METRICS = {
    "uptime": Metric("uptime", "%", uptime_text),
    "brownouts": Metric("brown-outs", "", brownouts_text, is_total=True),
    "first_brownout_s": Metric("first brown-out", "s", span_text),
    "longest_silence_s": Metric("longest silence", "s", span_text),
    "mean_age_s": Metric("mean age", "s", span_text),
    "min_battery_j": Metric("lowest store", "J", _joules),
    "packets_delivered": Metric("packets", "", "{:,.0f}".format, is_total=True),
    "min_voltage_v": Metric("lowest voltage", "V", "{:.3g} V".format),
    "mean_current_a": Metric("mean current", "A", partial(human, unit="A")),
    "autonomy_s": Metric("autonomy", "s", span_text),
    "airtime_s_per_day": Metric("airtime a day", "s", human_duration),
    **{f"energy_j.{name}": Metric(label, "J", _joules, is_total=True) for name, label in ENERGIES.items()},
}
"""By their place in a result's JSON. The score is not among them, as its unit depends on the radio."""

ELECTRICAL = ("min_voltage_v", "mean_current_a", "autonomy_s")
"""These are not shown for the paper's node, which has no load that must be met."""
