"""`algorithm1` against the paper's steps, followed literally with cvxpy."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from nodes import scenario

import ohmnode
from ohmnode.sim.engines.simulation import simulate
from ohmnode.sim.inputs.sampling import Sampler
from ohmnode.sim.inputs.sources import Channel, Levels
from ohmnode.sim.planning.algorithm1 import policy
from ohmnode.sim.planning.catalogue import plan
from ohmnode.sim.support.errors import InputError


def stored(y, k):
    return y * (1.5 - 0.5 * np.sqrt(1 + 4 * k * y))


def programme_p3(plant, c, h, one_phase):
    """Returns rho, the power that charges while transmitting, and e. Powers are in units of 10 mW."""
    k, p, capacity = (
        plant.storage.resistance_ohm / 1.5**2 / 100,
        plant.radio.circuit_w * 100,
        plant.storage.capacity_j * 100,
    )
    top = np.minimum(c, 0.9106836 / k)
    share, e, kept = cp.Variable(len(c), nonneg=True), cp.Variable(len(c), nonneg=True), cp.Variable(len(c))
    rho, y = (
        cp.multiply(share, np.where(one_phase, 0, plant.radio.max_rho)),
        cp.multiply(share, one_phase * top),
    )
    # The paper's curve is no cone as it stands, but is in s = 1 + 4ky.
    s = 1 + 4 * k * y
    curve = 1.5 * y - (cp.power(s, 1.5) - cp.sqrt(s)) / (8 * k)
    level = plant.storage.initial_j * 100 + cp.cumsum(cp.multiply(rho, stored(top, k)) + kept - e)
    transmit = cp.multiply(1 - rho, c - p) - y + e
    limits = [level >= 0, level <= capacity, e <= (1 - rho) / (4 * k), kept <= curve, transmit >= 0]
    limits += [share <= 1, kept >= -1]
    problem = cp.Problem(cp.Maximize(cp.sum(cp.log(1 + cp.multiply(h * 10, transmit)))), limits)
    problem.solve(cp.CLARABEL)
    if problem.status == cp.INFEASIBLE:
        return None
    return rho.value, y.value, e.value, transmit.value, top, k, p


def literal_plan(plant, harvest_w, h):
    """The step model's transmit energy in each frame, and which frames have one phase."""
    c = harvest_w * 100
    rho, _, e, transmit, top, k, p = programme_p3(plant, c, h, np.zeros(len(c), bool))
    y = c - p - transmit
    loss_in_time = p * (1 - rho) + rho * (c - stored(top, k))
    loss_in_power = p + y - stored(np.clip(y, 0, top), k)
    one_phase = (rho * stored(top, k) - e > -1e-5) & (y > -1e-5) & (loss_in_power <= loss_in_time + 1e-5)
    return programme_p3(plant, c, h, one_phase)[3] / 100, one_phase


def planned_transmit_j(world):
    """What the plan expects, by the step model, in frames of 1 s."""
    numbers = plan(world, "algorithm1").foresee(Sampler(world).draws(range(1), range(world.frames))).numbers
    c, rho, store_w, _ = numbers.reshape(-1, policy.COLUMNS).T
    charges = np.linspace(0, 0.9106836 * 1.5**2 / world.plant.storage.resistance_ohm, 10**6)
    charge_w = np.interp(store_w, stored(charges, world.plant.storage.resistance_ohm / 1.5**2), charges)
    return (1 - rho) * (c - world.plant.radio.circuit_w - np.where(store_w > 0, charge_w, store_w))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")  # the comparison says how accurate
@pytest.mark.parametrize("resistance_ohm", [2.0, 5.0, 20.0])
@pytest.mark.parametrize("circuit_w", [0.002, 0.02])
@pytest.mark.parametrize("capacity_j", [0.03, 10.0])
def test_the_plan_is_the_papers(resistance_ohm, circuit_w, capacity_j):
    draw = np.random.default_rng(3)
    harvest_w, gains = draw.uniform(0.025, 0.2, 30), draw.uniform(0.3, 3.0, 30)
    figures = {"resistance_ohm": resistance_ohm, "circuit_w": circuit_w, "capacity_j": capacity_j}
    world = scenario(harvest_w, gains, paper_curve=True, initial_j=0.01, **figures)
    expected_j, one_phase = literal_plan(world.plant, harvest_w, gains)
    assert planned_transmit_j(world) == pytest.approx(expected_j, abs=3e-5)
    assert one_phase.any() or circuit_w > 0.01


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("resistance_ohm", [1.0, 2.0, 10.0, 15.0, 20.0])
def test_the_plan_is_the_papers_in_its_own_figure_8(resistance_ohm):
    draw = np.random.default_rng(5)
    harvest_w, gains = draw.choice([0.05, 0.1], 20), draw.uniform(0.3, 3.0, 20)
    figures = {"resistance_ohm": resistance_ohm, "circuit_w": 0.05, "capacity_j": 0.1, "initial_j": 0.0}
    world = scenario(harvest_w, gains, paper_curve=True, **figures)
    assert planned_transmit_j(world) == pytest.approx(
        literal_plan(world.plant, harvest_w, gains)[0], abs=3e-5
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ohms", "beats_greedy"), [(1, False), (5, True), (15, False), (16.8, False), (17, True)]
)
def test_the_step_model_costs_it_the_lead_over_greedy_until_charging_stops_paying(ohms, beats_greedy):
    assert stored(0.1, 16.875 / 1.5**2) == pytest.approx(0.1 - 0.05)
    world = ohmnode.load("paper", {"runs": 2000, "battery.resistance": f"{ohms} ohm"})
    planned, greedy = (ohmnode.run(world, name, engine="batch") for name in ("algorithm1", "greedy"))
    assert (planned.score > greedy.score) == beats_greedy
    assert (planned.energy_j["discharge_loss"] > greedy.energy_j["discharge_loss"]) == (ohms < 16.875)


@pytest.mark.parametrize(("harvest_w", "solvable"), [(0.002, False), (0.0049, False), (0.0052, True)])
def test_it_warns_where_the_papers_programme_has_no_solution(harvest_w, solvable):
    world = scenario([harvest_w] * 10, paper_curve=True, circuit_w=0.05, initial_j=0.0)
    solution = programme_p3(world.plant, np.full(10, 100 * harvest_w), np.ones(10), np.zeros(10, bool))
    assert (solution is not None) == solvable
    for each in (world, replace(world, harvest=Levels((harvest_w,), (1.0,)))):
        assert ["at least 5 mW" in warning for warning in plan(each, "algorithm1").warnings] == [True] * (
            not solvable
        )


@pytest.mark.parametrize("curve", [False, True])
def test_with_an_ideal_battery_it_is_water_filling(curve):
    world = scenario([0.09, 0.0, 0.03, 0.2], resistance_ohm=0.0, circuit_w=0.0, paper_curve=curve)
    result = simulate(world, plan(world, "algorithm1"), engine="events")
    assert result.frame_table.transmit_j.tolist() == pytest.approx([0.04, 0.04, 0.04, 0.2])


def test_the_real_battery_delivers_less_than_the_step_model_promises():
    world = scenario([0.0], circuit_w=0.0, initial_j=0.1, resistance_ohm=10.0)
    result = simulate(world, plan(world, "algorithm1"), engine="events")
    most_w = 1.5**2 / (4 * 10)
    assert result.energy_j["stored_change"] == pytest.approx(-most_w)
    assert result.energy_j["transmitted"] == pytest.approx(0.75 * most_w)


def test_frames_that_cannot_pay_for_the_circuit_are_silent():
    world = scenario([0.0, 0.001, 0.1, 0.0], [1.0, 1.0, 1.0, 0.0])
    frames = simulate(world, plan(world, "algorithm1"), engine="events").frame_table
    assert (frames.rho == 1).tolist() == [True, True, False, True]


def test_both_engines_follow_each_runs_own_plan():
    world = scenario([0.0] * 5, paper_curve=True)
    world = replace(world, harvest=Levels((0.05, 0.1), (0.5, 0.5)), channel=Channel(rayleigh=True), runs=200)
    batch, events = (simulate(world, plan(world, "algorithm1"), engine=name) for name in ("batch", "events"))
    assert batch.scores == pytest.approx(events.scores, rel=1e-9)
    assert batch.score > simulate(world, plan(world, "direct")).score * 1.5


def test_it_leaves_enough_for_the_nodes_own_loads():
    days = np.tile(np.r_[np.full(12, 0.08), np.zeros(12)], 4)
    loads = {"sleep_w": 1e-3, "wake_j": 1e-3, "leak_w": 2e-4, "efficiency": 0.9, "restart_j": 0.05}
    world = scenario(days, circuit_w=0.01, capacity_j=0.3, initial_j=0.05, **loads)
    result = simulate(world, plan(world, "algorithm1"), engine="events")
    assert result.brownouts == 0
    assert result.score > simulate(world, plan(world, "direct"), engine="events").score


def test_a_run_past_the_limit_is_refused_at_once():
    world = replace(scenario([0.1]), harvest=Levels((0.1,), (1.0,)), frames=policy.MAX_FRAMES + 1)
    with pytest.raises(InputError, match="at most 2,000,000 frames"):
        plan(world, "algorithm1")
