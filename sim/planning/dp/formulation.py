"""Formulates a scenario as a Markov decision process: battery grid, disturbances and brown-out cost."""

import math
from dataclasses import replace

import numpy as np

from ohmnode.mpy_port.model.frame import rate
from ohmnode.mpy_port.model.observation import DAY_S, Node
from ohmnode.mpy_port.model.splitting import BITS_PER_NAT
from ohmnode.mpy_port.policies import table_row as at
from ohmnode.mpy_port.policies.table_file import CHECKSUM_BYTES, HEAD_BYTES, MAX_BYTES
from ohmnode.sim.model.policy_view import changed, mild_air_c
from ohmnode.sim.model.site import model_of
from ohmnode.sim.planning.dp import freshness
from ohmnode.sim.planning.dp.sensing import seen_gains, with_sensor_margins
from ohmnode.sim.planning.dp.transitions import Disturbances, Problem, quiet_change_j
from ohmnode.sim.planning.dp.weather_model import WeatherModel, cycle_s, has_long_frames
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.traces.trace import YEAR_S

SPARE_BYTES = 1392  # left unused, to save a board's heap
MAX_CELLS = 32
MAX_DRAWS = 128
LARGE_STORE_FRAMES = 20
BROWNOUT_DAYS = 30.0  # under weather, a brown-out costs as much as the service of this many days
MIN_BROWNOUT_FRAMES = 60.0  # and of at least this many frames, however long they are
LEVELS_BELOW_FLOOR = 8


def formulate(scenario: Scenario, weather: WeatherModel, for_board: bool) -> tuple[Problem, int]:
    """The decision process, and how many steps of its battery grid make one cell of a table."""
    model = model_of(scenario)
    frames = YEAR_S / model.frame_s if weather.has_clock else scenario.frames
    typical_j = float(weather.slot_means_w.mean()) * model.frame_s or model.capacity_j / frames or 1e-9
    node = with_sensor_margins(scenario, typical_j)
    if weather.has_clock and has_long_frames(model):
        node = _with_dark_frame_reserve(node, model.wake_j, model.full_j)
    floor_j, full_j = node.floor_j - model.wake_j, model.full_j - model.wake_j
    packet_j = min((choice.power_w * choice.busy_s for choice in node.choices), default=0.0)
    frame_score = max((choice.chance for choice in node.choices), default=rate(node, 1.0, typical_j))
    most_gain = scenario.channel.quantiles(64).max() if model.sees_channel else 1.0

    if weather.has_clock:
        cells, levels_per_cell, actions = cells_that_fit(math.prod(weather.shape)), 2, 32
        finest_j = 0.1 * typical_j * cycle_s(model) / weather.shape[0] / model.frame_s
        days = freshness.BROWNOUT_DAYS if scenario.rules.freshness else BROWNOUT_DAYS
        brownout_frames = max(days * DAY_S / model.frame_s, MIN_BROWNOUT_FRAMES)
    else:
        # In a large store, levels and spends range more widely.
        large_store = model.capacity_j > LARGE_STORE_FRAMES * typical_j
        cells, actions = MAX_CELLS, 48 if large_store else 32
        levels_per_cell = 4 if large_store and weather.shape[3] == 1 else 2
        finest_j, brownout_frames = 0.5 * typical_j, 1.0
        if for_board:  # or it would brown out on purpose, to save what the sleeping node draws
            up_w = model.sleep_w + model.wake_j * model.efficiency / model.frame_s
            model = replace(model, down_w=max(model.down_w, up_w))
            brownout_frames = min(max(0.01 * frames, 1.0), 20.0)
    price_range = price_range_of(node, weather.harvest_w.max(), most_gain)
    if scenario.rules.freshness:
        price_range, frame_score = freshness.price_range(node), freshness.silence_cost(node)
    problem = Problem(
        node=node,
        model=model,
        levels_j=_levels_j(floor_j, full_j, finest_j, cells * levels_per_cell),
        least_spend_j=0.5 * packet_j or 0.03 * typical_j,
        actions=actions,
        brownout_cost=brownout_frames * frame_score,
        price_range=price_range,
        freshness=scenario.rules.freshness,
    )
    return problem, levels_per_cell


def _with_dark_frame_reserve(node: Node, wake_j: float, full_j: float) -> Node:
    """Raises the floor by what a frame with no harvest takes, but by at most half of the room above it.

    A trace holds few long frames, so a dark or frozen one may follow a state where training had none.
    What the floor already holds for the night counts towards this.
    """
    dark_j = wake_j - quiet_change_j(node, 0.0, mild_air_c(node), node.floor_j)
    raised_j = min(dark_j, 0.5 * (full_j - node.floor_j + node.night_j)) - node.night_j
    return changed(node, floor_j=node.floor_j + max(raised_j, 0.0))


def cells_that_fit(exogenous_count: int) -> int:
    """How many battery cells fit in a table file with this many exogenous states.

    Each state takes a byte for each cell and at most one for a bin edge. A number in the header takes four.
    """
    room = MAX_BYTES - SPARE_BYTES - HEAD_BYTES - CHECKSUM_BYTES - 4 * (at.KNOTS_J + 1) - exogenous_count
    return min(room // (exogenous_count + 4), MAX_CELLS)


def _levels_j(floor_j: float, full_j: float, finest_j: float, cells: int) -> Floats:
    """The battery grid: finest near the floor and near full, where prices change within a frame's energy."""
    floor_j = max(floor_j, 0.0)
    span_j = max(full_j - floor_j, 1e-6 * floor_j, 1e-6 * finest_j)
    low = max(finest_j, 1e-5 * floor_j) / span_j
    high = max(finest_j, 1e-5 * full_j) / span_j
    ends = np.geomspace(min(low, high, 0.01) / 100, 0.5, 400)
    shares = np.concatenate([[0.0], ends, 1.0 - ends[-2::-1], [1.0]])
    spread = np.log1p(shares / low) - 0.4 * np.log1p((1.0 - shares) / high) + 4.0 * shares
    above_j = floor_j + span_j * np.interp(np.linspace(spread[0], spread[-1], cells + 1), spread, shares)
    below = (
        min(math.ceil(cells * floor_j / (floor_j + span_j)), LEVELS_BELOW_FLOOR)
        if floor_j > 1e-9 * span_j
        else 0
    )
    return np.concatenate([np.linspace(0.0, floor_j, below, endpoint=False), above_j])


def disturbances_of(scenario: Scenario, weather: WeatherModel, node: Node) -> Disturbances:
    classes = len(weather.harvest_w)
    gain_count = 8 if weather.has_clock else min(max(MAX_DRAWS // classes, 8), 16)
    gains, gain_weights = seen_gains(node, model_of(scenario), scenario.channel, gain_count)
    return Disturbances(
        harvest_w=np.repeat(weather.harvest_w, len(gains)),
        gain=np.tile(gains, classes),
        air_c=np.repeat(weather.air_c, len(gains)),
        gain_weights=gain_weights,
        weights=np.kron(weather.weights, gain_weights).astype(float),
    )


def score_per_nat(node: Node) -> float:
    return BITS_PER_NAT * (node.score_per_bit or max((choice.chance for choice in node.choices), default=1.0))


def price_range_of(node: Node, most_harvest_w: float, most_gain: float) -> tuple[float, float]:
    """The range of prices that matter: from below a frame's last joule's score to above its first's."""
    if node.choices:
        packets_j = [choice.power_w * choice.busy_s for choice in node.choices]
        most = max(choice.most_packets for choice in node.choices)
        last_j, first_j = max(packets_j) * (most + 1), min(packets_j)
    else:
        snr_per_j = node.snr_per_j * node.efficiency * most_gain
        first_j = 1.0 / snr_per_j if snr_per_j > 0.0 else 1.0
        last_j = first_j + node.capacity_j + most_harvest_w * node.frame_s
    return 0.02 * score_per_nat(node) / max(last_j, 1e-18), 4.0 * score_per_nat(node) / max(first_j, 1e-18)
