"""A sizing's verdict leads with lost service, and says when there is no margin."""

from datetime import datetime

import pytest
from sleeper import NO_BROWNOUT, quick, sleeper, with_years

import ohmnode
from ohmnode._report.study_pages import size_report
from ohmnode.sim.scenario.loading import with_settings
from ohmnode.sim.studies.sizing.sizer import size


@pytest.mark.slow
def test_a_size_at_which_nothing_is_delivered_leads_with_that():
    parts = {"battery.part": "kw-5r5c105", "radio.part": "sx1262", "channel.path_loss": "141 dB"}
    sizing = size(ohmnode.load("supercap", parts), "battery.capacitance", "uptime>=99 %", "fixed", workers=1)

    assert sizing.found and sizing.result.packets_delivered == 0
    assert sizing.verdict.startswith(
        f"The node delivers no packets and browns out {sizing.result.brownouts:,.0f} times, although"
    )
    assert '<header class="trouble">' in size_report(sizing)


def test_a_brownout_in_any_year_is_told_whichever_year_sets_the_size(tmp_path):
    years = with_years(tmp_path, [(datetime(2018, 5, 1), 9)], years=2)
    sizing = quick(years, "battery.capacity", "energy_j.harvested>=1 J", "fixed", ("100 J", "200 J"))

    assert sizing.verdict.startswith("The node browns out once in 2018, although")


def test_the_least_size_is_said_to_have_no_margin_unless_one_is_required(tmp_path):
    scenario = sleeper(tmp_path, f"sequence = {['0 mW'] * 3 + ['9 mW']}")

    assert (
        "no margin: its store falls to" in quick(scenario, "battery.capacity", NO_BROWNOUT, "fixed").verdict
    )
    assert "margin" not in quick(scenario, "battery.capacity", "min_battery_j>=100 J", "fixed").verdict


def test_a_policy_that_meets_the_requirement_by_silence_is_said_to(tmp_path):
    def once(now, node, memory):
        return ohmnode.send(0, 1 if now.frames_left > 20 else 0)

    scenario = sleeper(tmp_path, f"sequence = {['9 mW'] * 21}")

    verdict = quick(scenario, "battery.capacity", NO_BROWNOUT, once).verdict
    assert verdict.startswith("The node is silent for up to 20 d.")


def test_a_node_that_is_never_up_has_no_size(tmp_path):
    scenario = with_settings(sleeper(tmp_path, 'sequence = ["0 mW"]'), {"battery.initial": "0 %"})
    sizing = quick(scenario, "battery.capacity", "brownouts<=5", "fixed")

    assert not sizing.found and sizing.verdict.startswith("The node is never up")
