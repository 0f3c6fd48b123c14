import csv
import math

import numpy as np
import pytest
from commands import CASES
from nodes import scenario

import ohmnode
from ohmnode.mpy_port.model import battery, splitting
from ohmnode.sim.model.policy_view import changed, node_of

with open(CASES / "frames.csv") as file:
    FRAMES = [{k: v if k == "curve" else float(v) for k, v in row.items()} for row in csv.DictReader(file)]


def node_for(row):
    return node_of(
        scenario(
            [row["harvest_w"]],
            paper_curve=row["curve"] == "paper",
            resistance_ohm=row["r_ohm"],
            capacity_j=row["capacity_j"],
            circuit_w=row["circuit_w"],
            max_rho=row["max_rho"],
        )
    )


def test_the_closed_form_finds_what_a_search_found():
    for row in FRAMES:
        change_j = row["b1_j"] - row["b0_j"]
        transmit_j, _, _ = splitting.best_split(node_for(row), row["harvest_w"], 20.0, row["b0_j"], change_j)
        assert transmit_j == pytest.approx(row["transmit_j"], abs=1e-9), row


def test_32_bit_floats_lose_under_a_thousandth_of_the_flow(monkeypatch):
    for module, name in [(battery, "sqrt"), (battery, "sin"), (battery, "asin"), (splitting, "sqrt")]:
        monkeypatch.setattr(module, name, lambda x, name=name: np.float32(getattr(math, name)(x)))
    for row in FRAMES:
        node = node_for(row)
        node = changed(node, **{k: np.float32(v) for k, v in vars(node).items() if isinstance(v, float)})
        harvest_w, b0_j, change_j = np.float32([row["harvest_w"], row["b0_j"], row["b1_j"] - row["b0_j"]])
        transmit_j, _, _ = splitting.best_split(node, harvest_w, 20.0, b0_j, change_j)
        assert transmit_j == 0 or isinstance(transmit_j, np.float32)
        assert abs(transmit_j - row["transmit_j"]) <= 1e-3 * (row["harvest_w"] + abs(change_j)), row


def test_a_level_that_rounding_put_above_the_capacity_can_be_spent_in_the_dark():
    node = node_of(scenario([0.0], resistance_ohm=0.0, circuit_w=0.0))
    transmit_j, _, _ = splitting.best_split(node, 0.0, 20.0, math.nextafter(node.capacity_j, 1.0), -0.01)
    assert transmit_j == pytest.approx(0.01)


def test_a_capacitor_too_slow_to_drain_in_a_frame_gives_nearly_its_peak_power():
    store = {"capacitance_f": 2.0, "voltage_v": 1.0, "cutoff_v": 0.2, "capacity_j": 0.96}
    node = node_of(scenario([0.0], resistance_ohm=4.0, circuit_w=0.0, **store))
    transmit_j, _, _ = splitting.best_split(node, 0.0, 20.0, 0.96, -0.96)
    assert 0.85 < transmit_j / (1.0**2 / (4 * 4.0)) <= 1.0


@pytest.mark.parametrize("initial_j", [0.0, 0.001])
def test_a_frame_that_ends_empty_does_not_charge_only_to_feed_the_leak(initial_j):
    made = scenario([0.1], resistance_ohm=50.0, circuit_w=0.005, leak_w=0.005, initial_j=initial_j)
    transmit_j, reached_j, _ = splitting.best_split(node_of(made), 0.1, 20.0, initial_j, -initial_j)
    assert (transmit_j, reached_j) == pytest.approx((0.1 - 0.005, -initial_j))
    frame = ohmnode.run(made, "greedy", engine="events").frame_table.iloc[0]
    assert (frame.transmit_j, frame.battery_j) == pytest.approx((0.095, 0.0))


@pytest.mark.parametrize("circuit_w", [0.048, 0.05, 0.055])
def test_a_small_store_that_leaks_waits_while_full_as_a_search_of_the_plant_finds(circuit_w):
    made = scenario([0.05], capacity_j=0.01, circuit_w=circuit_w, leak_w=0.01)

    def transmit_j(policy):
        return ohmnode.run(made, policy, engine="events").energy_j["transmitted"]

    def draining(rho):
        drawn_w = 0.01 / (1 - rho) - 0.01
        return lambda *_: ohmnode.split(rho, 0, 1, drawn_w - 5 / 1.5**2 * drawn_w**2)

    searched_j = max(transmit_j(draining(rho)) for rho in np.linspace(0.3, 0.9, 61))
    assert searched_j <= transmit_j("greedy") <= searched_j * 1.001
