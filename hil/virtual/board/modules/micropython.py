"""The virtual `micropython`."""

from ..clock import clock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def const(value: "Any") -> "Any":
    return value


def schedule(handler: "Any", argument: object) -> None:
    clock.schedule(handler, argument)
    clock.call()


def _refuse_import(name: str) -> None:
    """A real board has this module, so a program that does without it runs differently there."""
    clock.note("does without", name)
    raise ImportError("no module named '%s'" % name)


def _ignored(*_: object) -> int:
    return 0


native = viper = const
alloc_emergency_exception_buf = kbd_intr = opt_level = mem_info = heap_lock = heap_unlock = _ignored
