"""Reading a ten-million-row CSV, against pandas.read_csv with its dates parsed."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from figure import Figure, output_and_megabytes

ROWS = 10**7
ROWS_AT_ONCE = 10**5

# Each reader runs in a process of its own, so that the peak memory is its alone.
HARNESS = """
import json, sys, time
from pathlib import Path
import pandas
import ohmnode.sim.traces.reader.read
from ohmnode.sim.inputs.harvest import Panel, Reading, Window, load_weather
path = Path(sys.argv[1])
start = time.process_time()
rows = {work}
print(json.dumps([rows, time.process_time() - start]))
"""
PANDAS = "len(pandas.read_csv(path, parse_dates=['time']))"
OHMNODE = "len(load_weather([path], Reading(), Panel(), Window()).harvest_w.values)"


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        _write_log(path)
        method = f"{ROWS:,} rows of ISO time and power, {path.stat().st_size / 1e6:.0f} MB"
        tries = np.array([(*_run(PANDAS, path), *_run(OHMNODE, path)) for _ in range(3)])
    peer_s, own_s, megabytes = tries[:, 0].min(), tries[:, 2].min(), tries[:, 3].max()
    yield Figure(
        "Reading a long trace",
        own_s / peer_s,
        "× pandas.read_csv's time",
        f"{method}; least CPU time of three, {own_s:.1f} s against {peer_s:.1f} s with parse_dates",
        at_most=3,
    )
    yield Figure("Memory for a long trace", megabytes, "MB", f"{method}; peak resident size", at_most=2000)


def _write_log(path: Path) -> None:
    random = np.random.default_rng(0)
    with path.open("w") as file:
        file.write("time,power (mW)\n")
        for first in range(0, ROWS, ROWS_AT_ONCE):
            times = np.datetime64("2024-01-01T00:00:00") + np.arange(first, first + ROWS_AT_ONCE).astype(
                "m8[s]"
            )
            powers = random.uniform(0, 100, ROWS_AT_ONCE).tolist()
            rows = zip(times.astype(str).tolist(), powers, strict=True)
            file.writelines(f"{time},{power:.3f}\n" for time, power in rows)


def _run(work: str, path: Path) -> tuple[float, float]:
    output, megabytes = output_and_megabytes("-c", HARNESS.format(work=work), str(path))
    rows, seconds = json.loads(output)
    assert rows == ROWS
    return seconds, megabytes
