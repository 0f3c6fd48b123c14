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
from ohmnode.sim.support.files import as_csv_text, written_whole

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


def frame_table(policy: str, chunks: Sequence[NDArray[np.void]]) -> "pd.DataFrame":
    import pandas as pd

    table = pd.DataFrame(np.concatenate(chunks)).astype(dict.fromkeys(COUNTS, "int64"))
    table.insert(0, "policy", policy)
    return table


@contextmanager
def frames_csv(path: Path) -> Iterator[Callable[[str], OnFrames]]:
    """Yields a maker of `OnFrames`, one for each policy's name, that all write to one file."""
    with written_whole(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(["policy", *COLUMNS]) + "\n")

        def sink_for(policy: str) -> OnFrames:
            def write(frames: NDArray[np.void]) -> None:
                table = frame_table(as_csv_text(policy), [frames])
                table.to_csv(file, header=False, index=False, lineterminator="\n")

            return write

        yield sink_for
