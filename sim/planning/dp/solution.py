"""Solves the dynamic programme of a scenario, for `dp` and `table` alike."""

from dataclasses import dataclass, replace
from itertools import count, takewhile

import numpy as np

from ohmnode.mpy_port.model.observation import DAY_S, Node
from ohmnode.mpy_port.policies import table_row as at
from ohmnode.sim.inputs.sources import Levels
from ohmnode.sim.model.nominal import NominalModel, can_brown_out
from ohmnode.sim.model.policy_view import changed, node_of
from ohmnode.sim.model.site import model_of
from ohmnode.sim.planning.dp.bellman import MarkovChain, backward_induction
from ohmnode.sim.planning.dp.daily import daily_value_function
from ohmnode.sim.planning.dp.formulation import (
    MAX_CELLS,
    cells_that_fit,
    disturbances_of,
    formulate,
    score_per_nat,
)
from ohmnode.sim.planning.dp.sensing import harvest_margin, observed_values
from ohmnode.sim.planning.dp.transitions import Problem
from ohmnode.sim.planning.dp.weather_model import (
    RECENT_S,
    WeatherModel,
    cycle_s,
    fit_weather,
    uses_seasons,
    weather_of_levels,
)
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.support.cache import Arrays, cached
from ohmnode.sim.support.progress import Progress

ENDLESS_FRAMES = 2**28
MAX_BLOCK_FRAMES = 4096
BLOCK_S = 1200.0


@dataclass(frozen=True, kw_only=True)
class Solution:
    node: Node  # without the plan
    numbers: Floats  # of a table's head, as far as they do not depend on the packing
    edges: bytes
    levels_j: Floats  # at a frame's end, from the floor up
    value_function: Floats  # by exogenous state and level
    levels_per_cell: int  # in a table that fits a board
    price_range: tuple[float, float]

    @property
    def has_clock(self) -> bool:
        return not self.numbers[at.PER_DOUBLING]


def solve(scenario: Scenario, progress: Progress, *, for_board: bool, cost_factor: float = 1.0) -> Solution:
    """The solution for a scenario, from the cache if it is there.

    With `for_board`, the plan also covers running on past the scenario's frames, and a brown-out costs more
    than the score that it loses. `cost_factor` multiplies that cost.
    """
    model = model_of(scenario)
    horizon = None if uses_seasons(scenario.training_traces, model) else (scenario.frames, for_board)
    hardware = replace(model, initial_j=0.0)
    key = (
        hardware,
        scenario.training_traces or scenario.harvest,
        scenario.channel,
        scenario.rules.reserve_j,
        scenario.rules.freshness,
        horizon,
        cost_factor,
    )
    arrays = cached("dp", key, lambda: solved(scenario, progress, for_board, cost_factor))
    floor_j, snr_per_j = arrays["node"].tolist()
    node = node_of(scenario)
    choices = tuple(choice for choice in node.choices if choice.mode in arrays["modes"])
    return Solution(
        node=changed(node, floor_j=floor_j, snr_per_j=snr_per_j, choices=choices),
        numbers=arrays["numbers"],
        edges=arrays["edges"].tobytes(),
        levels_j=arrays["levels_j"],
        value_function=arrays["value_function"],
        levels_per_cell=int(arrays["levels_per_cell"]),
        price_range=tuple(arrays["price_range"].tolist()),
    )


def solved(scenario: Scenario, progress: Progress, for_board: bool, cost_factor: float = 1.0) -> Arrays:
    """Computes a `Solution` without the cache, as the arrays that the cache stores."""
    progress("Planning", 0.0)
    model, harvest = model_of(scenario), scenario.harvest
    if isinstance(harvest, Levels) and not scenario.training_traces:
        weather = weather_of_levels(harvest, model)
    else:
        weather = fit_weather(scenario.training_traces, model)
    problem, levels_per_cell = formulate(scenario, weather, for_board)
    problem = replace(problem, brownout_cost=cost_factor * problem.brownout_cost)
    disturbances = disturbances_of(scenario, weather, problem.node)
    numbers = _numbers(problem, weather)
    if weather.sample_path:
        slot_frames = cycle_s(model) / weather.shape[0] / model.frame_s
        value_function = daily_value_function(
            problem, disturbances, weather.transition_matrix, weather.sample_path, slot_frames, progress
        )
    else:
        chain = MarkovChain(
            disturbances._replace(weights=disturbances.weights[0]), weather.transition_matrix[0]
        )
        value_function = _rows_of_frames_left(problem, chain, scenario.frames, for_board, numbers, progress)
    progress("Planning", 1.0)

    above_floor = problem.levels_j >= problem.node.floor_j - model.wake_j - 1e-12 * model.capacity_j
    value_function = observed_values(problem, disturbances, value_function)[..., above_floor]
    levels_j = problem.levels_j[above_floor] + model.wake_j
    if weather.has_clock and not model.has_packets:
        _make_headroom(levels_j, value_function, weather.harvest_w.max() * model.frame_s, levels_per_cell)
    edges = weather.recent_edges.codes, weather.present_edges.codes.reshape(*weather.shape[:2], -1)
    return {
        "node": np.array([problem.node.floor_j, problem.node.snr_per_j]),
        "modes": np.array([choice.mode for choice in problem.node.choices]),
        "numbers": numbers,
        "edges": np.concatenate(edges, axis=2),
        "levels_j": levels_j,
        "value_function": value_function.reshape(-1, value_function.shape[-1]),
        "levels_per_cell": np.array(levels_per_cell),
        "price_range": np.array(problem.price_range),
    }


def _make_headroom(levels_j: Floats, value_function: Floats, frame_j: float, levels_per_cell: int) -> None:
    """Reserves `frame_j` of room at the top of the battery, as a cell of price zero, if that costs little.

    A frame that charges and then transmits needs this room, which a grid made for hours cannot show.
    """
    room_j, top = max(frame_j, 1e-5 * levels_j[-1]), slice(-levels_per_cell - 1, None)
    if room_j < min(levels_j[-1] - levels_j[top][0], 0.01 * (levels_j[-1] - levels_j[0])):
        bottom = top.start
        rise = (levels_j[-1] - room_j - levels_j[bottom]) / (levels_j[-1] - levels_j[bottom])
        value_function[..., top] = (
            value_function[..., bottom] + rise * (value_function[..., -1] - value_function[..., bottom])
        )[..., None]
        levels_j[top] = np.linspace(levels_j[-1] - room_j, levels_j[-1], levels_per_cell + 1)


def _rows_of_frames_left(
    problem: Problem, chain: MarkovChain, frames: int, endless: bool, numbers: Floats, progress: Progress
) -> Floats:
    """The value function for each row of frames left. Also writes the rows' layout in `numbers`."""
    for per_doubling in (16, 8, 4):
        rows = countdown_rows(per_doubling, frames)
        if cells_that_fit((len(rows) + 1) * len(chain.transition_matrix)) == MAX_CELLS:
            break
    middles = [row[(len(row) - 1) // 2] for row in rows]
    beyond = takewhile(
        lambda ahead: endless and ahead <= ENDLESS_FRAMES, (rows[-1].stop * 4**n for n in count())
    )
    counts = [*middles, *beyond]
    value_functions: list[Floats] = []
    for done, value_function in enumerate(backward_induction(problem, chain, counts)):
        value_functions[min(done, len(rows)) :] = [value_function]
        progress("Planning", done / len(counts))
    numbers[at.TIMES] = len(value_functions)
    numbers[at.PER_DOUBLING] = per_doubling
    numbers[at.LAST_ROW_FRAMES] = rows[len(value_functions) - 2].stop if len(value_functions) > 1 else 0
    return np.array(value_functions)


def countdown_rows(per_doubling: int, frames: int) -> list[range]:
    """The counts of frames to come that each row stands for, in a run of `frames`."""
    rows = [range(1)]
    while (start := rows[-1].stop) < frames:
        width = 1 << max((start // per_doubling).bit_length() - 1, 0)
        rows.append(range(start, start + width))
    return rows


def _numbers(problem: Problem, weather: WeatherModel) -> Floats:
    model = problem.model
    numbers = np.zeros(at.KNOTS_J)
    numbers[[at.TIMES, at.AIRS, at.RECENTS, at.PRESENTS]] = weather.shape
    numbers[at.RECENT_UNIT_W] = weather.recent_edges.unit_w
    numbers[at.PRESENT_UNIT_W] = weather.present_edges.unit_w
    numbers[at.AIR_EDGES_C : at.AIR_EDGES_C + len(weather.air_edges_c)] = weather.air_edges_c
    numbers[at.HARVEST_MARGIN] = harvest_margin(model)
    numbers[at.NOON_S], numbers[at.FRESHNESS] = -1.0, problem.freshness
    if not weather.has_clock:
        return numbers
    set_recent_mean(numbers, model)
    if not can_brown_out(model):
        numbers[at.SPEND_DOWN] = 0.0 if problem.freshness else 1.0 / score_per_nat(problem.node)
    elif not model.keeps_time:
        numbers[at.NOON_S] = _noon_s(weather.slot_means_w)
    return numbers


def set_recent_mean(numbers: Floats, model: NominalModel) -> None:
    """Writes how a board keeps its moving average of the harvest."""
    block_frames = min(max(round(BLOCK_S / model.frame_s), 1), MAX_BLOCK_FRAMES)
    numbers[at.BLOCK_FRAMES] = block_frames
    numbers[at.RECENT_BLOCKS] = max(RECENT_S / (block_frames * model.frame_s), 1.0)
    numbers[at.INFERS_HARVEST] = not model.sees_harvest
    numbers[at.WAKE_J] = model.wake_j


def _noon_s(slot_means_w: Floats) -> float:
    """The time of day at the centre of the harvest, as a circular mean."""
    turns = (np.arange(len(slot_means_w)) + 0.5) / len(slot_means_w)
    return float(np.angle(slot_means_w @ np.exp(2j * np.pi * turns)) / (2 * np.pi) % 1.0 * DAY_S)
