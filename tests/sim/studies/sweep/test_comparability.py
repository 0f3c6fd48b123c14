"""A sweep names no winner among cells whose scores mean different things."""

import math

import pytest
from commands import answer
from commands import ohmnode as command

import ohmnode
from ohmnode.sim.studies.sweep.sweeping import sweep

EVENTS = {"engine": "events", "workers": 1}
STEADY = {"runs": 1, "harvest.levels": "100 mW", "channel.fading": "none"}
DAY = {"harvest.duration": "1 d"}


def test_a_shorter_frame_is_not_called_best_for_its_faster_radio():
    done = sweep(ohmnode.load("paper", STEADY), {"frame.length": "0.5,1 s"}, "direct", **EVENTS)

    # 50 mW is radiated, which is an SNR of 50 in 1 s. Only the symbol rate favours the short frame.
    assert [cell.figures["score"] for cell in done.cells] == pytest.approx(
        [1e6 * math.log2(26), 0.5e6 * math.log2(51)]
    )
    assert done.verdict == (
        "Of 2 cells, none is best overall, as scores at different values of frame.length cannot be compared."
    )
    assert "radio.symbols is per frame" in done.warnings[0]


def test_policies_are_ranked_at_each_length_of_a_packet_radios_frame():
    done = sweep(ohmnode.load("lora", DAY), {"frame.length": "1,4 h"}, ["fixed", "greedy"], **EVENTS)

    assert [cell.figures["packets_delivered"] for cell in done.cells] == [24 * 4, 24 * 8, 6 * 4, 6 * 8]
    best = f"the best is `greedy`, with a score of {math.log2(9):.3f}."
    assert done.verdict.endswith(f"compared. At frame.length = 1 h, {best} At frame.length = 4 h, {best}")
    assert "packets_delivered" in done.warnings[0]


def test_brown_outs_are_still_in_the_verdict():
    weak = ohmnode.load("lora", DAY | {"battery.capacity": "20 J", "harvest.peak": "1 uW"})
    done = sweep(weak, {"frame.length": "10 min,12 h"}, "fixed", **EVENTS)

    assert [bool(cell.figures["brownouts"]) for cell in done.cells] == [True, False]
    assert done.verdict.endswith("cannot be compared; 1 browns out.")


@pytest.mark.parametrize(
    ("grid", "is_ranked"),
    [
        ({"radio.payload": [10, 50]}, False),
        ({"frame.length": ["60 min", "1 h"]}, True),
        ({"frame.length": ["1 h"], "policy.packets": [1, 2]}, True),
    ],
)
def test_only_a_real_change_of_the_scores_meaning_stops_the_ranking(grid, is_ranked):
    done = sweep(ohmnode.load("lora", DAY), grid, "fixed", **EVENTS)

    assert ("cells, the best is" in done.verdict) == is_ranked
    assert any("cannot be compared" in warning for warning in done.warnings) != is_ranked


@pytest.mark.slow
def test_the_terminal_json_and_python_all_say_so(capsys):
    varied = "--vary", "frame.length=1,2 s", "--engine", "events", "--workers", "1"
    arguments = "sweep", "paper", "--set", "runs=1", "--policy", "direct", *varied
    warning = answer(*arguments)["warnings"][0]
    printed = command(*arguments)
    ohmnode.sweep(ohmnode.load("paper", STEADY), {"frame.length": "1,2 s"}, "direct", **EVENTS)

    assert warning.startswith("Scores at different values of frame.length cannot be compared")
    assert "none is best overall" in printed.stdout and warning in printed.stderr
    assert warning in capsys.readouterr().err
