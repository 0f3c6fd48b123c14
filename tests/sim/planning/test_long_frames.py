"""`table` and `dp` under weather, with frames of more than 12 h."""

import pandas as pd
import pytest

import ohmnode

LORA = {"policy.max_packets": "none", "harvest.start": "07-01"}
pytestmark = pytest.mark.slow


def assert_stays_up_near_offline(scenario, least_share):
    offline = ohmnode.run(scenario, "offline", engine="batch")
    for policy in ("table", "dp"):
        result = ohmnode.run(scenario, policy, engine="batch")
        assert result.brownouts == 0
        assert result.score >= least_share * offline.score


@pytest.mark.parametrize("site", ["sand-point", "greensboro"])
@pytest.mark.parametrize("length", ["12.1 h", "13 h", "24 h", "36 h", "2 d", "4 d", "7 d"])
def test_they_last_the_winter(length, site):
    scenario = ohmnode.load("lora", LORA | {"frame.length": length, "harvest.trace": site})
    assert_stays_up_near_offline(scenario, 0.97)


@pytest.mark.parametrize("site", ["amarillo", "iowa"])
@pytest.mark.parametrize("length", ["13 h", "4 d"])
def test_they_last_a_winter_that_they_were_not_trained_on(traces, length, site):
    years = {"harvest.train": f"{traces}/{site}-2012.csv", "harvest.trace": f"{traces}/{site}-2013.csv"}
    assert_stays_up_near_offline(ohmnode.load("lora", LORA | years | {"frame.length": length}), 0.95)


def test_the_training_trace_may_hold_only_one_frame(tmp_path):
    steady = {"harvest.peak": "none", "battery.min_charge_temperature": "none", "policy.max_packets": "none"}
    for key, days in ("train", 4), ("trace", 300):
        times = pd.date_range("2024-01-01", periods=24 * days, freq="h")
        pd.DataFrame({"time": times, "power (mW)": 2.0}).to_csv(tmp_path / f"{key}.csv", index=False)
        steady[f"harvest.{key}"] = str(tmp_path / f"{key}.csv")
    assert_stays_up_near_offline(ohmnode.load("lora", steady | {"frame.length": "3 d"}), 0.97)
