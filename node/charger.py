"""The charger, between the harvester and the store's terminals."""

import math
from dataclasses import dataclass
from typing import Any

from ohmnode.mpy_port.model.circuit import efficiency_at
from ohmnode.node.storage import RATED_C


@dataclass(frozen=True, slots=True, kw_only=True)
class Charger:
    min_charge_c: float = -math.inf
    max_charge_c: float = math.inf
    fitted: bool = False  # without one the harvest passes whole, up to the paper's limit on charging
    input_v: float = 0.0  # above zero for a linear charger, which passes a current; MPPT passes a power
    efficiencies: tuple[float, ...] = (1.0,)
    efficiency_at_w: tuple[float, ...] = ()  # the rising input powers of those, if there are several
    limit_a: float = math.inf
    limit_v: float = math.inf
    limit_v_per_k: float = 0.0
    power_path: bool = True  # whether the loads get the harvest while the cell may not charge
    cold_start_v: float = 0.0
    cold_start_efficiency: float = 1.0


@dataclass(slots=True)
class ChargerState:
    """Under the present weather. Only the circuit solver keeps it."""

    panel_w: float = 0.0
    output_a: float = 0.0
    output_w: float = 0.0
    ceiling_v: float = math.inf  # at the terminals
    connected: bool = True
    may_charge: bool = True


def can_charge(charger: Charger, cell_c: Any) -> Any:
    """Whether the cell is neither too cold nor too hot to charge. This also takes an array."""
    return (cell_c >= charger.min_charge_c) & (cell_c <= charger.max_charge_c)


def output(charger: Charger, panel_w: float) -> tuple[float, float]:
    """The current and the power that it can pass once started, before its limits. One of them is zero."""
    if charger.input_v > 0.0:
        return panel_w / charger.input_v, 0.0
    return 0.0, panel_w * efficiency_at(charger, panel_w)


def ceiling_v(charger: Charger, cell_c: float) -> float:
    """The terminal voltage that charging does not pass."""
    limit_v = charger.limit_v + charger.limit_v_per_k * (cell_c - RATED_C)
    return min(limit_v, charger.input_v) if charger.input_v > 0.0 else limit_v
