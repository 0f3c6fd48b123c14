"""The array type that most annotations name."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
