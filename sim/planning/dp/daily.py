"""The dynamic programme round the clock, with the end of time far off. A slot of the day is one step.

The chain of the weather gives a first plan, which allows for spells longer than any in the lessons, but
forgets a season too soon. So the plan is then rehearsed on the lessons themselves.
"""

import numpy as np

from ohmnode.sim.jit.compiler import kernel
from ohmnode.sim.planning.dp.bellman import Picks, back_up, between, settled
from ohmnode.sim.planning.dp.transitions import Chances, Menu, Problem
from ohmnode.sim.planning.dp.weather_model import Bins, Record
from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.support.progress import Progress

MOST_DAYS = 365
MOST_DAYS_BETWEEN_CHOICES = 16
SETTLED = 3e-3
REHEARSALS = 4
REHEARSAL_WEIGHT = 0.3
STEPS_AT_A_TIME = 10_000
SINGLE_FRAMES = 8


def round_the_clock(
    problem: Problem, chances: Chances, moves: Floats, record: Record, slot_frames: float, progress: Progress
) -> Floats:
    """The score to come by slot, situation and state, after a frame in the slot's middle."""
    menu = problem.menu(chances, slot_frames)
    by_slot = _on_the_chain(problem, menu, chances.weights, moves, progress)
    later = by_slot.reshape(-1, problem.states)
    chances = chances._replace(weights=chances.weights.reshape(len(later), -1))
    picks = np.zeros((*chances.weights.shape, problem.states), np.uint8)
    counts = np.bincount(record.situation, minlength=len(later))[record.stand_in, None]

    values = later[record.situation[-1]].copy()
    for rehearsal in range(REHEARSALS):
        back_up(menu, chances.weights, later, picks)
        sums, spare = np.zeros(later.shape), np.empty(problem.states)
        for first in reversed(range(0, len(record.situation), STEPS_AT_A_TIME)):
            progress("Planning", 0.5 + 0.45 * (rehearsal + 1 - first / len(record.situation)) / REHEARSALS)
            steps = slice(first, first + STEPS_AT_A_TIME)
            weather = record.situation[steps], record.classes[steps], record.shares[steps]
            _rehearse(menu.scores, menu.landings, picks, *weather, chances.gain_chances, values, spare, sums)
        later += REHEARSAL_WEIGHT * (sums[record.stand_in] / counts - later)
    return _earlier(problem, chances, later, picks, 0.5 * (slot_frames - 1.0)).reshape(by_slot.shape)


def _on_the_chain(problem: Problem, menu: Menu, weights: Floats, moves: Floats, progress: Progress) -> Floats:
    """Choosing the actions is the dear part, so they are kept for some days at a time."""
    picks = np.zeros((*weights.shape, problem.states), np.uint8)
    later = np.zeros((*weights.shape[:2], problem.states))
    values, before = later[0], later.copy()
    next_choice = 0
    for day in range(MOST_DAYS):
        choosing = day == next_choice
        for slot in reversed(range(len(weights))):
            later[slot] = moves[slot] @ values
            values = back_up(menu, weights[slot], later[slot], picks[slot], choosing)
        values -= values[0, 0]
        if choosing:
            progress("Planning", 0.5 * day / MOST_DAYS)
            if day > 4 and settled(problem, before, later, SETTLED):
                break
            before = later.copy()
            next_choice += min(1 + day // 3, MOST_DAYS_BETWEEN_CHOICES)
    return later


def _earlier(problem: Problem, chances: Chances, later: Floats, picks: Picks, frames: float) -> Floats:
    """Goes back by `frames`, the nearest of them one by one, as a small battery fills and empties in each."""
    singles = min(int(frames), SINGLE_FRAMES)
    if frames - singles > 0.01:
        later = back_up(problem.menu(chances, frames - singles), chances.weights, later, picks)
    if singles:
        menu = problem.menu(chances)
        for _ in range(singles):
            later = back_up(menu, chances.weights, later, picks)
    return later


@kernel
def _rehearse(
    scores: Floats,
    landings: Floats,
    picks: Picks,
    situations: Bins,
    classes: Bins,
    shares: Floats,
    gain_chances: Floats,
    values: Floats,
    later: Floats,
    sums: Floats,
) -> None:
    """Carries `values` back through the steps under `picks`, and adds them up by situation."""
    states = len(values)
    for step in range(len(situations) - 1, -1, -1):
        situation, first = situations[step], values[0]
        for state in range(states):
            later[state] = values[state] - first
            sums[situation, state] += later[state]
            values[state] = 0.0
        for side in range(2):
            for gain in range(len(gain_chances)):
                draw = classes[step, side] * len(gain_chances) + gain
                weight = shares[step, side] * gain_chances[gain]
                for state in range(states if weight > 0.0 else 0):
                    pick = picks[situation, draw, state]
                    landed = between(later, 0, states, landings[draw, state, pick])
                    values[state] += weight * (scores[draw, state, pick] + landed)
