"""The loads besides the radio: the microcontroller as it sleeps, wakes and boots."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True, kw_only=True)
class Loads:
    sleep_w: float = 0.0  # with the sleeping radio's
    down_w: float = 0.0  # while browned out
    wake_j: float = 0.0
    boot_j: float = 0.0
    restart_j: float = 0.0  # the stored energy at which a node that is down boots
    keeps_time: bool = True  # through a brown-out


@dataclass(slots=True)
class LoadState:
    up: bool = True
    clock_s: float = 0.0  # the time of day at which frame 0 began, as far as the node knows
    extra_w: float = 0.0  # what simpy processes hold on the power bus


def steady_w(loads: Loads, state: LoadState) -> float:
    """What they draw from the regulator now."""
    return loads.sleep_w + state.extra_w if state.up else loads.down_w


def start_up_j(loads: Loads, state: LoadState) -> float:
    """What a frame's start takes straight from the store: the wake, after a boot if the node is down."""
    return loads.wake_j if state.up else loads.wake_j + loads.boot_j
