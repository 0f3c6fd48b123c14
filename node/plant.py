"""The hardware, as one record for each component, in SI units. With the defaults it is the paper's node."""

import math
from dataclasses import dataclass, field, replace

from ohmnode.node.charger import Charger
from ohmnode.node.loads import WAKE, Loads
from ohmnode.node.measure import Sensors
from ohmnode.node.radio import Radio
from ohmnode.node.regulator import Regulator
from ohmnode.node.storage import Storage, cutoff_level_j


@dataclass(frozen=True, slots=True)
class Slices:
    """The weather within long frames, which are each cut into `per_frame` equal slices of time."""

    per_frame: int = 1
    harvest_w: tuple[float, ...] = ()  # for the whole run
    air_c: tuple[float, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class Plant:
    frame_s: float
    storage: Storage
    radio: Radio
    charger: Charger = field(default_factory=Charger)
    regulator: Regulator = field(default_factory=Regulator)
    loads: Loads = field(default_factory=Loads)
    sensors: Sensors = field(default_factory=Sensors)
    slices: Slices = field(default_factory=Slices)  # `Scenario.plant_in_weather` fills these in
    needs_circuit: bool = field(init=False)  # which solver: `circuit/` or `balance/`

    def __post_init__(self) -> None:
        storage, charger, regulator, loads = self.storage, self.charger, self.regulator, self.loads
        beyond_a_power_balance = (
            charger.fitted or charger.max_charge_c < math.inf,
            regulator.linear_v or regulator.quiescent_a,
            storage.cold_factor != 1.0 or storage.warming_k_per_w or storage.faded or storage.fade_per_s,
            not storage.rechargeable or (storage.capacitance_f and storage.empty_v < storage.cutoff_v),
            loads.names or loads.timed or loads.active_w > loads.sleep_w,
            self.radio.absent or self.slices.per_frame > 1,
        )
        object.__setattr__(self, "needs_circuit", any(beyond_a_power_balance))


def is_papers_node(plant: Plant) -> bool:
    """Whether its power path has none of the real parts."""
    storage, loads = plant.storage, plant.loads
    real_store = storage.voltage_varies or storage.cutoff_v or storage.leak_a or storage.leak_w
    real_loads = plant.radio.has_packets or loads.sleep_w or loads.wake_j
    return not (plant.needs_circuit or real_store or real_loads or plant.charger.min_charge_c > -math.inf)


def without_wake(plant: Plant) -> Plant:
    """The plant for a frame that starts where a policy sees it, which is once the node has woken."""
    timed = tuple(load for load in plant.loads.timed if load.when != WAKE)
    return replace(plant, loads=replace(plant.loads, wake_j=0.0, timed=timed))


def boot_level_j(plant: Plant) -> float:
    """The least level at which a node that is down boots."""
    return max(plant.loads.restart_j, cutoff_level_j(plant.storage))


def is_up_initially(plant: Plant) -> bool:
    return plant.storage.initial_j >= cutoff_level_j(plant.storage)
