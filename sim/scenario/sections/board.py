"""`[board]`: the chip and its wiring, for `emulate` and the reference node."""

from collections.abc import Iterator

from ohmnode.node.board import CHIPS, Board, LoraRadio, NamedLoad
from ohmnode.node.loads import BOOT, MCU_ALONE, WAKE
from ohmnode.node.parts import part_named
from ohmnode.node.plant import Plant
from ohmnode.sim.scenario.fields import Amount, Choice, Whole
from ohmnode.sim.scenario.keys import PIN, Key
from ohmnode.sim.scenario.values import Values
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.formatting import either, quoted

START_S = 0.3
HEADROOM = 1.5  # of the harvest's scale over its peak: an ESP32's ADC is not linear in its top third
ANALOG = ("battery_pin", "harvest_pin", "air_pin")
OUTPUTS = ("radio_sck", "radio_mosi", "radio_cs", "radio_reset")
OPTIONAL = ("harvest_pin", "air_pin", "radio_dio1", "radio_reset")
WIRED = "[the chip's](node.md#wiring)"

KEYS = {
    "board.chip": Key(Choice(tuple(CHIPS)), "A Pico, a Pico W or an ESP32", otherwise="that of `mcu.part`"),
    "board.start_time": Key(
        Amount(("time",), low=1e-3, high=60.0),
        "From any reset to the program's first line, at `mcu.active_power`",
        otherwise="an ESP32's wake time, a Pico's boot time, or 0.3 s",
    ),
    "board.battery_pin": Key(PIN, "The ADC pin that reads the terminals", otherwise=WIRED),
    "board.battery_divider": Key(Amount(("number",), low=1.0), "Their voltage over that pin's", 2.0),
    "board.harvest_pin": Key(PIN, "The ADC pin whose voltage follows the harvest", otherwise=WIRED),
    "board.harvest_scale": Key(
        Amount(("power",), above_low=True),
        "The harvest at 3.3 V on it",
        otherwise="1.5 times `harvest.peak`, or else the largest harvest",
    ),
    "board.air_pin": Key(
        PIN,
        "The ADC pin of a thermometer with 0.5 V at 0 °C and 10 mV/K, such as an MCP9700",
        otherwise=WIRED,
    ),
    "board.radio_spi": Key(Whole(0, 2), "The number of the radio's SPI bus", otherwise=WIRED),
    "board.radio_sck": Key(PIN, "Its clock", otherwise=WIRED),
    "board.radio_mosi": Key(PIN, "Its data to the radio", otherwise=WIRED),
    "board.radio_miso": Key(PIN, "Its data from the radio", otherwise=WIRED),
    "board.radio_cs": Key(PIN, "The radio's select, NSS", otherwise=WIRED),
    "board.radio_busy": Key(PIN, "Its BUSY", otherwise=WIRED),
    "board.radio_dio1": Key(PIN, "Its interrupt, DIO1", otherwise=WIRED),
    "board.radio_reset": Key(PIN, "Its NRESET", otherwise=f"{WIRED}, unless `radio_cs` is given"),
    "board.radio_tcxo": Key(
        Amount(("voltage",), low=1.6, high=3.3), "The supply of its TCXO on DIO3, if the module has one"
    ),
}


def build(values: Values, plant: Plant) -> Board | None:
    """None if nothing names a chip."""
    declared, loads = any(key in values for key in KEYS), tuple(_loads(values))
    of_part = (name for name, chip in CHIPS.items() if chip.part == values["mcu.part"])
    name = values["board.chip"] or next(of_part, None)
    if name is None:
        if declared or any(load.pin is not None for load in loads):
            raise InputError(f"{values.name}: board.chip is missing. Give {either([*map(quoted, CHIPS)])}.")
        return None
    sleep_w = values.si("mcu.sleep_power")
    active_w = values.optional("mcu.active_power")
    if active_w is None:
        usual = part_named("mcu", CHIPS[name].part).figures["mcu.active_power"]
        active_w = values.converted("mcu.active_power", values.read_as("mcu.active_power", usual))
    largest_w = values.optional("harvest.peak") or plant.sensors.harvest_scale_w
    light_sleep_w = values.optional("mcu.light_sleep_power")
    return Board(
        chip=name,
        declared=declared,
        wiring=_wiring(values, name, loads),
        battery_divider=values.si("board.battery_divider"),
        harvest_scale_w=values.optional("board.harvest_scale") or HEADROOM * largest_w,
        rail_v=values.rail_v,
        start_s=values.optional("board.start_time") or _start_s(plant, name),
        active_w=max(active_w, sleep_w),
        light_sleep_w=sleep_w if light_sleep_w is None else light_sleep_w,
        sleep_w=sleep_w,
        loads=loads,
        radio=_radio(values),
        assumed=frozenset(key for key in ("mcu.active_power", "mcu.light_sleep_power") if key not in values),
    )


def _start_s(plant: Plant, chip: str) -> float:
    """Each of an ESP32's wakes is a start."""
    own_s = {load.when: load.seconds for load in plant.loads.timed if load.number == MCU_ALONE}
    return own_s.get(WAKE if chip == "esp32" else BOOT, START_S)


def _loads(values: Values) -> Iterator[NamedLoad]:
    for entry in values["loads"] or ():
        power_w = values.converted("loads", entry["draw"]) if "draw" in entry else 0.0
        seconds = entry["duration"].value if "duration" in entry else 0.0
        yield NamedLoad(entry["name"], entry.get("pin"), power_w, entry.get("when", ""), seconds)


def _wiring(values: Values, name: str, loads: tuple[NamedLoad, ...]) -> dict[str, int]:
    chip = CHIPS[name]
    roles = [key.removeprefix("board.") for key, each in KEYS.items() if isinstance(each.field, Whole)]
    given = {role: values[f"board.{role}"] for role in roles if f"board.{role}" in values}
    taken = {pin for role, pin in given.items() if role != "radio_spi"} | {load.pin for load in loads}
    absent = {role for role in OPTIONAL if f"board.{role}" in values.switched_off}
    absent |= {role for role in OPTIONAL if chip.wiring.get(role) in taken}
    absent |= {"radio_reset"} if "radio_cs" in given else set()
    wiring = {role: pin for role, pin in chip.wiring.items() if role not in absent} | given

    pins = {f"board.{role}": pin for role, pin in wiring.items() if role != "radio_spi"}
    pins |= {f"loads.{number}.pin": load.pin for number, load in enumerate(loads) if load.pin is not None}
    users: dict[int, str] = {}
    for key, pin in pins.items():
        role, other = key.removeprefix("board."), users.setdefault(pin, key)
        problem = ""
        if pin not in chip.pins:
            problem = f"is no pin of the {chip.title}. Give a GPIO's number."
        elif role in ANALOG and pin not in chip.adc_pins:
            problem = f"has no ADC on the {chip.title}. Give {either([*map(str, sorted(chip.adc_pins))])}."
        elif pin in chip.input_only and (role in OUTPUTS or key.startswith("loads")):
            problem = f"is only an input on the {chip.title}. Give another pin."
        elif other != key and not other.startswith("loads"):  # several loads may share a pin
            default = "" if other in values else ", by default"
            problem = f"is {other} too{default}. Give one of them another pin."
        if problem:
            raise InputError(f"{values.name}: {key} = {pin} {problem}")
    return wiring


def _radio(values: Values) -> LoraRadio | None:
    if "radio.spreading_factors" not in values:
        return None
    currents = ((output.value, draw) for output, draw in values["radio.currents"])
    return LoraRadio(
        draws_w=tuple(sorted((dbm, values.converted("radio.currents", draw)) for dbm, draw in currents)),
        sleep_w=values.si("radio.sleep_power"),
        standby_w=values.si("radio.standby_power"),
        receive_w=values.si("radio.receive_power"),
        frequency_hz=values.si("radio.frequency"),
        bandwidth_hz=values.si("radio.bandwidth"),
        payload_bytes=values["radio.payload"],
        noise_figure_db=values.si("radio.noise_figure"),
        path_loss_db=values.si("channel.path_loss"),
        duty_limit=values.si("radio.duty_limit"),
        max_output_dbm=values.optional("radio.max_output"),
        tcxo_v=values.optional("board.radio_tcxo"),
    )
