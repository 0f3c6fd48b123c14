"""A node does not boot while its cell's open-circuit voltage is under the cutoff."""

import pytest
from commands import CASES
from nodes import mode, scenario

import ohmnode
from ohmnode.sim.results.verdict import verdict

UNDER = CASES / "files" / "restart-under-cutoff.toml"
ENGINES = ["events", pytest.param("batch", marks=pytest.mark.slow)]
# 3.5 V is at 50 J.
CELL = {"frame_s": 100.0, "capacity_j": 100.0, "resistance_ohm": 0.0, "ocv_v": (3.0, 4.0), "cutoff_v": 3.5}
NODE = CELL | {"modes": (mode(),), "sleep_w": 0.01, "boot_j": 2.0, "restart_j": 10.0}


@pytest.mark.parametrize("engine", ENGINES)
def test_a_node_that_starts_under_it_never_boots_and_the_verdict_says_why(engine):
    result = ohmnode.run(UNDER, "fixed", engine=engine)
    assert (result.brownouts, result.uptime, result.energy_j["mcu"]) == (0, 0, 0)
    said = verdict(result.scenario, {"fixed": result})
    assert said.startswith("The node is never up")
    assert said.endswith("starts at 3.46 V, and it cannot boot under battery.cutoff, 3.6 V.")
    assert not any("lives off" in warning for warning in result.warnings)


@pytest.mark.parametrize("engine", ENGINES)
def test_one_that_falls_under_it_browns_out_once_and_is_warned_of_its_restart_level(engine):
    result = ohmnode.run(
        scenario([1e-12] * 20, **NODE, initial_j=50.55, leak_w=0.001), "fixed", engine=engine
    )
    assert (result.brownouts, result.first_brownout_s) == (1, pytest.approx(50))
    assert result.energy_j["mcu"] == pytest.approx(0.5)
    assert "reaches battery.cutoff at 50 J (50%, 3.5 V), and mcu.restart_level is 10 J" in result.warnings[0]


@pytest.mark.parametrize("engine", ENGINES)
def test_it_boots_in_the_first_frame_that_begins_above_it(engine):
    """From 25 J, each frame stores 10 J."""
    result = ohmnode.run(scenario([0.1] * 5, **NODE, initial_j=25.0), "fixed", engine=engine)
    assert list(result.frame_table.delivered) == [0, 0, 0, 1, 1]
    assert (result.brownouts, result.uptime) == (0, pytest.approx(0.4))
    assert "starts down" in verdict(result.scenario, {"fixed": result})


def test_no_size_is_found_for_a_node_that_never_boots():
    sizing = ohmnode.size(ohmnode.load(UNDER, {"frames": 5}), "battery.capacity", "brownouts<=0", "fixed")
    assert not sizing.found and "cannot boot under battery.cutoff" in sizing.verdict
