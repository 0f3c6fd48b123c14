"""The loads besides the radio: the microcontroller as it sleeps, wakes and boots, and the named loads."""

from dataclasses import dataclass, field
from typing import Annotated

from ohmnode.mpy_port.model.observation import DAY_S, NO_DATE

BOOT, WAKE, BEFORE_PACKET, AFTER_PACKET = range(4)
MAX_LOADS = 32
MCU_ALONE = -1


@dataclass(frozen=True, slots=True)
class TimedLoad:
    """A steady draw for a time, during which the microcontroller is awake."""

    when: int
    seconds: float
    power_w: float = 0.0
    number: int = MCU_ALONE  # of its name
    includes_mcu: bool = False  # a measured profile is the whole board's draw


@dataclass(frozen=True, slots=True, kw_only=True)
class Loads:
    sleep_w: float = 0.0  # with the sleeping radio's
    active_w: float = 0.0  # in place of the sleep; never less than that
    down_w: float = 0.0  # while browned out
    wake_j: float = 0.0  # these two come straight from the store, and take no time
    boot_j: float = 0.0
    restart_j: float = 0.0  # the level at which a node that is down boots; infinite if it never does
    keeps_time: bool = True  # through a brown-out
    names: tuple[str, ...] = ()
    always_w: tuple[float, ...] = ()  # for each name, while the node is up
    timed: tuple[TimedLoad, ...] = ()  # in the order in which they run

    always_sum_w: float = field(init=False)
    # Where the loads of each `when` begin in `timed`.
    wake_from: int = field(init=False)
    before_from: int = field(init=False)
    after_from: int = field(init=False)
    # How long the loads on either side of a packet take.
    before_s: float = field(init=False)
    after_s: float = field(init=False)

    def __post_init__(self) -> None:
        timed = tuple(sorted(self.timed, key=lambda load: load.when))
        derived = {
            "timed": timed,
            "active_w": max(self.active_w, self.sleep_w),
            "always_sum_w": sum(self.always_w, 0.0),
            "wake_from": sum(load.when < WAKE for load in timed),
            "before_from": sum(load.when < BEFORE_PACKET for load in timed),
            "after_from": sum(load.when < AFTER_PACKET for load in timed),
            "before_s": duration_s(self, BEFORE_PACKET),
            "after_s": duration_s(self, AFTER_PACKET),
        }
        for name, value in derived.items():
            object.__setattr__(self, name, value)


@dataclass(slots=True)
class LoadState:
    up: bool = True
    clock_s: float = 0.0  # the time of day at which frame 0 began, as far as the node knows
    first_day: int = NO_DATE  # these two are a `Clock`'s
    leap_days: bool = False
    midnight_s: float = -DAY_S  # the last, by that clock
    day: int = NO_DATE  # of the year, since then
    quiet_since: int = 0  # the frame after the last that sent, or that of the boot
    extra_w: float = 0.0  # what simpy processes hold on the power bus
    drawn_c: float = 0.0  # from the terminals so far, while up

    # The present segment. Only the circuit solver keeps these.
    board_w: float = 0.0  # the microcontroller and the timed load
    timed_w: float = 0.0
    timed_number: int = MCU_ALONE
    always_s: float = (
        0.0  # how long the steady loads have run, weighted by the share of their power that they got
    )
    timed_j: Annotated[list[float], MAX_LOADS] = field(default_factory=lambda: [0.0] * MAX_LOADS)  # by name


def duration_s(loads: Loads, when: int) -> float:
    return sum((load.seconds for load in loads.timed if load.when == when), 0.0)


def board_w(loads: Loads, load: TimedLoad) -> float:
    """What a timed load and the microcontroller draw together."""
    return load.power_w if load.includes_mcu else load.power_w + loads.active_w


def start_up_j(loads: Loads, state: LoadState) -> float:
    """What a frame's start takes straight from the store: the wake, after a boot if the node is down."""
    return loads.wake_j if state.up else loads.wake_j + loads.boot_j
