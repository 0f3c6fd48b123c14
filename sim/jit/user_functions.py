"""Compiles a user's policy for the numba engine."""

import math
import random
import warnings
from functools import cache
from types import BuiltinFunctionType, CellType, FunctionType, ModuleType
from typing import Any

import numpy as np

from ohmnode.sim.jit import compiler
from ohmnode.sim.support.bytecode import names_in
from ohmnode.sim.support.cache import digest
from ohmnode.sim.support.signatures import further_arguments, is_number

# CPython raises where these have no answer. numba returns NaN, which a comparison would then hide.
PARTIAL_MATHS = {math.sqrt, math.log, math.log2, math.log10, math.log1p, math.exp, math.asin, math.acos}
_compiled: dict[object, Any] = {}


def compiled_policy(function: FunctionType, signature: Any) -> Any:
    """numba freezes globals, so a change to any that the function reads compiles it again.

    Its parameters are read from `node.numbers`, so one compilation serves a whole sweep or tuning.
    """
    functions, constants = compiler.reach(function)
    if any(_draws_at_random(each) for each in functions):
        raise TypeError("it draws random numbers, and compiled code would ignore your seed")
    own = [type(each) if is_number(each) else each for each in further_arguments(function).values()]
    defaults = [own, *(each.__defaults__ for each in functions[1:])]
    key = tuple(each.__code__ for each in functions), digest(constants, defaults), signature
    with compiler.lock:
        if key not in _compiled:
            _compiled[key] = _compile(functions, signature)
        return _compiled[key]


def _draws_at_random(function: FunctionType) -> bool:
    """numba would put a generator of its own in the place of Python's or numpy's."""
    return any(
        value is random
        or value is np.random
        or (value is np and "random" in names_in(function.__code__))
        or isinstance(getattr(value, "__self__", None), random.Random | np.random.RandomState)
        for value in compiler.referred_to(function)
    )


def _compile(functions: list[FunctionType], signature: Any) -> Any:
    import numba

    compiler.register([function for function in functions if _is_ours(function)])
    inner, further = _dispatcher(functions[0], {}), _further_arguments(functions[0])

    def policy(now: Any, node: Any, memory: Any) -> Any:
        return inner(now, node, memory, *further(node.numbers))

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", numba.NumbaWarning)
        return numba.njit(signature, nogil=True)(policy)


def _further_arguments(function: FunctionType) -> Any:
    """A compiled function that gives them as a tuple, from `node.numbers`."""
    import numba

    def extended(before: Any, default: Any, place: int) -> Any:
        def constant(numbers: Any) -> Any:
            return before(numbers) + (default,)  # noqa: RUF005

        kind = int if isinstance(default, int) else float

        def parameter(numbers: Any) -> Any:
            return before(numbers) + (kind(numbers[place]),)  # noqa: RUF005

        return numba.njit(parameter if is_number(default) else constant)

    made, defaults = numba.njit(lambda numbers: ()), [*further_arguments(function).values()]
    for number, default in enumerate(defaults):
        made = extended(made, default, sum(map(is_number, defaults[:number])))
    return made


def _is_ours(function: FunctionType) -> bool:
    return (function.__module__ or "").startswith("ohmnode.")


@cache
def _raising(function: Any) -> Any:
    import numba

    def checked(number: float) -> Any:
        result = function(number)
        if math.isfinite(number) and not math.isfinite(result):
            raise ValueError("math domain error")
        return result

    return numba.njit(nogil=True)(checked)


def _dispatcher(function: FunctionType, made: dict[FunctionType, Any]) -> Any:
    """Compiles a copy that calls compiled copies of the user's helpers. The originals are left alone."""
    import numba

    if function in made:
        return made[function]
    names = names_in(function.__code__)

    def swapped(value: Any, into_modules: bool = True) -> Any:
        if isinstance(value, FunctionType) and not (_is_ours(value) or compiler.numba_knows(value)):
            return _dispatcher(value, made)
        if isinstance(value, BuiltinFunctionType) and value in PARTIAL_MATHS:
            return _raising(value)
        if (
            into_modules
            and isinstance(value, ModuleType)
            and (value is math or not compiler.numba_knows(value))
        ):
            module = ModuleType(value.__name__)
            vars(module).update({k: swapped(v, False) for k, v in vars(value).items() if k in names})
            return module
        return value

    scope = dict(function.__globals__)
    cells = tuple(CellType() for _ in function.__closure__ or ())
    code = function.__code__
    if not made:  # the policy itself is given all its arguments in order, also those that are keyword-only
        code = code.replace(co_argcount=code.co_argcount + code.co_kwonlyargcount, co_kwonlyargcount=0)
    copy = FunctionType(code, scope, function.__name__, function.__defaults__ if made else None, cells)
    copy.__module__ = None  # type: ignore[assignment]  # or numba would import it, and keep it past an edit
    made[function] = numba.njit(nogil=True, boundscheck=True)(copy)
    scope.update({name: swapped(scope[name]) for name in names if name in scope})
    for cell, original in zip(cells, function.__closure__ or (), strict=True):
        cell.cell_contents = swapped(original.cell_contents)
    return made[function]
