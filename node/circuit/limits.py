"""What the charger's limits, the store's bounds and the cutoff make of the terminals' voltage and current."""

from math import inf, sqrt

from ohmnode.mpy_port.model.battery import CIRCUIT_CHARGE_LIMIT, PAPER_CHARGE_LIMIT, charge_w
from ohmnode.node.circuit.terminals import Flow, power_w, solved, terminals
from ohmnode.node.plant import Plant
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


def is_within_limits(plant: Plant, state: State, offer: Flow, volts: float, amps: float) -> bool:
    """A quick check for the usual case, in which `limited` would change nothing."""
    return (
        plant.storage.cutoff_v < volts < state.charger.ceiling_v
        and power_w(offer, volts) < plant.charger.limit_a * volts
        and (
            amps <= 0.0
            or (state.charger.may_charge and plant.charger.fitted and not plant.storage.paper_curve)
        )
    )


def limited(
    plant: Plant,
    state: State,
    rest_v: float,
    offer: Flow,
    load: Flow,
    volts: float,
    amps: float,
    full: bool,
    empty: bool,
) -> tuple[int, float, float, Flow]:
    """From V and I with no limit: the limits in force, V and I under them, and what the charger can give."""
    limits, source, limit_a, ohms = 0, offer, plant.charger.limit_a, state.storage.resistance_ohm
    if source.amps > limit_a or (volts > 0.0 and source.watts > limit_a * volts):
        limits, source = CURRENT_LIMIT, Flow(limit_a, 0.0)
        volts, amps = solved(plant, state, rest_v, source, load)

    most_a, limit = _most_charge_a(plant, state, rest_v, full)
    if amps > most_a:
        limits, volts, amps = limits | limit, rest_v + ohms * most_a, most_a
        if most_a < 0.0:
            alone_v, alone_a = solved(plant, state, rest_v, Flow(0.0, 0.0), load)
            if alone_a >= most_a:
                limits, volts, amps, source = ABOVE_VOLTAGE, alone_v, alone_a, Flow(0.0, 0.0)
    if not _is_short(plant, volts, amps, empty):
        return limits, volts, amps, source

    # The paper's radio, and the node while it is down, get what the store gives down to its cutoff and up
    # to its peak power. Any other load must be met.
    least_v = rest_v if empty else max(min(plant.storage.cutoff_v, rest_v), 0.5 * rest_v)
    if least_v > state.charger.ceiling_v:
        limits, source = ABOVE_VOLTAGE, Flow(0.0, 0.0)
    elif offer.watts > 0.0 and not limits & ABOVE_VOLTAGE:  # the cut holds the terminals at least_v
        capped = offer.watts > limit_a * least_v
        limits, source = (CURRENT_LIMIT, Flow(limit_a, 0.0)) if capped else (0, offer)
    needed = load if state.loads.up else Flow(plant.regulator.quiescent_a, 0.0)
    volts, amps = terminals(rest_v, ohms, Flow(source.amps - needed.amps, source.watts - needed.watts))
    if not state.loads.up:
        amps = 0.0 if empty else max(amps, -0.5 * rest_v * state.storage.conductance)
    elif _is_short(plant, volts, amps, empty):
        return COLLAPSED, volts, amps, source
    amps = min(amps, (least_v - rest_v) * state.storage.conductance)
    return limits | LOAD_CUT, rest_v + ohms * amps, amps, source


def _is_short(plant: Plant, volts: float, amps: float, empty: bool) -> bool:
    return amps < 0.0 and (empty or volts <= 0.0 or volts < plant.storage.cutoff_v)


def _most_charge_a(plant: Plant, state: State, rest_v: float, full: bool) -> tuple[float, int]:
    """The most current that the store takes, and which limit that is. Above the ceiling it is negative."""
    storage, ceiling_v = plant.storage, state.charger.ceiling_v
    if storage.paper_curve:
        ceiling_v = min(ceiling_v, PAPER_CEILING * rest_v)
    elif not plant.charger.fitted:
        ceiling_v = CIRCUIT_CEILING * max(rest_v, storage.cutoff_v)  # or nothing would charge from 0 V
    tapered_a = (ceiling_v - rest_v) * state.storage.conductance
    held_a = 0.0 if not state.charger.may_charge else leakage_w(storage, rest_v) / rest_v if full else inf
    if storage.paper_curve and 0.0 < held_a < inf:  # its curve takes more to store what leaks
        ohms = state.storage.resistance_ohm
        held_w = charge_w(held_a * rest_v, ohms / (rest_v * rest_v), True)
        held_a = terminals(rest_v, ohms, Flow(0.0, held_w))[1]
    return (held_a, NO_CHARGING) if held_a <= tapered_a else (tapered_a, VOLTAGE_LIMIT)
