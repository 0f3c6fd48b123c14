"""What runs on the board, where this folder is the package `ohmnode`.

CPython, numba and MicroPython all run these files, so they use relative imports, plain arithmetic,
and nothing that MicroPython lacks.
"""

from .model.actions import send, split
from .model.frame import best_action, spend

__all__ = ["best_action", "send", "spend", "split"]
