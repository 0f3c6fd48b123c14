"""An RSSI log as the fading of a channel."""

from pathlib import Path

import numpy as np

from ohmnode.sim.support.errors import InputError
from ohmnode.sim.traces import gaps
from ohmnode.sim.traces.options import Reading
from ohmnode.sim.traces.sources import read_trace
from ohmnode.sim.traces.steps import Steps


def load_gains(source: Path, reading: Reading) -> tuple[Steps, tuple[str, ...]]:
    """Power gains about the log's own mean level in dBm, without gaps, and what to warn of."""
    trace = read_trace(source, reading)
    if trace.unit != "dBm":
        raise InputError(
            f'{trace.name}: "{trace.column}" is in {trace.unit}, and channel.trace needs a signal strength '
            "in dBm. Name that column with channel.column."
        )
    gains = Steps(trace.edges_s, 10 ** ((trace.values - trace.mean) / 10))
    warnings = trace.warnings
    if np.isnan(gains.values).any():
        warnings += (f"{trace.name}: the channel keeps its last gain through each gap.",)
    return gaps.held(gains), warnings
