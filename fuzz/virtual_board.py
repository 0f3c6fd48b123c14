"""Whatever comes up the virtual board's line, `emulate` gives a verdict and a ledger that adds up.

Run it with atheris installed: python fuzz/virtual_board.py -max_total_time=60
"""

import io
import json
import math
import sys
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import atheris

with atheris.instrument_imports(include=["ohmnode.hil.virtual"]):
    from ohmnode.hil.virtual import emulation, findings
    from ohmnode.hil.virtual.events import DETAILS
    from ohmnode.hil.virtual.process import BoardProcess
    from ohmnode.sim.scenario.loading import load

CASE = Path(__file__).resolve().parents[1] / "tests" / "cases" / "firmware"
SETUPS = [
    emulation.set_up(load("soil", {"frames": 3} | more), main=CASE / "soil.py")
    for more in ({}, {"battery.initial": "0.1 %", "mcu.restart_level": "0.1 %"})
]
TEXTS = [
    "mcu",
    "radio",
    "load probe\t22",
    "on",
    "asleep",
    "deep_sleep",
    "watchdog",
    "program",
    "ends",
    "{x}",
    "",
]
TEXTS += [*findings.NOTES, *findings.STOPS, "not modelled", "ImportError: no module named 'a'", "\ud800"]
VALUES = [*TEXTS, 0, 1e-6, 0.1, 7, 14, 125000, -1, 1e300, math.nan, math.inf, None, True, [], {}]
SOUND = {
    "note": [[*findings.NOTES], TEXTS],
    "stop": [[*findings.STOPS, "not modelled"], TEXTS],
    "draw": [TEXTS[:3], TEXTS, [0, 1e-5, 0.1, 50]],
    "on air": [[-9, 14], [5, 12], [7810, 125000], ["00"]],
}


def some_line(data, times_us):
    if not data.ConsumeIntInRange(0, 30):
        return b"[[" * data.ConsumeIntInRange(0, 2) + data.ConsumeBytes(20)
    events = []
    for _ in range(data.ConsumeIntInRange(1, 8)):
        kind, is_sound = data.PickValueInList(list(DETAILS)), data.ConsumeIntInRange(0, 30)
        times_us.append(
            times_us[-1] + data.PickValueInList([0, 1, 50_000, 10**6, 10**9, -(10**6) * (not is_sound)])
        )
        choices = (
            SOUND.get(kind, [TEXTS] * len(DETAILS[kind]))
            if is_sound
            else [VALUES] * data.ConsumeIntInRange(0, 4)
        )
        events.append([times_us[-1], kind, *map(data.PickValueInList, choices)])
    return json.dumps(events).encode()


def check(raw):
    data, times_us, lines = atheris.FuzzedDataProvider(raw), [0], []
    setup = data.PickValueInList(SETUPS)
    while data.remaining_bytes():
        lines.append(some_line(data, times_us))
    child = SimpleNamespace(stdin=io.BytesIO(), stdout=io.BytesIO(b"\n".join(lines)), kill=lambda: None)
    process = nullcontext((BoardProcess(child, io.BytesIO()), "fuzz"))
    with patch.object(emulation, "board_process", lambda *_: process):
        done = emulation.emulate(setup, timeline=[])
    energy_j = done.result.energy_j
    assert done.verdict and abs(2 * energy_j["harvested"] - sum(energy_j.values())) < 1e-5
    json.dumps(done.to_json(), allow_nan=False)


if __name__ == "__main__":
    atheris.Setup(sys.argv, check)
    atheris.Fuzz()
