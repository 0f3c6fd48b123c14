"""A warning names the real cause."""

import random
import re

import pytest

import ohmnode

FAR = {"frames": 2, "channel.path_loss": "145 dB"}  # only SF10, whose packet takes 371 ms, gets through


def warned(settings, policy="greedy"):
    return " ".join(ohmnode.run(ohmnode.load("lora", settings), policy, engine="events").warnings)


@pytest.mark.parametrize(
    ("settings", "cause", "remedies"),
    [
        (
            {"radio.duty_limit": "0.0347 %"},
            "radio.duty_limit allows 208 ms",
            {"radio.duty_limit": "0.0618 %", "frame.length": "1070 s"},
        ),
        (
            {"frame.length": "30 s"},
            "radio.duty_limit allows 300 ms in a frame of 30 s",
            {"radio.duty_limit": "1.24 %", "frame.length": "37.1 s"},
        ),
        (
            {"frame.length": "300 ms", "radio.duty_limit": "100 %"},
            "frame.length is 300 ms",
            {"frame.length": "0.371 s"},
        ),
    ],
)
def test_a_mode_that_does_not_fit_is_not_blamed_on_the_path_loss(settings, cause, remedies):
    said = warned(FAR | settings)
    assert "SF10 14 dBm would" in said and cause in said and "path_loss" not in said
    assert dict(re.findall(r"(\w+\.\w+) to ([\d.]+ [%s])", said)) == remedies
    for key, value in remedies.items():
        assert (
            ohmnode.run(ohmnode.load("lora", FAR | settings | {key: value}), "fixed").packets_delivered == 2
        )


def test_the_path_loss_is_blamed_when_no_mode_at_all_overcomes_it():
    said = warned(FAR | {"channel.path_loss": "160 dB", "radio.duty_limit": "0.0347 %"})
    assert "even SF10 14 dBm" in said and "channel.path_loss" in said and "duty_limit" not in said


def test_many_runs_with_nothing_random_get_a_warning():
    assert "runs is 5, but nothing in the scenario is random" in warned({"frames": 9, "runs": 5})
    assert "is random" not in warned({"frames": 9})
    assert "is random" not in warned({"frames": 9, "runs": 5, "channel.fading": "rayleigh"})


def test_runs_of_a_policy_that_draws_its_own_numbers_do_differ():
    draws = random.Random(1)
    assert "is random" not in warned(
        {"frames": 9, "runs": 5}, lambda *_: ohmnode.send(15, draws.randrange(4))
    )


@pytest.mark.parametrize("policy", ["fixed", "threshold"])
def test_nor_is_it_blamed_on_a_policy_mode_that_nobody_set(policy):
    said = warned(FAR | {"radio.duty_limit": "0.0347 %", "policy.packets": 1}, policy)
    assert "radio.duty_limit" in said and "policy.mode" not in said and "path_loss" not in said


def test_a_level_that_is_never_drawn_does_not_make_runs_differ():
    made = ohmnode.load("paper", {"harvest.weights": [1, 0], "channel.fading": "none", "runs": 3})
    assert not made.is_random and any("runs" in each for each in ohmnode.run(made, "greedy").warnings)


def test_other_training_weather_does_not_excuse_learning_the_scored_fading():
    settings = {"frames": 3, "harvest.train": "greensboro", "channel.gains": [1, 3, 0.5]}
    assert "in spite of harvest.train" in warned(settings, "statistical")
    assert "in spite of" not in warned(settings | {"channel.gains": None}, "statistical")


def test_sizing_the_frame_for_a_score_is_warned_of_as_a_sweep_is():
    made = ohmnode.load("lora", {"harvest.duration": "1 d"})
    sizing = ohmnode.size(made, "frame.length", "score>=2", "fixed", ("1 min", "1 h"), engine="events")
    assert any("frame.length" in warning and "compar" in warning.lower() for warning in sizing.warnings)


def test_an_interval_of_0_is_explained_where_the_policy_ignores_what_is_random():
    assert "scores the same in all 5 runs" in warned(
        {"frames": 3, "runs": 5, "sensors.noise": "5 %"}, "fixed"
    )
