"""Solves the dynamic programme of a scenario, for `dp` and `table` alike."""

from dataclasses import dataclass, replace
from itertools import count, takewhile

import numpy as np

from ohmnode.mpy_port.model.observation import DAY_S, Node
from ohmnode.mpy_port.policies import table_row as at
from ohmnode.sim.inputs.sources import Levels
from ohmnode.sim.planning.dp.bellman import Chain, count_down
from ohmnode.sim.planning.dp.daily import round_the_clock
from ohmnode.sim.planning.dp.formulation import MOST_CELLS, cells_that_fit, chances_of, pose, score_per_nat
from ohmnode.sim.planning.dp.sensing import as_seen, harvest_doubt
from ohmnode.sim.planning.dp.transitions import Problem, can_brown_out
from ohmnode.sim.planning.dp.weather_model import (
    RECENT_S,
    Climate,
    climate_of_levels,
    goes_by_the_clock,
    learn,
)
from ohmnode.sim.policy.policy import changed, node_of
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.support.cache import Arrays, cached
from ohmnode.sim.support.progress import Progress

ENDLESS_FRAMES = 2**28
MOST_BLOCK_FRAMES = 4096
BLOCK_S = 1200.0


@dataclass(frozen=True, kw_only=True)
class Solution:
    node: Node  # without the plan
    numbers: Floats  # of a table's head, as far as they do not depend on the packing
    edges: bytes
    levels_j: Floats  # at a frame's end, from the floor up
    later: Floats  # the score to come, by situation and level
    levels_per_cell: int  # in a table that fits a board
    price_range: tuple[float, float]

    @property
    def has_clock(self) -> bool:
        return not self.numbers[at.PER_DOUBLING]


def solve(scenario: Scenario, progress: Progress, *, for_board: bool) -> Solution:
    """A board runs on past the scenario's frames, and its owner minds a brown-out beyond the score lost."""
    plant = scenario.plant
    horizon = None if goes_by_the_clock(scenario.lessons, plant) else (scenario.frames, for_board)
    hardware = replace(plant, initial_j=0.0)
    key = hardware, scenario.lessons or scenario.harvest, scenario.channel, scenario.rules.reserve_j, horizon
    arrays = cached("dp", key, lambda: solved(scenario, progress, for_board))
    floor_j, snr_per_j = arrays["node"].tolist()
    node = node_of(scenario)
    choices = tuple(choice for choice in node.choices if choice.mode in arrays["modes"])
    return Solution(
        node=changed(node, floor_j=floor_j, snr_per_j=snr_per_j, choices=choices),
        numbers=arrays["numbers"],
        edges=arrays["edges"].tobytes(),
        levels_j=arrays["levels_j"],
        later=arrays["later"],
        levels_per_cell=int(arrays["levels_per_cell"]),
        price_range=tuple(arrays["price_range"].tolist()),
    )


def solved(scenario: Scenario, progress: Progress, for_board: bool) -> Arrays:
    """A `Solution` worked out afresh, in the form that the cache keeps."""
    progress("Planning", 0.0)
    plant, harvest = scenario.plant, scenario.harvest
    if isinstance(harvest, Levels) and not scenario.lessons:
        climate = climate_of_levels(harvest, plant)
    else:
        climate = learn(scenario.lessons, plant)
    problem, levels_per_cell = pose(scenario, climate, for_board)
    chances = chances_of(scenario, climate, problem.node)
    numbers = _numbers(problem, climate)
    if climate.record:
        slot_frames = DAY_S / climate.shape[0] / plant.frame_s
        later = round_the_clock(problem, chances, climate.moves, climate.record, slot_frames, progress)
    else:
        chain = Chain(chances._replace(weights=chances.weights[0]), climate.moves[0])
        later = _rows_of_frames_left(problem, chain, scenario.frames, for_board, numbers, progress)
    progress("Planning", 1.0)

    above_floor = problem.levels_j >= problem.node.floor_j - plant.wake_j - 1e-12 * plant.capacity_j
    later = as_seen(problem, chances, later)[..., above_floor]
    levels_j = problem.levels_j[above_floor] + plant.wake_j
    if climate.has_clock and not plant.has_packets:
        _make_headroom(levels_j, later, climate.harvest_w.max() * plant.frame_s, levels_per_cell)
    edges = climate.recent_edges.codes, climate.present_edges.codes.reshape(*climate.shape[:2], -1)
    return {
        "node": np.array([problem.node.floor_j, problem.node.snr_per_j]),
        "modes": np.array([choice.mode for choice in problem.node.choices]),
        "numbers": numbers,
        "edges": np.concatenate(edges, axis=2),
        "levels_j": levels_j,
        "later": later.reshape(-1, later.shape[-1]),
        "levels_per_cell": np.array(levels_per_cell),
        "price_range": np.array(problem.price_range),
    }


def _make_headroom(levels_j: Floats, later: Floats, frame_j: float, levels_per_cell: int) -> None:
    """Makes the top cell one that holds `frame_j` and is worth nothing, if that is a small loss.

    A frame that charges and then transmits needs this room, which a grid made for hours cannot show.
    """
    room_j, top = max(frame_j, 1e-5 * levels_j[-1]), slice(-levels_per_cell - 1, None)
    if room_j < min(levels_j[-1] - levels_j[top][0], 0.01 * (levels_j[-1] - levels_j[0])):
        bottom = top.start
        rise = (levels_j[-1] - room_j - levels_j[bottom]) / (levels_j[-1] - levels_j[bottom])
        later[..., top] = (later[..., bottom] + rise * (later[..., -1] - later[..., bottom]))[..., None]
        levels_j[top] = np.linspace(levels_j[-1] - room_j, levels_j[-1], levels_per_cell + 1)


def _rows_of_frames_left(
    problem: Problem, chain: Chain, frames: int, endless: bool, numbers: Floats, progress: Progress
) -> Floats:
    """Also writes in `numbers` how the rows are found."""
    for per_doubling in (16, 8, 4):
        rows = countdown_rows(per_doubling, frames)
        if cells_that_fit((len(rows) + 1) * len(chain.moves)) == MOST_CELLS:
            break
    middles = [row[(len(row) - 1) // 2] for row in rows]
    beyond = takewhile(
        lambda ahead: endless and ahead <= ENDLESS_FRAMES, (rows[-1].stop * 4**n for n in count())
    )
    counts = [*middles, *beyond]
    laters: list[Floats] = []
    for done, later in enumerate(count_down(problem, chain, counts)):
        laters[min(done, len(rows)) :] = [later]
        progress("Planning", done / len(counts))
    numbers[at.TIMES] = len(laters)
    numbers[at.PER_DOUBLING] = per_doubling
    numbers[at.LAST_ROW_FRAMES] = rows[len(laters) - 2].stop if len(laters) > 1 else 0
    return np.array(laters)


def countdown_rows(per_doubling: int, frames: int) -> list[range]:
    """The counts of frames to come that each row stands for, in a run of `frames`."""
    rows = [range(1)]
    while (start := rows[-1].stop) < frames:
        width = 1 << max((start // per_doubling).bit_length() - 1, 0)
        rows.append(range(start, start + width))
    return rows


def _numbers(problem: Problem, climate: Climate) -> Floats:
    plant = problem.plant
    numbers = np.zeros(at.KNOTS_J)
    numbers[[at.TIMES, at.AIRS, at.RECENTS, at.PRESENTS]] = climate.shape
    numbers[at.RECENT_UNIT_W] = climate.recent_edges.unit_w
    numbers[at.PRESENT_UNIT_W] = climate.present_edges.unit_w
    numbers[at.AIR_EDGES_C : at.AIR_EDGES_C + len(climate.air_edges_c)] = climate.air_edges_c
    numbers[at.HARVEST_DOUBT] = harvest_doubt(plant)
    numbers[at.NOON_S] = -1.0
    if not climate.has_clock:
        return numbers
    block_frames = min(max(round(BLOCK_S / plant.frame_s), 1), MOST_BLOCK_FRAMES)
    numbers[at.BLOCK_FRAMES] = block_frames
    numbers[at.RECENT_BLOCKS] = RECENT_S / (block_frames * plant.frame_s)
    numbers[at.INFERS_HARVEST] = not plant.sees_harvest
    numbers[at.WAKE_J] = plant.wake_j
    if not can_brown_out(plant):
        numbers[at.SPEND_DOWN] = 1.0 / score_per_nat(problem.node)
    elif not plant.keeps_time:
        numbers[at.NOON_S] = _noon_s(climate.slot_means_w)
    return numbers


def _noon_s(slot_means_w: Floats) -> float:
    """The middle of the day's harvest."""
    turns = (np.arange(len(slot_means_w)) + 0.5) / len(slot_means_w)
    return float(np.angle(slot_means_w @ np.exp(2j * np.pi * turns)) / (2 * np.pi) % 1.0 * DAY_S)
