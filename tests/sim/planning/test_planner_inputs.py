"""What planners may assume, and what they must not."""

from dataclasses import replace

import numpy as np
import pytest
from commands import CASES
from nodes import scenario

import ohmnode
from ohmnode.mpy_port.model.observation import Observation
from ohmnode.mpy_port.policies import table_row as at
from ohmnode.sim.inputs.sources import Levels
from ohmnode.sim.planning.catalogue import plan
from ohmnode.sim.planning.dp.solution import solve
from ohmnode.sim.planning.dp.table_packing import numbers_of, pack
from ohmnode.sim.planning.training import training_scenario
from ohmnode.sim.support.progress import unreported


def test_a_blind_statistical_halves_its_store_whatever_the_mean_gain():
    """Both frames look alike to it, so 100 mJ goes as 50 and 50."""
    figures = {"resistance_ohm": 0.0, "circuit_w": 0.0, "snr_per_j": 10.0, "sees_channel": False}
    policy = plan(scenario([0.0], gains=[9.0], **figures), "statistical")
    _, rho, _, _, discharge_w = policy.decide(Observation(0.0, 1.0, 0.1, 20.0, 0.0, 1), policy.node, None)
    assert (1 - rho) * discharge_w == pytest.approx(0.05, rel=0.02)


def test_ctsr_splits_only_the_harvest_that_sleep_leaves():
    """The battery takes 2V²/r = 0.9 W at most: half of the 1.8 W that is left."""
    _, alpha_a = plan(scenario([2.0], sleep_w=0.2), "ctsr").node.numbers
    assert alpha_a == pytest.approx(0.5)


def test_a_policy_does_not_train_on_the_draws_that_it_is_scored_on():
    scored = replace(scenario([0.0] * 2000), harvest=Levels((0.0, 0.1), (0.5, 0.5)))
    one, other = (
        ohmnode.run(replace(each, runs=1), "direct", engine="events").frame_table.harvest_w
        for each in (scored, training_scenario(scored))
    )
    assert np.mean(one == other) == pytest.approx(0.5, abs=0.05)


def test_a_packed_price_is_the_nearest_that_a_byte_can_hold():
    """Where the value function is 10⁶·√level, the price from level a to level b is 10⁶/(√a + √b)."""
    solution = solve(ohmnode.load(CASES / "bursty.toml", {"frames": 4}), unreported, for_board=True)
    roots = np.sqrt(solution.levels_j)
    value_function = np.tile(1e6 * roots, (len(solution.value_function), 1))
    data = pack(replace(solution, value_function=value_function, price_range=(1.0, 1e12)), levels_per_cell=1)
    numbers = numbers_of(data)
    codes = np.frombuffer(data, np.uint8, len(roots) - 1, int(numbers[at.PRICES_AT]))
    step = numbers[at.LOG_PRICE_STEP]
    wanted = np.log(1e6 / (roots[:-1] + roots[1:]))
    assert numbers[at.LOG_PRICE] + codes * step == pytest.approx(wanted, abs=0.501 * step)
