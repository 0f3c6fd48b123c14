"""The terminal voltage and the flows of power at one instant."""

from typing import NamedTuple

from ohmnode.mpy_port.model.battery import INFINITY, stored_w
from ohmnode.node.circuit.limits import (
    ABOVE_VOLTAGE,
    COLD_START,
    COLLAPSED,
    LOAD_CUT,
    NO_CHARGING,
    is_within_limits,
    limited,
)
from ohmnode.node.circuit.terminals import Flow, power_w, solved
from ohmnode.node.plant import Plant
from ohmnode.node.regulator import efficiency_at
from ohmnode.node.state import State
from ohmnode.node.storage import leakage_w


class Point(NamedTuple):
    limits: int  # those in force
    terminal_v: float
    store_w: float  # into the store; negative in discharge
    leak_w: float
    resistor_w: float  # lost in r
    charger_loss_w: float
    spilled_w: float
    regulator_loss_w: float
    load_share: float  # of the power that the loads ask for, what they get
    transmitter_w: float  # what the paper's radio gets
    drawn_a: float  # by the regulator


def mcu_side_w(plant: Plant, state: State) -> float:
    """What all the loads but the radio ask of the regulator."""
    loads = state.loads
    return loads.board_w + plant.loads.always_sum_w + loads.extra_w if loads.up else plant.loads.down_w


def operating_point(plant: Plant, state: State, rest_v: float, full: bool, empty: bool) -> Point:
    """With the present weather and loads, and the store at the rest voltage `rest_v`."""
    storage, charger, regulator, charging = plant.storage, plant.charger, plant.regulator, state.charger
    asked_w = mcu_side_w(plant, state) + state.radio.packet_w
    load = Flow(asked_w * regulator.input_a_per_w + regulator.quiescent_a, asked_w * regulator.input_w_per_w)
    limits, offer = 0, Flow(charging.output_a, charging.output_w)
    if not charging.connected:
        offer = Flow(0.0, 0.0)
    elif rest_v < charger.cold_start_v:
        limits, offer = COLD_START, Flow(0.0, charging.panel_w * charger.cold_start_efficiency)

    volts, amps = solved(plant, state, rest_v, offer, load)
    shown_v, store_w, leak_w = volts, rest_v * amps, leakage_w(storage, rest_v)
    used, fed, transmitter_w = 1.0 if charging.connected else 0.0, 1.0, 0.0
    if full or empty or not (plant.radio.has_packets and is_within_limits(plant, state, offer, volts, amps)):
        more, volts, amps, source = limited(plant, state, rest_v, offer, load, volts, amps, full, empty)
        if more == COLLAPSED:
            return Point(COLLAPSED, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        limits, shown_v, store_w = limits | more, volts, rest_v * amps
        if full and limits & NO_CHARGING and charging.may_charge:
            shown_v, store_w = charging.ceiling_v if charger.limit_v < INFINITY else volts, leak_w
        elif storage.paper_curve and amps > 0.0:
            store_w = stored_w(volts * amps, state.storage.resistance_ohm / (rest_v * rest_v), True)
        if (empty and store_w < leak_w) or (full and store_w > leak_w):
            leak_w = store_w
        if limits & LOAD_CUT or state.radio.transmitting:
            load, fed, transmitter_w = _shared_out(plant, state, power_w(source, volts), load, volts, amps)
        offered_w, used = power_w(offer, volts), 0.0
        if more == 0 and plant.radio.has_packets and charging.connected:
            used = 1.0
        elif offered_w > 0.0 and not limits & ABOVE_VOLTAGE:
            used = min(max((volts * amps + power_w(load, volts) + transmitter_w) / offered_w, 0.0), 1.0)

    drawn_w, efficiency = power_w(load, volts) + transmitter_w, efficiency_at(regulator, volts)
    quiescent_w = min(regulator.quiescent_a, load.amps) * volts
    return Point(
        limits,
        shown_v,
        store_w,
        leak_w,
        volts * amps - store_w,
        used * (charging.panel_w - power_w(offer, volts)),
        (1.0 - used) * charging.panel_w,
        quiescent_w + (drawn_w - quiescent_w) * (1.0 - efficiency),
        fed * min(volts * regulator.input_a_per_w, 1.0) if regulator.linear_v > 0.0 else fed,
        transmitter_w * efficiency,
        drawn_w / volts,
    )


def terminal_voltage_v(plant: Plant, state: State) -> float:
    stored = state.storage
    full, empty = stored.level_j >= plant.storage.capacity_j, stored.level_j <= 0.0
    point = operating_point(plant, state, stored.rest_v, full, empty)
    return stored.rest_v if point.limits == COLLAPSED else point.terminal_v


def _shared_out(
    plant: Plant, state: State, supply_w: float, load: Flow, volts: float, amps: float
) -> tuple[Flow, float, float]:
    """Where a load takes what there is: the quiescent current comes first, and the paper's radio last.

    Returns what the regulator draws but for that radio, the share of it that the loads get, and the radio's.
    """
    left_w, wanted_w = max(supply_w - volts * amps, 0.0), power_w(load, volts)
    if left_w < wanted_w:
        quiescent_w = min(plant.regulator.quiescent_a * volts, left_w)
        return (
            Flow(quiescent_w / volts, left_w - quiescent_w),
            (left_w - quiescent_w) / (wanted_w - quiescent_w),
            0.0,
        )
    if not state.radio.transmitting:
        return load, 1.0, 0.0
    direct_w = state.radio.alpha_b * max(supply_w - wanted_w, 0.0)
    return load, 1.0, min(left_w - wanted_w, direct_w + max(-volts * amps, 0.0))
