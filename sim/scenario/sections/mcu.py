"""`[mcu]`: what the microcontroller draws, and when it restarts."""

from ohmnode.node.loads import BOOT, WAKE, Loads, TimedLoad
from ohmnode.node.parts import part_names
from ohmnode.node.storage import Storage
from ohmnode.sim.scenario.fields import Amount, Choice, Flag, LevelOrNever
from ohmnode.sim.scenario.keys import ENERGY, LEVEL, LOAD, Alternatives, Key
from ohmnode.sim.scenario.levels import level_j
from ohmnode.sim.scenario.values import Values
from ohmnode.sim.support.formatting import human_duration

KEYS = {
    "mcu.part": Key(Choice(part_names("mcu")), "A built-in microcontroller"),
    "mcu.sleep_power": Key(LOAD, "Drawn while the node is up and asleep", "0 W"),
    "mcu.active_power": Key(
        LOAD,
        "Drawn in its place while it wakes, boots, or waits on a timed load or a packet",
        otherwise="the sleep",
    ),
    "mcu.light_sleep_power": Key(LOAD, "For `emulate`: drawn in `machine.lightsleep`", otherwise="the sleep"),
    "mcu.wake_time": Key(Amount(("time",)), "How long it is awake at each frame's start", "0 s"),
    "mcu.boot_time": Key(Amount(("time",)), "How long each restart takes", "0 s"),
    "mcu.wake_energy": Key(
        ENERGY, "Or what a wake takes. Without `active_power` it comes straight from the store", "0 J"
    ),
    "mcu.boot_energy": Key(ENERGY, "Or what a restart takes, in the same way", "0 J"),
    "mcu.down_power": Key(LOAD, "Drawn while the node is browned out", "0 W"),
    "mcu.restart_level": Key(
        LevelOrNever(LEVEL.kinds), "The level at which a browned-out node restarts", "10 %"
    ),
    "mcu.keeps_time": Key(Flag(), "Whether the clock survives a brown-out", True),
}
ALTERNATIVES: Alternatives = (
    (("mcu.wake_time",), ("mcu.wake_energy",)),
    (("mcu.boot_time",), ("mcu.boot_energy",)),
)


def build(values: Values, storage: Storage) -> Loads:
    sleep_w, radio_w = values.si("mcu.sleep_power"), values.si("radio.sleep_power")
    active_w = _active_w(values, sleep_w)
    timed, instant_j = [], {}
    as_times = bool(active_w) and _energies_take_time(values, active_w)
    for when, name in ((BOOT, "boot"), (WAKE, "wake")):
        seconds, energy_j = values.si(f"mcu.{name}_time"), values.si(f"mcu.{name}_energy")
        if seconds and not active_w:
            values.warnings.append(
                f"{values.label(f'mcu.{name}_time')} costs no more than sleeping. Set mcu.active_power."
            )
        if energy_j and as_times:
            seconds, energy_j = energy_j / active_w, 0.0
        timed += [TimedLoad(when, seconds)] if seconds else []
        instant_j[when] = energy_j
    return Loads(
        sleep_w=sleep_w + radio_w,
        active_w=active_w + radio_w,
        down_w=values.si("mcu.down_power"),
        wake_j=instant_j[WAKE],
        boot_j=instant_j[BOOT],
        restart_j=level_j(values, "mcu.restart_level", storage),
        keeps_time=values["mcu.keeps_time"],
        timed=tuple(timed),
    )


def _energies_take_time(values: Values, active_w: float) -> bool:
    """Not where a part's usual draw would make them longer than the frame."""
    seconds = (values.si("mcu.wake_energy") + values.si("mcu.boot_energy")) / active_w
    if values.is_typed("mcu.active_power") or seconds <= values.si("frame.length"):
        return True
    values.warnings.append(
        f"A boot and a wake would take {human_duration(seconds)} at {values.label('mcu.active_power')}, "
        "which is more than a frame. They come straight from the store, with no sag. "
        "Set mcu.active_power, or mcu.boot_time and mcu.wake_time."
    )
    return False


def _active_w(values: Values, sleep_w: float) -> float:
    """Zero if it is not known."""
    active_w = values.optional("mcu.active_power")
    if active_w is None:
        return 0.0
    if active_w < sleep_w and values.is_typed("mcu.active_power"):
        raise values.refusal(
            "mcu.active_power",
            f"is less than {values.label('mcu.sleep_power')}. It is the whole draw while awake, "
            "not what waking adds.",
        )
    return active_w if active_w >= sleep_w else 0.0
