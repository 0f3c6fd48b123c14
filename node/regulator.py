"""The regulator, between the store's terminals and the loads."""

from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True, kw_only=True)
class Regulator:
    efficiency: float = 1.0  # of a switching one, which passes the loads' power
    linear_v: float = 0.0  # above zero for a linear one, which passes their current at this voltage
    quiescent_a: float = 0.0
    # What it draws for each watt of load. One of them is zero.
    input_a_per_w: float = field(init=False)
    input_w_per_w: float = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "input_a_per_w", 1.0 / self.linear_v if self.linear_v else 0.0)
        object.__setattr__(self, "input_w_per_w", 0.0 if self.linear_v else 1.0 / self.efficiency)


def efficiency_at(regulator: Regulator, terminal_v: float) -> float:
    """A linear regulator loses the voltage that it drops, and nothing with terminals under its own."""
    if regulator.linear_v == 0.0:
        return regulator.efficiency
    return regulator.linear_v / terminal_v if terminal_v > regulator.linear_v else 1.0
