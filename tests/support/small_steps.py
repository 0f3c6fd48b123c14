"""A node integrated apart from the product: in charge, in small time steps, and by bisection."""

import math
from types import SimpleNamespace

import numpy as np

YEAR_S = 365 * 86400


def integrate(node, step_s):
    """`node` has the figures that `tests/node/test_circuit_in_small_steps.py` draws. It never restarts."""
    run = SimpleNamespace(
        share=node.share, time_s=0.0, down_s=None, packets=0, lowest_v=math.inf, drawn_c=0.0
    )
    if _rest_v(node, node.share) < node.cutoff_v * node.series:
        run.down_s = 0.0
    awake_a = node.active_a
    sleep_s = node.frame_s - node.wake_s - node.sensor_s - node.airtime_s
    segments = [
        (node.wake_s, awake_a),
        (sleep_s, node.sleep_a),
        (node.sensor_s, awake_a + node.sensor_a),
        (node.airtime_s, awake_a + node.radio_a),
    ]
    for panel_w in node.harvests_w:
        health = 1 - node.fade * (node.age_s + run.time_s) / YEAR_S
        for seconds, load_a in segments:
            count = max(math.ceil(seconds / step_s), 20)
            for _ in range(count):
                _step(node, run, panel_w, load_a + node.always_a, health, seconds / count)
        run.packets += run.down_s is None
    run.rest_v = _rest_v(node, run.share)
    return run


def _rest_v(node, share):
    return node.series * float(np.interp(share, np.linspace(0, 1, len(node.ocv_v)), node.ocv_v))


def _step(node, run, panel_w, load_a, health, seconds):
    rest_v = _rest_v(node, run.share)
    coldness = (1 / (node.air_c + 273.15) - 1 / 298.15) / (1 / 253.15 - 1 / 298.15)
    ohms = node.ohms * node.series / node.parallel * node.cold_factor**coldness * (1 + 2 * (1 - health))
    mild = 0 <= node.air_c <= 40
    efficiency = float(np.interp(math.log(max(panel_w, 1e-30)), np.log([1e-4, 1e-2]), [0.6, 0.9]))

    def drawn_a(volts):
        if run.down_s is not None:
            return node.quiescent_a
        return node.quiescent_a + (load_a if node.linear_regulator else load_a * node.rail_v / 0.85 / volts)

    def offered_a(volts):
        if not (mild or node.power_path):
            return 0.0
        if node.input_v:
            return min(panel_w / node.input_v, node.limit_a)

        return min(panel_w * (0.1 if rest_v < node.cold_start_v else efficiency) / volts, node.limit_a)

    ceiling_v = min(node.limit_v + node.per_degree_v * (node.air_c - 25), node.input_v or math.inf)
    volts = _root(lambda v: rest_v + ohms * (offered_a(v) - drawn_a(v)) - v, rest_v)
    if volts > ceiling_v:
        volts = max(ceiling_v, _root(lambda v: rest_v - ohms * drawn_a(v) - v, rest_v))
    amps = (volts - rest_v) / ohms
    if amps > 0 and not (mild and node.rechargeable and run.share < 1):
        volts, amps = rest_v, 0.0
    if run.down_s is None and amps < 0 and (volts < node.cutoff_v * node.series or run.share <= 0):
        run.down_s, amps = run.time_s, 0.0
    if run.down_s is None:
        run.lowest_v, run.drawn_c = min(run.lowest_v, volts), run.drawn_c + drawn_a(volts) * seconds
    moved = (amps - node.leak_a * node.parallel) * seconds / (node.charge_c * node.parallel * health)
    run.share, run.time_s = min(max(run.share + moved, 0.0), 1.0), run.time_s + seconds


def _root(excess, rest_v):
    low, high = 0.5 * rest_v + 1e-9, rest_v + 10.0
    for _ in range(45):
        middle = 0.5 * (low + high)
        low, high = (middle, high) if excess(middle) > 0 else (low, middle)
    return low
