"""Forms of the plain classes that numba can take, made from their annotations so that they cannot drift.

Parameters become namedtuples, and what changes becomes a numpy record. Both may nest.
"""

from collections import namedtuple
from collections.abc import Callable
from copy import copy
from dataclasses import is_dataclass
from functools import cache, partial
from operator import attrgetter
from typing import Annotated, Any, get_args, get_origin

import numpy as np

from ohmnode.mpy_port.model.observation import Choice, Observation
from ohmnode.node.state import State

SCALARS = (float, int, bool)
# Code is compiled for each value of these fields. Each is held as a tuple's length, which is in its type.
CONSTANTS = ("needs_circuit", "has_circuit", "has_packets")
BOARD_SEQUENCES = {"Floats": float, "Bytes": np.uint8, "tuple[Choice, ...]": Choice}  # annotated as text


@cache
def _fields(cls: type) -> dict[str, Any]:
    """Texts are labels, which compiled code does without."""
    return {name: kind for name, kind in cls.__annotations__.items() if kind not in (str, tuple[str, ...])}


@cache
def record_type(cls: type) -> np.dtype[np.void]:
    """A class of numbers, of `Annotated[list[float], LENGTH]` and of other such classes."""
    return np.dtype([(name, _field_type(cls, name, kind)) for name, kind in _fields(cls).items()], align=True)


def _field_type(cls: type, name: str, kind: Any) -> Any:
    if get_origin(kind) is Annotated:
        return float, get_args(kind)[1:]
    if not (kind in SCALARS or is_dataclass(kind)):
        raise TypeError(f"{cls.__name__}.{name}: a record holds numbers and records, not {kind}")
    return kind if kind in SCALARS else record_type(kind)


def to_records(things: Any, cls: type) -> Any:
    return np.array(list(map(_row_maker(cls), things)), record_type(cls))


@cache
def _row_maker(cls: type) -> Callable[[Any], tuple[Any, ...]]:
    """A function that gives an object's numbers as nested tuples."""
    names = record_type(cls).names or ()
    kinds = [cls.__annotations__[name] for name in names]
    if len(names) > 1 and not any(map(is_dataclass, kinds)):
        return attrgetter(*names)
    makers = [copy if kind in SCALARS or get_origin(kind) else _row_maker(kind) for kind in kinds]
    return lambda thing: tuple(make(getattr(thing, name)) for name, make in zip(names, makers, strict=True))


def from_record(record: Any, cls: Any) -> Any:
    if cls in SCALARS:
        return cls(record)
    if get_origin(cls) is Annotated:
        return record.tolist()
    return cls(**{name: from_record(record[name], kind) for name, kind in cls.__annotations__.items()})


@cache
def tuple_type(cls: type) -> Any:
    """The namedtuple for a class of parameters."""
    made = namedtuple(f"Numba{cls.__name__}", list(_fields(cls)))  # type: ignore[misc]
    return globals().setdefault(made.__name__, made)  # numba's cache finds it again by its name


def is_parameters(cls: type) -> bool:
    """Whether a namedtuple is one of these classes of parameters, which compiled code passes by reference."""
    return globals().get(cls.__name__) is cls and cls is not NumbaObservation


def to_numba(thing: Any) -> Any:
    """The same fields in a namedtuple, always with the same types."""
    cls: type = type(thing)
    return tuple_type(cls)(*[convert(getattr(thing, name)) for name, convert in _converters(cls)])


@cache
def _converters(cls: type) -> list[tuple[str, Callable[[Any], Any]]]:
    return [(name, _converter(name, kind)) for name, kind in _fields(cls).items()]


def _converter(name: str, kind: Any) -> Callable[[Any], Any]:
    if name in CONSTANTS:
        return lambda value: (True,) if value else ()
    if kind in SCALARS or is_dataclass(kind):
        return kind if kind in SCALARS else to_numba
    item = get_args(kind)[0] if get_origin(kind) is tuple else BOARD_SEQUENCES[kind]
    if item in (*SCALARS, np.uint8):
        return partial(_writable_array, item)
    return partial(to_records, cls=item)


def _writable_array(item: type, values: Any) -> Any:
    array: Any = np.ascontiguousarray(values, item)
    return array if array.flags.writeable else array.copy()


STATE = record_type(State)
NumbaObservation = tuple_type(Observation)
