"""Forms of the plain classes that numba can take, made from their annotations so that they cannot drift."""

from collections import namedtuple
from typing import Any

import numpy as np

from ohmnode.mpy_port.model.observation import Choice, Node, Observation
from ohmnode.node.plant import Mode, Plant
from ohmnode.node.state import State

SCALARS = (float, int, bool)


def _record(cls: type) -> np.dtype[np.void]:
    return np.dtype([field for field in cls.__annotations__.items() if field[1] in SCALARS], align=True)


STATE = _record(State)
ARRAYS: dict[str, Any] = {
    "ocv_v": np.float64,
    "numbers": np.float64,
    "table": np.uint8,
    "choices": _record(Choice),
    "modes": _record(Mode),
}


def _named_tuple(cls: type) -> Any:
    return namedtuple(f"{cls.__name__}Twin", list(cls.__annotations__))


# numba's cache finds these again by their names.
ObservationTwin, NodeTwin, PlantTwin = map(_named_tuple, (Observation, Node, Plant))
TWINS = {Observation: ObservationTwin, Node: NodeTwin, Plant: PlantTwin}


def twin(thing: Observation | Node | Plant) -> Any:
    """The same fields in a namedtuple, always with the same types."""
    fields = type(thing).__annotations__.items()
    return TWINS[type(thing)](*(_plain(name, kind, getattr(thing, name)) for name, kind in fields))


def records(things: Any, dtype: np.dtype[np.void]) -> Any:
    return np.array([tuple(getattr(thing, name) for name in dtype.names or ()) for thing in things], dtype)


def _plain(name: str, kind: Any, value: Any) -> Any:
    if kind in SCALARS:
        return kind(value)
    dtype = np.dtype(ARRAYS[name])
    return records(value, dtype) if dtype.names else np.require(value, dtype, ["C", "W"])
