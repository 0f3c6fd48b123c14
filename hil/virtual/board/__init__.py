"""The virtual board. It runs in the program's own process, as the package `ohmnode_virtual`.

CPython and MicroPython both run these files, so they use relative imports and nothing that MicroPython lacks.
Times are whole microseconds, so that 32-bit floats give the same run.
"""

from .device import Device

__all__ = ["Device"]
