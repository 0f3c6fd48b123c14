import pytest
from pytest import approx

import ohmnode
from ohmnode.sim.studies.sweep import pairing

GRID, PAIRED = {"battery.resistance": "1,20 ohm"}, ["gap", "gap_ci95", "share_of_offline"]
pytestmark = pytest.mark.slow


def test_each_point_has_the_gaps_that_compare_gives_also_when_resumed():
    scenario, policies = ohmnode.load("paper", {"runs": 50}), ["direct", "greedy", "offline"]
    at_20 = ohmnode.load("paper", {"runs": 50, "battery.resistance": "20 ohm"})
    for baseline, resume in (("greedy", False), (None, True)):
        swept = ohmnode.sweep(scenario, GRID, policies, baseline=baseline, workers=1, resume=resume)
        expected = ohmnode.compare(at_20, policies, baseline)
        assert swept[PAIRED][3:].to_numpy() == approx(expected[PAIRED].to_numpy(), rel=1e-6)
    assert list(swept.columns[-3:]) == PAIRED

    bars = [len(swept.plot(name).axes[0].containers) for name in ("score", "gap", "share_of_offline")]
    assert bars == [3, 2, 0]


def test_very_many_runs_are_paired_in_batches(monkeypatch):
    monkeypatch.setattr(pairing, "MOST_RUN_SCORES", 500)
    scenario, policies = ohmnode.load("paper", {"runs": 5000}), ["direct", "greedy"]
    swept = ohmnode.sweep(scenario, {"seed": [0]}, policies, workers=1, resume=False)
    assert swept.gap_ci95[1] == approx(ohmnode.compare(scenario, policies).gap_ci95["greedy"], rel=0.1)


def test_a_baseline_that_fails_leaves_no_gap_and_an_unknown_one_is_refused():
    scenario = ohmnode.load("paper", {"runs": 2})
    with pytest.warns(match="cells failed"):
        swept = ohmnode.sweep(scenario, GRID, [lambda now, node, memory: 1 / 0, "greedy"], workers=1)
    assert swept.gap.isna().all() and swept.score.notna().sum() == 2
    with pytest.raises(ohmnode.InputError, match="--baseline dp: it is not among the policies"):
        ohmnode.sweep(scenario, GRID, "greedy", baseline="dp")
