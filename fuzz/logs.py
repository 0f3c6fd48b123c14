"""Feeds mangled logs of a store's voltage to their reader, which must give sound readings or an InputError.

Run it with atheris installed: python fuzz/logs.py -max_total_time=60
"""

from pathlib import Path

import atheris
import numpy as np
import pandas  # noqa: F401 - imported first, so that only ohmnode is instrumented
from files import fuzz_files

with atheris.instrument_imports(include=["ohmnode"]):
    from ohmnode.sim.support.errors import InputError
    from ohmnode.sim.traces.options import Reading
    from ohmnode.sim.traces.reader.columns.store_voltage import plausible_v
    from ohmnode.sim.traces.voltage_log import read_log

STORE_V = 3.0, 4.2
READINGS = (
    Reading(store_v=STORE_V),
    Reading(store_v=STORE_V, column=2, unit="2 V", timezone="Europe/Berlin"),
    Reading(store_v=STORE_V, dates="day-first", decimal=",", timezone="-05:00"),
)
SEEDS = (
    "time,battery (V)\n2024-03-31 01:00,3.9\n2024-03-31 03:00,0\n2024-03-31 04:00,3.8\n2024-04-09 "
    "04:00,3.7\n",
    "created_at,entry_id,field1,field2\n2024-03-01 10:00:00 UTC,1,21,3900\n2024-03-01 11:00:00 "
    "UTC,2,22,3890\n",
    "entity_id,state,last_changed\ns.v,3.9,2024-01-01T23:00:00.000Z\ns.v,unknown,2024-01-02T00:00:00Z\n"
    "s.v,3.7,2024-01-03T00:00:00Z\n",
    "Datum;Akku [mV]\n28.02.2024;3.900,5\n01.03.2024;3.800,0\n",
    '{"received_at": "2024-03-01T10:00:00Z", "uplink_message": {"decoded_payload": {"bat": 1.9}}}\n'
    '{"received_at": "2024-03-01T11:00:00Z", "uplink_message": {"decoded_payload": {"bat": 3.8}}}\n',
    "ts,vbat\n1709287260,3801\n1709287200,3802\n1709287200,65535\n",
)


def check(path: Path, reading: Reading) -> None:
    try:
        log = read_log(path, reading)
    except InputError:
        return
    assert len(log.clock_s) == len(log.volts) and (np.diff(log.clock_s) > 0).all()
    assert ((log.volts > 0) & (log.volts <= plausible_v(STORE_V)[1])).all()


if __name__ == "__main__":
    fuzz_files(SEEDS, READINGS, check)
