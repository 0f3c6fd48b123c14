"""Where the paper is wrong, as sim/studies/paper/README.md lists it. The plant runs each case."""

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar
from scipy.special import exp1

import ohmnode
from ohmnode.sim.studies.paper.exhibit import paper_scenario


def stored_w(charge_w, ohms):
    return charge_w * (1.5 - 0.5 * np.sqrt(1 + 4 * ohms * charge_w / 1.5**2))


def one_frame(settings, policy):
    return ohmnode.run(paper_scenario(settings), policy, engine="events").frame_table.iloc[0]


def test_it_can_pay_to_wait_on_a_full_battery():
    settings = {
        "harvest.levels": "30 mW",
        "battery.resistance": "1 ohm",
        "battery.capacity": "20 mJ",
        "battery.initial": "10 mJ",
    }
    fill_w = stored_w(0.03, 1)

    def discharge_w(rho):
        drawn_w = min((0.01 + fill_w * rho) / (1 - rho), 1.5**2 / 2)
        return drawn_w - drawn_w**2 / 1.5**2

    rho_r = minimize_scalar(lambda rho: (0.02 - discharge_w(rho)) * (1 - rho), bounds=(0, 0.9)).x
    rho = min(0.01 / fill_w, rho_r)
    theorem = one_frame(settings, lambda *_: ohmnode.split(rho, 0, 1, discharge_w(rho)))
    best = one_frame(settings, "greedy")
    assert theorem.transmit_j == pytest.approx(6.487e-3, abs=1e-6)
    assert (best.rho, best.transmit_j) == pytest.approx((0.9, 16.222e-3), abs=1e-6)


def test_it_can_pay_to_charge_in_both_phases():
    settings = {"harvest.levels": "100 mW", "radio.circuit_power": "10 mW", "battery.capacity": "1 J"}
    rho = 0.0569 / stored_w(0.1, 5)
    alpha_b = 1 - brentq(lambda charge_w: stored_w(charge_w, 5) - 0.0569, 0, 0.1) / 0.1
    both = one_frame(settings, lambda now, node, _: ohmnode.best_action(now, node, 0.0569))
    in_time = one_frame(settings, lambda *_: ohmnode.split(rho, 0, 1, 0))
    in_power = one_frame(settings, lambda *_: ohmnode.split(0, 0, alpha_b, 0))
    frames = both, in_time, in_power
    assert [frame.battery_j for frame in frames] == pytest.approx([0.0569] * 3)
    assert [frame.transmit_j for frame in frames] == pytest.approx(
        [27.521e-3, 26.997e-3, 24.705e-3], abs=1e-6
    )
    assert both.rho > 0
    assert both.alpha_b < 1


def test_the_papers_bandwidth_would_allow_no_time_splitting():
    plant = ohmnode.load("paper").plant
    by_its_formula = 1 - plant.radio.symbols / (1e6 * plant.frame_s)
    assert (by_its_formula, plant.radio.max_rho) == (0, 0.9)
    settings = {"harvest.levels": "50 mW"}  # just enough for the circuit
    assert one_frame(settings, "greedy").transmit_j > 0.02
    assert one_frame({**settings, "frame.max_rho": by_its_formula}, "greedy").transmit_j == 0


@pytest.mark.parametrize(("loss_db", "mbit_s"), [(0, 6.186), (60, 1.234)])
def test_neither_reading_of_the_constants_gives_the_printed_rate(loss_db, mbit_s):
    snr = 0.05 / (1e-15 * 1e6) / 10 ** (loss_db / 10)  # in the half of the frames with 50 mW to spare
    exact = 0.5 * 0.5e6 * np.exp(1 / snr) * exp1(1 / snr) / np.log(2)
    result = ohmnode.run(ohmnode.load("paper", {"channel.path_loss": f"{loss_db} dB"}), "cpsr")
    assert exact / 1e6 == pytest.approx(mbit_s, abs=5e-4)
    assert abs(result.score - exact) < 2 * result.score_ci95 < 0.2 * abs(1.02e6 - exact)
