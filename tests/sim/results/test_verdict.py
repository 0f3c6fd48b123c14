"""A headline leads with lost service, and says when there is no margin."""

from dataclasses import replace

import pytest
from nodes import mode, scenario

import ohmnode
from ohmnode._report.page import run_report
from ohmnode.sim.results.verdict import lost_service, verdict
from ohmnode.sim.scenario.scenario import Rules

NODE = {"frame_s": 60.0, "capacity_j": 10.0, "initial_j": 10.0, "resistance_ohm": 0.0, "voltage_v": 3.0}
DARK = [1e-12] * 10  # takes 50 mJ for packets, and 0.6 J for each milliwatt of sleep


def run(harvest_w=DARK, packets=1, policy="fixed", **figures):
    made = scenario(harvest_w, **NODE | {"modes": (mode(),)} | figures)
    return ohmnode.run(replace(made, rules=Rules(packets=packets)), policy, engine="events")


def headline(result):
    return verdict(result.scenario, {result.policy: result})


@pytest.mark.parametrize(
    ("figures", "start"),
    [
        (
            {"sleep_w": 0.01},
            "With `fixed` the node stays up for all 10 min: its store gets no lower than 3.95 J",
        ),
        ({"sleep_w": 0.016}, "The node has little margin: with `fixed` its store falls to 350 mJ ("),
        ({"sleep_w": 0.0165}, "The node has no margin: with `fixed` its store falls to 50 mJ ("),
        ({"sleep_w": 0.02, "restart_j": 1.0}, "The node does not stay up: with `fixed` it browns out once"),
        ({"packets": 0}, "The node delivers no packets: with `fixed` it is silent for all 10 min."),
        ({"modes": (mode(path_loss_db=140),)}, "The node delivers no packets: "),
        ({"packets": 0, "sleep_w": 0.02}, "The node delivers no packets and does not stay up: "),
        ({"initial_j": 0.0, "wake_j": 0.001}, "The node is never up: "),
        (
            {"harvest_w": [0.0], "initial_j": 0.0, "modes": (), "policy": "greedy"},
            "The node delivers no data: ",
        ),
        ({"capacity_j": 0.0, "initial_j": 0.0, "harvest_w": [1.0] * 3}, "The node has no margin: "),
    ],
)
def test_the_worst_news_comes_first(figures, start):
    result = run(**figures)
    assert headline(result).startswith(start)
    assert ("stays up" in headline(result)) == start.startswith("With")


def test_the_margin_counts_from_where_the_store_sags_under_the_radio():
    """100 mW through 20 ohm needs 2 V + 1 V to hold the 2 V cutoff: 2.5 J of a 1 F capacitor's 10.5 J."""
    capacitor = {"capacitance_f": 1.0, "voltage_v": 5.0, "cutoff_v": 2.0, "capacity_j": 10.5}
    said = headline(run(DARK[:1], **capacitor, resistance_ohm=20.0, initial_j=2.55))
    assert (
        said.startswith("The node has no margin") and "cannot feed the loads below 2.5 J (24%, 3 V)" in said
    )


def test_a_node_that_stays_up_by_falling_silent_is_said_to():
    def first_frame_only(now, node, memory):
        return ohmnode.send(0, 1 if now.frames_left > 72 else 0)

    result = run(DARK[:1] * 73, policy=first_frame_only, frame_s=3600.0)
    assert headline(result).startswith("The node falls silent for 3 d: ")
    assert headline(result).endswith("no brown-out in 3.04 d, and delivers 1 packet.")


def test_downtime_without_a_brownout_is_lost_service():
    late = replace(run(), uptime=0.75)
    assert headline(late).startswith(
        "The node does not stay up: with `fixed` it starts down, and is up 75.00%"
    )
    assert lost_service(late.to_json()) == "is up only 75.00% of the time"


@pytest.mark.parametrize(
    ("settings", "lead"),
    [({"policy.packets": 0}, "The node delivers no packets"), ({"battery.initial": "2 %"}, "little margin")],
)
def test_the_report_and_the_notebook_lead_with_it_too(settings, lead):
    lora = ohmnode.load("lora", {"frames": 3} | settings)
    result, table = ohmnode.run(lora, "fixed"), ohmnode.compare(lora, ["fixed"])
    for html in (result._repr_html_(), table._repr_html_()):
        assert lead in html.partition("<table")[0]
    assert lead in repr(result)
    page = run_report(lora, {"fixed": result})
    assert '<header class="trouble">' in page and lead in page.partition("</h1>")[0]
