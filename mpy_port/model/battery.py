"""The battery's curves, which the plant and the policies share. `loss_per_w` is k = r/V²."""

from math import asin, sin, sqrt

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    from .observation import Floats

    class Store(Protocol):
        """What the plant and a policy's `node` both say of the battery."""

        @property
        def capacity_j(self) -> float: ...
        @property
        def resistance_ohm(self) -> float: ...
        @property
        def voltage_v(self) -> float: ...
        @property
        def cutoff_v(self) -> float: ...
        @property
        def empty_v(self) -> float: ...
        @property
        def capacitance_f(self) -> float: ...
        @property
        def voltage_varies(self) -> bool: ...
        @property
        def ocv_v(self) -> "Floats | tuple[float, ...]": ...
        @property
        def ocv_j(self) -> "Floats | tuple[float, ...]": ...


INFINITY = float("inf")
ROOT_3 = sqrt(3.0)
CIRCUIT_CHARGE_LIMIT = 2.0  # k·y at the paper's charge limit
PAPER_CHARGE_LIMIT = (1.0 + ROOT_3) / 3.0  # k·y where the paper's curve peaks


def delivered_w(drawn_w: float, loss_per_w: float) -> float:
    """Power at the terminals while `drawn_w` leaves the store."""
    return drawn_w - loss_per_w * drawn_w * drawn_w


def stored_w(charge_w: float, loss_per_w: float, paper_curve: bool) -> float:
    """Power into the store while `charge_w` enters the terminals. Both are negative in discharge."""
    square = 1.0 + 4.0 * loss_per_w * charge_w
    root = sqrt(square) if square > 0.0 else 0.0
    if paper_curve and charge_w > 0.0:
        return charge_w * (1.5 - 0.5 * root)
    return 2.0 * charge_w / (1.0 + root)


def charge_w(into_store_w: float, loss_per_w: float, paper_curve: bool) -> float:
    """The inverse of `stored_w`."""
    sine = 1.5 * ROOT_3 * loss_per_w * into_store_w
    if paper_curve and sine > 1e-20:
        excess = 4.0 / ROOT_3 * sin(asin(sine if sine < 1.0 else 1.0) / 3.0)
        return excess * (excess + 2.0) / (4.0 * loss_per_w)
    return -delivered_w(-into_store_w, loss_per_w)


def top_w(offered_w: float, loss_per_w: float, paper_curve: bool) -> float:
    """As much of `offered_w` as it pays to charge with."""
    limit = PAPER_CHARGE_LIMIT if paper_curve else CIRCUIT_CHARGE_LIMIT
    return limit / loss_per_w if offered_w * loss_per_w > limit else offered_w


def loss_at(store: "Store", voltage_v: float) -> float:
    return store.resistance_ohm / (voltage_v * voltage_v)


def allowed_draw_w(store: "Store", drawn_w: float, voltage_v: float) -> float:
    """As much of `drawn_w` as stays short of the power peak and keeps the terminals above the cutoff."""
    drop_v = voltage_v - store.cutoff_v if 2.0 * store.cutoff_v > voltage_v else 0.5 * voltage_v
    if drawn_w * store.resistance_ohm > drop_v * voltage_v:
        return drop_v * voltage_v / store.resistance_ohm if drop_v > 0.0 else 0.0
    return drawn_w


def feeding_v(store: "Store", load_w: float) -> float:
    """The least open-circuit voltage that can feed `load_w`."""
    square = store.resistance_ohm * load_w
    if square < store.cutoff_v * store.cutoff_v:
        return store.cutoff_v + square * (1.0 / store.cutoff_v)
    return 2.0 * sqrt(square)


def voltage_at(store: "Store", level_j: float) -> float:
    """The open-circuit voltage."""
    if not store.voltage_varies:
        return store.voltage_v
    if store.capacitance_f > 0.0:
        return sqrt(store.empty_v * store.empty_v + 2.0 * level_j / store.capacitance_f)
    steps = len(store.ocv_v) - 1
    position = level_j * (steps / store.capacity_j)
    step = min(int(position), steps - 1)
    if len(store.ocv_j) == 0:
        return float(store.ocv_v[step] + (store.ocv_v[step + 1] - store.ocv_v[step]) * (position - step))
    while step > 0 and level_j < store.ocv_j[step]:
        step -= 1
    while step < steps - 1 and level_j > store.ocv_j[step + 1]:
        step += 1
    # The voltage is linear in the charge, so its square is linear in the energy.
    low_v, high_v = store.ocv_v[step], store.ocv_v[step + 1]
    share = max(level_j - store.ocv_j[step], 0.0) / (store.ocv_j[step + 1] - store.ocv_j[step])
    return sqrt(low_v * low_v + (high_v - low_v) * (high_v + low_v) * share)


def level_at(store: "Store", voltage_v: float) -> float:
    """The least level that shows `voltage_v`, or infinity if even a full store does not."""
    if not store.voltage_varies:
        return 0.0 if voltage_v <= store.voltage_v else INFINITY
    if store.capacitance_f > 0.0:
        if voltage_v > store.voltage_v:
            return INFINITY
        above_v = max(voltage_v - store.empty_v, 0.0)
        return 0.5 * store.capacitance_f * above_v * (voltage_v + store.empty_v)
    if voltage_v <= store.ocv_v[0]:
        return 0.0
    steps = len(store.ocv_v) - 1
    for step in range(steps):
        low_v, high_v = store.ocv_v[step], store.ocv_v[step + 1]
        if voltage_v <= high_v:
            share = (voltage_v - low_v) / (high_v - low_v)
            if len(store.ocv_j) == 0:
                return float((step + share) * (store.capacity_j / steps))
            share *= (voltage_v + low_v) / (high_v + low_v)
            return float(store.ocv_j[step] + share * (store.ocv_j[step + 1] - store.ocv_j[step]))
    return INFINITY
