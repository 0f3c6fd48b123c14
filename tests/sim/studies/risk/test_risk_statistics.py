import numpy as np
import pytest
from scipy import stats
from winters import for_risk, held_out_failures

from ohmnode.sim.studies.risk.statistics import rank_slopes, risk_at, share_ci95, value_for_risk


@pytest.mark.parametrize(("risk", "value_j"), [(0.05, 243.27), (0.1, 203.29)])
def test_the_size_for_three_years_is_the_one_worked_out_by_hand(risk, value_j):
    assert value_for_risk(np.array([[100.0, 150.0, 120.0]]), risk) == pytest.approx(value_j, abs=0.005)


def test_with_several_nodes_the_risk_is_their_mean():
    needs = np.array([[100.0, 150.0, 120.0], [300.0, 450.0, 360.0]])
    value = value_for_risk(needs, 0.05)
    alone = [risk_at(needs[:1], value), risk_at(needs[:1], value / 3)]
    assert np.mean(alone) == pytest.approx(0.05) and alone[0] < 0.01 < 0.09 < alone[1]


@pytest.mark.parametrize("failed", [0, 1, 5, 13])
def test_the_interval_is_the_exact_binomial_one(failed):
    exact = stats.binomtest(failed, 13).proportion_ci(0.95, "exact")
    assert share_ci95(failed / 13, 13) == pytest.approx(tuple(exact))


def test_the_slopes_squares_are_the_shares_of_the_variance():
    shares = stats.qmc.Halton(3, seed=0).random(512)
    slopes = rank_slopes(shares, 2 * shares[:, 1] - shares[:, 0])
    assert slopes * np.abs(slopes) == pytest.approx([-0.2, 0.8, 0], abs=0.01)


@pytest.mark.slow
def test_from_five_real_years_the_cell_for_5_percent_fails_in_2_to_8_percent_of_the_others():
    assert 0.02 < held_out_failures(5, for_risk(0.05)).mean() < 0.08 < held_out_failures(5, max).mean()
