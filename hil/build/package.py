"""Turns mpy_port/ into the package `ohmnode` of a board, in the form that takes the least heap.

The package is flat, as each subpackage would take heap. Code for type checkers is left out, and integer
constants are inlined, as MicroPython's `const()` would do: CPython and numba have no `const()`.
"""

import ast
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from ohmnode import mpy_port
from ohmnode.hil.build.imports import SOME_BOARDS, board_text, needs_of

ROOT = Path(mpy_port.__path__[0])
MODULES = {path.stem: path for path in (*ROOT.glob("*.py"), *ROOT.glob("*/[!_]*.py"))}


def package_sources(modules: Iterable[str]) -> dict[str, str]:
    """The source of these modules and of all that they import, by file name on the board."""
    entries = [MODULES[module] for module in modules]
    paths = [*entries, *needs_of(entries, ROOT, SOME_BOARDS).files.values()]
    return {path.name: board_source(board_text(path)) for path in paths if path == MODULES[path.stem]}


def board_source(text: str) -> str:
    """The source of one of the package's modules, rewritten for a board."""
    tree = ast.parse(text)
    return ast.unparse(_Rewriter(_own_constants(tree)).visit(tree)) + "\n"


class _Rewriter(ast.NodeTransformer):
    def __init__(self, constants: dict[str, int]) -> None:
        self.constants = constants  # imported ones join as their imports are visited

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST | None:
        if not node.level:
            return node
        module = (node.module or "").rpartition(".")[2]
        if module not in MODULES:  # a folder, whose modules are imported by name
            return ast.ImportFrom(None, node.names, 1)
        theirs = _own_constants(_tree(module))
        self.constants |= {
            each.asname or each.name: theirs[each.name] for each in node.names if each.name in theirs
        }
        names = [each for each in node.names if each.name not in theirs]
        return ast.ImportFrom(module, names, 1) if names else None

    def visit_Assign(self, node: ast.Assign) -> ast.AST | None:
        return None if ast.unparse(node.targets[0]) in self.constants else self.generic_visit(node)

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return ast.Constant(self.constants[node.id]) if node.id in self.constants else node


def _own_constants(tree: ast.Module) -> dict[str, int]:
    """A module's `NAME = 1` and `TYPE_CHECKING = False`, except those that are read as `module.NAME`."""
    constants = {}
    for statement in tree.body:
        match statement:
            case ast.Assign([ast.Name(name)], ast.Constant(int(value))) if name.isupper():
                constants[name] = value
    return {name: value for name, value in constants.items() if name not in _attributes()}


@cache
def _attributes() -> frozenset[str]:
    nodes = (node for module in MODULES for node in ast.walk(_tree(module)))
    return frozenset(node.attr for node in nodes if isinstance(node, ast.Attribute))


@cache
def _tree(module: str) -> ast.Module:
    return ast.parse(board_text(MODULES[module]))
