"""A policy's parameters: the arguments after (now, node, memory) whose default is a number."""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from types import FunctionType
from typing import Any


def further_arguments(function: Callable[..., Any]) -> dict[str, Any]:
    """Each with its default."""
    try:
        arguments = list(inspect.signature(function, follow_wrapped=False).parameters.values())[3:]
    except ValueError:  # a callable written in C may have no signature
        return {}
    return {each.name: each.default for each in arguments if each.default is not each.empty}


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def parameters_of(function: Callable[..., Any]) -> dict[str, float]:
    return {name: default for name, default in further_arguments(function).items() if is_number(default)}


def with_defaults(function: Callable[..., Any], values: Mapping[str, float]) -> Callable[..., Any]:
    """A copy that has these defaults. A function stays a plain one, which numba can compile."""
    if not isinstance(function, FunctionType):
        return partial(function, **values)
    code, defaults = function.__code__, function.__defaults__ or ()
    names = code.co_varnames[code.co_argcount - len(defaults) : code.co_argcount]
    defaults = tuple(values.get(name, each) for name, each in zip(names, defaults, strict=True))
    copy = FunctionType(code, function.__globals__, function.__name__, defaults, function.__closure__)
    copy.__kwdefaults__ = {
        name: values.get(name, each) for name, each in (function.__kwdefaults__ or {}).items()
    }
    return copy
