"""Forms of the plain classes that numba can take, made from their annotations so that they cannot drift.

Parameters become namedtuples, and what changes becomes a numpy record. Both may nest.
"""

from collections import namedtuple
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import cache
from operator import attrgetter
from typing import Any, get_args, get_origin

import numpy as np

from ohmnode.mpy_port.model.observation import Choice, Observation
from ohmnode.node.state import State

SCALARS = (float, int, bool)
BOARD_SEQUENCES = {"Floats": float, "Bytes": np.uint8, "tuple[Choice, ...]": Choice}  # annotated as text


@cache
def record_type(cls: type) -> np.dtype[np.void]:
    """A class of numbers and of other such classes. Texts are labels, which compiled code does without."""
    kinds = {name: kind for name, kind in cls.__annotations__.items() if kind is not str}
    for name, kind in kinds.items():
        if not (kind in SCALARS or is_dataclass(kind)):
            raise TypeError(f"{cls.__name__}.{name}: a record holds numbers and records, not {kind}")
    layout = [(name, kind if kind in SCALARS else record_type(kind)) for name, kind in kinds.items()]
    return np.dtype(layout, align=True)


def to_records(things: Any, cls: type) -> Any:
    return np.array(list(map(_row_maker(cls), things)), record_type(cls))


@cache
def _row_maker(cls: type) -> Callable[[Any], tuple[Any, ...]]:
    """A function that gives an object's numbers as nested tuples."""
    names = record_type(cls).names or ()
    kinds = [cls.__annotations__[name] for name in names]
    if len(names) > 1 and all(kind in SCALARS for kind in kinds):
        return attrgetter(*names)
    makers = [kind if kind in SCALARS else _row_maker(kind) for kind in kinds]
    return lambda thing: tuple(make(getattr(thing, name)) for name, make in zip(names, makers, strict=True))


def from_record(record: Any, cls: Any) -> Any:
    if cls in SCALARS:
        return cls(record)
    return cls(**{name: from_record(record[name], kind) for name, kind in cls.__annotations__.items()})


@cache
def tuple_type(cls: type) -> Any:
    """The namedtuple for a class of parameters."""
    made = namedtuple(f"Numba{cls.__name__}", list(cls.__annotations__))  # type: ignore[misc]
    return globals().setdefault(made.__name__, made)  # numba's cache finds it again by its name


def to_numba(thing: Any) -> Any:
    """The same fields in a namedtuple, always with the same types."""
    cls: type = type(thing)
    return tuple_type(cls)(
        *(_converted(kind, getattr(thing, name)) for name, kind in cls.__annotations__.items())
    )


def _converted(kind: Any, value: Any) -> Any:
    if kind in SCALARS:
        return kind(value)
    if is_dataclass(kind):
        return to_numba(value)
    item = get_args(kind)[0] if get_origin(kind) is tuple else BOARD_SEQUENCES[kind]
    return np.require(value, item, ["C", "W"]) if item in (*SCALARS, np.uint8) else to_records(value, item)


STATE = record_type(State)
NumbaObservation = tuple_type(Observation)
