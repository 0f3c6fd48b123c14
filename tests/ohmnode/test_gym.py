import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pytest import approx

import ohmnode
from ohmnode.gym import NodeEnv

NOISY = {"sensors.noise": "5 %", "channel.fading": "rayleigh", "runs": 2, "seed": 5}
CASES = {
    "paper": ("paper", NOISY | {"frames": 50}),
    "browning out": ("lora", NOISY | {"frames": 600, "battery.capacity": "4 J", "harvest.start": "06-01"}),
    "freshness": ("soil", NOISY | {"frames": 300, "actual.battery.capacity": "3 mAh"}),
    "long frames": ("lora", {"frame.length": "1 d", "frames": 20}),
}


def remembering(now, node, memory):
    memory[0] += 1.0
    return ohmnode.best_action(now, node, -now.battery_j * (memory[0] % 3) / 4 - now.age_s * 1e-5)


def episode(env, act):
    observation, _ = env.reset()
    total, steps, is_over = 0.0, 0, False
    while not is_over:
        assert observation in env.observation_space
        observation, reward, is_over, _, info = env.step(act(env))
        total, steps = total + reward, steps + 1
    assert observation in env.observation_space
    return total, steps, info


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("example", ["paper", "lora"])
def test_gymnasiums_own_check_passes(example):
    check_env(NodeEnv(example))


@pytest.mark.parametrize("case", CASES)
def test_a_policy_scores_in_each_episode_what_it_does_in_that_run(case):
    env, result = NodeEnv(*CASES[case]), ohmnode.run(ohmnode.load(*CASES[case]), remembering, engine="events")
    for score in result.scores:
        total, steps, info = episode(env, lambda env: remembering(env.now, env.node, env.memory))
        assert (steps, info["score"]) == (env.scenario.frames, approx(score, rel=1e-9))
        assert total == approx(-43200 / score if case == "freshness" else score, rel=1e-9)
    assert result.brownouts or case != "browning out"


def test_a_duty_cycle_is_a_share_of_the_packets_and_is_clipped():
    env = gymnasium.make("ohmnode/Node-v0", scenario="lora", overrides={"frames": 4}).unwrapped
    totals = [
        episode(env, lambda _, duty=duty: np.array([duty], np.float32))[0] for duty in (-1, 0, 0.375, 1, 9)
    ]
    assert totals == approx(np.log2(1 + np.array([0, 0, 3, 8, 8])))


def test_a_part_of_a_packet_is_carried_over():
    """A quarter of a packet in each of 96 frames a day."""
    env = NodeEnv("soil", {"frames": 96, "harvest.start": "06-01"})
    assert episode(env, lambda _: 0.25)[2]["score"] == approx(24)


def test_a_seed_takes_the_place_of_the_scenarios():
    assert (NodeEnv("paper").reset(seed=7)[0] == NodeEnv("paper", {"seed": 7}).reset()[0]).all()


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (np.array([np.nan]), "returned nan, but an action must be a finite number"),
        (ohmnode.send(0, np.nan), "numbers must be finite"),
        (ohmnode.split(0, 1, 1, 0), "for the other radio"),
        ([0.1, 0.2], "no duty cycle"),
    ],
)
def test_a_bad_action_is_refused_and_the_run_can_go_on(action, cause):
    env = NodeEnv("lora", {"frames": 1})
    env.reset()
    with pytest.raises(ohmnode.PolicyError, match=f"In frame 0, the agent .*{cause}"):
        env.step(action)
    assert env.step(1.0)[1:3] == (approx(np.log2(9)), True)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(1.0)
