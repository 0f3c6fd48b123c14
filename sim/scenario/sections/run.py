"""The top-level keys and `[frame]`: how many runs, and how many frames of what length."""

from ohmnode.sim.inputs.sources import Levels
from ohmnode.sim.inputs.weather import Weather
from ohmnode.sim.scenario.fields import Amount, Choice, Many, Spreads, Whole
from ohmnode.sim.scenario.keys import SPAN, TIME, Alternatives, Key
from ohmnode.sim.scenario.sections.harvest import has_harvest
from ohmnode.sim.scenario.values import ROUNDING, Values
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.formatting import human_duration
from ohmnode.sim.traces.trace import YEAR_S

MAX_FRAMES = 10**8
LONGEST_LIFE_S = 100 * YEAR_S

KEYS = {
    "frames": Key(
        Whole(1, MAX_FRAMES),
        "Frames in a run. It may shorten a trace or a sequence",
        otherwise="the whole trace or sequence; with no harvest, until the node is down",
    ),
    "duration": Key(TIME, 'Or the length of a run, such as `"10 year"`. A typical year wraps round'),
    "runs": Key(Whole(1, 10**8), "Monte Carlo runs", 1),
    "seed": Key(Whole(0, 2**63 - 1), "The random seed. Every policy sees the same draws", 0),
    "tolerance": Key(
        Spreads(),
        'How far a built node [may be](risk.md#tolerances) from each key: `mcu.sleep_power = "30 %"`',
    ),
    "made_up": Key(
        Many(Choice(("weather", "profile", "log"))),
        "Made-up data that its figures came from. Each verdict then names them",
    ),
    "frame.length": Key(SPAN, "How often the node wakes and decides, τ", otherwise="required"),
    "frame.max_rho": Key(
        Amount(("number", "share"), high=1.0, below_high=True),
        "The most of a frame that may go to charging, ρ_W. Packet radios ignore it",
        0.99,
    ),
}
ALTERNATIVES: Alternatives = ((("frames",), ("duration",)),)


def lasts_until_down(values: Values) -> bool:
    return not (has_harvest(values) or "frames" in values or "duration" in values)


def asked_frames(values: Values) -> int | None:
    if "duration" not in values:
        frames: int | None = values["frames"]
        return frames
    frames = int(values.si("duration") / values.si("frame.length") * (1 + ROUNDING))
    if not frames:
        raise values.refusal("frame.length", f"is longer than {values.label('duration')}. Shorten it.")
    if frames > MAX_FRAMES:
        raise values.refusal(
            "duration", f"is {frames:,} frames, past the limit of {MAX_FRAMES:,} a run. Shorten it."
        )
    return frames


def frame_count(values: Values, harvest: Levels | Weather) -> int:
    """For a run that lasts until the node is down, the most that it may take."""
    asked = asked_frames(values)
    if lasts_until_down(values):
        if values["runs"] > 1:
            raise values.refusal("runs", 'needs runs of one length. Set duration, such as "10 year".')
        return min(max(int(LONGEST_LIFE_S / values.si("frame.length")), 1), MAX_FRAMES)
    if isinstance(harvest, Levels):
        if asked is None:
            raise InputError(
                f"{values.name}: frames is missing, and harvest.levels has no length of its own. "
                'Put a line such as frames = 1000 or duration = "30 d" above the first [table].'
            )
        return asked
    held = harvest.frames(values.si("frame.length"))
    span = f"the {human_duration(harvest.duration_s)} of {harvest.name}"
    if not held:
        raise values.refusal("frame.length", f"is longer than {span}. Shorten it.")
    if asked is not None and asked > held:
        if "duration" in values:
            raise values.refusal("duration", f"is longer than {span}. Shorten it, or leave it out.")
        raise values.refusal(
            "frames", f"is more than the {held:,} frames in {span}. Give fewer, or leave it out."
        )
    if asked is None and held > MAX_FRAMES:
        raise values.refusal(
            "frame.length",
            f"cuts {span} into {held:,} frames, past the limit of {MAX_FRAMES:,} frames a run. "
            "Lengthen it, or set frames or harvest.duration.",
        )
    return asked or held
