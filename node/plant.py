"""The hardware, as one record for each component, in SI units. With the defaults it is the paper's node."""

from dataclasses import dataclass, field

from ohmnode.node.charger import Charger
from ohmnode.node.loads import Loads
from ohmnode.node.measure import Sensors
from ohmnode.node.objective import score_unit
from ohmnode.node.radio import Radio
from ohmnode.node.regulator import Regulator
from ohmnode.node.storage import Storage, cutoff_level_j


@dataclass(frozen=True, slots=True, kw_only=True)
class Plant:
    frame_s: float
    storage: Storage
    radio: Radio
    charger: Charger = field(default_factory=Charger)
    regulator: Regulator = field(default_factory=Regulator)
    loads: Loads = field(default_factory=Loads)
    sensors: Sensors = field(default_factory=Sensors)

    @property
    def score_unit(self) -> str:
        return score_unit(self.radio)


def boot_level_j(plant: Plant) -> float:
    """The least level at which a node that is down boots."""
    return max(plant.loads.restart_j, cutoff_level_j(plant.storage))


def is_up_initially(plant: Plant) -> bool:
    return plant.storage.initial_j >= cutoff_level_j(plant.storage)
