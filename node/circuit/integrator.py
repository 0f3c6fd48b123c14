"""Carries the circuit through time, and keeps the ledger.

Steps are taken in the level, so that a bound or a limit is met exactly. Within a step the flows are taken to
be linear in the level, and that equation is solved exactly. This holds for a charger's taper too, which can
settle a million times faster than a frame passes.
"""

from math import exp, log

from ohmnode.node.circuit.conditions import enter_slice
from ohmnode.node.circuit.curve import voltage_on_curve_v, voltage_on_piece_v
from ohmnode.node.circuit.limits import COLLAPSED, LOAD_CUT, VOLTAGE_LIMIT
from ohmnode.node.circuit.operating_point import Point, mcu_side_w, operating_point
from ohmnode.node.events import BROWNOUT, EMPTY, FULL, NOTHING, SAGGED
from ohmnode.node.plant import Plant
from ohmnode.node.state import State

# Changes of the rest voltage in a step, as shares of it.
NEGLIGIBLE = 1e-4  # the flows count as steady
LARGEST = 0.01

CLEARANCE = 4.0  # steady flows must stay this many times the step's change away from a limit
STEEP = VOLTAGE_LIMIT | LOAD_CUT  # under these limits the least change of voltage counts
LOOK_AHEAD = 1.05  # so that a flow which grows still ends within the step
PRECISION = 1e-7  # of the level, to which the place where a limit sets in is found
SMALL_EXPONENT = 0.02  # under it, a series stands in for exp and log


def advance(plant: Plant, state: State, seconds: float) -> tuple[float, int]:
    """Lets `seconds` pass, or as many as one step takes. Returns the time taken and the event."""
    storage, stored, frame = plant.storage, state.storage, state.frame
    if frame.slice_left_s <= 0.0:
        enter_slice(plant, state, frame.slice_number + 1)
    level_j, rest_v, seconds = stored.level_j, stored.rest_v, min(seconds, frame.slice_left_s)
    start = operating_point(plant, state, rest_v, level_j >= storage.capacity_j, level_j <= 0.0)
    if start.limits == COLLAPSED:
        return 0.0, BROWNOUT

    rate_w = (start.store_w - start.leak_w) * stored.per_health
    reached_j = level_j + rate_w * seconds
    if reached_j == level_j or state.curve.low_j < reached_j < state.curve.high_j:
        end_v = voltage_on_piece_v(state.curve, reached_j)
        moved_v, volts = abs(end_v - rest_v), start.terminal_v
        clear_v = state.charger.ceiling_v - volts if rate_w > 0.0 else volts - storage.cutoff_v
        steady = moved_v <= NEGLIGIBLE * rest_v and CLEARANCE * moved_v < clear_v and not start.limits & STEEP
        if steady or moved_v == 0.0 or reached_j == level_j:
            _book(plant, state, start, seconds)
            _arrive(state, reached_j, end_v, volts + min(end_v - rest_v, 0.0), seconds)
            return seconds, NOTHING

    bound_j = storage.capacity_j if rate_w > 0.0 else 0.0
    room_j, probe_j = bound_j - level_j, LOOK_AHEAD * rate_w * seconds
    end, probe_j, event = _probe(plant, state, start, probe_j if abs(probe_j) < abs(room_j) else room_j)
    reached, weight, seconds = _linear_step(start, end, probe_j * stored.health, seconds)
    _book(plant, state, start, (1.0 - weight) * seconds)
    _book(plant, state, end, weight * seconds)
    reached_j = level_j + reached * probe_j
    if reached < 1.0:
        event = NOTHING
    elif probe_j == room_j:
        reached_j, event = bound_j, FULL if rate_w > 0.0 else EMPTY
    lowest_v = start.terminal_v + min(reached * (end.terminal_v - start.terminal_v), 0.0)
    _arrive(state, reached_j, voltage_on_curve_v(storage, state.curve, reached_j), lowest_v, seconds)
    return seconds, event


def _arrive(state: State, level_j: float, rest_v: float, lowest_v: float, seconds: float) -> None:
    stored = state.storage
    stored.level_j, stored.rest_v = level_j, rest_v
    stored.lowest_j = min(stored.lowest_j, level_j * stored.health)
    if state.loads.up and lowest_v < stored.lowest_v:
        stored.lowest_v = lowest_v
    state.frame.slice_left_s -= seconds


def _probe(plant: Plant, state: State, start: Point, step_j: float) -> tuple[Point, float, int]:
    """The flows at the end of a step, that step, and its event.

    The step is `step_j`, cut short where the voltage has moved far or a limit sets in.
    """
    storage, level_j, rest_v = plant.storage, state.storage.level_j, state.storage.rest_v
    end_v = voltage_on_curve_v(storage, state.curve, level_j + step_j)
    while abs(end_v - rest_v) > LARGEST * rest_v:
        step_j *= 0.9 * LARGEST * rest_v / abs(end_v - rest_v)
        end_v = voltage_on_curve_v(storage, state.curve, level_j + step_j)

    inside_j, outside_j, inside, outside = 0.0, step_j, start, start
    precision_j = PRECISION * max(level_j, abs(step_j))
    while True:
        point = operating_point(plant, state, end_v, False, False)
        if point.limits == start.limits:
            inside_j, inside = step_j, point
        else:
            outside_j, outside = step_j, point
        if abs(outside_j - inside_j) <= precision_j:
            break
        step_j = 0.5 * (inside_j + outside_j)
        end_v = voltage_on_curve_v(storage, state.curve, level_j + step_j)

    if outside.limits == COLLAPSED:
        return inside, outside_j, SAGGED
    if (outside.store_w - outside.leak_w) * step_j > 0.0:
        return inside, outside_j, NOTHING
    # The flow turns round at the limit, so the level goes up to it and then stays there.
    if abs(outside_j) > 3.0 * precision_j:
        return inside, inside_j, NOTHING
    return outside, outside_j, NOTHING


def _linear_step(start: Point, end: Point, step_j: float, seconds: float) -> tuple[float, float, float]:
    """Solves dx/dt = (1 - k·x)/T, where x runs from 0 at `start` to 1 at `end`, `step_j` further on.

    Returns x after `seconds` or at 1 if that is sooner, the mean of x until then, and the time taken.
    """
    start_w = start.store_w - start.leak_w
    k, whole_s = 1.0 - (end.store_w - end.leak_w) / start_w, step_j / start_w
    time, arrives = seconds / whole_s, False
    if k < 1.0:
        arrival = 1.0 + k * (1 / 2 + k * (1 / 3 + k / 4)) if abs(k) < SMALL_EXPONENT else -log(1.0 - k) / k
        if arrival <= time:
            time, arrives = arrival, True
    z = k * time
    if abs(z) < SMALL_EXPONENT:
        mean = time * (1 / 2 - z * (1 / 6 - z / 24))
        reached = time * (1.0 - k * mean)
    else:
        reached = (1.0 - exp(-z)) / k
        mean = (1.0 - reached / time) / k
    if arrives or reached >= 1.0:
        return 1.0, mean, min(whole_s / (1.0 - k * mean), seconds)
    return reached, mean, seconds


def _book(plant: Plant, state: State, point: Point, seconds: float) -> None:
    ledger, loads = state.ledger, state.loads
    if point.store_w > 0.0:
        ledger.charge_loss_j += point.resistor_w * seconds
    else:
        ledger.discharge_loss_j += point.resistor_w * seconds
    ledger.leaked_j += point.leak_w * seconds
    ledger.charger_loss_j += point.charger_loss_w * seconds
    ledger.spilled_j += point.spilled_w * seconds
    ledger.converter_loss_j += point.regulator_loss_w * seconds

    served_s = point.load_share * seconds
    ledger.mcu_j += mcu_side_w(plant, state) * served_s
    if loads.up:
        state.radio.drawn_j += state.radio.packet_w * served_s + point.transmitter_w * seconds
        loads.drawn_c += point.drawn_a * seconds
        loads.always_s += served_s
        if loads.timed_w > 0.0:
            loads.timed_j[loads.timed_number] += loads.timed_w * served_s
