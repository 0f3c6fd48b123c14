"""`ohmnode paper`, and the paper's claims about its figures, as sim/studies/paper/README.md lists them."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from commands import answer, refusal
from promised import missing_keys

import ohmnode

pytestmark = pytest.mark.slow

RUNS = 100
SIGNATURES = {"png": b"\x89PNG", "pdf": b"%PDF", "csv": b"curve,", "toml": b"# "}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper") / "new" / "figures"
    return folder, answer("paper", "-o", folder, "--runs", RUNS)["figures"]


@pytest.fixture
def curves(made):
    """A figure's CSV, with a column for each curve."""

    def read(name):
        rows = pd.read_csv(made[0] / f"{name}.csv")
        return rows.pivot(columns="curve", index=rows.columns[1], values=rows.columns[2])

    return read


def test_each_figure_comes_with_its_data_its_scenario_and_its_open_settings(made):
    folder, figures = made
    places = ["Fig. 4a", "Fig. 4b", "Fig. 5a", "Fig. 5b", "Fig. 6", "Fig. 7", "Fig. 8"]
    places += ["Fig. 8, as published", "Table II"]
    assert [figure["in_paper"] for figure in figures.values()] == places
    assert len(list(folder.iterdir())) == len(places) * len(SIGNATURES)
    assert missing_keys({"figures": figures}, "paper") == []
    for name, figure in figures.items():
        for kind, signature in SIGNATURES.items():
            assert figure["files"][kind] == str(folder / f"{name}.{kind}")
            assert (folder / f"{name}.{kind}").read_bytes().startswith(signature)
        assert b"/Type3" not in (folder / f"{name}.pdf").read_bytes()
        text = (folder / f"{name}.toml").read_text("utf-8")
        assert figure["open_settings"]
        assert all(f"# - {key}: " in text for key in figure["open_settings"])
        assert tomllib.loads(text)["battery"]["curve"] == "paper"
        assert ohmnode.run(folder / f"{name}.toml", "greedy").score > 0


@pytest.mark.parametrize("name", ["frame-rate", "offline-rate", "online-rate"])
def test_a_row_can_be_run_again_from_the_command_line(made, name):
    row = pd.read_csv(made[0] / f"{name}.csv").iloc[10]
    settings = [word for setting in row["set"].split("; ") for word in ("--set", setting)]
    again = answer("run", made[0] / f"{name}.toml", "--policy", row.policy, *settings)
    assert again["policies"][row.policy]["score"] == pytest.approx(row.rate_bit_s, rel=1e-9)


def test_bad_input_is_refused_before_any_work(tmp_path):
    (tmp_path / "taken").write_text("mine")
    assert "cannot make this folder" in refusal("paper", "-o", tmp_path / "taken")
    assert "--runs 0" in refusal("paper", "-o", tmp_path / "new", "--runs", 0)
    (tmp_path / "run-time.csv").mkdir()
    assert "run-time.csv: cannot write it" in refusal("paper", "-o", tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["run-time.csv", "taken"]


def test_a_low_resistance_takes_all_the_harvest_and_a_high_one_only_so_much(curves):
    charge = curves("charge-rate-harvest")
    assert charge["r = 5 Ω, external"].to_numpy() == pytest.approx(charge.index)
    assert (np.diff(charge["r = 5 Ω, internal"], 2) < 0).all()

    offered_w = np.linspace(0, 0.09, 100_001)
    stored_w = offered_w * (1.5 - 0.5 * np.sqrt(1 + 4 * 50 * offered_w / 1.5**2))
    assert charge["r = 50 Ω, external"][0.045:].to_numpy() == pytest.approx(
        offered_w[stored_w.argmax()], 1e-4
    )
    assert charge["r = 50 Ω, internal"][0.045:].to_numpy() == pytest.approx(stored_w.max())


def test_resistance_matters_over_a_wide_range_of_voltages(curves):
    charge = curves("charge-rate-voltage")
    assert (charge["r = 50 Ω, internal"] < 0.85 * charge["r = 5 Ω, internal"]).all()


def test_a_frame_stops_using_the_battery_only_if_the_harvest_can_run_the_circuit(curves):
    rate, rho = curves("frame-rate"), curves("frame-split")
    assert (np.diff(rate["p = 50 mW, c = 50 mW"]) < 0).all()
    assert (rho["p = 50 mW, c = 50 mW"] > 0).all()

    bypassed = rho["p = 10 mW, c = 100 mW"] == 0
    assert bypassed.tolist() == (rho.index > 2.5).tolist()  # where 100 mW stores 90 mW
    assert rate["p = 10 mW, c = 100 mW"][bypassed].to_numpy() == pytest.approx(0.5e6 * np.log2(1 + 90))


def test_transmit_power_has_two_thresholds_only_with_a_fixed_efficiency(curves):
    power = curves("transmit-power")
    assert (np.diff(power["r = 5 Ω"]) > 1e-3).all()

    fixed_w, harvest_w = power["fixed 75% round trip"].to_numpy(), power.index.to_numpy()
    assert fixed_w == pytest.approx(np.clip(harvest_w, fixed_w[0], fixed_w[-1]))
    assert (1 + 1e3 * fixed_w[0]) / (1 + 1e3 * fixed_w[-1]) == pytest.approx(0.75)
    assert np.maximum(fixed_w - harvest_w, 0).sum() == pytest.approx(
        0.75 * np.maximum(harvest_w - fixed_w, 0).sum()
    )


def test_a_plan_for_an_ideal_battery_comes_to_be_no_better_than_no_battery(curves):
    rate = curves("offline-rate")
    assert (rate["offline, r = 20 Ω"] < rate["offline, r = 5 Ω"]).all()
    assert (rate["offline, r = 20 Ω"] > 1.05 * rate["direct"]).all()
    assert (rate["lossless-plan, r = 5 Ω"] < 0.95 * rate["offline, r = 5 Ω"]).all()
    against_none = rate["lossless-plan, r = 20 Ω"] / rate["direct"]
    assert against_none[0.05] < 0.75
    assert against_none[0.5] == pytest.approx(1, abs=0.02)


def test_the_order_of_the_policies(curves):
    rate = curves("online-rate")
    assert (rate.drop(columns="cpsr").diff().iloc[1:] < 0).all(axis=None)
    assert rate["cpsr"].nunique() == 1
    share = rate.div(rate["offline"], axis=0)
    assert (share <= 1 + 1e-5).all(axis=None)
    assert (share["algorithm1"] > 0.97).all()
    assert (share["dp"] > 0.99).all()
    assert (share["statistical"] > 0.975).all()
    assert (share["ctsr"] < share["greedy"]).all()
    assert (share["statistical"] - share["greedy"]).abs().max() < 0.012  # not "significantly better"


def test_the_order_of_the_policies_as_published(curves):
    rate, true_rate = curves("online-rate-published"), curves("online-rate")
    share = rate.div(rate["offline"], axis=0)
    assert (share <= 1 + 1e-3).all(axis=None) and (share[["algorithm1", "dp"]] > 0.99).all(axis=None)
    assert (share["statistical"] > 0.97).all() and (share["ctsr"] < share["greedy"]).all()
    assert rate["cpsr"].to_numpy() == pytest.approx(true_rate["cpsr"])  # it uses no battery
    assert (rate["offline"] > true_rate["offline"])[:10].all()  # discharging is free


def test_on_a_weak_link_statistical_is_well_ahead_of_greedy():
    weak = ohmnode.load("paper", {"runs": 2000, "channel.path_loss": "80 dB"})
    scores = ohmnode.compare(weak, ["greedy", "statistical"], engine="batch").score
    assert 1.05 < scores["statistical"] / scores["greedy"] < 1.09


def test_the_table_has_a_time_beside_each_of_the_papers(made):
    times = pd.read_csv(made[0] / "run-time.csv").set_index(["policy", "frames"])
    assert len(times) == 5 * 4
    assert (times.time_s > 0).all()
    assert times.paper_time_s["algorithm1", 100] == 7.79
