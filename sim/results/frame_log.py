"""The record of each frame of a first run, as a table or a CSV file."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ohmnode.node.plant import Plant
from ohmnode.node.state import State
from ohmnode.node.step import sleeping_voltage_v
from ohmnode.node.storage import cell_temperature_c
from ohmnode.sim.inputs.weather import Weather
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.support.files import as_csv_text, written_whole
from ohmnode.sim.traces.trace import TYPICAL_YEAR, YEAR_S

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = (
    *("frame", "time_s", "harvest_w", "gain", "battery_j", "rho", "alpha_a", "alpha_b", "discharge_w"),
    *("mode", "packets", "transmit_j", "score", "delivered", "down_s", "air_c", "voltage_v", "cell_c"),
)
COUNTS = ("frame", "mode", "packets", "delivered")
FRAME = np.dtype([(name, np.float64) for name in COLUMNS])

OnFrames = Callable[[NDArray[np.void]], None]
"""Given the first run's frames, some thousands at a time, as records of type FRAME."""


def frame_row(plant: Plant, state: State) -> tuple[float, ...]:
    """A frame that has just ended, in the order of COLUMNS."""
    frame, radio = state.frame, state.radio
    sent = radio.transmit_s > 0.0
    return (
        float(frame.number),
        frame.number * plant.frame_s,
        frame.harvest_w,
        frame.gain,
        state.storage.level_j * state.storage.health,
        radio.rho if sent and not plant.radio.has_packets else 1.0 - radio.transmit_s / plant.frame_s,
        radio.alpha_a,
        radio.alpha_b if sent else 1.0,
        radio.discharge_w if sent else 0.0,
        float(radio.mode if sent else 0),
        float(radio.packets if sent else 0),
        radio.transmit_j,
        state.service.frame_score,
        float(radio.delivered),
        frame.down_s,
        frame.air_c,
        sleeping_voltage_v(plant, state),
        cell_temperature_c(plant.storage, frame.air_c, frame.harvest_w),
    )


def as_records(rows: Any) -> NDArray[np.void]:
    return np.ascontiguousarray(rows, np.float64).reshape(-1).view(FRAME)


def frame_table(scenario: Scenario, policy: str, chunks: Sequence[NDArray[np.void]]) -> "pd.DataFrame":
    import pandas as pd

    table = pd.DataFrame(np.concatenate(chunks)).astype(dict.fromkeys(COUNTS, "int64"))
    table.insert(0, "policy", policy)
    table["time"] = dates_at(scenario, table["time_s"].to_numpy())
    return table


def dates_at(scenario: Scenario, times_s: Floats) -> NDArray[np.datetime64]:
    """NaT where the weather has no dates. A typical year that repeats skips each 29 February."""
    weather = scenario.harvest
    if not (isinstance(weather, Weather) and weather.start):
        return np.full(len(times_s), np.datetime64("NaT", "us"))
    dates = np.datetime64(weather.start, "us") + np.round(times_s * 1e6).astype("timedelta64[us]")
    if not weather.typical:
        return np.asarray(dates)
    new_year = np.datetime64(str(TYPICAL_YEAR), "us")
    years, within = np.divmod(dates - new_year, np.timedelta64(int(YEAR_S), "s"))
    months = (new_year + within).astype("datetime64[M]")
    return np.asarray(months + years * np.timedelta64(12, "M") + (new_year + within - months))


@contextmanager
def frames_csv(path: Path, scenario: Scenario) -> Iterator[Callable[[str], OnFrames]]:
    """Yields a maker of `OnFrames`, one for each policy's name, that all write to one file."""
    date_format = "%Y-%m-%d %H:%M:%S" + ".%f" * bool(scenario.plant.frame_s % 1)
    with written_whole(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(["policy", *COLUMNS, "time"]) + "\n")

        def sink_for(policy: str) -> OnFrames:
            def write(frames: NDArray[np.void]) -> None:
                table = frame_table(scenario, as_csv_text(policy), [frames])
                table.to_csv(file, header=False, index=False, lineterminator="\n", date_format=date_format)

            return write

        yield sink_for
