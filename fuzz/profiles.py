"""Feeds mangled exports to the profile reader, which must give a sound profile or an InputError.

pip install atheris
python fuzz/profiles.py -max_total_time=60
"""

import math
from pathlib import Path

import atheris
import pandas  # noqa: F401 - imported first, so that only ohmnode is instrumented
from files import fuzz_files

with atheris.instrument_imports(include=["ohmnode"]):
    from ohmnode.sim.support.errors import InputError
    from ohmnode.sim.traces.options import Reading
    from ohmnode.sim.traces.profile.read import read_file
    from ohmnode.sim.traces.profile.recognition import is_profile
    from ohmnode.sim.traces.profile.steps import MAX_STEPS

READINGS = (Reading(), Reading(unit="A"), Reading(column=2, unit="mA"))
LEVELS = [5, -1, 6, 4, 5, 3000, 9000, 9100, 5, 5, 16000, 1500, 5, 4, 6, 5] * 2
SEEDS = (
    "Timestamp(ms),Current(uA),D0-D7\n" + "".join(f"{t},{i},00000000\n" for t, i in enumerate(LEVELS)),
    "Timestamp(ms),Current(uA)\n" + "".join(f"{t / 50},{i * 99}\n" for t, i in enumerate(LEVELS)),
    "#time,current,voltage,power\n" + "".join(f"{t // 2},{i}e-6,3,0\n" for t, i in enumerate(LEVELS)),
    "t [s];I [mA]\n0;0,01\n1;3\n2;0,01\n9;16\n9;7\n10;NaN\n11;0,01\n40;5\n41;0,02\n",
    "time,current_mA\n2024-06-01 10:00:00.1,0.1\n2024-06-01 10:00:00.2,9\n2024-06-01 10:00:00.3,0.1\n",
)


def check(path: Path, reading: Reading) -> None:
    is_profile(path, reading)
    try:
        profile = read_file(path, reading)
    except InputError:
        return
    assert 1 <= len(profile.steps) <= MAX_STEPS
    assert all(0 <= amps <= profile.peak_a and 0 < seconds < math.inf for amps, seconds in profile.steps)
    assert math.isclose(sum(amps * seconds for amps, seconds in profile.steps), profile.charge_c)
    assert max(profile.steps)[0] == profile.peak_a and 0 <= profile.floor_a < math.inf


if __name__ == "__main__":
    fuzz_files(SEEDS, READINGS, check)
