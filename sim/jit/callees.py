"""Lets compiled code call ohmnode's plain functions. Importing this imports numba.

numba would optimise each callee, with all that it calls, and make machine code that is never run. Here a
callee is only translated to LLVM's form, once, and the kernel that it ends up in is optimised as a whole.
"""

import inspect
from functools import cache
from types import FunctionType
from typing import Any

from numba import types
from numba.core import cgutils, compiler
from numba.core.cpu import FastMathOptions
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, fold_arguments, infer_global, signature
from numba.extending import lower_builtin

from ohmnode.sim.jit.by_reference import Reference
from ohmnode.sim.jit.numba_types import is_parameters
from ohmnode.sim.jit.pipeline import CalleeLibrary, CalleePipeline

# By a function's module.
WITHOUT_NAN = ("ohmnode.node.balance", "ohmnode.node.circuit")  # as the simpy engine's tests show
INLINED = ("ohmnode.node", "ohmnode.mpy_port", "ohmnode.sim.engines")  # they run in each frame
CALLED_TOO_OFTEN = ("ohmnode.mpy_port.model.frame", "ohmnode.mpy_port.policies.statistical")  # to inline


@cache
def register(function: FunctionType) -> None:
    parameters = inspect.signature(function)

    class Call(AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, kinds: Any, keywords: Any) -> Any:
            given = fold_arguments(parameters, kinds, keywords, _as_declared, _omitted, None)
            returned = _translated(function, tuple(map(_passed, given))).signature.return_type
            return signature(returned, *given).replace(pysig=parameters)

    def call(context: Any, builder: Any, called: Any, values: Any) -> Any:
        callee = _translated(function, tuple(map(_passed, called.args)))
        passed = [
            value if _passed(kind) == kind else cgutils.alloca_once_value(builder, value)
            for kind, value in zip(called.args, values, strict=True)
        ]
        context.add_linking_libs([callee.library])
        return context.call_internal(builder, callee.fndesc, callee.signature, passed)

    infer_global(function, types.Function(Call))
    lower_builtin(function, types.VarArg(types.Any))(call)


def _as_declared(place: int, parameter: inspect.Parameter, kind: Any) -> Any:
    """So that a constant, or a whole number in the place of a float, does not make one more copy."""
    is_float = parameter.annotation in (float, "float") and isinstance(kind, types.Number)
    return types.float64 if is_float else types.unliteral(kind)


def _omitted(place: int, parameter: inspect.Parameter, default: Any) -> Any:
    return types.Omitted(default)


def _passed(kind: Any) -> Any:
    is_large = isinstance(kind, types.BaseNamedTuple) and is_parameters(kind.instance_class)
    return Reference(kind) if is_large else kind


@cache
def _translated(function: FunctionType, kinds: tuple[Any, ...]) -> Any:
    flags, module = compiler.Flags(), function.__module__
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.nrt = flags.boundscheck = False  # kernels never allocate: their callers pass in every array
    flags.error_model = "numpy"  # no check for a zero divisor: CPython would raise, so tests find any
    flags.fastmath = FastMathOptions({"nnan"} if module.startswith(WITHOUT_NAN) else False)
    flags.forceinline = module.startswith(INLINED) and module not in CALLED_TOO_OFTEN
    typing, target = cpu_target.typing_context, cpu_target.target_context
    library = CalleeLibrary(target.codegen(), function.__qualname__)
    return compiler.compile_extra(typing, target, function, kinds, None, flags, {}, library, CalleePipeline)
