"""`[channel]`: the path loss and the fading."""

from pathlib import Path

from ohmnode.sim.inputs.channel import load_gains
from ohmnode.sim.inputs.sources import Channel
from ohmnode.sim.scenario.fields import (
    Amount,
    Choice,
    File,
    Flag,
    Many,
)
from ohmnode.sim.scenario.keys import NUMBER, Alternatives, Key
from ohmnode.sim.scenario.paths import source
from ohmnode.sim.scenario.sections.trace_files import (
    each_frame,
    naming_the_key,
    reading_keys,
    reading_options,
)
from ohmnode.sim.scenario.values import ROUNDING, Values
from ohmnode.sim.support.formatting import human_duration
from ohmnode.sim.traces.steps import Steps

KEYS = {
    "channel.path_loss": Key(
        Amount(("decibels",), high=300.0),
        "The mean loss, net of antenna gains",
        otherwise="required with a radio",
    ),
    "channel.fading": Key(Choice(("none", "rayleigh")), "Draws the gain h anew for each frame", "none"),
    "channel.gains": Key(Many(NUMBER), "Or one h for each frame"),
    "channel.trace": Key(
        File(), "Or an RSSI log, as fading about its own mean. It repeats if the run is longer"
    ),
    "channel.known": Key(
        Flag(), "Whether the policy sees h", otherwise="true for the paper's radio, else false"
    ),
    **reading_keys("channel", ("channel.trace",)),
}
ALTERNATIVES: Alternatives = ((("channel.fading",), ("channel.gains",), ("channel.trace",)),)


def build(values: Values, folder: Path, frames: int) -> Channel:
    if "channel.gains" in values:
        gains = [gain.value for gain in values["channel.gains"]]
        if len(gains) < frames:
            raise values.refusal(
                "channel.gains",
                f"covers {len(gains):,} of the {frames:,} frames. Give a gain for each frame.",
            )
        return Channel(gains=each_frame(gains[:frames], values))
    if "channel.trace" in values:
        return Channel(gains=_logged_gains(values, folder, frames))
    return Channel(rayleigh=values["channel.fading"] == "rayleigh")


def _logged_gains(values: Values, folder: Path, frames: int) -> Steps:
    with naming_the_key(values, "channel.trace"):
        gains, warnings = load_gains(
            Path(source(values["channel.trace"], folder)), reading_options(values, "channel")
        )
    values.warnings.extend(warnings)
    logged_s, frame_s = float(gains.edges_s[-1]), values.si("frame.length")
    if logged_s * (1 + ROUNDING) < frame_s:
        raise values.refusal(
            "channel.trace", f"lasts {human_duration(logged_s)}, less than one frame. Give a longer log."
        )
    if logged_s * (1 + ROUNDING) < frames * frame_s:
        values.warnings.append(f"channel.trace lasts {human_duration(logged_s)}, so the run repeats it.")
    return gains
