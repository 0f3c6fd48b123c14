"""A firmware simulator for energy-harvesting sensor nodes."""

from importlib import import_module
from typing import TYPE_CHECKING

from ohmnode.mpy_port import best_action, send, spend, split
from ohmnode.sim.support.errors import InputError, PolicyError

if TYPE_CHECKING:
    from ohmnode._api import (
        Emulation,
        Plan,
        Result,
        Scenario,
        compare,
        emulate,
        fit,
        load,
        plan,
        risk,
        run,
        size,
        sweep,
        tune,
    )

__version__ = "0.1.0"
__all__ = [
    "Emulation",
    "InputError",
    "Plan",
    "PolicyError",
    "Result",
    "Scenario",
    "best_action",
    "compare",
    "emulate",
    "fit",
    "load",
    "plan",
    "risk",
    "run",
    "send",
    "size",
    "spend",
    "split",
    "sweep",
    "tune",
]


def __getattr__(name: str) -> object:
    """The rest comes on first use, so that `ohmnode --help` need not wait for numpy."""
    if name == "gym":
        return import_module("ohmnode.gym")
    if name in __all__:
        return getattr(import_module("ohmnode._api"), name)
    raise AttributeError(f"module 'ohmnode' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
