"""Hypothesis strategies for any node, any weather and any action."""

from dataclasses import replace

import numpy as np
from hypothesis import strategies as st
from nodes import mode, scenario, steps

from ohmnode.mpy_port import send, split
from ohmnode.node.loads import AFTER_PACKET, BEFORE_PACKET, BOOT, WAKE, TimedLoad
from ohmnode.sim.inputs.sources import Channel
from ohmnode.sim.inputs.weather import Weather
from ohmnode.sim.model.policy_view import node_of
from ohmnode.sim.policy.policy import Policy
from ohmnode.sim.scenario.scenario import Rules

SCALED = ("capacity_j", "initial_j", "capacitance_f", "wake_j", "boot_j", "restart_j")


def sized(low, high):
    """Spread evenly over the orders of magnitude."""
    return st.floats(np.log(low), np.log(high)).map(np.exp).map(float)


def off_or(strategy, off=0.0):
    return st.one_of(st.just(off), strategy, strategy)


HARVESTS, AIRS = off_or(sized(1e-5, 1)), st.sampled_from([-5.0, 10.0])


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


def sometimes(draw, **figures):
    """These figures, drawn, in one case of three."""
    return {name: draw(each) for name, each in figures.items()} if draw(st.integers(0, 2)) == 0 else {}


@st.composite
def charger_figures(draw, voltage_v):
    figures = {"fitted": True, "power_path": draw(st.booleans())}
    figures |= sometimes(draw, limit_a=sized(1e-5, 0.1))
    figures |= sometimes(
        draw,
        limit_v=st.floats(0.7 * voltage_v, 1.3 * voltage_v),
        limit_v_per_k=off_or(st.floats(-0.005, 0.005)),
    )
    if draw(st.integers(0, 2)) == 0:
        return figures | {"input_v": voltage_v * draw(st.floats(0.8, 2))}
    shares = tuple(draw(st.lists(st.floats(0.2, 1), min_size=1, max_size=3)))
    figures |= {"efficiencies": shares, "efficiency_at_w": (1e-4, 1e-2, 0.3)[: len(shares)]}
    return figures | sometimes(
        draw, cold_start_v=st.floats(0.1 * voltage_v, voltage_v), cold_start_efficiency=st.floats(0, 1)
    )


@st.composite
def load_figures(draw, frame_s, has_packets):
    """Up to three named loads, and the microcontroller's own wake and boot."""
    whens = st.sampled_from([BOOT, WAKE, BEFORE_PACKET, AFTER_PACKET] if has_packets else [BOOT, WAKE])
    seconds, count = sized(1e-4 * frame_s, 0.1 * frame_s), draw(st.integers(0, 3))
    timed = [TimedLoad(when, draw(seconds)) for when in (BOOT, WAKE) if draw(st.booleans())]
    always_w = [draw(off_or(sized(1e-6, 1e-2))) if draw(st.booleans()) else 0.0 for _ in range(count)]
    timed += [
        TimedLoad(draw(whens), draw(seconds), draw(off_or(sized(1e-4, 0.3))), number, draw(st.booleans()))
        for number in range(count)
        if not always_w[number]
    ]
    names = tuple(f"load {number}" for number in range(count))
    return {"names": names, "always_w": tuple(always_w), "timed": tuple(timed)}


@st.composite
def circuit_figures(draw):
    """A node with some of the parts that need the circuit solver."""
    figures = draw(real_figures())
    voltage_v, frame_s = figures["voltage_v"], figures["frame_s"]
    figures |= sometimes(draw, linear_v=st.floats(0.5 * voltage_v, 1.2 * voltage_v), efficiency=st.just(1.0))
    figures |= sometimes(draw, quiescent_a=sized(1e-7, 1e-3))
    figures |= sometimes(draw, cold_factor=st.floats(1, 12), warming_k_per_w=off_or(sized(1, 100)))
    figures |= sometimes(draw, max_charge_c=st.just(8.0))
    figures |= sometimes(
        draw, faded=off_or(st.floats(0, 0.5)), fade_per_s=off_or(st.floats(0, 0.04 / frame_s))
    )
    figures |= sometimes(draw, rechargeable=st.booleans())
    figures |= sometimes(draw, restart_j=st.just(np.inf))
    figures |= sometimes(draw, active_w=sized(1e-3, 0.2))
    figures["even_in_charge"] = draw(st.booleans())
    if draw(st.booleans()):
        figures |= draw(charger_figures(voltage_v))
    if "capacitance_f" in figures and draw(st.booleans()):
        empty_v = figures["cutoff_v"] * draw(st.sampled_from([0.0, 0.0, 0.5]))
        capacitance_f = 2 * figures["capacity_j"] / (voltage_v**2 - empty_v**2)
        figures |= {"empty_v": empty_v, "capacitance_f": capacitance_f, "paper_curve": False}
    if draw(st.booleans()):
        figures |= draw(load_figures(frame_s, "modes" in figures))
        figures |= {name: 0.0 for name in ("wake_j", "boot_j") if draw(st.booleans())}
    if "modes" in figures:  # as a scenario does, leave room for the timed loads
        wake_s = sum(load.seconds for load in figures.get("timed", ()) if load.when == WAKE)
        around_s = sum(load.seconds for load in figures.get("timed", ()) if load.when > WAKE)
        figures["modes"] = tuple(
            replace(
                each, most_packets=min(each.most_packets, int((frame_s - wake_s) / (each.busy_s + around_s)))
            )
            for each in figures["modes"]
        )
    return figures


def with_long_frames(figures):
    """The same node with frames of three hours."""
    scale = 3 * 3600 / figures["frame_s"]
    longer = {name: figures[name] * scale for name in SCALED if name in figures}
    longer["timed"] = tuple(replace(load, seconds=load.seconds * scale) for load in figures.get("timed", ()))
    longer["modes"] = tuple(
        replace(each, airtime_s=each.airtime_s * scale, busy_s=each.busy_s * scale)
        for each in figures.get("modes", ())
    )
    return figures | longer | {"frame_s": 3 * 3600.0, "fade_per_s": figures.get("fade_per_s", 0.0) / scale}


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
def scenarios(draw, exact_sensors=False, circuit=None):
    """With `circuit` false, only nodes that a balance of powers describes; if true, mostly the others."""
    balanced, circuits = [papers_figures(), real_figures(), real_figures()], [circuit_figures()] * 3
    figures = draw(
        draw(st.sampled_from({False: balanced, True: circuits, None: balanced + circuits}[circuit]))
    )
    is_long = circuit is not False and draw(st.integers(0, 5)) == 5
    if is_long:
        figures = with_long_frames(figures)
    if not exact_sensors and draw(st.booleans()):
        figures |= draw(sensor_figures())
    frames = draw(st.integers(1, 10))

    def each_frame(values):
        return draw(st.lists(values, min_size=frames, max_size=frames))

    harvests, gains = each_frame(HARVESTS), each_frame(off_or(sized(0.01, 10)))
    made = scenario(harvests, gains, each_frame(AIRS), **figures)
    if is_long:
        hours = [[value for _ in range(3) for value in each_frame(values)] for values in (HARVESTS, AIRS)]
        made = replace(made, harvest=Weather(*(steps(values, 3600.0) for values in hours)))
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
def wild_runs(draw, circuit=None):
    """A scenario, and a policy that plays any finite numbers in it."""
    made = draw(scenarios(circuit=circuit))
    first = st.integers(0, len(made.plant.radio.modes) - 1) if made.plant.radio.modes else WILD
    actions = [draw(st.tuples(first, WILD, WILD, WILD)) for _ in range(made.frames)]
    return made, Policy(name="scripted", decide=scripted, node=node_of(made, actions))
