"""From checked settings to the plant and the rules of its policies."""

from typing import Any

from ohmnode.node.plant import Mode, Plant
from ohmnode.sim.scenario.radio import radio_fields
from ohmnode.sim.scenario.scenario import Rules
from ohmnode.sim.scenario.values import Values
from ohmnode.sim.support.formatting import either, human, quoted
from ohmnode.sim.support.units import MONTH_S, Quantity

NOMINAL_SLACK = 0.1  # how far a nominal voltage may lie outside the curve


def plant_fields(values: Values) -> dict[str, Any]:
    """All of the plant but what depends on the weather, so that a slip is refused before a trace is read."""
    frame_s = values.required("frame.length")
    radio = radio_fields(values, frame_s)
    known = values["channel.known"]
    return {
        "frame_s": frame_s,
        "max_rho": values.si("frame.max_rho"),
        **_store_fields(values),
        "efficiency": values.si("regulator.efficiency"),
        **radio,
        "sleep_w": values.si("mcu.sleep_power") + values.si("radio.sleep_power"),
        "down_w": values.si("mcu.down_power"),
        "wake_j": values.si("mcu.wake_energy"),
        "boot_j": values.si("mcu.boot_energy"),
        "restart_j": values.level_j("mcu.restart_level"),
        "keeps_time": values["mcu.keeps_time"],
        "sensor_noise": values.si("sensors.noise"),
        "sensor_bits": values["sensors.bits"] or 0,
        "voltage_error_v": values.si("sensors.voltage_error"),
        "sees_harvest": values["sensors.harvest"],
        "sees_channel": "modes" not in radio if known is None else known,
    }


def _store_fields(values: Values) -> dict[str, Any]:
    ocv_v = _ocv_v(values)
    full_v = ocv_v[-1] if ocv_v else values.battery_v
    if values.si("battery.cutoff") >= full_v:
        raise values.refusal(
            "battery.cutoff",
            f"leaves nothing to use. It must be below the full store's {human(full_v, 'V')}.",
        )
    leak, leak_unit = leakage(values, values["battery.leakage"])
    return {
        "capacity_j": values.capacity_j,
        "initial_j": values.level_j("battery.initial"),
        "resistance_ohm": values.required("battery.resistance", "Or name a battery.part."),
        "voltage_v": values.battery_v,
        "paper_curve": values["battery.curve"] == "paper",
        "cutoff_v": values.si("battery.cutoff"),
        "capacitance_f": values.optional("battery.capacitance") or 0.0,
        "ocv_v": ocv_v,
        "leak_a" if leak_unit == "A" else "leak_w": leak,
    }


def leakage(values: Values, leak: Quantity) -> tuple[float, str]:
    """A leak as a current in A or a power in W."""
    if leak.kind in ("current", "power"):
        return leak.value, "A" if leak.kind == "current" else "W"
    return values.capacity_j * leak.value / (MONTH_S if leak.kind == "share" else 1.0), "W"


def _ocv_v(values: Values) -> tuple[float, ...]:
    ocv_v = tuple(voltage.value for voltage in values["battery.ocv"] or ())
    if list(ocv_v) != sorted(ocv_v):
        raise values.refusal("battery.ocv", "falls somewhere. List the voltages from empty to full.")
    if ocv_v and not ocv_v[0] * (1 - NOMINAL_SLACK) <= values.battery_v <= ocv_v[-1] * (1 + NOMINAL_SLACK):
        raise values.refusal(
            "battery.voltage",
            f"lies outside battery.ocv, which runs from {ocv_v[0]:g} V to {ocv_v[-1]:g} V. "
            'Give a nominal voltage in that range, or set battery.ocv to another curve or to "none".',
        )
    return ocv_v


def rules(values: Values, plant: Plant) -> Rules:
    low_j, high_j = values.level_j("policy.low"), values.level_j("policy.high")
    if low_j > high_j:
        raise values.refusal("policy.low", f"is above {values.label('policy.high')}. Raise policy.high.")
    return Rules(
        packets=values["policy.packets"],
        mode=_chosen_mode(values, plant.modes) if "policy.mode" in values else None,
        low_j=low_j,
        high_j=high_j,
        reserve_j=values.level_j("policy.reserve"),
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
