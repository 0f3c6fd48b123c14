"""All that changes as a node runs. A copy of a `State` carries on exactly as the original would."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from operator import attrgetter
from typing import Any

from ohmnode.node.charger import ChargerState
from ohmnode.node.clock import MIDNIGHT, Clock
from ohmnode.node.ledger import Ledger
from ohmnode.node.loads import LoadState
from ohmnode.node.measure import SensorState
from ohmnode.node.objective import Service
from ohmnode.node.plant import Plant, is_up_initially
from ohmnode.node.radio import RadioState
from ohmnode.node.storage import CurvePiece, StorageState, health_at


@dataclass(slots=True)
class Frame:
    """The present frame: its inputs, and how far it has got."""

    number: int = 0
    harvest_w: float = 0.0  # the mean, as is `air_c`
    gain: float = 1.0
    air_c: float = 0.0
    elapsed_s: float = 0.0
    down_s: float = 0.0
    segments: int = 1
    segments_begun: int = 0
    segment_left_s: float = 0.0
    waking: bool = False  # the boot's and the wake's segments come before the decision
    ended: bool = False
    slice_number: int = 0
    slice_left_s: float = math.inf


@dataclass(slots=True)
class Routing:
    """Where the power goes under the present loads. `balance.power.route` sets it."""

    mcu_w: float = 0.0  # from the regulator
    spare_w: float = 0.0  # the harvest that the loads leave; negative if it falls short
    direct_w: float = 0.0  # on the direct path to the paper's transmitter
    requested_w: float = 0.0  # into the store's terminals, before its limits; negative in discharge


@dataclass(slots=True)
class State:
    storage: StorageState
    curve: CurvePiece = field(default_factory=CurvePiece)
    charger: ChargerState = field(default_factory=ChargerState)
    loads: LoadState = field(default_factory=LoadState)
    radio: RadioState = field(default_factory=RadioState)
    sensors: SensorState = field(default_factory=SensorState)
    frame: Frame = field(default_factory=Frame)
    routing: Routing = field(default_factory=Routing)
    ledger: Ledger = field(default_factory=Ledger)
    service: Service = field(default_factory=Service)


def initial_state(plant: Plant, clock: Clock = MIDNIGHT) -> State:
    level_j, health = plant.storage.initial_j, health_at(plant.storage, 0.0)
    stored = StorageState(level_j, lowest_j=level_j * health, health=health)
    return State(stored, loads=LoadState(is_up_initially(plant), *clock))


def copy_state(state: State) -> State:
    """A deep copy, many times faster than `copy.deepcopy`."""
    copy = State(*[record(*values(getattr(state, name))) for name, record, values in _PARTS])
    copy.loads.timed_j = state.loads.timed_j[:]
    return copy


def _values_of(record: Any) -> Callable[[Any], tuple[Any, ...]]:
    names = [each.name for each in fields(record)]
    return attrgetter(*names) if len(names) > 1 else lambda part: (getattr(part, names[0]),)


_PARTS = [(name, record, _values_of(record)) for name, record in State.__annotations__.items()]
