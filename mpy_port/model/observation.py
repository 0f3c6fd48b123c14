"""What a policy is given: `now`, `node` and `memory`."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Protocol

    class Floats(Protocol):
        """A list, an array or a memoryview, as suits the runtime."""

        def __len__(self) -> int: ...
        def __getitem__(self, __index: int) -> Any: ...
        def __setitem__(self, __index: int, __value: Any) -> None: ...

    Bytes = Floats

MEMORY_FLOATS = 8
DAY_S = 86400.0
NO_DATE = -1


class Observation:
    """What the sensors and the clock say at a frame's start."""

    harvest_w: float
    gain: float
    battery_j: float
    air_c: float
    time_of_day_s: float
    frames_left: int  # counting this one
    step: int  # not public: where this frame stands in a plan that knows the future
    battery_v: float  # at rest
    day_of_year: int  # 0 to 365, or NO_DATE
    age_s: float  # since the end of the last frame that sent, or else since the boot

    def __init__(
        self,
        harvest_w: float,
        gain: float,
        battery_j: float,
        air_c: float,
        time_of_day_s: float,
        frames_left: int,
        step: int = 0,
        battery_v: float = 0.0,
        day_of_year: int = NO_DATE,
        age_s: float = 0.0,
    ) -> None:
        self.harvest_w = harvest_w
        self.gain = gain
        self.battery_j = battery_j
        self.air_c = air_c
        self.time_of_day_s = time_of_day_s
        self.frames_left = frames_left
        self.step = step
        self.battery_v = battery_v
        self.day_of_year = day_of_year
        self.age_s = age_s


class _Settings:
    def __init__(self, **settings: object) -> None:
        for name, value in settings.items():
            setattr(self, name, value)


class Choice(_Settings):
    """A mode of a packet radio that is worth considering."""

    mode: int  # its number for `send`
    power_w: float  # at the combiner: the mean above the sleep, while it is busy
    peak_w: float
    busy_s: float  # with one packet and its timed loads
    most_packets: int
    needed_gain: float  # 0 where the channel cannot be seen
    chance: float  # that a frame's packets arrive, once the gain suffices


class Node(_Settings):
    """What the firmware knows of its hardware. The first seven are public."""

    frame_s: float
    max_rho: float
    capacity_j: float
    loss_per_w: float  # r/V², at the nominal voltage
    circuit_w: float
    mode: int  # the cheapest that arrives
    packet_j: float  # what one packet in it takes from a half-full store, with its loads

    resistance_ohm: float
    voltage_v: float
    cutoff_v: float
    empty_v: float  # of a capacitor
    capacitance_f: float
    voltage_varies: bool
    paper_curve: bool
    leak_a: float
    leak_w: float
    min_charge_c: float
    efficiency: float  # of the regulator
    sleep_w: float  # at the combiner
    floor_j: float  # the least to leave: the reserve, and enough to reach and begin the next frame
    snr_per_j: float  # G/(Ns·N0)
    score_per_bit: float  # Ns/2τ: bit/s for each bit of log2(1 + SNR)
    has_packets: bool
    ocv_v: "Floats"
    ocv_j: "Floats"  # the level at each of those; empty if they are even steps of the energy
    choices: "tuple[Choice, ...]"

    # A power path in volts and amps. The rest of these count only if it has one.
    has_circuit: bool
    amps_per_w: float  # above zero for a linear regulator: the current for each watt at the combiner
    quiescent_a: float
    waking_s: float  # the most of a frame that passes before the decision
    activation_k: float  # of the resistance, in Arrhenius' law
    warming_k_per_w: float
    max_charge_c: float
    rechargeable: bool
    health: float  # the least of the run; powers and currents are divided by it, as levels are a new cell's
    power_path: bool
    input_v: float
    efficiencies: "Floats"
    efficiency_at_w: "Floats"
    limit_a: float
    limit_v: float
    limit_v_per_k: float
    cold_start_v: float
    cold_start_efficiency: float
    unsure_share: float  # of a frame's gain, what may not be there by its end
    long_frames: bool  # whether the weather changes within a frame
    night_j: float  # the most that the level falls within a long frame
    chill_k: float  # the most that the cell falls below its mean within a long frame

    numbers: "Floats"  # the planner's
    table: "Bytes"  # the planner's too, packed


def frames_waited(now: Observation, node: Node) -> int:
    """The frames between the last packet and one that is sent in this frame."""
    return int(now.age_s / node.frame_s + 1.5)
