"""Every key of a scenario: its type, default and meaning, and the keys that it needs or rules out."""

import difflib
from dataclasses import dataclass

from ohmnode.node.parts import part_names
from ohmnode.sim.scenario.fields import (
    Amount,
    Bearing,
    Choice,
    Coordinate,
    Field,
    File,
    Flag,
    Many,
    NameOrNumber,
    Pair,
    Record,
    Text,
    Whole,
)
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.formatting import either, quoted

MOST_FRAMES = 10**8
MOST_PACKETS = 2**30


@dataclass(frozen=True)
class Key:
    field: Field
    meaning: str
    default: object = None  # as it would be typed
    otherwise: str = ""  # what holds without it, where that is no single value
    needs: tuple[str, ...] = ()  # it does nothing without one of these


ANGLE = ("angle", "number")
TIME = Amount(("time",), above_low=True)
SPAN = Amount(("time",), low=1e-6)
POWER = Amount(("power",))
LOAD = Amount(("power", "current"))
ENERGY = Amount(("energy", "charge"))
LEVEL = Amount(("energy", "charge", "share"))
VOLTS = Amount(("voltage",), low=1e-3)
SHARE = Amount(("share", "number"), high=1.0)
EFFICIENCY = Amount(("share", "number"), low=1e-6, high=1.0)
NUMBER = Amount(("number",))
DBM = Amount(("level",), low=-200.0, high=60.0)
DATE = Text("a date")
MODE = Record(
    {
        "draw": Amount(("power", "current"), above_low=True),
        "airtime": SPAN,
        "output": DBM,
        "sensitivity": DBM,
        "name": Text("a name"),
    },
    optional=("name",),
)

TRACE = ("harvest.trace",)
FILES = ("harvest.trace", "harvest.train")
PACKETS = ("radio.modes", "radio.part")
PART = ("radio.part",)
LORA = ("radio.spreading_factors",)
PAPER_RADIO = ("radio.circuit_power", "radio.symbols", "radio.noise_density")


def _reading(table: str, needs: tuple[str, ...]) -> dict[str, Key]:
    """What settles how any trace file is read."""
    fields: dict[str, tuple[Field, str]] = {
        "column": (NameOrNumber(), "The file's column, as `ohmnode trace --column` takes it"),
        "unit": (Text("a unit"), "That column's unit"),
        "step": (TIME, "The time between rows, for a file without time stamps"),
        "dates": (Choice(("day-first", "month-first")), "The order in a date such as 01/02/2024"),
        "decimal": (Choice((".", ",")), "The file's decimal mark"),
        "stamps": (Choice(("start", "middle", "end")), "Where in its interval a row's time stamp lies"),
        "timezone": (Text("a time zone"), 'For stamps that carry none: `"Europe/Berlin"` or `"+01:00"`'),
    }
    return {f"{table}.{name}": Key(*entry, None, "detected", needs) for name, entry in fields.items()}


KEYS: dict[str, Key] = {
    "frames": Key(
        Whole(1, MOST_FRAMES),
        "Frames in a run. It may shorten a trace or a sequence",
        otherwise="the whole trace or sequence",
    ),
    "runs": Key(Whole(1, 10**8), "Monte Carlo runs", 1),
    "seed": Key(Whole(0, 2**63 - 1), "The random seed. Every policy sees the same draws", 0),
    "frame.length": Key(SPAN, "How often the node wakes and decides, τ", otherwise="required"),
    "frame.max_rho": Key(
        Amount(("number", "share"), high=1.0, below_high=True),
        "The most of a frame that may go to charging, ρ_W. Packet radios ignore it",
        0.99,
    ),
    "harvest.levels": Key(Many(POWER), "Powers, of which each frame draws one independently"),
    "harvest.weights": Key(
        Many(Amount(("number", "share"))),
        "How likely each level is",
        otherwise="equal",
        needs=("harvest.levels",),
    ),
    "harvest.sequence": Key(Many(POWER), "One power for each frame"),
    "harvest.trace": Key(Many(File()), 'A file, files to join, `"greensboro"` or `"sand-point"`'),
    "harvest.train": Key(
        Many(File()),
        "The traces that policies learn from, each taken whole",
        otherwise="the harvest itself: in-sample",
        needs=(*TRACE, "harvest.sequence"),
    ),
    "harvest.start": Key(
        DATE, 'The first day: `"10-01"` or `"2013-10-01"`', otherwise="the trace's start", needs=TRACE
    ),
    "harvest.duration": Key(
        TIME, "How much of the trace to run. A typical year wraps round", otherwise="all of it", needs=TRACE
    ),
    "harvest.blackouts": Key(
        Many(Pair(DATE, TIME, '["01-10", "14 d"]'), least=0),
        'Spells without harvest, as under snow: `[["01-10", "14 d"]]`',
        needs=TRACE,
    ),
    "harvest.gaps": Key(
        Choice(("zero", "hold", "typical")),
        "What fills missing stretches; `typical` is that time on nearby days",
        otherwise="`zero`, with a warning",
        needs=FILES,
    ),
    "harvest.area": Key(Amount(("area",)), "The panel's area, for irradiance", needs=FILES),
    "harvest.peak": Key(POWER, "Or its rating at 1000 W/m²", needs=FILES),
    "harvest.per_lux": Key(
        Amount(("power per lux", "power")), "Or its power for each lux, for indoor light", needs=FILES
    ),
    "harvest.efficiency": Key(
        SHARE, "Scales any harvest. With `area`: panel and charger. With `peak`: the charger alone", "100 %"
    ),
    "harvest.tilt": Key(
        Amount(ANGLE, high=90), "The panel's angle from the horizontal", otherwise="flat", needs=FILES
    ),
    "harvest.azimuth": Key(
        Bearing(ANGLE, high=360),
        'Where it faces, clockwise from north, or a point such as `"south-west"`',
        otherwise="the equator",
        needs=("harvest.tilt",),
    ),
    "harvest.load": Key(
        Amount(("resistance",), above_low=True),
        "The resistor that turns logged volts or amps into watts",
        needs=FILES,
    ),
    "harvest.voltage": Key(VOLTS, "Or the voltage at which amps were logged", needs=FILES),
    **_reading("harvest", FILES),
    "harvest.air_column": Key(
        NameOrNumber(), "The column of the air temperature", otherwise="detected", needs=FILES
    ),
    "harvest.air_unit": Key(
        Text("a unit"),
        'Its unit: `"C"`, `"F"`, `"K"`, or `"0.1 C"` for tenths',
        otherwise="detected",
        needs=FILES,
    ),
    "harvest.latitude": Key(
        Coordinate(ANGLE, -90, 90), "Degrees north of the site", None, "the file's", FILES
    ),
    "harvest.longitude": Key(
        Coordinate(ANGLE, -180, 180, sides="EW"), "Degrees east", None, "the file's", FILES
    ),
    "battery.part": Key(Choice(part_names("battery")), "A built-in store"),
    "battery.capacity": Key(ENERGY, "The usable energy, B", otherwise="required for a cell"),
    "battery.capacitance": Key(
        Amount(("capacitance",)), "Makes the store a capacitor, which holds ½C(`voltage`² − `cutoff`²)"
    ),
    "battery.resistance": Key(
        Amount(("resistance",)), "The internal resistance at DC, r", otherwise="required"
    ),
    "battery.voltage": Key(VOLTS, "The nominal voltage, V; a capacitor's when full", otherwise="required"),
    "battery.initial": Key(LEVEL, "The level at the start", "100 %"),
    "battery.curve": Key(Choice(("circuit", "paper")), "The law of charging", "circuit"),
    "battery.ocv": Key(
        Many(VOLTS, least=2),
        "A cell's open-circuit voltages, at even steps from empty to full",
        otherwise="constant",
    ),
    "battery.cutoff": Key(
        Amount(("voltage",)),
        "The least terminal voltage at which the node runs. A capacitor needs one",
        "0 V",
    ),
    "battery.leakage": Key(
        Amount(("current", "share per time", "share", "power")),
        "Self-discharge. A share is of the capacity, in 30 days",
        "0 A",
    ),
    "battery.min_charge_temperature": Key(
        Amount(("temperature",), low=-100.0, high=100.0),
        "In colder air nothing charges. The trace must hold temperatures",
    ),
    "regulator.efficiency": Key(EFFICIENCY, "Every load costs its power divided by this", "100 %"),
    "regulator.voltage": Key(
        VOLTS,
        "The supply of the loads, which turns their currents into powers",
        otherwise="`battery.voltage`; for a part's currents, the part's own",
    ),
    "radio.circuit_power": Key(LOAD, "The paper's radio: what it draws besides what it radiates, p"),
    "radio.symbols": Key(Amount(("number",), above_low=True), "Its symbols in a frame, Ns"),
    "radio.noise_density": Key(Amount(("noise density",), above_low=True), "Its receiver's noise, N0"),
    "radio.modes": Key(
        Many(MODE),
        "Or a packet radio. Each mode has a supply `draw`, an `airtime`, an `output` "
        "and a `sensitivity`, and may have a `name`",
    ),
    "radio.duty_limit": Key(EFFICIENCY, "The most of a frame that may be airtime", "100 %", needs=PACKETS),
    "radio.overhead": Key(
        ENERGY, "What each packet costs besides, for start-up and receive windows", "0 J", needs=PACKETS
    ),
    "radio.sleep_power": Key(LOAD, "What the radio adds to `mcu.sleep_power`", "0 W", needs=PACKETS),
    "radio.part": Key(
        Choice(part_names("radio")), "Or a built-in radio, whose modes follow from the keys below"
    ),
    "radio.payload": Key(
        Whole(0, 255, ("size", "number")), "Bytes in a packet, with any protocol's headers", 20, needs=PART
    ),
    "radio.max_output": Key(DBM, "The strongest output that is allowed", otherwise="the part's", needs=PART),
    "radio.currents": Key(
        Many(Pair(DBM, LOAD, '["14 dBm", "45 mA"]')),
        "The supply's draw at each output",
        otherwise="the part's",
        needs=PART,
    ),
    "radio.spreading_factors": Key(
        Many(Whole(7, 12)), "LoRa: the spreading factors to choose from", otherwise="the part's", needs=PART
    ),
    "radio.bandwidth": Key(
        Amount(("frequency",), low=7e3, high=2e6), "LoRa: the bandwidth", "125 kHz", needs=LORA
    ),
    "radio.noise_figure": Key(
        Amount(("decibels",), high=60.0), "LoRa: the receiver's noise figure", "6 dB", needs=LORA
    ),
    "radio.bit_rate": Key(
        Amount(("bit rate",), low=1.0, high=1e7),
        "Other parts: the rate on the air",
        otherwise="the part's",
        needs=PART,
    ),
    "radio.sensitivity": Key(
        DBM, "Other parts: the receiver's sensitivity", otherwise="the part's", needs=("radio.bit_rate",)
    ),
    "channel.path_loss": Key(
        Amount(("decibels",), high=300.0), "The mean loss, net of antenna gains", otherwise="required"
    ),
    "channel.fading": Key(Choice(("none", "rayleigh")), "Draws the gain h anew for each frame", "none"),
    "channel.gains": Key(Many(NUMBER), "Or one h for each frame"),
    "channel.trace": Key(
        File(), "Or an RSSI log, as fading about its own mean. It repeats if the run is longer"
    ),
    "channel.known": Key(
        Flag(), "Whether the policy sees h", otherwise="true for the paper's radio, else false"
    ),
    **_reading("channel", ("channel.trace",)),
    "mcu.part": Key(Choice(part_names("mcu")), "A built-in microcontroller"),
    "mcu.sleep_power": Key(LOAD, "Drawn all the time while the node is up", "0 W"),
    "mcu.wake_energy": Key(ENERGY, "Taken from the store at each frame's start, to sense and decide", "0 J"),
    "mcu.boot_energy": Key(ENERGY, "Taken from the store at each restart", "0 J"),
    "mcu.down_power": Key(LOAD, "Drawn while the node is browned out", "0 W"),
    "mcu.restart_level": Key(LEVEL, "The level at which a browned-out node restarts", "10 %"),
    "mcu.keeps_time": Key(Flag(), "Whether the clock survives a brown-out", True),
    "sensors.noise": Key(SHARE, "The relative standard deviation of the harvest and level readings", "0 %"),
    "sensors.bits": Key(Whole(1, 32), "Their resolution", otherwise="exact"),
    "sensors.voltage_error": Key(
        Amount(("voltage",)),
        "The standard deviation of an offset, drawn once a run, in the voltage that the level is read from",
        "0 V",
        needs=("battery.ocv", "battery.capacitance"),
    ),
    "sensors.harvest": Key(Flag(), "Whether the policy sees the harvest", True),
    "policy.packets": Key(
        Whole(0, MOST_PACKETS), "What `fixed` and `threshold` send in a frame", 1, needs=PACKETS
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
        Whole(1, MOST_PACKETS),
        "The most packets a frame that the application can use",
        otherwise="no cap",
        needs=PACKETS,
    ),
    "policy.reserve": Key(LEVEL, "Energy that planners never spend", "0 J"),
}

TABLES = tuple(dict.fromkeys(key.partition(".")[0] for key in KEYS if "." in key))

# A scenario takes one option from each of these; an option is one key or several that belong together.
ALTERNATIVES: tuple[tuple[tuple[str, ...], ...], ...] = (
    (("harvest.levels",), ("harvest.sequence",), TRACE),
    (("harvest.area",), ("harvest.peak",), ("harvest.per_lux",)),
    (("battery.capacity", "battery.ocv"), ("battery.capacitance",)),
    (PAPER_RADIO, ("radio.modes",), PART),
    (LORA, ("radio.bit_rate",)),
    (("channel.fading",), ("channel.gains",), ("channel.trace",)),
)
RIVALS = {
    key: tuple(other for rest in options if rest is not option for other in rest)
    for options in ALTERNATIVES
    for option in options
    for key in option
}


def unknown_key(key: str, name: str) -> InputError:
    """An error that suggests the nearest key."""
    opening = f"{name}: unknown key {quoted(key)}."
    table, _, last = key.lower().rpartition(".")
    if key in TABLES:
        opening, table, nearest = f"{name}: {key} is a table, not a key.", key, []
    else:
        nearest = _nearest(table, last[:100])
    if nearest:
        above = " It belongs above the first [table]." if table and "." not in nearest[0] else ""
        return InputError(f"{opening} Did you mean {either(nearest[:3])}?{above}")
    if table in TABLES:
        known = [known.partition(".")[2] for known in KEYS if known.startswith(f"{table}.")]
        return InputError(f"{opening} The keys of [{table}] are {either(known, 'and')}.")
    return InputError(
        f"{opening} A scenario holds frames, runs, seed and the tables {either(TABLES, 'and')}."
    )


def _nearest(table: str, last: str) -> list[str]:
    """The key with a slip of the finger, or in another table."""
    siblings = {key.rpartition(".")[2]: key for key in KEYS if key.rpartition(".")[0] == table}
    namesakes = [key for key in KEYS if key.rpartition(".")[2] == last]
    if last in siblings:
        return [siblings[last]]
    if siblings and not namesakes:
        alike = difflib.get_close_matches(last, siblings, 1, 0.55) or [
            name for name in siblings if last in name
        ]
        if alike or table:
            return [siblings[name] for name in alike]
    return difflib.get_close_matches(f"{table[:100]}.{last}", namesakes or KEYS, n=1, cutoff=0.7) or namesakes
