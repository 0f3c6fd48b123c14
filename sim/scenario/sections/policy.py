"""`[policy]`: the settings of the built-in policies."""

from ohmnode.node.radio import Mode, Radio
from ohmnode.node.storage import Storage
from ohmnode.sim.scenario.fields import (
    NameOrNumber,
    Whole,
)
from ohmnode.sim.scenario.keys import LEVEL, Key
from ohmnode.sim.scenario.levels import level_j
from ohmnode.sim.scenario.scenario import Rules
from ohmnode.sim.scenario.sections.radio import PACKETS
from ohmnode.sim.scenario.values import Values
from ohmnode.sim.support.formatting import either, human, quoted

MAX_PACKETS = 2**30

KEYS = {
    "policy.packets": Key(
        Whole(0, MAX_PACKETS), "What `fixed` and `threshold` send in a frame", 1, needs=PACKETS
    ),
    "policy.mode": Key(
        NameOrNumber(),
        'The mode that they use, counted from 0 or by name. `"SF9"` is the strongest at SF9',
        otherwise="the cheapest that arrives",
        needs=PACKETS,
    ),
    "policy.low": Key(LEVEL, "The level at which `threshold` falls silent", "20 %", needs=PACKETS),
    "policy.high": Key(LEVEL, "The level at which it sends again", "40 %", needs=PACKETS),
    "policy.max_packets": Key(
        Whole(1, MAX_PACKETS),
        "The most packets a frame that the application can use",
        otherwise="no cap",
        needs=PACKETS,
    ),
    "policy.reserve": Key(LEVEL, "Energy that planners never spend", "0 J"),
}


def build(values: Values, radio: Radio, storage: Storage) -> Rules:
    low_j, high_j = level_j(values, "policy.low", storage), level_j(values, "policy.high", storage)
    if low_j > high_j:
        raise values.refusal("policy.low", f"is above {values.label('policy.high')}. Raise policy.high.")
    return Rules(
        packets=values["policy.packets"],
        mode=_chosen_mode(values, radio.modes) if "policy.mode" in values else None,
        low_j=low_j,
        high_j=high_j,
        reserve_j=level_j(values, "policy.reserve", storage),
    )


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
