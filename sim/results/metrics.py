"""A result's metrics with their labels and units, for tables, charts and requirements."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ohmnode.node.ledger import ENERGIES
from ohmnode.sim.support.formatting import human, human_duration


class Metric(NamedTuple):
    label: str
    unit: str  # SI; "%" for a fraction that is shown so, and "" for a count
    text: Callable[[float], str]
    is_total: bool = False  # whether it grows with the length of a run


def uptime_text(uptime: float) -> str:
    """Shows 100% only if the node was never down."""
    return "100%" if uptime == 1 else f"{min(uptime, 0.9999):.2%}"


def brownouts_text(mean: float) -> str:
    return f"{mean:,.0f}" if mean.is_integer() or mean >= 100 else f"{mean:.3g}"


def score_text(score: float, unit: str) -> str:
    return human(score, unit) if unit == "bit/s" else f"{score:.3f}"


_joules = partial(human, unit="J")

METRICS = {
    "uptime": Metric("uptime", "%", uptime_text),
    "brownouts": Metric("brown-outs", "", brownouts_text, is_total=True),
    "first_brownout_s": Metric("first brown-out", "s", human_duration),
    "longest_silence_s": Metric("longest silence", "s", human_duration),
    "min_battery_j": Metric("lowest store", "J", _joules),
    "packets_delivered": Metric("packets", "", "{:,.0f}".format, is_total=True),
    **{f"energy_j.{name}": Metric(label, "J", _joules, is_total=True) for name, label in ENERGIES.items()},
}
"""By their place in a result's JSON. The score is not among them, as its unit depends on the radio."""
