"""Reads names and constants from compiled Python code."""

import dis
import marshal
from collections import defaultdict
from collections.abc import Iterable
from types import CodeType


def nested(code: CodeType) -> list[CodeType]:
    """The code, and that of each function or class defined in it."""
    return [code, *(inner for each in code.co_consts if isinstance(each, CodeType) for inner in nested(each))]


def names_in(code: CodeType) -> list[str]:
    """The global and attribute names that the code uses, at any depth."""
    return [name for each in nested(code) for name in each.co_names]


def names_by_instruction(code: Iterable[CodeType]) -> dict[str, set[str]]:
    """The names that each kind of instruction uses, such as IMPORT_NAME."""
    names = defaultdict(set)
    for step in (step for each in code for step in dis.get_instructions(each) if step.opcode in dis.hasname):
        names[step.opname].add(step.argval)
    return names


def strings_in(constant: object) -> set[str]:
    if isinstance(constant, list | tuple | frozenset):
        return set().union(*map(strings_in, constant))
    if isinstance(constant, CodeType):
        return strings_in(constant.co_consts)
    return {constant} if isinstance(constant, str) else set()


def behaviour(code: CodeType) -> bytes:
    """The code, less its nested code and its place in a file. Version 2 of marshal is repeatable."""
    constants = tuple(None if isinstance(each, CodeType) else each for each in code.co_consts)
    return marshal.dumps(
        code.replace(co_consts=constants, co_filename="", co_firstlineno=1, co_linetable=b""), 2
    )
