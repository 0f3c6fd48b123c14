"""A user's policy with parameters and a larger memory, and what it is told of its packets."""

import sys

import numpy as np
import pytest
from boards import Cable, far_end, interpreter
from commands import answer, refusal
from commands import ohmnode as command
from fresh_node import steady
from pytest import approx

import ohmnode
from ohmnode.hil.build.builder import build, plan_for_board
from ohmnode.hil.build.folder import write_build
from ohmnode.hil.check.loop import run_hil
from ohmnode.hil.link.connection import linked
from ohmnode.mpy_port.model.observation import Observation
from ohmnode.sim.jit import user_functions

SMOOTH = """
from ohmnode import send
def smooth(now, node, memory, gain=0.5, is_on=True, *, window=4):
    memory[1 + int(memory[0]) % window] = now.harvest_w
    memory[0] += 1.0
    mean_w = 0.0
    for slot in range(window):
        mean_w += memory[1 + slot] / window
    memory[31] += gain * mean_w * node.frame_s / node.packet_j
    packets = int(memory[31]) * is_on
    memory[31] -= packets
    return send(node.mode, packets)
"""
NODE = {"policy.memory": 32, "policy.objective": "packets", "mcu.sleep_power": "0 W"}
ONE_PACKET_A_FRAME_MW = 0.5 / 0.9 * 1.0007


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "mine.py").write_text(SMOOTH)
    return f"{tmp_path / 'mine.py'}:smooth"


def node(**parameters):
    given = {f"policy.parameters.{name}": value for name, value in parameters.items()}
    return steady(ONE_PACKET_A_FRAME_MW, 100, NODE | given)


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["events", "batch"])
def test_a_parameter_replaces_its_default_and_is_compiled_once(engine, mine):
    """The mean lags by (window − 1)/2 frames."""
    cases = [{}, {"gain": 2}, {"window": 21}, {"gain": 1, "window": 1}]
    before = len(user_functions._compiled)
    sent = [ohmnode.run(node(**each), mine, engine=engine).packets_delivered for each in cases]
    assert sent == [49, 197, 45, 100]
    assert len(user_functions._compiled) - before <= 1


def test_a_callable_object_has_parameters_too():
    class Beacon:
        def __call__(self, now, node, memory, count=1):
            return ohmnode.send(0, count)

    assert ohmnode.run(node(count=3), Beacon()).packets_delivered == 300


def test_a_sweep_varies_them_and_none_is_the_default(mine):
    grid = {"policy.parameters.gain": [2, "none"], "policy.parameters.window": "1,21"}
    table = ohmnode.sweep(node(), grid, mine, engine="events", workers=1, resume=False)
    assert table.packets_delivered.tolist() == [200, 180, 50, 45]


@pytest.mark.slow
def test_it_is_tuned_built_and_passes_in_the_loop(mine, tmp_path):
    scenario, tuned = tmp_path / "node.toml", tmp_path / "tuned.toml"
    command("init", "lora", "-o", scenario)
    settings = "--set", "harvest.duration=3d", "--set", "policy.memory=32", "--policy", mine
    tuning = answer("tune", scenario, *settings, "-o", tuned)
    assert tuning["result"]["score"] > tuning["before"]["score"]
    assert ohmnode.load(tuned).rules.parameters == {
        name: float(tuning["tuned"][f"policy.parameters.{name}"]) for name in ("gain", "window")
    }
    outcome = run_hil(ohmnode.load(tuned), mine, interpreter("micropython32"))
    assert outcome.mismatches == 0 and outcome.result.score == approx(tuning["result"]["score"], rel=1e-2)


@pytest.mark.slow
def test_a_long_memory_crosses_a_bad_line_and_a_reset_whole(mine, tmp_path):
    scenario = steady(1, 5, {"policy.memory": 64, "policy.parameters.window": 1})
    write_build(build(scenario, plan_for_board(scenario, mine), bytecode=False), tmp_path / "board")
    memory, now = [float(each) for each in range(64)], Observation(0.0, 1.0, 1.0, 20.0, 0.0, 1)
    cable = Cable(tmp_path / "board", sys.executable, faults=0.02, events={2: "reset"})
    with cable, far_end(tmp_path / "port", cable) as port, linked(port) as link:
        link.retries = 1  # so that it does not wait long for the first that is lost
        for _ in range(4):
            memory = link.decide(now, memory).memory
    assert memory == [4, 0, *range(2, 31), 0, *range(32, 64)]
    assert link.resets == 1 and max(map(len, cable.questions)) < 200


@pytest.mark.parametrize(("chip", "says"), [("rp2040", True), ("esp32", False)])
def test_build_says_where_deep_sleep_cannot_retain_it(chip, says, mine):
    scenario = ohmnode.load("soil", {"board.chip": chip, "policy.memory": 32, "frames": 1})
    warnings = build(scenario, plan_for_board(scenario, mine), bytecode=False).warnings
    assert any("cannot retain so much through deep sleep: at most 4" in each for each in warnings) == says


@pytest.mark.slow
def test_an_esp32_retains_it_all_through_deep_sleep(mine):
    settings = {"frames": 60, "harvest.start": "06-01", "policy.memory": 32, "policy.parameters.window": 30}
    scenario = ohmnode.load("soil", settings | {"policy.parameters.gain": 0.1})
    done, expected = ohmnode.emulate(scenario, policy=mine), ohmnode.run(scenario, mine, engine="events")
    assert done.resets["deep_sleep"] >= 59
    assert done.result.packets_delivered == approx(expected.packets_delivered, abs=2) != 0


def test_a_parameter_that_no_policy_has_is_refused_wherever_it_is_given(mine):
    scenario = node(gian=1)
    for call in (
        lambda: ohmnode.compare(scenario, ["fixed", mine]),
        lambda: ohmnode.sweep(node(), {"policy.parameters.gian": [1, 2]}, mine, engine="events"),
        lambda: ohmnode.size(scenario, "battery.capacity", "score>=1", mine, engine="events"),
        lambda: ohmnode.tune(node(), mine, {"policy.parameters.gian": "1..2"}),
        lambda: plan_for_board(scenario, mine),
    ):
        with pytest.raises(ohmnode.InputError, match=r"gian is no parameter of .* Did you mean `gain`"):
            call()
    assert ohmnode.compare(node(gain=1), ["fixed", mine], engine="events").packets_delivered.tolist() == [
        100,
        98,
    ]


def test_it_is_refused_too_where_no_policy_has_any():
    assert "no parameter of `greedy`. Name the policy" in refusal(
        "run", "paper", "--policy", "greedy", "--set", "policy.parameters.gain=1"
    )


def test_tuning_names_the_values_at_which_a_policy_raised(mine):
    with pytest.raises(
        ohmnode.PolicyError, match=r"(?s)IndexError.* with policy.parameters.window = \d+\. Narrow"
    ):
        ohmnode.tune(node(), mine, {"policy.parameters.window": "1..200"}, engine="events")


def test_tuning_warns_of_a_value_at_an_end_of_its_range(mine):
    tuning = ohmnode.tune(node(), mine, {"policy.parameters.gain": "0.1..0.5"}, engine="events")
    assert tuning.at_an_end == ("policy.parameters.gain",) and "a wider one" in " ".join(tuning.warnings)


def test_a_parameter_must_be_a_number_with_a_plain_name():
    assert "policy.parameters.gain" in refusal("run", "paper", "--set", "policy.parameters.gain=fast")
    with pytest.raises(ohmnode.InputError, match="is no name of an argument"):
        node(**{"a=print(1)": 1})
    with pytest.raises(ohmnode.InputError, match="past the limit of 64"):
        steady(1, 5, {"policy.memory": 65})


@pytest.mark.parametrize("example", ["lora", "soil", "supercap"])
def test_a_packet_takes_what_the_node_says(example):
    dark = {"frames": 1, "battery.initial": "55 %", "actual.harvest.efficiency": 0, "harvest.start": "07-15"}
    scenario = ohmnode.load(example, dark)
    silent, sending = (
        ohmnode.run(scenario, lambda now, node, memory, count=count: ohmnode.send(node.mode, count))
        for count in (0, 1)
    )
    taken_j = silent.energy_j["stored_change"] - sending.energy_j["stored_change"]
    assert (sending.packets_delivered, sending.planned.node.packet_j) == (1, approx(taken_j, rel=0.03))


@pytest.mark.parametrize("level", ["100 %", "50 %", "10 %"])
@pytest.mark.parametrize("packets", [0, 1, 3])
def test_spend_sends_the_packets_that_were_asked_for_at_any_level(level, packets):
    scenario = ohmnode.load("lora", {"harvest.levels": "20 mW", "frames": 6, "battery.initial": level})
    result = ohmnode.run(
        scenario, lambda now, node, memory: ohmnode.spend(now, node, packets * node.packet_j)
    )
    assert np.all(result.frame_table.delivered >= packets) and (packets or not result.packets_delivered)


def test_spend_leaves_the_store_so_much_lower_than_silence_on_the_papers_radio():
    scenario = ohmnode.load("solar", {"harvest.levels": "10 mW", "frames": 1, "battery.initial": "50 %"})
    silent, spending = (
        ohmnode.run(scenario, lambda now, node, memory, joules=joules: ohmnode.spend(now, node, joules))
        for joules in (0.0, 20.0)
    )
    assert silent.score == 0
    assert silent.energy_j["stored_change"] - spending.energy_j["stored_change"] == approx(20)
