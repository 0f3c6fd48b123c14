"""No bytes crash the table's readers, and a table that is accepted gives a finite action in any frame.

Run it with atheris installed: python fuzz/table_file.py -max_total_time=60
"""

import math
import struct
import sys
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["ohmnode.mpy_port", "ohmnode.sim.planning"]):
    from ohmnode.mpy_port.checksum import crc32
    from ohmnode.mpy_port.model.observation import MEMORY_FLOATS, Observation
    from ohmnode.mpy_port.policies.table import table
    from ohmnode.mpy_port.policies.table_file import CHECKSUM_BYTES, HEAD_BYTES, table_fault
    from ohmnode.sim.model.policy_view import node_of
    from ohmnode.sim.planning.dp.table import with_table
    from ohmnode.sim.scenario.loading import load
    from ohmnode.sim.support.errors import InputError

KEPT = Path(__file__).parents[1] / "tests" / "promises" / "tables"
TABLES = [path.read_bytes() for path in sorted(KEPT.glob("*.table"))]
NODES = [node_of(load(example)) for example in ("paper", "lora")]


def edited(data):
    """A real table with a few changes and a true checksum, or nothing past that test would be reached."""
    content = bytearray(data.PickValueInList(TABLES)[:-CHECKSUM_BYTES])
    for _ in range(data.ConsumeIntInRange(1, 4)):
        if data.ConsumeBool():
            content[data.ConsumeIntInRange(0, len(content) - 1)] = data.ConsumeIntInRange(0, 255)
        else:
            number = struct.pack("<f", data.ConsumeIntInRange(-2, 60)) if data.ConsumeBool() else b""
            place = HEAD_BYTES + 4 * data.ConsumeIntInRange(0, 40)
            content[place : place + 4] = number or data.ConsumeBytes(4).ljust(4, b"\0")
    return bytes(content) + crc32(content).to_bytes(CHECKSUM_BYTES, "little")


def some_frame(data, node):
    harvest_w, gain, battery_j, air_c, time_of_day_s = (
        data.ConsumeFloatInRange(low, high)
        for low, high in ((0, 1), (0, 10), (0, node.capacity_j), (-40, 40), (0, 86399))
    )
    frames_left = 1 + (data.ConsumeIntInRange(0, 10**9) >> data.ConsumeIntInRange(0, 30))
    day, age_s = data.ConsumeIntInRange(-1, 365), data.ConsumeFloatInRange(0, 1e6)
    return Observation(harvest_w, gain, battery_j, air_c, time_of_day_s, frames_left, 0, 3.7, day, age_s)


def check(raw):
    assert isinstance(table_fault(raw), str)
    data = atheris.FuzzedDataProvider(raw)
    for content in (raw, edited(data)):
        try:
            node = with_table(data.PickValueInList(NODES), content)
        except InputError:
            continue
        memory = [0.0] * MEMORY_FLOATS
        for _ in range(3):
            assert all(map(math.isfinite, table(some_frame(data, node), node, memory)))


if __name__ == "__main__":
    atheris.Setup(sys.argv, check)
    atheris.Fuzz()
