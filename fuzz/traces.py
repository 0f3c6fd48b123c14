"""Feeds mangled files to the trace reader, which must give a sound trace or an InputError.

pip install atheris
python fuzz/traces.py -max_total_time=60
"""

from pathlib import Path

import atheris
import numpy as np
import pandas  # noqa: F401 - imported first, so that only ohmnode is instrumented
from files import fuzz_files

with atheris.instrument_imports(include=["ohmnode"]):
    from ohmnode.sim.support.errors import InputError
    from ohmnode.sim.traces.options import Reading
    from ohmnode.sim.traces.reader.read import read_file
    from ohmnode.sim.traces.summary import darkest_week, monthly_means

READINGS = (
    Reading(),
    Reading(unit="W/m2", latitude=50.0, longitude=8.0, timezone="Europe/Berlin"),
    Reading(unit="V", load_ohm=1e3, step_s=1.0),
    Reading(column="2", unit="Wh/m2", dates="day-first", decimal=",", stamps="end"),
    Reading(unit="dBm", key_prefix="channel."),
)
SEEDS = (
    "time,power (mW),temp\n2024-10-27 01:00:00,1.5,3\n2024-10-27 02:00:00,,4\n2024-10-27 02:00:00,-999,5\n",
    "Zeit;GHI [W/m²]\n28.02.2024 24:00;1.234,5\n01.03.2024 01:00;0,5 W/m2\n01.03.2024 02:00;7\n",
    "Latitude: 45\nLongitude: 8\ntime(UTC),G(h),Gb(n),Gd(h)\n20180131:2300,2,1,1\n20070201:0000,3,1,1\n",
    "# STN,YYYYMMDD,HH,T,Q\n260,20230601,24,-12,36\n260,20230602,1,5,72\n240,20230602,1,5,72\n",
    "Year,DOY,MST,Global [W/m^2]\n2019,32,1059,5\n2019,32,1100,-7999\n2019,32,1101,6\n",
    "entity_id,state,last_changed\ns.pv,0,2023-12-31T23:00:00.000Z\ns.pv,4,2024-01-09T00:00:00+01:00\n",
    '#time,current,voltage,power\n0.0,0.1,3,0.3\n0.5,"0.2",3,0.6\n',
    "03/24/18 1:19:33 PM|FF2||966\n03/24/18 13:34:33|FF2||1236\n",
    "1605520800 -56.3\n1605524400 -57\n1605528000 -60\n",
    "#Time - time reference UTC+1, end of the interval\n#GHI - [Wh/m2], no data value -9\nDay;Time;GHI\n"
    "40;00:30;-9\n40;01:30;4\n",
    "time,cumulative (kWh)\n2024-06-01 10:00,5\n2024-06-01 11:00,0\n2024-06-01 12:00,6\n2024-06-01 13:00,1\n",
    '"date" "lux"\n"1" "2023-03-06 08:00:00" 40\n"2" "2023-03-06 08:10:00" 41\n',
    "94255\t2018\t1000\t0\n1\t100\t5\t12\n1\t200\t6\t99\n",
    '[{"ts": 1709287200, "rx": [{"id": "a", "rssi": -90}]}, {"ts": 1709287260, "rx": [{"rssi": -91}, 3]}]',
    '[{"ts": 1709287200000, "lux": 100}, {"ts": 1709287210000, "lux": 300}]',
)


def check(path: Path, reading: Reading) -> None:
    try:
        trace = read_file(path, path.name, reading)
    except InputError:
        return
    assert trace.edges_s[0] == 0 and (np.diff(trace.edges_s) > 0).all()
    assert len(trace.edges_s) == len(trace.values) + 1
    assert np.isfinite([trace.mean, trace.duration_s, trace.step_s, trace.solar_start_of_day_s]).all()
    monthly_means(trace)
    darkest_week(trace)


if __name__ == "__main__":
    fuzz_files(SEEDS, READINGS, check)
