"""A shorter way through numba for ohmnode's own functions. Importing this imports numba.

A first run is nearly all compiling, so each of these leaves out work that they do not need.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from numba import types
from numba.core import compiler, ir, ir_utils, typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_machinery import FunctionPass, PassManager, register_pass

from ohmnode.sim.jit.by_reference import Reference


class CalleeLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Holds LLVM's form of a function and of all that it calls. It is not optimised, nor made into code."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Optimises a kernel and its callees together, once."""

    _optimize_functions = CalleeLibrary._optimize_functions

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if function.blocks and function.name.startswith("_ZN7cpython"):  # it only unpacks the arguments
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage == function.linkage.linkonce_odr:
                function.linkage = "internal"  # so that one with a single caller is inlined, and then dropped
                # It may now be called in another way, so a user's policy must not find it by its old name.
                function.name += ".internal"
        made = self._codegen._module_pass_manager(loop_vectorize=False, slp_vectorize=False)
        manager, *builder = made if isinstance(made, tuple) else [made]  # numba 0.61 has no builder
        manager.run(self._final_module, *builder)


@register_pass(mutates_CFG=False, analysis_only=False)
class _FoldConstants(FunctionPass):  # type: ignore[misc]
    """Puts in the values that are part of the arguments' types, so that dead branches are not compiled."""

    _name = "ohmnode_fold_constants"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        definitions = state.func_ir._definitions

        def known(value: Any) -> Any:
            if isinstance(value, ir.Var):
                return known(definitions[value.name][0]) if len(definitions[value.name]) == 1 else None
            if isinstance(value, ir.Arg):
                return state.args[value.index]
            is_field = isinstance(value, ir.Expr) and value.op == "getattr"
            return (
                owner.field(value.attr)
                if is_field and isinstance(owner := known(value.value), Reference)
                else None
            )

        assignments = [
            each for block in state.func_ir.blocks.values() for each in block.find_insts(ir.Assign)
        ]
        for assignment, value in [(each, known(each.value)) for each in assignments]:
            if isinstance(value, bool):
                assignment.value = ir.Const(value, assignment.loc)
        state.func_ir._definitions = ir_utils.build_definitions(state.func_ir.blocks)
        return True


class CalleePipeline(compiler.CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        manager, before, after = PassManager("callee"), untyped_passes, typed_passes
        for each in (
            *(before.TranslateByteCode, before.FixupArgs, before.IRProcessing, _FoldConstants),
            *(before.DeadBranchPrune, before.GenericRewrites, before.ReconstructSSA),
            *(after.NopythonTypeInference, after.PreLowerStripPhis, after.IRLegalization),
            *(after.NativeLowering, after.NoPythonBackend),
        ):
            manager.add_pass(each)
        manager.finalize()
        return [manager]


class KernelPipeline(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.library = KernelLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        with _hurried(self.state.typingctx):
            return super().compile_extra(function)


@contextmanager
def _hurried(context: Any) -> Iterator[None]:
    """Types each call on plain numbers only once, and pauses the garbage collector, which finds little."""
    resolve, was_collecting = context.resolve_function_type, gc.isenabled()

    def resolve_once(function: Any, kinds: Any, keywords: Any) -> Any:
        if keywords or not all(isinstance(each, types.Number | types.Boolean) for each in kinds):
            return resolve(function, kinds, keywords)
        return _resolved(resolve, function, tuple(kinds))

    context.resolve_function_type = resolve_once
    gc.disable()
    try:
        yield
    finally:
        del context.resolve_function_type
        if was_collecting:
            gc.enable()


@lru_cache(maxsize=4096)
def _resolved(resolve: Any, function: Any, kinds: tuple[Any, ...]) -> Any:
    return resolve(function, kinds, {})
