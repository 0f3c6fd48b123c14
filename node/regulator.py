"""The regulator, between the store's terminals and the loads."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True, kw_only=True)
class Regulator:
    efficiency: float = 1.0


def input_w(regulator: Regulator, load_w: float) -> float:
    """What the regulator draws to supply `load_w`."""
    return load_w * (1.0 / regulator.efficiency)


def output_w(regulator: Regulator, drawn_w: float) -> float:
    """What the loads get while it draws `drawn_w`."""
    return drawn_w * regulator.efficiency


def loss_w(regulator: Regulator, load_w: float) -> float:
    return load_w * (1.0 / regulator.efficiency - 1.0)
