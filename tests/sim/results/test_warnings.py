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
