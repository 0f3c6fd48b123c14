"""The terminal voltage and the flows of power at one instant."""

from math import inf, sqrt
from typing import NamedTuple

from ohmnode.mpy_port.model.battery import CIRCUIT_CHARGE_LIMIT, PAPER_CHARGE_LIMIT, stored_w
from ohmnode.node.plant import Plant
from ohmnode.node.regulator import efficiency_at
from ohmnode.node.state import State
from ohmnode.node.storage import leakage_w

# The limits that can be in force, as bits. While they stay the same, the flows are smooth in the level.
COLD_START = 1
CURRENT_LIMIT = 2
VOLTAGE_LIMIT = 4
ABOVE_VOLTAGE = 8  # the store is above the charger's voltage, so the charger gives nothing
NO_CHARGING = 16  # the store is full, or may not charge
LOAD_CUT = 32  # a load that is best effort gets less than it asks for
COLLAPSED = 64  # a load that must be met is not

# The paper limits charging to a share of E²/r, which holds the terminals at a multiple of E.
CIRCUIT_CEILING = 0.5 + sqrt(0.25 + CIRCUIT_CHARGE_LIMIT)
PAPER_CEILING = 0.5 + sqrt(0.25 + PAPER_CHARGE_LIMIT)


class Point(NamedTuple):
    limits: int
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


def terminals(rest_v: float, resistance_ohm: float, net_a: float, net_w: float) -> tuple[float, float]:
    """V = E + I·r and I, for a net current and a net power into the store. (0, -inf) if there is no root."""
    volts = rest_v + resistance_ohm * net_a
    if net_w != 0.0:
        square = volts * volts + 4.0 * resistance_ohm * net_w
        # A load that is short at E pulls V down, so it never gets to a root that lies above E.
        unreachable = volts > 2.0 * rest_v and net_a * rest_v + net_w < 0.0
        volts = 0.0 if square < 0.0 or unreachable else 0.5 * (volts + sqrt(square))
    if volts <= 0.0:
        return 0.0, -inf
    return volts, net_a if net_w == 0.0 else net_a + net_w / volts


def mcu_side_w(plant: Plant, state: State) -> float:
    """What all the loads but the radio ask of the regulator."""
    loads = state.loads
    return loads.board_w + plant.loads.always_sum_w + loads.extra_w if loads.up else plant.loads.down_w


def operating_point(plant: Plant, state: State, rest_v: float, full: bool, empty: bool) -> Point:
    """With the present weather and loads, and the store at the rest voltage `rest_v`."""
    storage, charger, regulator = plant.storage, plant.charger, plant.regulator
    charging, radio, ohms = state.charger, state.radio, state.storage.resistance_ohm
    asked_w = mcu_side_w(plant, state) + radio.packet_w
    load_a, load_w = asked_w * regulator.input_a_per_w, asked_w * regulator.input_w_per_w
    drain_a, leak_w = load_a + regulator.quiescent_a, leakage_w(storage, rest_v)

    limits, offered_a, offered_w = 0, charging.output_a, charging.output_w
    if not charging.connected:
        offered_a = offered_w = 0.0
    elif rest_v < charger.cold_start_v:
        limits, offered_w = COLD_START, charging.panel_w * charger.cold_start_efficiency
    source_a, source_w = offered_a, offered_w
    volts, amps = _split(plant, state, rest_v, source_a - drain_a, source_w - load_w)
    if source_a > charger.limit_a or (volts > 0.0 and source_w > charger.limit_a * volts):
        limits, source_a, source_w = limits | CURRENT_LIMIT, charger.limit_a, 0.0
        volts, amps = _split(plant, state, rest_v, source_a - drain_a, -load_w)

    most_a, limit = _most_charge_a(plant, state, rest_v, leak_w, full)
    if amps > most_a:
        limits, volts, amps = limits | limit, rest_v + ohms * most_a, most_a
        if most_a < 0.0:
            alone_v, alone_a = _split(plant, state, rest_v, -drain_a, -load_w)
            if alone_a >= most_a:
                limits, volts, amps, source_a, source_w = ABOVE_VOLTAGE, alone_v, alone_a, 0.0, 0.0

    if amps < 0.0 and (empty or volts <= 0.0 or volts < storage.cutoff_v):
        # Loads that are best effort get what the store gives down to its cutoff and up to its peak power.
        least_v = rest_v if empty else max(min(storage.cutoff_v, rest_v), 0.5 * rest_v)
        if least_v > charging.ceiling_v:
            limits, source_a, source_w = ABOVE_VOLTAGE, 0.0, 0.0
        needed_a, needed_w = (drain_a, load_w) if state.loads.up else (regulator.quiescent_a, 0.0)
        amps = _needed_a(plant, state, rest_v, source_a - needed_a, source_w - needed_w, empty)
        amps = min(amps, (least_v - rest_v) * state.storage.conductance)
        if amps == -inf:
            return Point(COLLAPSED, volts, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        limits, volts = limits | LOAD_CUT, rest_v + ohms * amps

    # The voltage and the store's current are settled. The rest shares out the power.
    terminal_w, store_w = volts * amps, rest_v * amps
    if full and amps == most_a and limit == NO_CHARGING and charging.may_charge:
        store_w = leak_w
    elif storage.paper_curve and amps > 0.0:
        store_w = stored_w(terminal_w, ohms / (rest_v * rest_v), True)
    if empty and store_w < leak_w:
        leak_w = store_w

    quiescent_w, input_w = regulator.quiescent_a * volts, load_a * volts + load_w
    transmitter_w, share = 0.0, min(volts * regulator.input_a_per_w, 1.0) if load_a > 0.0 else 1.0
    if limits & LOAD_CUT or radio.transmitting:
        supply_w = source_a * volts + source_w
        left_w = max(supply_w - terminal_w, 0.0)
        quiescent_w = min(quiescent_w, left_w)
        if left_w - quiescent_w < input_w:
            share, input_w = share * (left_w - quiescent_w) / input_w, left_w - quiescent_w
        elif radio.transmitting:
            direct_w = radio.alpha_b * max(supply_w - quiescent_w - input_w, 0.0)
            transmitter_w = min(left_w - quiescent_w - input_w, direct_w + max(-terminal_w, 0.0))
    drawn_w, efficiency = quiescent_w + input_w + transmitter_w, efficiency_at(regulator, volts)

    passed_w, used = offered_a * volts + offered_w, 1.0
    if passed_w == 0.0 or limits & ABOVE_VOLTAGE:
        used = 0.0
    elif limits > COLD_START or not plant.radio.has_packets:
        used = min(max((terminal_w + drawn_w) / passed_w, 0.0), 1.0)
    floats = full and limits & NO_CHARGING and charging.may_charge and charger.limit_v < inf
    return Point(
        limits,
        charging.ceiling_v if floats else volts,
        store_w,
        leak_w,
        terminal_w - store_w,
        used * (charging.panel_w - passed_w),
        (1.0 - used) * charging.panel_w,
        quiescent_w + (input_w + transmitter_w) * (1.0 - efficiency),
        share,
        transmitter_w * efficiency,
        drawn_w / volts,
    )


def terminal_voltage_v(plant: Plant, state: State) -> float:
    stored = state.storage
    full, empty = stored.level_j >= plant.storage.capacity_j, stored.level_j <= 0.0
    volts = operating_point(plant, state, stored.rest_v, full, empty).terminal_v
    return volts if volts > 0.0 else stored.rest_v


def _split(plant: Plant, state: State, rest_v: float, spare_a: float, spare_w: float) -> tuple[float, float]:
    """`terminals`, for what the loads leave of the harvest, after the splitter of the paper's radio."""
    radio = state.radio
    if not plant.radio.has_packets:
        discharge_w = radio.discharge_w if radio.transmitting else 0.0
        if spare_a * rest_v + spare_w > 0.0:
            kept = (
                0.0 if discharge_w > 0.0 else 1.0 - (radio.alpha_b if radio.transmitting else radio.alpha_a)
            )
            spare_a, spare_w = kept * spare_a, kept * spare_w
        spare_w -= discharge_w
    return terminals(rest_v, state.storage.resistance_ohm, spare_a, spare_w)


def _most_charge_a(plant: Plant, state: State, rest_v: float, leak_w: float, full: bool) -> tuple[float, int]:
    """The most current that the store takes, and which limit that is. Above the ceiling it is negative."""
    storage, ceiling_v = plant.storage, state.charger.ceiling_v
    if storage.paper_curve:
        ceiling_v = min(ceiling_v, PAPER_CEILING * rest_v)
    elif not plant.charger.fitted:
        ceiling_v = CIRCUIT_CEILING * max(rest_v, storage.cutoff_v)  # or nothing would charge from 0 V
    tapered_a = (ceiling_v - rest_v) * state.storage.conductance
    held_a = 0.0 if not state.charger.may_charge else leak_w / rest_v if full else inf
    return (held_a, NO_CHARGING) if held_a <= tapered_a else (tapered_a, VOLTAGE_LIMIT)


def _needed_a(plant: Plant, state: State, rest_v: float, net_a: float, net_w: float, empty: bool) -> float:
    """The store's current without the loads that are best effort, or -inf for a brown-out.

    Those are the paper's radio, and the node while it is down.
    """
    volts, amps = terminals(rest_v, state.storage.resistance_ohm, net_a, net_w)
    if not state.loads.up:
        return 0.0 if empty else max(amps, -0.5 * rest_v * state.storage.conductance)
    return -inf if amps < 0.0 and (empty or volts <= 0.0 or volts < plant.storage.cutoff_v) else amps
