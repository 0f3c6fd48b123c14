from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from nodes import mode, plant, scenario, steps
from scipy import stats

import ohmnode
from ohmnode.sim.engines.simulation import simulate
from ohmnode.sim.inputs.sampling import Sampler
from ohmnode.sim.inputs.sources import Channel, Levels
from ohmnode.sim.planning.catalogue import plan
from ohmnode.sim.scenario.scenario import Rules, Scenario
from ohmnode.sim.traces.steps import Steps

RANDOM = Scenario(
    plant=plant(sensor_noise=0.1, voltage_error_v=0.02),
    harvest=Levels((0.0, 0.05, 0.1), (0.2, 0.0, 0.8)),
    channel=Channel(rayleigh=True),
    frames=1000,
    runs=200,
)
PACKETS = {"frame_s": 60.0, "capacity_j": 10.0, "initial_j": 10.0, "resistance_ohm": 0.0, "voltage_v": 3.0}


def test_draws_follow_their_distributions_independently():
    sampler = Sampler(RANDOM)
    draws = sampler.draws(range(50), range(1000))
    assert set(draws.harvest_w.flat) == {0.0, 0.1}
    assert np.mean(draws.harvest_w == 0.1) == pytest.approx(0.8, abs=0.01)
    assert stats.kstest(draws.gain.ravel(), "expon").pvalue > 0.001
    for normal in (draws.harvest_noise, draws.battery_noise, sampler.voltage_offsets_v(range(5000)) / 0.02):
        assert stats.kstest(normal.ravel(), "norm").pvalue > 0.001
    random = [
        each.ravel() for each in (draws.harvest_w, draws.gain, draws.harvest_noise, draws.battery_noise)
    ]
    assert np.abs(np.corrcoef(random) - np.eye(4)).max() < 0.02


def test_draws_depend_on_the_seed_and_not_on_how_the_work_is_cut():
    whole = Sampler(RANDOM).draws(range(5), range(1000))
    piece = Sampler(replace(RANDOM, runs=4)).draws(range(2, 4), range(300, 400))
    assert all(np.array_equal(a[2:4, 300:400], b) for a, b in zip(whole, piece, strict=True))
    assert not np.array_equal(Sampler(replace(RANDOM, seed=1)).draws(range(5), range(1000)).gain, whole.gain)


def test_a_short_channel_log_repeats():
    assert list(Channel(gains=steps([1, 2, 3], 1.0)).frame_gains(1.0, 4, 6)) == [2, 3, 1, 2, 3, 1]


def test_frames_get_the_mean_of_the_steps_that_they_cover():
    assert steps([1, 2, 3, 4, 0, 0], 2.0).frame_means(3.0, 0, 4) == pytest.approx([4 / 3, 8 / 3, 8 / 3, 0])
    assert steps([1, 2, 3, 4, 5], 1.0).frame_means(4.5, 0, 1) == pytest.approx([12.5 / 4.5])


@given(st.lists(st.integers(1, 30), min_size=1, max_size=30), st.integers(1, 40), st.integers(0, 3))
def test_frames_get_the_mean_of_their_seconds_whether_steps_are_longer_or_shorter(widths, frame_s, first):
    values = np.arange(len(widths), dtype=float) % 3
    seconds = np.repeat(values, widths)
    frames = len(seconds) // frame_s
    assume(frames > first)
    expected = seconds[: frames * frame_s].reshape(frames, -1).mean(axis=1)[first:]
    uneven = Steps(np.cumsum([0.0, *widths]), values)
    assert uneven.frame_means(float(frame_s), first, frames - first) == pytest.approx(expected)


@pytest.mark.parametrize("count", [3, 300])
def test_each_level_is_drawn_by_its_weight(count):
    weights = np.arange(count) / np.arange(count).sum()
    levels = Levels(tuple(map(float, range(count))), tuple(weights))
    drawn = Sampler(replace(RANDOM, harvest=levels)).draws(range(50), range(1000)).harvest_w
    shares = np.bincount(drawn.astype(int).ravel()) / drawn.size
    assert shares[0] == 0 and np.cumsum(shares) == pytest.approx(np.cumsum(weights), abs=0.01)


def test_threads_change_nothing():
    one, three = (simulate(RANDOM, plan(RANDOM, "greedy"), engine="batch", workers=n) for n in (1, 3))
    assert np.array_equal(one.scores, three.scores)
    assert one.energy_j == three.energy_j
    assert one.score_ci95 == pytest.approx(stats.sem(one.scores) * stats.t.ppf(0.975, len(one.scores) - 1))


@pytest.mark.slow
def test_a_run_longer_than_a_chunk_carries_its_state_across():
    def saver(now, node, memory):
        memory[0] += 1
        return ohmnode.best_action(now, node, 1.0 if memory[0] % 7 else -1.0)

    long = replace(RANDOM, frames=70_000, runs=1)
    events, batch = (ohmnode.run(long, saver, engine=engine) for engine in ("events", "batch"))
    assert batch.energy_j == pytest.approx(events.energy_j, rel=1e-9)
    assert np.allclose(batch.frame_table.battery_j, events.frame_table.battery_j, rtol=0, atol=1e-12)


def test_compare_pairs_the_runs():
    made = replace(RANDOM, frames=5, runs=300)
    table = ohmnode.compare(made, ["greedy"], baseline="direct")
    gaps = ohmnode.run(made, "greedy").scores - ohmnode.run(made, "direct").scores
    assert table.loc["greedy", "gap"] == pytest.approx(gaps.mean())
    assert table.loc["greedy", "gap_ci95"] == pytest.approx(
        stats.t.ppf(0.975, len(gaps) - 1) * stats.sem(gaps)
    )
    assert table.loc["direct", "gap"] == 0


def test_compare_keeps_functions_of_one_name_apart():
    policies = [lambda *_, a=alpha: ohmnode.split(0, 1, a, 0) for alpha in (1.0, 0.6)]
    table = ohmnode.compare(scenario([0.1]), policies)
    assert list(table.transmitted_j) == pytest.approx([0.05, 0.01])


def test_ctsr_finds_the_constant_of_a_steady_harvest():
    made = scenario([0.06] * 3)
    assert ohmnode.run(made, "ctsr").score == pytest.approx(ohmnode.run(made, "greedy").score, rel=1e-6)


def test_cpsr_is_direct_for_the_papers_node_and_charges_when_the_node_must_sleep():
    made = scenario([0.2, 0.0] * 20, initial_j=0.01)
    assert ohmnode.run(made, "cpsr").energy_j == ohmnode.run(made, "direct").energy_j
    sleepy = scenario([0.2, 0.0] * 20, initial_j=0.01, sleep_w=0.005, restart_j=0.1)
    cpsr, direct = (ohmnode.run(sleepy, name) for name in ("cpsr", "direct"))
    assert cpsr.frame_table.alpha_b[0] < 1
    assert cpsr.score > direct.score


def test_fixed_takes_the_cheapest_mode_that_arrives():
    modes = mode(draw_w=0.3), mode(draw_w=0.05, sensitivity_dbm=-100), mode(draw_w=0.2)
    assert list(ohmnode.run(scenario([0.0], **PACKETS, modes=modes), "fixed").frame_table["mode"]) == [2]


def test_threshold_is_silent_from_the_low_level_until_the_high_one():
    made = scenario([0, 0, 0, 0.05, 0.05, 0], **PACKETS, modes=(mode(draw_w=40.0),))
    made = replace(made, rules=Rules(low_j=6.5, high_j=9.5))
    assert list(ohmnode.run(made, "threshold").frame_table.packets) == [1, 1, 0, 0, 0, 1]


def test_greedy_keeps_the_reserve_and_enough_to_wake_again():
    made = scenario([0.0, 0.01], **PACKETS, modes=(mode(draw_w=1.0),), wake_j=0.5, sleep_w=0.001)
    result = ohmnode.run(replace(made, rules=Rules(reserve_j=2.0)), "greedy")
    assert result.brownouts == 0
    assert 2.0 <= result.min_battery_j < 2.05


def test_a_blind_greedy_weighs_count_against_the_chance_of_arriving():
    """log2(1 + 20)·e^-0.5 = 2.66 for the cheap mode, and log2(1 + 10)·e^-0.05 = 3.29 for the sure one."""
    modes = mode(sensitivity_dbm=-113), mode(draw_w=0.2)
    made = scenario([0.0], **{**PACKETS, "initial_j": 0.101}, modes=modes, sees_channel=False)
    frame = ohmnode.run(replace(made, channel=Channel(rayleigh=True)), "greedy").frame_table.iloc[0]
    assert (frame["mode"], frame["packets"]) == (1, 10)


@pytest.mark.parametrize(
    ("figures", "told"),
    [
        ({"modes": (mode(),)}, "initial charge"),
        ({"modes": (mode(),), "resistance_ohm": 30.0}, "cannot feed the radio"),
        ({"modes": (mode(),), "boot_j": 0.5, "restart_j": 0.6}, "Boot loop"),
        ({"modes": (mode(path_loss_db=140),)}, "No mode reaches"),
    ],
)
def test_answers_that_mislead_carry_a_warning(figures, told):
    assert told in " ".join(ohmnode.run(scenario([1e-12] * 3, **{**PACKETS, **figures}), "fixed").warnings)


def test_sending_in_a_mode_that_never_arrives_carries_a_warning():
    made = scenario([0.01] * 3, **PACKETS, modes=(mode(sensitivity_dbm=-100), mode()))
    assert "no packet arrives" in ohmnode.run(made, lambda *_: ohmnode.send(0, 1)).warnings[0]


def test_a_sound_node_gets_no_warning():
    made = scenario([0.01] * 3, **PACKETS, modes=(mode(),), boot_j=0.1, restart_j=1.0)
    assert ohmnode.run(made, "fixed").warnings == ()


@pytest.mark.parametrize(
    ("policy", "modes", "told"), [("fixed", (), "paper's radio"), ("ctsr", (mode(),), "packet")]
)
def test_a_policy_for_the_other_radio_is_refused_with_the_reason(policy, modes, told):
    with pytest.raises(ohmnode.InputError, match=told):
        ohmnode.run(scenario([0.1], **PACKETS, modes=modes), policy)
