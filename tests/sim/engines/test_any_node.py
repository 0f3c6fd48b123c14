"""What holds for every node, weather and action."""

from dataclasses import replace

import numpy as np
import pytest
from any_node import scenarios, wild_runs
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from nodes import mode, scenario, with_figures

import ohmnode
from ohmnode.mpy_port.model.frame import best_frame
from ohmnode.sim.engines.simulation import simulate
from ohmnode.sim.model.policy_view import node_of
from ohmnode.sim.planning.catalogue import misfit, plan
from ohmnode.sim.policy.policy import Policy
from ohmnode.sim.results.frame_log import COLUMNS

FIGURES = (
    *("score", "uptime", "brownouts", "first_brownout_s", "longest_silence_s", "min_battery_j"),
    *("min_voltage_v", "mean_current_a", "airtime_s_per_day"),
)


def logged(made, policy, engine):
    chunks = []
    return simulate(made, policy, engine=engine, on_frames=chunks.append), np.concatenate(chunks)


def check_both_engines(made, policy):
    (events, event_frames), (batch, batch_frames) = (logged(made, policy, e) for e in ("events", "batch"))
    capacity_j = made.plant.storage.capacity_j
    flows = dict(events.energy_j)
    allowed_j = 1e-9 * (sum(map(abs, flows.values())) / 2 + capacity_j)
    assert abs(flows.pop("harvested") - sum(flows.values())) <= allowed_j
    assert all(joules >= -allowed_j for name, joules in flows.items() if name != "stored_change")
    assert 0 <= events.min_battery_j <= event_frames["battery_j"].max() + capacity_j * (made.runs > 1)
    assert event_frames["battery_j"].max() <= capacity_j

    assert batch.energy_j == pytest.approx(events.energy_j, rel=0, abs=allowed_j)
    assert batch.loads_j == pytest.approx(events.loads_j, rel=0, abs=allowed_j)
    assert sum(events.loads_j.values()) <= flows["mcu"] + allowed_j
    for name in FIGURES:
        figure = getattr(events, name)
        assert getattr(batch, name) == (None if figure is None else pytest.approx(figure, rel=1e-9)), name
    for name in COLUMNS:
        assert batch_frames[name] == pytest.approx(event_frames[name], rel=1e-9), name


@pytest.mark.slow
@given(wild_runs())
@settings(max_examples=400)
def test_the_ledger_closes_and_the_engines_agree_whatever_the_action(run):
    check_both_engines(*run)


@pytest.mark.slow
@given(scenarios(), st.sampled_from(["greedy", "direct", "fixed", "threshold", "statistical"]))
@settings(max_examples=300)
def test_the_ledger_closes_and_the_engines_agree_for_built_in_policies(made, name):
    assume(not misfit(name, made))
    check_both_engines(made, plan(made, name))


@pytest.mark.slow
@given(scenarios(exact_sensors=True, circuit=False), st.floats(-1, 1))
@settings(max_examples=500)
def test_the_plant_does_what_the_closed_form_promises(made, share):
    """To the digit for a steady voltage. Otherwise the battery may end higher than promised, never lower."""
    made = with_figures(replace(made, frames=1, runs=1), wake_j=0.0)
    plant, promised = made.plant, []

    def decide(now, node, memory):
        change_j = share * plant.storage.capacity_j
        promised.extend(best_frame(node, now.harvest_w, now.gain, now.air_c, now.battery_j, change_j))
        return promised[2]

    result, (frame,) = logged(made, Policy(decide=decide, node=node_of(made)), "events")
    score, change_j, _ = promised
    if score > 0 and plant.storage.initial_j + change_j > 0:
        assert result.brownouts == 0
    if result.brownouts:
        return
    allowed_j = 1e-7 * (plant.storage.capacity_j + frame["harvest_w"] * plant.frame_s)
    assert frame["battery_j"] >= plant.storage.initial_j + change_j - allowed_j
    if (
        not plant.storage.voltage_varies and plant.storage.initial_j > 0
    ):  # an empty store leaks less than planned
        assert frame["battery_j"] == pytest.approx(plant.storage.initial_j + change_j, abs=allowed_j)
        assert frame["score"] == pytest.approx(score, rel=1e-6, abs=1e-4)


@pytest.mark.parametrize("engine", ["events", "batch"])
@pytest.mark.parametrize(
    ("harvest_w", "gain", "figures", "transmit_j"),
    [
        (0.03, 1, {"resistance_ohm": 0.0}, 0.03 - 0.1 * 0.05),  # all of it, in the shortest phase
        (0.03, 1, {"circuit_w": 0.0}, 0.03),  # straight through
        (0.0, 1, {}, 0.0),
        (0.08, 1, {"capacity_j": 0.0}, 0.08 - 0.05),
        (0.08, 0, {"capacity_j": 0.0}, 0.08 - 0.05),
    ],
)
def test_greedy_at_the_edges(engine, harvest_w, gain, figures, transmit_j):
    made = scenario([harvest_w], [gain], **figures)
    result = simulate(made, plan(made, "greedy"), engine=engine)
    assert result.energy_j["transmitted"] == pytest.approx(transmit_j, abs=1e-12)
    assert result.score == pytest.approx(0.5e6 * np.log2(1 + gain * 1e3 * transmit_j))


CAPACITOR = {"frame_s": 60.0, "voltage_v": 3.6, "efficiency": 0.8}


@pytest.mark.parametrize(
    ("harvest_w", "farads", "cutoff_v", "figures"),
    [
        (0.0, 0.1, 3.0, {"initial_j": 0.19, "resistance_ohm": 7.0, "circuit_w": 0.09, "max_rho": 0.99}),
        (0.02, 0.5, 0.5, {"initial_j": 1.03, "resistance_ohm": 20.0, "modes": (mode(),)}),
    ],
)
def test_spending_all_of_a_capacitor_scores_about_the_most(harvest_w, farads, cutoff_v, figures):
    store = {"capacitance_f": farads, "cutoff_v": cutoff_v, "capacity_j": farads * (3.6**2 - cutoff_v**2) / 2}
    made = scenario([harvest_w], **CAPACITOR, **store, **figures)

    def score(share):
        return ohmnode.run(
            made, lambda now, node, _: ohmnode.best_action(now, node, -share * now.battery_j)
        ).score

    assert score(1.0) >= 0.9 * max(map(score, np.linspace(0, 0.9, 10))) > 0


def test_greedy_does_not_brown_out_a_leaky_battery_that_fills_before_it_sends():
    figures = {"capacity_j": 0.01, "initial_j": 0.01, "leak_w": 0.002, "sleep_w": 1e-4, "wake_j": 1e-4}
    assert ohmnode.run(scenario([0.02] * 3, **figures), "greedy").brownouts == 0
