import json
import re

import numpy as np
import pytest
from commands import ohmnode as command
from fresh_node import at_site, in_made_up_years, steady

import ohmnode
from ohmnode.sim.scenario.loading import with_settings
from ohmnode.sim.scenario.rewriting import rewritten
from ohmnode.sim.studies.tuning.free_keys import free_keys
from ohmnode.sim.studies.tuning.trials import trials_of

SMALL = {"battery.capacity": "20 J", "battery.initial": "2 J"}


@pytest.mark.slow
def test_it_finds_the_interval_that_the_darker_copy_can_keep():
    """0.38 mW, less 30% and the sleep, leaves 0.086 J a frame: a packet each 5.8 frames."""
    tuning = ohmnode.tune(steady(0.38, 3000, SMALL), "fixed")
    assert tuning.tuned == {"policy.interval": "90 min"}
    assert (tuning.result.score, tuning.result.brownouts) == (pytest.approx(16), 0)
    assert tuning.before.brownouts > 0 and "browns out" in tuning.verdict


@pytest.mark.slow
def test_the_answer_does_not_depend_on_the_threads_and_settings_that_clash_are_passed_over():
    one, two = (ohmnode.tune(steady(0.4, 500, SMALL), "threshold", workers=count) for count in (1, 2))
    assert one.tuned == two.tuned and set(one.tuned) == {"policy.interval", "policy.low", "policy.high"}


def test_the_copies_are_of_the_training_years_with_snow_in_each_winter(tmp_path):
    scenario = in_made_up_years(tmp_path, {"harvest.start": "2021-07-01"})
    plain, darker, snow = (trial.harvest.frame_harvest_w(86400, 0, 912) for trial in trials_of(scenario))
    assert plain == pytest.approx(scenario.train[0].frame_harvest_w(86400, 0, 912))
    assert darker == pytest.approx(0.7 * plain)
    covered = np.flatnonzero(snow < 1e-12)
    assert len(covered) == 28 and ((covered + 45) % 365 < 90).all()


@pytest.mark.slow
def test_a_ladder_tuned_on_five_plain_winters_lasts_fourteen_dark_days():
    """Hourly frames keep it short."""
    scenario = at_site("new-york", {"frame.length": "1 h", "radio.modes.0.draw": "2 W"})
    tuning = ohmnode.tune(scenario, "ladder")
    assert (tuning.result.brownouts, tuning.result.in_sample) == (0, False)
    assert tuning.result.longest_silence_s < 86400


@pytest.mark.slow
def test_the_printed_rungs_are_those_of_the_file_which_keeps_its_comments(tmp_path):
    out = tmp_path / "tuned.toml"
    done = command("tune", "soil", "--policy", "ladder", "--set", "harvest.duration=10d", "-o", out)
    assert done.returncode == 0 and "tuned on the weather that it is scored on" in done.stderr
    printed = re.findall(r"^\d+% +(\d+) +(\d+) *$", done.stdout, re.MULTILINE)
    written = ohmnode.load(out)
    assert printed and written.settings["policy"]["ladder"] == [[f"{mv} mV", f"{m} min"] for mv, m in printed]
    assert written.duration_s == 10 * 86400 and "# the panel's rating" in out.read_text()


def test_a_file_in_another_folder_still_finds_its_trace(tmp_path):
    (tmp_path / "sub").mkdir()
    (tmp_path / "sun.csv").write_text("time (s),power (W)\n0,1\n10,2\n20,3\n")
    text = '[frame]\nlength = "10 s" # kept\n[harvest]\ntrace = "sun.csv"\nair = "20 degC"\n'
    text += '[battery]\npart = "gmb371042"\n'
    (tmp_path / "node.toml").write_text(text)
    moved = rewritten(with_settings(ohmnode.load(tmp_path / "node.toml"), {"seed": 3}), tmp_path / "sub")
    (tmp_path / "sub" / "node.toml").write_text(moved)
    assert "# kept" in moved and json.dumps("../sun.csv") in moved
    assert ohmnode.load(tmp_path / "sub" / "node.toml").seed == 3


@pytest.mark.parametrize(
    ("policy", "free", "cause"),
    [
        ("greedy", None, "has no settings that are tuned by default"),
        ("offline", None, "knows the future"),
        ("fixed", {"harvest.efficiency": "1..9 %"}, "only `policy` keys"),
        ("fixed", {"policy.interval": "1 h"}, "give KEY=LOW..HIGH"),
        ("fixed", {"policy.interval": "2..1 h"}, "the lower first"),
        ("fixed", {"policy.intervall": "1..2 h"}, "Did you mean policy.interval"),
    ],
)
def test_what_cannot_be_tuned_is_refused(policy, free, cause):
    with pytest.raises(ohmnode.InputError, match=cause):
        ohmnode.tune(steady(1, 5), policy, free)


def test_no_level_is_tuned_to_near_the_full_voltage_and_volts_stay_volts():
    scenario = ohmnode.load("soil", {"frames": 10, "charger.voltage": "4.1 V"})
    (rungs,), (_, low, high) = (
        free_keys(scenario, ohmnode.plan(scenario, name).planned, {}) for name in ("ladder", "threshold")
    )
    assert json.loads(rungs.setting([1.0] * len(rungs.start)))[0][0] in ("4018 mV", "4019 mV")
    assert (low.setting(low.start), high.setting([1.0])) == ("3.78 V", "4.018 V")


def test_it_says_when_a_key_makes_no_difference():
    tuning = ohmnode.tune(steady(1, 20), "fixed", {"policy.low": "5..15 %"}, engine="events")
    assert "Nothing was tuned" in " ".join(tuning.warnings)
