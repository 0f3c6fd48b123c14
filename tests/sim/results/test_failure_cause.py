"""The cause of a first brown-out, and the words for it."""

from dataclasses import replace

import pytest
from cell_node import RADIO, node, run, said, weather
from commands import CASES

import ohmnode
from ohmnode.sim.engines.simulation import simulate

LIMITS = {"battery.min_charge_temperature": "0 degC", "battery.max_charge_temperature": "45 degC"}
NO_PATH = {"charger.power_path": False}
MILD, COLD, HOT, DARK, COLD_AND_DARK = (20, 10), (20, -5), (20, 50), (0, 10), (0, -5)


@pytest.mark.parametrize(
    ("case", "settings", "cause"),
    [
        ("cold-sag", {}, "sag"),
        ("cold-sag", {"harvest.air": "25 degC"}, "drained"),
        ("coin", {"battery.capacity": "2 mAh", "frames": 6000}, "drained"),
        ("daily", {}, None),
    ],
)
def test_the_reference_cases(case, settings, cause):
    result = ohmnode.run(ohmnode.load(CASES / "power" / f"{case}.toml", settings), "fixed", engine="events")
    assert result.to_json()["failure_cause"] == cause


def test_a_sag_is_given_with_the_temperature_and_what_was_left():
    """1 mA through 5 × 100 ohm drops 0.5 V, so the 3 V cutoff comes at 3.5 V, with half the charge left."""
    cold = {"battery.resistance": "100 ohm", "battery.cold_factor": 5, "harvest.air": "-20 degC"}
    text = said(run(cold, {"battery.cutoff": "3 V"}))
    assert text.startswith("The node does not stay up: with `fixed` it browns out after 12 h.")
    assert "500 ohm at -20 °C" in text and "12 mAh (50%, 3.5 V) left" in text


@pytest.mark.parametrize("engine", ["events", pytest.param("batch", marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("days", "settings", "cause", "words"),
    [
        ([MILD, COLD, COLD, MILD], NO_PATH, "frost", "too cold to charge for 24 h of the"),
        ([MILD, COLD_AND_DARK, COLD_AND_DARK], NO_PATH, "dark", "also too cold"),
        ([MILD, COLD, COLD, MILD, DARK, DARK], NO_PATH, "dark", "too little harvest"),
        ([MILD, DARK, DARK], {}, "dark", "carries the node for 24 h"),
        ([MILD, HOT, HOT], NO_PATH, "dark", "The cause is heat"),
        ([MILD] * 3, {"charger.max_current": "0.5 mA"}, "dark", "without charger.max_current (500 µA)."),
        ([MILD, COLD, MILD, MILD], NO_PATH | {"charger.max_current": "0.9 mA"}, "frost", "is frost"),
        ([MILD, COLD, COLD, HOT, HOT], NO_PATH, "dark", "the limits on charging"),
    ],
)
def test_a_limit_is_blamed_only_if_the_node_lasts_without_it(tmp_path, engine, days, settings, cause, words):
    result = run(LIMITS, weather(tmp_path, days), settings, engine=engine)
    assert result.failure_cause == cause and words in said(result)


@pytest.mark.parametrize(("day", "cause"), [(COLD, "frost"), (COLD_AND_DARK, "dark")])
def test_users_code_and_boards_are_not_called_again_to_find_it(tmp_path, day, cause):
    calls, settings = [], (LIMITS, NO_PATH, RADIO, weather(tmp_path, [MILD, day, day]))

    def policy(now, node, memory):
        calls.append(now.frames_left)
        return ohmnode.send(0, 1)

    def process(env, node):
        calls.append("process")
        yield env.timeout(1)

    class Board:
        def decide(self, *arguments):
            return policy(*arguments)

    assert run(*settings, policy=policy).failure_cause == cause
    assert run(*settings, processes=[process]).failure_cause == cause
    assert len(calls) == len(set(calls))
    calls.clear()
    on_board = replace(ohmnode.plan(node(*settings), "fixed").planned, decide=Board().decide)
    assert simulate(node(*settings), on_board, engine="events").failure_cause == cause
    assert len(calls) == len(set(calls))


def test_a_cell_that_cannot_boot_the_node_is_a_fault():
    esp32 = {"mcu.active_power": "100 mA", "mcu.wake_time": "0.3 s"}
    result = run(esp32, {"battery.resistance": "20 ohm", "battery.cutoff": "2.5 V"})
    assert said(result).startswith("The node is never up: with `fixed` it cannot start. The cause is voltage")
    assert "cannot feed the microcontroller's wake (200 mW) even when full" in result.warnings[0]
