"""The array type that most annotations name."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def stretches(flags: NDArray[np.bool_]) -> NDArray[np.intp]:
    """A row for each stretch of true flags: its first index, and the one after its last."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
