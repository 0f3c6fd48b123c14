"""`[policy]`: the settings of the built-in policies."""

from itertools import pairwise

from ohmnode.mpy_port.firmware.wire import MOST_FLOATS
from ohmnode.mpy_port.model.observation import MEMORY_FLOATS
from ohmnode.node.radio import Mode, Radio
from ohmnode.node.state_of_charge import level_at_share
from ohmnode.node.storage import Storage
from ohmnode.sim.scenario.fields import Choice, Flag, Many, NamedNumbers, NameOrNumber, Pair, Whole
from ohmnode.sim.scenario.keys import LEVEL, TIME, Key
from ohmnode.sim.scenario.levels import as_level_j, level_j
from ohmnode.sim.scenario.scenario import Rules, Rung
from ohmnode.sim.scenario.sections.radio import PACKETS
from ohmnode.sim.scenario.values import ROUNDING, Values
from ohmnode.sim.support.formatting import either, human, human_duration, quoted

MAX_PACKETS = 2**30
MAX_INTERVAL_FRAMES = 2**16 - 1  # a board counts no further
MAX_RUNGS = 16
USUAL_LADDER = ((0.6, 1), (0.4, 2), (0.2, 4), (0.1, 8), (0.02, 16))  # shares, and multiples of the interval

KEYS = {
    "policy.objective": Key(
        Choice(("packets", "freshness")),
        "What is scored and planned for: many packets, or a recent one at all times",
        "packets",
        needs=PACKETS,
    ),
    "policy.packets": Key(
        Whole(0, MAX_PACKETS), "What `fixed`, `threshold` and `ladder` send at a time", 1, needs=PACKETS
    ),
    "policy.interval": Key(
        TIME, "`fixed` and `threshold` send once in this time", otherwise="the frame", needs=PACKETS
    ),
    "policy.mode": Key(
        NameOrNumber(),
        'The mode that they use, counted from 0 or by name. `"SF9"` is the strongest at SF9',
        otherwise="the cheapest that arrives",
        needs=PACKETS,
    ),
    "policy.low": Key(LEVEL, "The level at which `threshold` falls silent", "20 %", needs=PACKETS),
    "policy.high": Key(LEVEL, "The level at which it sends again", "40 %", needs=PACKETS),
    "policy.ladder": Key(
        Many(Pair(LEVEL, TIME, '["60 %", "15 min"]')),
        'The rungs of `ladder`, from the top down: `[["3.9 V", "15 min"], ["3.6 V", "2 h"]]`',
        otherwise="`interval` times 1 from 60 % up, 2 from 40 %, 4 from 20 %, 8 from 10 % and 16 from 2 %",
        needs=PACKETS,
    ),
    "policy.seasons": Key(
        Flag(), "Whether `table` goes by the date, where the store holds a week or more", True, needs=PACKETS
    ),
    "policy.max_packets": Key(
        Whole(1, MAX_PACKETS),
        "The most packets a frame that the application can use",
        otherwise="no cap",
        needs=PACKETS,
    ),
    "policy.reserve": Key(LEVEL, "Energy that planners never spend", "0 J"),
    "policy.parameters": Key(
        NamedNumbers(),
        "The [parameters](policies.md#parameters) of `kansal`, `eno-max` or your own policy, by name",
        otherwise="their defaults",
    ),
    "policy.memory": Key(
        Whole(1, MOST_FLOATS), "The floats in the `memory` of your own policy", MEMORY_FLOATS
    ),
}


def build(values: Values, radio: Radio, storage: Storage) -> Rules:
    low_j, high_j = level_j(values, "policy.low", storage), level_j(values, "policy.high", storage)
    if low_j > high_j:
        raise values.refusal("policy.low", f"is above {values.label('policy.high')}. Raise policy.high.")
    interval = _frames(values, "policy.interval", values.optional("policy.interval"))
    usual = (
        Rung(level_at_share(storage, share), min(times * interval, MAX_INTERVAL_FRAMES))
        for share, times in USUAL_LADDER
    )
    return Rules(
        freshness=values["policy.objective"] == "freshness",
        interval_frames=interval,
        ladder=_ladder(values, storage) if "policy.ladder" in values else tuple(usual),
        parameters={name: each.value for name, each in (values["policy.parameters"] or {}).items()},
        memory_floats=values["policy.memory"],
        seasons=values["policy.seasons"],
        packets=values["policy.packets"],
        mode=_chosen_mode(values, radio.modes) if "policy.mode" in values else None,
        low_j=low_j,
        high_j=high_j,
        reserve_j=level_j(values, "policy.reserve", storage),
    )


def _frames(values: Values, key: str, interval_s: float | None) -> int:
    """An interval in frames. The node can send only when it wakes."""
    frame_s = values.si("frame.length")
    if interval_s is None:
        return 1
    exact, asked, frame = interval_s / frame_s, human_duration(interval_s), human_duration(frame_s)
    if exact < 1 - 1e-6:
        raise values.refusal(
            key, f"asks for a packet each {asked}, but the node wakes each {frame}. Shorten frame.length."
        )
    if exact > MAX_INTERVAL_FRAMES:
        raise values.refusal(
            key, f"waits {asked}, past the limit of {MAX_INTERVAL_FRAMES:,} frames. Lengthen frame.length."
        )
    frames = int(exact + 0.5)
    if abs(frames - exact) > 1e-3 * exact:
        values.warnings.append(
            f"{key}: {asked} is no whole number of frames of {frame}, "
            f"so it is taken as {human_duration(frames * frame_s)}."
        )
    return frames


def _ladder(values: Values, storage: Storage) -> tuple[Rung, ...]:
    key = "policy.ladder"
    typed = [(as_level_j(values, key, level, storage), time.value) for level, time in values[key]]
    if len(typed) > MAX_RUNGS:
        raise values.refusal(key, f"has {len(typed)} rungs, past the limit of {MAX_RUNGS}.")
    for number, ((above_j, above_s), (below_j, below_s)) in enumerate(pairwise(typed), 1):
        if below_j >= above_j > 0.0 or below_j > above_j:
            raise values.refusal(
                key,
                f"is out of order: the level of rung {number + 1} is not under that of rung {number}. "
                "List the rungs from the highest level down.",
            )
        if below_s < above_s:
            raise values.refusal(
                key,
                f"is out of order: rung {number + 1} sends more often than rung {number}, on a lower store. "
                "Give each lower level an interval that is at least as long.",
            )
    if typed[0][0] > storage.capacity_j * (1 + ROUNDING):
        raise values.refusal(
            key,
            f"starts above the {human(storage.capacity_j, 'J')} that the store holds. "
            'Give less, or a share such as "60 %".',
        )
    return tuple(Rung(at_j, _frames(values, key, seconds)) for at_j, seconds in typed)


def _chosen_mode(values: Values, modes: tuple[Mode, ...]) -> int:
    """By number or name. A name's first word, such as "SF9", means the strongest mode that has it."""
    wanted = _squeezed(str(values["policy.mode"]))
    numbered = list(enumerate(modes))
    matches = (
        [index for index, _ in numbered if wanted == str(index)]
        or [index for index, mode in numbered if wanted == _squeezed(mode.name)]
        or [index for index, mode in numbered if wanted == _squeezed(mode.name.partition(" ")[0])]
    )
    if not matches:
        names = [quoted(mode.name) for mode in modes if mode.name]
        choices = either([f"a number from 0 to {len(modes) - 1}", *names])
        raise values.refusal("policy.mode", f"is not one of the radio's modes. Give {choices}.")
    index = max(matches, key=lambda index: modes[index].output_w)
    if not modes[index].most_packets:
        raise values.refusal(
            "policy.mode",
            f"can never send: its airtime of {human(modes[index].airtime_s, 's')} is more than frame.length "
            "and radio.duty_limit allow. Choose a faster mode.",
        )
    return index


def _squeezed(name: str) -> str:
    return name.lower().replace(" ", "")
