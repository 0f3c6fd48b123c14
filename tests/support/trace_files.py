"""Small trace files, written for one test each."""

import math
from datetime import datetime, timedelta

import numpy as np
import pytest

from ohmnode.sim.support.errors import InputError
from ohmnode.sim.traces.options import Reading
from ohmnode.sim.traces.sources import read_trace

HOUR, DAY = 3600.0, 86400.0


def write(folder, content, name="trace.csv", encoding="utf-8"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return path


def read(folder, content, encoding="utf-8", **reading):
    return read_trace(write(folder, content, encoding=encoding), Reading(**reading))


def refused(folder, content, **reading):
    with pytest.raises(InputError) as error:
        read(folder, content, **reading)
    assert "trace.csv" in str(error.value)
    return str(error.value)


def warned(trace, text):
    return any(text in warning for warning in trace.warnings)


def hours(start, count, step_h=1.0):
    first = datetime.fromisoformat(start)
    return [first + timedelta(hours=step_h * i) for i in range(count)]


def sun(hour):
    """A clear day in W/m2 at a solar hour."""
    return round(max(0.0, 800 * math.sin(math.pi * (hour % 24 - 6) / 12)), 2)


def table(header, rows):
    return "\n".join([header, *rows]) + "\n"


def nsrdb(times, light, zone=-6, latitude=40.0, longitude=-90.0, air=lambda time: 5.0):
    """`times` are the stamps, and `light` gives the irradiance at each."""
    header = (
        "Source,Location ID,City,Latitude,Longitude,Time Zone,Elevation,Local Time Zone,GHI Units\n"
        f"NSRDB,1,-,{latitude},{longitude},{zone},100,-6,w/m2\n"
        "Year,Month,Day,Hour,Minute,GHI,Temperature"
    )
    return table(
        header, [f"{t.year},{t.month},{t.day},{t.hour},{t.minute},{light(t)},{air(t)}" for t in times]
    )


def energy(steps):
    return float(steps.values @ np.diff(steps.edges_s))
