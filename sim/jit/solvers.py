"""Compiles only the solver that a plant uses, `node/balance/` or `node/circuit/`.

numba compiles both sides of a branch, even where its condition is a constant. So the other solver's functions
are replaced by empty ones, which are never called.
"""

from collections.abc import Callable
from types import FunctionType
from typing import Any, get_args

NEEDS_CIRCUIT = {"ohmnode.node.balance": False, "ohmnode.node.circuit": True}


def solver_of(function: FunctionType) -> bool | None:
    """The `needs_circuit` of the plants that a solver's function is for; None for any other function."""
    return NEEDS_CIRCUIT.get(function.__module__.rpartition(".")[0])


def chooser(function: FunctionType) -> Callable[..., Any]:
    """For numba's `overload`: it is given the types of the arguments, and returns what to compile."""
    solver = solver_of(function)

    def choose(*kinds: Any, **_: Any) -> Any:
        if solver is None or "plant" not in function.__annotations__:
            return function
        plant = getattr(kinds[0], "target", kinds[0])
        needs_circuit = bool(len(plant[plant.fields.index("needs_circuit")]))
        return function if needs_circuit == solver else _empty(function.__annotations__["return"])

    return choose


def _empty(returns: Any) -> Callable[..., Any]:
    nothing = None if returns is None else tuple(kind() for kind in get_args(returns)) or returns()

    def empty(*arguments: Any) -> Any:
        return nothing

    return empty
