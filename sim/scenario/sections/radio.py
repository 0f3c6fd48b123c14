"""`[radio]`: the paper's radio, a list of modes, or a part."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ohmnode.node.loads import WAKE, Loads, duration_s
from ohmnode.node.parts import lora, part_names
from ohmnode.node.radio import NO_RADIO, Mode, Radio, packet_mode
from ohmnode.sim.scenario.fields import (
    Amount,
    Choice,
    Many,
    Pair,
    Record,
    Text,
    Whole,
)
from ohmnode.sim.scenario.keys import (
    DBM,
    EFFICIENCY,
    ENERGY,
    LOAD,
    SPAN,
    Alternatives,
    Key,
)
from ohmnode.sim.scenario.values import ROUNDING, Values
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.formatting import human, human_duration

MAX_MODES = 127  # planners try each one in every frame
MAX_PART_MODES = 18
FRAMING_BYTES = 10  # Bluetooth LE's preamble, address, header and CRC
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
PACKETS = ("radio.modes", "radio.part")
PART = ("radio.part",)
LORA = ("radio.spreading_factors",)
PAPER_RADIO = ("radio.circuit_power", "radio.symbols", "radio.noise_density")

KEYS = {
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
    "radio.frequency": Key(
        Amount(("frequency",), low=150e6, high=960e6), "LoRa: the reference node's", "868.1 MHz", needs=LORA
    ),
    "radio.standby_power": Key(LOAD, "LoRa, for `emulate`: the draw in standby", "0.6 mA", needs=LORA),
    "radio.receive_power": Key(LOAD, "LoRa, for `emulate`: the draw while it receives", "4.6 mA", needs=LORA),
    "radio.bit_rate": Key(
        Amount(("bit rate",), low=1.0, high=1e7),
        "Other parts: the rate on the air",
        otherwise="the part's",
        needs=PART,
    ),
    "radio.sensitivity": Key(
        DBM, "Other parts: the receiver's sensitivity", otherwise="the part's", needs=("radio.bit_rate",)
    ),
}
ALTERNATIVES: Alternatives = ((PAPER_RADIO, ("radio.modes",), PART), (LORA, ("radio.bit_rate",)))


class Sheet(NamedTuple):
    """A mode as a datasheet gives it."""

    name: str
    draw_w: float
    airtime_s: float
    output_dbm: float
    sensitivity_dbm: float


def build(values: Values, frame_s: float, loads: Loads) -> Radio:
    max_rho = values.si("frame.max_rho")
    if "radio.modes" in values or "radio.part" in values:
        return Radio(max_rho=max_rho, modes=_modes(values, frame_s, loads))
    if not any(key in values for key in PAPER_RADIO):
        if not any(key.startswith("channel.") for key in values.given):
            return NO_RADIO
        raise InputError(
            f'{values.name}: there is no radio for [channel]. Set radio.part, such as "sx1262", or '
            "radio.modes; or, for the paper's radio, radio.circuit_power, radio.symbols and "
            "radio.noise_density. For a node without one, leave [channel] out too."
        )
    circuit_w, symbols, noise_w_per_hz = map(values.required, PAPER_RADIO)
    path_gain = 10 ** (-values.required("channel.path_loss") / 10)
    return Radio(
        max_rho=max_rho,
        circuit_w=circuit_w,
        symbols=symbols,
        snr_per_j=path_gain / (symbols * noise_w_per_hz),
    )


def _modes(values: Values, frame_s: float, loads: Loads) -> tuple[Mode, ...]:
    key = "radio.modes" if "radio.modes" in values else "radio.currents"
    sheets = list(_listed(values) if key == "radio.modes" else _of_part(values))
    if len(sheets) > MAX_MODES:
        raise InputError(f"{values.name}: {key} has {len(sheets):,} modes, past the limit of {MAX_MODES}.")
    link: dict[str, Any] = {
        "path_loss_db": values.required("channel.path_loss"),
        "frame_s": frame_s,
        "overhead_j": values.si("radio.overhead"),
        "duty_limit": values.si("radio.duty_limit"),
        "max_packets": values["policy.max_packets"],
        "wake_s": duration_s(loads, WAKE),
        "packet_loads_s": loads.before_s + loads.after_s,
    }
    modes = tuple(packet_mode(**sheet._asdict(), **link) for sheet in sheets)
    for index, (sheet, mode) in enumerate(zip(sheets, modes, strict=True)):
        if mode.output_w > sheet.draw_w * (1 + ROUNDING):
            raise InputError(
                f"{values.name}: {key}: mode {sheet.name or index} puts out {sheet.output_dbm:g} dBm"
                f" ({human(mode.output_w, 'W')}) from a draw of only {human(sheet.draw_w, 'W')}. "
                "Give a draw that covers the output."
            )
    if not any(mode.most_packets for mode in modes):
        loads_s, packet_s = link["wake_s"] + link["packet_loads_s"], min(mode.busy_s for mode in modes)
        if loads_s and loads_s + packet_s > frame_s:
            raise values.refusal(
                "frame.length",
                f"is too short for its loads: the wake and the loads that go with a packet take "
                f"{human_duration(loads_s)}, and the shortest packet {human_duration(packet_s)}. "
                "Lengthen the frame, or shorten the loads.",
            )
        raise InputError(
            f"{values.name}: no packet fits in a frame: the shortest airtime is "
            f"{human_duration(min(mode.airtime_s for mode in modes))}, and {values.label('frame.length')} "
            f"with {values.label('radio.duty_limit')} allows {human_duration(frame_s * link['duty_limit'])}. "
            "Lengthen the frame, or raise the limit."
        )
    return modes


def _listed(values: Values) -> Iterator[Sheet]:
    for mode in values["radio.modes"]:
        figures = (
            values.converted("radio.modes", mode[key]) for key in ("draw", "airtime", "output", "sensitivity")
        )
        yield Sheet(mode.get("name", ""), *figures)


def _of_part(values: Values) -> Iterator[Sheet]:
    rates = list(_rates(values))
    for name, airtime_s, sensitivity_dbm in rates:
        for output_dbm, draw_w in _outputs(values, MAX_PART_MODES // len(rates)):
            yield Sheet(f"{name} {output_dbm:.3g} dBm", draw_w, airtime_s, output_dbm, sensitivity_dbm)


def _rates(values: Values) -> Iterator[tuple[str, float, float]]:
    """The name, airtime and sensitivity of each of a part's data rates."""
    payload_bytes = values["radio.payload"]
    if "radio.spreading_factors" in values:
        bandwidth_hz, noise_figure_db = values.si("radio.bandwidth"), values.si("radio.noise_figure")
        for factor in sorted(set(values["radio.spreading_factors"])):
            airtime_s = lora.airtime_s(factor, bandwidth_hz, payload_bytes)
            yield f"SF{factor}", airtime_s, lora.sensitivity_dbm(factor, bandwidth_hz, noise_figure_db)
    else:
        rate = values.required("radio.bit_rate", "Or set radio.spreading_factors.")
        airtime_s = 8 * (payload_bytes + FRAMING_BYTES) / rate
        yield human(rate, "bit/s"), airtime_s, values.required("radio.sensitivity")


def _outputs(values: Values, most: int) -> list[tuple[float, float]]:
    """Outputs and their draws, evenly picked from the weakest to the strongest that is allowed."""
    if "radio.currents" not in values:
        raise InputError(f"{values.name}: radio.currents is missing. Leave it out to have the part's own.")
    draws_w = {
        output.value: values.converted("radio.currents", draw) for output, draw in values["radio.currents"]
    }
    known_dbm = sorted(draws_w)
    top_dbm = (
        min(values.si("radio.max_output"), known_dbm[-1]) if "radio.max_output" in values else known_dbm[-1]
    )
    if top_dbm < known_dbm[0]:
        raise values.refusal(
            "radio.max_output", f"is below the part's weakest output. Give {known_dbm[0]:g} dBm or more."
        )
    draws_w.setdefault(top_dbm, float(np.interp(top_dbm, known_dbm, [draws_w[dbm] for dbm in known_dbm])))
    allowed_dbm = [*(dbm for dbm in known_dbm if dbm < top_dbm), top_dbm]
    picks = sorted({round(step * (len(allowed_dbm) - 1) / (most - 1)) for step in range(most)})
    return [(allowed_dbm[pick], draws_w[allowed_dbm[pick]]) for pick in picks]
