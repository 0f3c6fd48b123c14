"""The reference node: a hardware file of ours, wired and set up by the scenario."""

from pathlib import Path
from typing import Any

from ohmnode.node.board import ADC_V, CHIPS, Board, LoraRadio
from ohmnode.sim.model.nominal import drain, nominal_model
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.formatting import human, quoted

HARDWARE = Path(__file__).parents[1] / "templates" / "reference.py"
BANDWIDTHS_KHZ = ("7.8", "10.4", "15.6", "20.8", "31.25", "41.7", "62.5", "125", "250", "500")
LONGEST_PACKET_S = 7.0  # the driver cannot feed the watchdog meanwhile
OWN_FILE = "or give a hardware file of your own with --hardware."


def check_reference(scenario: Scenario) -> list[str]:
    """Refuses a scenario that the reference node cannot be. Returns warnings."""
    board, plant = scenario.board, scenario.plant
    if not (board and board.radio and scenario.settings["radio"].get("part", "").lower().endswith("1262")):
        raise InputError(
            f'{scenario.name}: the reference node has an SX1262. Set radio.part = "sx1262", {OWN_FILE}'
        )
    problem = ""
    if not plant.storage.voltage_varies:
        problem = "reads the level from the voltage. Set battery.ocv or battery.capacitance"
    elif _bandwidth_khz(board.radio) is None:
        problem = f"has the bandwidths {', '.join(BANDWIDTHS_KHZ)} kHz. Set radio.bandwidth to one"
    elif any(load.when == "always" and load.pin is not None for load in board.loads):
        problem = 'lets go of its pins in deep sleep. Leave out the pin of a load with when = "always"'
    elif any(mode.airtime_s > LONGEST_PACKET_S and mode.most_packets for mode in plant.radio.modes):
        problem = (
            f"sends for {LONGEST_PACKET_S:g} s at most. Leave the slowest out of radio.spreading_factors"
        )
    elif (top_v := max(plant.storage.ocv_v or [plant.storage.voltage_v])) > ADC_V * board.battery_divider:
        problem = f"cannot read {top_v:.3g} V on a 3.3 V pin. Raise board.battery_divider"
    if problem:
        raise InputError(f"{scenario.name}: the reference node {problem}, {OWN_FILE}")
    return [
        f"The reference node leaves out the load {quoted(load.name)}: it needs `pin` and `when`."
        for load in board.loads
        if load.when != "always" and (load.pin is None or not load.when) and not load.is_recorded_wake
    ]


def unwired_sensors(scenario: Scenario) -> dict[str, str]:
    """The functions of its hardware file that have nothing to read, each with the reason."""
    assert scenario.board
    wiring, unwired = scenario.board.wiring, {"gain": "The reference node cannot measure the channel"}
    if "harvest_pin" not in wiring:
        unwired["harvest_w"] = "There is no board.harvest_pin"
    if "air_pin" not in wiring and scenario.board.chip == "esp32":
        unwired["air_c"] = "There is no board.air_pin"
    return unwired


def board_facts(scenario: Scenario) -> dict[str, Any] | None:
    """`BOARD` in `ohmnode_scenario`."""
    board, model = scenario.board, nominal_model(scenario.plant)
    if board is None:
        return None
    amps, watts = drain(model, model.awake_w)
    facts = {
        "chip": board.chip,
        **board.wiring,
        "battery_divider": board.battery_divider,
        "harvest_scale_w": board.harvest_scale_w,
        "sag_v": model.resistance_ohm * (amps + watts / model.voltage_v),
        "activation_k": model.activation_k,
        "loads": tuple((load.when, load.pin, load.seconds) for load in board.loads if load.pin is not None),
    }
    if radio := board.radio:
        facts |= {"frequency_khz": round(radio.frequency_hz / 1e3), "bandwidth_khz": _bandwidth_khz(radio)}
        facts["tcxo_mv"] = radio.tcxo_v and round(1e3 * radio.tcxo_v)
    return facts


def _bandwidth_khz(radio: LoraRadio) -> str | None:
    return next(
        (each for each in BANDWIDTHS_KHZ if abs(1e3 * float(each) / radio.bandwidth_hz - 1) < 0.01), None
    )


def wiring_notes(board: Board) -> list[str]:
    wiring, radio = board.wiring, board.radio
    assert radio
    inputs = [f"the cell on GPIO {wiring['battery_pin']} through a divider of {board.battery_divider:g}"]
    if "harvest_pin" in wiring:
        inputs.append(
            f"the harvest on {wiring['harvest_pin']} (3.3 V at {human(board.harvest_scale_w, 'W')})"
        )
    inputs += [f"a thermometer on {wiring['air_pin']}"] if "air_pin" in wiring else []
    loads = {f"{quoted(load.name)} by {load.pin}": 0 for load in board.loads if load.pin is not None}
    lines = (f"{role[6:].upper()} {pin}" for role, pin in wiring.items() if role.startswith("radio_"))
    return [
        f"The reference node, on the {CHIPS[board.chip].title}: it reads {', '.join(inputs)}"
        + (f"; it powers {', '.join(loads)}." if loads else "."),
        f"Its SX1262 is on {', '.join(lines)}, and sends on {radio.frequency_hz / 1e6:g} MHz: "
        "check that this is allowed where you are.",
    ]
