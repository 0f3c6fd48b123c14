"""The modules and built-ins that the program gets in the place of the computer's."""

from ..chip import chip
from ..clock import clock
from ..files import flash

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def virtual_modules() -> "dict[str, Any]":
    """Call it once the chip is configured, as `machine` differs between chips."""
    from . import gc, machine, micropython, os, select, struct, sys, time

    modules = {"machine": machine, "os": os, "select": select, "struct": struct, "sys": sys, "time": time}
    modules.update({"u" + name: module for name, module in modules.items()})
    modules.update({"gc": gc, "micropython": micropython})
    return modules


def virtual_builtins() -> "dict[str, Any]":
    return {"print": _print, "input": wait_for_input, "open": flash.open, "const": lambda value: value}


def _print(*values: object, sep: str = " ", end: str = "\n", file: "Any" = None) -> None:
    text = sep.join([str(value) for value in values]) + end
    (chip.print if file is None else file.write)(text)


def wait_for_input(*_: object) -> None:
    """Nobody ever types."""
    clock.note("waits for input", clock.place())
    chip.wait_for_ever()


def not_modelled(module: str, name: str) -> "Any":
    """For a module's `__getattr__`. The plant knows this wording."""
    raise AttributeError("the virtual board does not model %s.%s" % (module, name))
