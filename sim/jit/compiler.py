"""Compiles plain Python functions, and all that they call, with numba."""

import sys
import threading
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, ParamSpec, TypeVar

import numpy as np

from ohmnode.sim.jit.disk_cache import keep_on_disk
from ohmnode.sim.support.bytecode import behaviour, names_in, nested
from ohmnode.sim.support.cache import digest

P = ParamSpec("P")
R = TypeVar("R")

lock = threading.RLock()


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """A function that numba compiles when it is first called, and keeps on disk. It releases the GIL.

    What it calls stays undecorated. Pass it `to_numba(node)` for a `Node`.
    """

    @wraps(function)
    def call(*arguments: P.args, **keywords: P.kwargs) -> R:
        result: R = compiled(function)(*arguments, **keywords)
        return result

    return call


def compiled(function: Callable[..., Any], signature: Any = None, name: str = "") -> Any:
    """numba's dispatcher for one of ohmnode's own functions. On disk it has `name`, or else its own."""
    with lock:
        return _compiled(function, signature, name or function.__name__)


@cache
def _compiled(function: FunctionType, signature: Any, name: str) -> Any:
    import numba

    from ohmnode.sim.jit.pipeline import KernelPipeline

    register(reach(function)[0])
    # numba's cache overlooks an edit to a callee in another file, so the name carries a digest of them all.
    entry = _entry(function, f"{name}_{_code_digest(function)}")
    is_policy = signature is not None and signature.return_type != numba.boolean  # called through a pointer
    dispatcher = numba.njit(
        nogil=True, _nrt=False, no_cfunc_wrapper=not is_policy, pipeline_class=KernelPipeline
    )(entry)
    keep_on_disk(dispatcher)
    if signature is not None:
        dispatcher.compile(signature)
        dispatcher.disable_compile()
    return dispatcher


def _entry(function: FunctionType, name: str) -> FunctionType:
    """A function that only calls `function`, which is so compiled as any callee is."""
    code = function.__code__
    arguments = ", ".join(code.co_varnames[: code.co_argcount])
    scope: dict[str, Any] = {"_callee": function, "__name__": function.__module__}
    exec(compile(f"def entry({arguments}): return _callee({arguments})", code.co_filename, "exec"), scope)
    entry: FunctionType = scope["entry"]
    entry.__qualname__ = name
    return entry


def register(functions: list[FunctionType]) -> None:
    """Lets compiled code call these functions of ohmnode's own."""
    from ohmnode.sim.jit import callees

    with lock:
        for function in functions:
            callees.register(function)


@cache
def _code_digest(function: FunctionType) -> str:
    """From the code as it was imported, which the file may no longer be."""
    functions, constants = reach(function)
    behaviours = [([*map(behaviour, nested(each.__code__))], each.__defaults__) for each in functions]
    return digest(behaviours, constants, _own_source())[:16]


@cache
def _own_source() -> list[bytes]:
    """How a function is compiled counts too."""
    return [each.read_bytes() for each in sorted(Path(__file__).parent.glob("*.py"))]


def reach(root: FunctionType) -> tuple[list[FunctionType], list[object]]:
    """`root` and the plain functions that it may call, and the constants that they read."""
    functions: list[FunctionType] = [root]
    constants: list[object] = []
    for function in functions:
        for value in referred_to(function):
            if isinstance(value, FunctionType) and not numba_knows(value) and value not in functions:
                functions.append(value)
            elif isinstance(value, int | float | str | tuple | np.ndarray | np.generic):
                constants.append(value)
            elif isinstance(value, type) and hasattr(value, "_fields"):
                constants.append(value._fields)
    return functions, constants


def referred_to(function: FunctionType) -> list[Any]:
    names = names_in(function.__code__)
    values = [function.__globals__[name] for name in names if name in function.__globals__]
    values += [cell.cell_contents for cell in function.__closure__ or ()]
    modules = [value for value in values if isinstance(value, ModuleType) and not numba_knows(value)]
    return values + [vars(module)[name] for module in modules for name in names if name in vars(module)]


def numba_knows(thing: FunctionType | ModuleType) -> bool:
    module = thing.__name__ if isinstance(thing, ModuleType) else thing.__module__ or ""
    package = module.partition(".")[0]
    return package in ("numpy", "numba") or package in sys.stdlib_module_names
