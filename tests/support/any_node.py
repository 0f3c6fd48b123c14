"""Hypothesis strategies for any node, any weather and any action."""

from dataclasses import replace

import numpy as np
from hypothesis import strategies as st
from nodes import mode, scenario

from ohmnode.mpy_port import send, split
from ohmnode.sim.inputs.sources import Channel
from ohmnode.sim.model.policy_view import node_of
from ohmnode.sim.policy.policy import Policy
from ohmnode.sim.scenario.scenario import Rules


def sized(low, high):
    """Spread evenly over the orders of magnitude."""
    return st.floats(np.log(low), np.log(high)).map(np.exp).map(float)


def off_or(strategy, off=0.0):
    return st.one_of(st.just(off), strategy, strategy)


@st.composite
def papers_figures(draw):
    capacity_j = draw(off_or(sized(1e-3, 1e3)))
    return {
        "frame_s": draw(sized(0.1, 1200)),
        "max_rho": draw(st.sampled_from([0.0, 0.5, 0.9, 0.99])),
        "capacity_j": capacity_j,
        "initial_j": capacity_j * draw(st.sampled_from([0.0, 0.3, 1.0])),
        "resistance_ohm": draw(off_or(sized(0.01, 200))),
        "voltage_v": draw(sized(1, 5)),
        "paper_curve": draw(st.booleans()),
        "circuit_w": draw(off_or(sized(1e-3, 0.1))),
    }


@st.composite
def real_figures(draw):
    figures = draw(papers_figures())
    voltage_v, capacity_j, frame_s = figures["voltage_v"], figures["capacity_j"], figures["frame_s"]
    figures |= {
        "cutoff_v": voltage_v * draw(off_or(st.floats(0.2, 0.9))),
        "leak_a": draw(off_or(sized(1e-7, 1e-2))),
        "leak_w": draw(off_or(sized(1e-7, 1e-3))),
        "min_charge_c": draw(st.sampled_from([-np.inf, 0.0])),
        "efficiency": draw(off_or(st.floats(0.5, 1), 1.0)),
        "sleep_w": draw(off_or(sized(1e-6, 1e-2))),
        "down_w": draw(off_or(sized(1e-6, 1e-2))),
        "wake_j": capacity_j * draw(off_or(sized(1e-4, 0.2))),
        "boot_j": capacity_j * draw(off_or(sized(1e-4, 0.2))),
        "restart_j": capacity_j * draw(st.sampled_from([0.0, 0.1, 1.0])),
        "keeps_time": draw(st.booleans()),
    }
    store = draw(st.sampled_from(["cell", "capacitor", "curve"]))
    if store == "capacitor" and figures["cutoff_v"] and capacity_j:
        figures["capacitance_f"] = 2 * capacity_j / (voltage_v**2 - figures["cutoff_v"] ** 2)
    if store == "curve":
        shares = sorted(draw(st.lists(st.floats(0.6, 1.2), min_size=2, max_size=5)))
        figures["ocv_v"] = tuple(voltage_v * share for share in shares)
    if draw(st.booleans()):
        figures["modes"] = tuple(
            mode(
                frame_s,
                draw_w=draw(sized(0.02, 0.5)),
                airtime_s=frame_s * draw(sized(1e-3, 0.5)),
                sensitivity_dbm=draw(st.sampled_from([-123, -112, -108])),
                overhead_j=draw(off_or(sized(1e-5, 1e-2))),
                duty_limit=draw(st.sampled_from([0.5, 1.0])),
            )
            for _ in range(draw(st.integers(1, 3)))
        )
    return figures


@st.composite
def sensor_figures(draw):
    return {
        "sensor_noise": draw(off_or(st.floats(0.01, 0.5))),
        "sensor_bits": draw(st.sampled_from([0, 4, 12])),
        "harvest_scale_w": 1.0,
        "voltage_error_v": draw(off_or(st.floats(0.001, 0.1))),
        "sees_harvest": draw(st.booleans()),
        "sees_channel": draw(st.booleans()),
    }


@st.composite
def scenarios(draw, exact_sensors=False):
    figures = draw(st.one_of(papers_figures(), real_figures(), real_figures()))
    if not exact_sensors and draw(st.booleans()):
        figures |= draw(sensor_figures())
    frames = draw(st.integers(1, 10))

    def each_frame(values):
        return draw(st.lists(values, min_size=frames, max_size=frames))

    harvests, gains = each_frame(off_or(sized(1e-5, 1))), each_frame(off_or(sized(0.01, 10)))
    made = scenario(harvests, gains, each_frame(st.sampled_from([-5.0, 10.0])), **figures)
    made = replace(
        made, rules=Rules(reserve_j=figures["capacity_j"] * draw(st.sampled_from([0.0, 0.0, 0.2])))
    )
    return replace(made, channel=Channel(rayleigh=True), runs=2) if draw(st.booleans()) else made


WILD = st.one_of(st.floats(0, 1), st.floats(-2, 50), st.floats(allow_nan=False, allow_infinity=False))


def scripted(now, node, memory):
    at = 4 * (now.frames_left - 1)
    if node.has_packets:
        return send(node.numbers[at], node.numbers[at + 1])
    return split(node.numbers[at], node.numbers[at + 1], node.numbers[at + 2], node.numbers[at + 3])


@st.composite
def wild_runs(draw):
    """A scenario, and a policy that plays any finite numbers in it."""
    made = draw(scenarios())
    first = st.integers(0, len(made.plant.radio.modes) - 1) if made.plant.radio.modes else WILD
    actions = [draw(st.tuples(first, WILD, WILD, WILD)) for _ in range(made.frames)]
    return made, Policy(name="scripted", decide=scripted, node=node_of(made, actions))
