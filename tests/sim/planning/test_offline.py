"""The off-line plan of the paper's node, against cvxpy and against values worked out by hand."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from cone import Cone
from hypothesis import given, settings
from hypothesis import strategies as st
from nodes import scenario

from ohmnode.sim.engines.simulation import simulate
from ohmnode.sim.inputs.sampling import Sampler
from ohmnode.sim.inputs.sources import Channel, Levels
from ohmnode.sim.planning.catalogue import plan
from ohmnode.sim.planning.offline import future, policies
from ohmnode.sim.scenario.loading import load
from ohmnode.sim.support.errors import InputError

CASES = Path(__file__).parents[2] / "cases"
pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")


def run(made, policy="offline", engine="batch"):
    return simulate(made, plan(made, policy), engine=engine)


def bit_rate(transmit_j):
    return 0.5e6 * math.log2(1 + 1e3 * transmit_j)


@st.composite
def short_runs(draw, most_frames):
    frames = draw(st.integers(1, most_frames))
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    harvest_w = random.uniform(0, draw(st.sampled_from([0.02, 0.05, 0.3])), frames)
    capacity_j = draw(st.sampled_from([0.05, 0.02, 0.2, 0.0, 100.0]))
    figures = {
        "capacity_j": capacity_j,
        "initial_j": min(capacity_j, 0.05) * draw(st.sampled_from([0.0, 0.5, 1.0])),
        "resistance_ohm": draw(st.sampled_from([5.0, 0.0, 1.0, 20.0])),
        "circuit_w": draw(st.sampled_from([0.05, 0.01, 0.0])),
        "paper_curve": draw(st.booleans()),
        "snr_per_j": draw(st.sampled_from([1e3, 30.0, 1e5])),
    }
    return harvest_w * (random.random(frames) > 0.2), random.exponential(size=frames), figures


@pytest.mark.slow
@settings(max_examples=30)
@given(short_runs(most_frames=5))
def test_it_matches_a_cone_programme_over_every_set_of_silent_frames(case):
    harvest_w, gains, figures = case
    made = scenario(harvest_w, gains, **figures)
    best = Cone(made.plant, harvest_w, gains, any_silent=True).score_over_every_silent_set()
    result = run(made)
    assert result.score == pytest.approx(best, rel=2e-4, abs=1.0)
    assert result.score <= result.score_bound


@pytest.mark.parametrize("capacity_j", [0.02, 0.1, 100.0])
@pytest.mark.parametrize("paper_curve", [False, True])
def test_a_hundred_frames_match_a_cone_programme(capacity_j, paper_curve):
    random = np.random.default_rng(3)
    harvest_w, gains = random.uniform(0.05, 0.2, 100), random.uniform(0.3, 3, 100)
    made = scenario(harvest_w, gains, capacity_j=capacity_j, paper_curve=paper_curve, circuit_w=0.04)
    best, result = Cone(made.plant, harvest_w, gains).score(), run(made)
    assert result.score == pytest.approx(best, rel=1e-4)
    assert best * (1 - 1e-5) <= result.score_bound <= best * 1.003


@pytest.mark.slow
@settings(max_examples=150)
@given(short_runs(most_frames=60), st.floats(1, 100), st.floats(0, 1))
def test_a_better_battery_never_scores_less_by_more_than_the_gap(case, larger, smoother):
    harvest_w, gains, figures = case
    score = run(scenario(harvest_w, gains, **figures)).score
    for key, factor in ("capacity_j", larger), ("resistance_ohm", smoother):
        better = run(scenario(harvest_w, gains, **{**figures, key: figures[key] * factor}))
        assert better.score_bound >= score
        assert better.score >= score * (1 - 2e-3)


@pytest.mark.parametrize("capacity_j", [1.0, 1e4, 1e9])
def test_an_ideal_battery_of_any_size_spreads_one_harvest_evenly(capacity_j):
    made = scenario([1.0] + [0.0] * 199, capacity_j=capacity_j, resistance_ohm=0.0, circuit_w=0.0)
    result = run(made)
    assert result.score == pytest.approx(bit_rate(1 / 200), rel=1e-6)
    assert result.score_bound == pytest.approx(bit_rate(1 / 200), rel=1e-6)


def test_without_a_battery_each_frame_sends_what_its_harvest_leaves():
    result = run(scenario([0.08, 0.03, 0.15], capacity_j=0.0))
    assert result.score == pytest.approx((bit_rate(0.03) + bit_rate(0.1)) / 3)


def test_it_saves_through_a_dead_channel():
    made = scenario([0.01, 0.01], [0.0, 1.0], resistance_ohm=0.0)
    assert run(made).score == pytest.approx(bit_rate(0.02 - 0.1 * 0.05) / 2)


@pytest.mark.parametrize(("harvest_w", "gain"), [(0.0, 1.0), (0.1, 0.0)])
def test_nothing_comes_of_no_harvest_or_no_channel(harvest_w, gain):
    result = run(scenario([harvest_w] * 3, [gain] * 3))
    assert result.score == 0
    assert 0 <= result.score_bound < 1e-6


def test_it_sits_on_a_full_battery_where_that_pays():
    result = run(load(CASES / "full-battery.toml"))
    assert result.energy_j["transmitted"] == pytest.approx(0.0162222, rel=1e-5)
    assert result.score_bound <= result.score * 1.003


def test_it_keeps_the_reserve():
    made = load(CASES / "paper-offline.toml", {"battery.initial": "50 mJ", "policy.reserve": "30 mJ"})
    assert run(made).min_battery_j == pytest.approx(0.03)


@pytest.mark.parametrize("capacity", ["10 J", "100 J", "350 J", "3500 J", "1e6 J"])
def test_a_year_of_sunshine_is_close_to_its_upper_bound(capacity):
    result = run(load(CASES / "solar-year.toml", {"battery.capacity": capacity}))
    assert 0.997 * result.score_bound <= result.score <= result.score_bound


def random_runs(runs):
    made = scenario([0.0] * 8, capacity_j=0.05)
    return replace(made, harvest=Levels((0.004, 0.02), (0.5, 0.5)), channel=Channel(rayleigh=True), runs=runs)


def test_the_quick_search_of_random_runs_is_close_to_the_thorough_one():
    made = random_runs(100)
    draws = Sampler(made).draws(range(100), range(8))
    each = zip(draws.harvest_w, draws.gain, strict=True)
    thorough = [run(scenario(harvest_w, gains, capacity_j=0.05)).score for harvest_w, gains in each]
    assert run(made).score == pytest.approx(np.mean(thorough), rel=3e-4)


def test_a_runs_plan_depends_on_neither_the_other_runs_nor_the_engine():
    many = run(random_runs(1500)).scores
    assert run(random_runs(3), engine="events").scores == pytest.approx(many[:3], rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("case", ["paper-offline", "full-battery", "supercap"])
def test_cutting_the_kernels_short_changes_nothing(monkeypatch, case):
    made = load(
        CASES / f"{case}.toml", {"frames": 50} if case == "supercap" else {"battery.capacity": "20 mJ"}
    )
    whole = run(made)
    monkeypatch.setattr(future, "CHUNK_EVALUATIONS", 30)
    cut = run(made)
    assert (cut.score, cut.score_bound) == (whole.score, whole.score_bound)


def test_a_long_plan_shows_progress_and_is_made_once(monkeypatch, tmp_path):
    run(scenario([0.1]))  # loads the kernels from the usual cache
    made, shares = load(CASES / "solar-year.toml"), []
    run(made)
    monkeypatch.setenv("OHMNODE_CACHE", str(tmp_path))
    first = simulate(made, plan(made, "offline", lambda _, share: shares.append(share)), engine="batch")
    assert len(shares) > 20
    assert shares == sorted(shares)
    monkeypatch.setattr(policies, "solve", None)
    assert run(made).score == first.score


def test_a_plan_too_large_for_memory_is_refused_before_any_work():
    made = replace(random_runs(1), frames=10**8)
    with pytest.raises(InputError, match=r"100,000,000 frames.*at most [\d,]+ fit"):
        plan(made, "offline")


def test_the_lossless_plan_is_the_best_plan_only_without_resistance():
    ideal = load(CASES / "paper-offline.toml", {"battery.resistance": "0 ohm"})
    real = load(CASES / "paper-offline.toml")
    believed, carried_out = run(ideal, "lossless-plan"), run(real, "lossless-plan")
    assert believed.score == run(ideal).score
    assert carried_out.score < 0.99 * run(real).score
    assert carried_out.score_bound is None
    for column in "rho", "alpha_a", "alpha_b":
        assert list(carried_out.frame_table[column]) == list(believed.frame_table[column])
