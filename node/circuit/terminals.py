"""The one equation of the terminals: V = E + I·r, where each thing on them passes a current or a power."""

from math import inf, sqrt
from typing import NamedTuple

from ohmnode.node.plant import Plant
from ohmnode.node.state import State


class Flow(NamedTuple):
    """A steady current and a steady power, side by side."""

    amps: float
    watts: float


def power_w(flow: Flow, volts: float) -> float:
    return flow.amps * volts + flow.watts


def terminals(rest_v: float, resistance_ohm: float, net: Flow) -> tuple[float, float]:
    """V and I for a net flow into the store, or (0, -inf) if there is no root."""
    volts, amps = rest_v + resistance_ohm * net.amps, net.amps
    if net.watts == 0.0:
        return (volts, amps) if volts > 0.0 else (0.0, -inf)
    square = volts * volts + 4.0 * resistance_ohm * net.watts
    # A load that is short at E pulls V down, so it never gets to a root that lies above E.
    if square < 0.0 or (volts > 2.0 * rest_v and power_w(net, rest_v) < 0.0):
        return 0.0, -inf
    volts = 0.5 * (volts + sqrt(square))
    return (volts, amps + net.watts / volts) if volts > 0.0 else (0.0, -inf)


def solved(plant: Plant, state: State, rest_v: float, source: Flow, load: Flow) -> tuple[float, float]:
    """`terminals` for what the loads leave of the source, after the splitter of the paper's radio."""
    radio, net = state.radio, Flow(source.amps - load.amps, source.watts - load.watts)
    if not plant.radio.has_packets:
        discharge_w, kept = radio.discharge_w if radio.transmitting else 0.0, 1.0
        if power_w(net, rest_v) > 0.0:
            kept = (
                0.0 if discharge_w > 0.0 else 1.0 - (radio.alpha_b if radio.transmitting else radio.alpha_a)
            )
        net = Flow(kept * net.amps, kept * net.watts - discharge_w)
    return terminals(rest_v, state.storage.resistance_ohm, net)
