"""Made-up recordings of a board's current, as power profilers export them."""

import numpy as np
import pytest
from trace_files import write

from ohmnode.sim.support.errors import InputError
from ohmnode.sim.traces.profile import read_profile

FLOOR_A = 5e-6
WAKE = [(3e-3, 0.05), (9e-3, 0.12), (1.5e-3, 0.2), (16e-3, 0.01)]


def sleep(seconds):
    return [(FLOOR_A, seconds)]


def charge(steps):
    return sum(amps * seconds for amps, seconds in steps)


def sampled(steps, step_s=1e-3):
    return np.concatenate([np.full(round(seconds / step_s), amps) for amps, seconds in steps])


def ppk2(amps, step_s=1e-3):
    rows = (f"{at * step_s * 1e3:.2f},{value * 1e6:.3f}\n" for at, value in enumerate(amps.tolist()))
    return "Timestamp(ms),Current(uA)\n" + "".join(rows)


def read(folder, content, **options):
    return read_profile(write(folder, content), **options)


def refused(folder, content, **options):
    with pytest.raises(InputError, match=r"trace\.csv") as error:
        read(folder, content, **options)
    return str(error.value)
