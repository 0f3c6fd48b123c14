"""`ohmnode.plan`, and its Plan on another node and in other weather."""

import math
from dataclasses import replace

import pytest
from nodes import mode, scenario, with_figures

import ohmnode
from ohmnode import send
from ohmnode.sim.planning import catalogue

MONTH = {"harvest.duration": "30 d"}
NODE = {"frame_s": 60.0, "resistance_ohm": 0.0, "voltage_v": 3.0, "modes": (mode(),)}
ENGINES = ["events", pytest.param("batch", marks=pytest.mark.slow)]


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["events", "batch"])
@pytest.mark.parametrize("policy", ["threshold", "statistical", "table", "offline"])
def test_on_its_own_scenario_a_plan_gives_what_its_name_gives(policy, engine):
    month = ohmnode.load("lora", MONTH)
    planned, named = (
        ohmnode.run(month, each, engine=engine) for each in (ohmnode.plan(month, policy), policy)
    )
    assert (planned.policy, planned.in_sample, planned.score) == (policy, named.in_sample, named.score)
    assert planned.energy_j == named.energy_j


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["table", "dp"])
def test_it_is_not_planned_again_and_runs_on_past_the_frames_that_it_was_planned_for(policy, monkeypatch):
    plan = ohmnode.plan(ohmnode.load("paper", {"runs": 20}), policy)
    longer = ohmnode.load("paper", {"runs": 20, "frames": 50, "battery.resistance": "10 ohm"})
    greedy = ohmnode.run(longer, "greedy")
    monkeypatch.setattr(catalogue, "import_module", None)
    result = ohmnode.run(longer, plan)
    assert result.plan_s == 0 < plan.plan_s and result.score > 0.95 * greedy.score


def test_the_policy_keeps_its_own_figures_and_the_plant_has_the_actual_ones():
    """Planned for 20% of 10 J, it falls silent at 20% of the actual 1 J. A packet takes 5 mJ."""
    made = scenario([0.0] * 200, **NODE, capacity_j=10.0, initial_j=10.0)
    made = replace(made, rules=replace(made.rules, low_j=2.01, high_j=4.0))
    small = with_figures(made, capacity_j=1.0, initial_j=1.0)
    assert ohmnode.run(small, ohmnode.plan(made, "threshold")).packets_delivered == 160


def telling(now, node, memory):
    return send(0, now.battery_j * 10 + 1e-6)


CELL = {"capacity_j": 10.0, "initial_j": 5.0}
CAPACITOR = {"capacitance_f": 2.5, "cutoff_v": 1.0, "capacity_j": 10.0, "initial_j": 5.0}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("assumed", "actual", "read_j"),
    [
        (CELL, {"capacity_j": 8.0, "initial_j": 2.0}, 2.5),
        (CELL | {"ocv_v": (3.0, 4.0)}, {"capacity_j": 8.0, "initial_j": 2.0}, 2.5),
        (CELL | {"ocv_v": (3.0, 4.0)}, CELL | {"ocv_v": (2.8, 3.8)}, 3.0),  # 3.3 V
        (CELL | {"ocv_v": (3.0, 4.0)}, CELL | {"ocv_v": (4.0, 5.0)}, 10.0),
        (CAPACITOR, CAPACITOR | {"capacitance_f": 2.0, "capacity_j": 8.0, "initial_j": 3.0}, 3.75),  # 2 V
        (CAPACITOR, {"capacitance_f": 2.0, "cutoff_v": 2.0, "capacity_j": 5.0, "initial_j": 2.25}, 6.5625),
    ],
)
def test_it_reads_the_level_as_its_firmware_would(assumed, actual, read_j, engine):
    plan = ohmnode.plan(scenario([0.0], **NODE, **assumed), telling)
    result = ohmnode.run(scenario([0.0], **NODE, **actual), plan, engine=engine)
    assert result.frame_table.packets[0] == math.floor(10 * read_j)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("planned", "scored", "in_sample"),
    [
        (MONTH, MONTH | {"harvest.peak": "10 mW", "harvest.tilt": 60}, True),
        (MONTH, MONTH | {"harvest.trace": "greensboro"}, False),
        (MONTH, MONTH | {"harvest.start": "03-01"}, False),
        (MONTH | {"harvest.start": "07-01"}, {}, False),
        (MONTH, MONTH | {"harvest.start": "12-15"}, True),
        (MONTH | {"harvest.train": "greensboro"}, MONTH, False),
        (MONTH | {"harvest.train": "greensboro"}, MONTH | {"harvest.trace": "greensboro"}, True),
    ],
)
def test_it_is_in_sample_where_it_meets_the_weather_that_it_learnt_from(planned, scored, in_sample):
    plan = ohmnode.plan(ohmnode.load("lora", planned), "statistical")
    assert ohmnode.run(ohmnode.load("lora", {"frames": 2880} | scored), plan).in_sample == in_sample


@pytest.mark.parametrize(("gains", "in_sample"), [([1, 2, 0.5, 3, 1], True), ([2] * 5, False)])
def test_a_policy_that_learnt_from_the_scored_gains_is_in_sample(gains, in_sample):
    made = ohmnode.load("paper", {"channel.gains": gains, "runs": 2})
    assert ohmnode.run(made, "statistical").in_sample == in_sample
    assert not ohmnode.run(made, "greedy").in_sample


def test_compare_takes_plans_beside_names_and_as_the_baseline():
    month = ohmnode.load("lora", {"frames": 20})
    plan = ohmnode.plan(month, "threshold")
    assert list(ohmnode.compare(month, plan).index) == ["threshold"]
    table = ohmnode.compare(month, [plan, "threshold", "fixed"], baseline=plan)
    assert list(table.index) == ["threshold (plan)", "threshold", "fixed"] and not table.gap.any()


@pytest.mark.parametrize(
    ("source", "overrides", "reason"),
    [
        ("paper", {}, "it had a packet radio with 16 modes, and this scenario has the paper's radio"),
        ("lora", {"radio.payload": 50}, "for 56.6 ms, and this scenario's sends .* for 97.5 ms"),
    ],
)
def test_another_radio_is_refused(source, overrides, reason):
    with pytest.raises(ohmnode.InputError, match=reason):
        ohmnode.run(ohmnode.load(source, overrides), ohmnode.plan("lora", "fixed"))


def test_another_link_is_taken_and_another_frame_length_is_warned_of():
    plan = ohmnode.plan("lora", "fixed")
    result = ohmnode.run(
        ohmnode.load("lora", {"frames": 3, "frame.length": "1 h", "channel.path_loss": "170 dB"}), plan
    )
    assert result.packets_delivered == 0
    assert any("planned for frames of 10 min" in warning for warning in result.warnings)


def test_what_plans_for_each_scenario_refuses_a_plan():
    plan = ohmnode.plan("lora", "fixed")
    for call in (
        lambda: ohmnode.plan("lora", plan),
        lambda: ohmnode.sweep("lora", {"frames": [1, 2]}, plan),
        lambda: ohmnode.size("lora", "battery.capacity", "brownouts<=0", plan),
    ):
        with pytest.raises(ohmnode.InputError, match="Only `run` and `compare` take a Plan"):
            call()


def test_a_plan_remembers_its_weather_when_the_file_changes_or_goes(tmp_path):
    def logged(name, powers):
        rows = "".join(f"{600 * row},{power}\n" for row, power in enumerate(powers))
        (tmp_path / name).write_text("time (s),power (mW)\n" + rows)
        keys = {"harvest.peak": None, "battery.min_charge_temperature": None}
        return ohmnode.load("lora", keys | {"harvest.trace": tmp_path / name})

    first = logged("a.csv", [1, 5, 2, 7])
    plan = ohmnode.plan(first, "statistical")
    assert not ohmnode.run(logged("a.csv", [3, 1, 4, 1, 5]), plan).in_sample
    other = logged("b.csv", [2, 7, 1, 8])
    for path in tmp_path.iterdir():
        path.unlink()
    assert [ohmnode.run(each, plan).in_sample for each in (other, first)] == [False, True]


def test_a_missing_harvest_sensor_is_warned_of():
    blind = ohmnode.load("paper", {"runs": 2, "sensors.harvest": False})
    assert "planned to see the harvest" in ohmnode.run(blind, ohmnode.plan("paper", "direct")).warnings[0]
