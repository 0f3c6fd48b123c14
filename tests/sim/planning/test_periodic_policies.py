"""The freshness score, `policy.interval` and `ladder`, against counts made by hand."""

import numpy as np
import pytest
from fresh_node import fresh, steady, write_years
from pytest import approx

import ohmnode

ENGINES = ["events", "batch"]
DARK = {"mcu.sleep_power": "0 W", "battery.resistance": "0 ohm", "battery.capacity": "10 J"}


def sent(result):
    return np.flatnonzero(result.frame_table.delivered).tolist()


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("frame", "frames"), [("15 min", 96), ("5 min", 288)])
def test_a_report_each_45_minutes_scores_32_whatever_the_frame(frame, frames, engine):
    scenario = steady(100, frames, {"frame.length": frame, "policy.interval": "45 min"})
    result = ohmnode.run(scenario, "fixed", engine=engine)
    assert (result.score, result.mean_age_s, result.score_unit) == (approx(32), approx(1350), "reports/day")


@pytest.mark.parametrize("engine", ENGINES)
def test_the_last_gap_runs_to_the_end_and_a_lost_packet_does_not_count(engine):
    scenario = steady(100, 6, {"channel.gains": [0, 1, 0, 1, 0, 0], "channel.path_loss": "143 dB"})
    assert ohmnode.run(scenario, "fixed", engine=engine).mean_age_s == approx(900 * 3 * 2**2 / (2 * 6))


def test_the_objective_changes_the_score_alone():
    counted = ohmnode.run(
        steady(100, 8, {"policy.objective": "packets", "policy.interval": "30 min"}), "fixed"
    )
    assert (counted.score, counted.mean_age_s) == (0.5, 900)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_ladder_slows_at_each_level_and_is_silent_under_the_last(engine):
    """From 10 J, packets of 0.5 J: three leave 8.5 J, two more 7.5 J, and one more 7 J."""
    rungs = [["8.9 J", "15 min"], ["79 %", "30 min"], ["7.4 J", "1 h"]]
    scenario = steady(0, 30, DARK | {"battery.initial": "100 %", "policy.ladder": rungs})
    assert sent(ohmnode.run(scenario, "ladder", engine=engine)) == [0, 1, 2, 4, 6, 10]


@pytest.mark.parametrize(("level", "frames"), [(60, 2), (59, 4), (39, 8), (19, 16), (2, 32), (1, None)])
def test_the_usual_ladder_doubles_the_interval(level, frames):
    settings = {"battery.initial": f"{level} %", "policy.interval": "30 min", "mcu.sleep_power": "0 W"}
    assert sent(ohmnode.run(steady(0, 33, settings), "ladder"))[:1] == ([frames - 1] if frames else [])


def test_threshold_keeps_the_interval_too():
    settings = DARK | {"battery.initial": "100 %", "policy.interval": "30 min", "policy.low": "8.6 J"}
    assert sent(ohmnode.run(steady(0, 12, settings | {"policy.high": "9 J"}), "threshold")) == [1, 3, 5]


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("ladder", [["20 %", "1 h"], ["60 %", "2 h"]], "the level of rung 2 is not under that of rung 1"),
        ("ladder", [["60 %", "1 h"], ["60 %", "2 h"]], "the level of rung 2 is not under"),
        ("ladder", [["60 %", "2 h"], ["20 %", "1 h"]], "rung 2 sends more often than rung 1"),
        ("ladder", [["2 kJ", "1 h"]], "starts above the 1.4 kJ"),
        ("ladder", [["3.6 V", "1 h"]], "Give its curve in battery.ocv"),
        ("ladder", ["60 %", "1 h"], "is not a pair"),
        ("interval", "5 min", "the node wakes each 15 min"),
        ("interval", "3 year", "past the limit of 65,535 frames"),
    ],
)
def test_a_rule_that_cannot_be_kept_is_refused(key, value, cause):
    with pytest.raises(ohmnode.InputError, match=cause):
        steady(1, 5, {f"policy.{key}": value})


def test_an_interval_between_frames_is_rounded_with_a_warning():
    assert "taken as 45 min" in steady(1, 5, {"policy.interval": "40 min"}).warnings[0]


def test_the_papers_radio_has_no_freshness():
    with pytest.raises(ohmnode.InputError, match="does nothing without"):
        ohmnode.load("solar", {"policy.objective": "freshness"})


def readings(scenario):
    seen = []

    def watching(now, node, memory):
        seen.append((now.battery_v, now.day_of_year, now.age_s))
        return ohmnode.send(0, len(seen) % 3 == 0)

    ohmnode.run(scenario, watching, engine="events")
    return [*zip(*seen, strict=True)]


def test_a_policy_reads_the_rest_voltage_and_the_time_since_it_sent():
    settings = DARK | {"battery.ocv": ["3 V", "4 V"], "battery.initial": "50 %"}
    volts, days, ages_s = readings(steady(0, 5, settings))
    assert volts == approx([3.5, 3.5, 3.5, 3.45, 3.45])
    assert (days, ages_s) == ((-1,) * 5, (0, 900, 1800, 0, 900))


@pytest.mark.parametrize(("first", "days"), [("2020-12-30", (364, 365, 0)), ("2021-12-30", (363, 364, 0))])
def test_the_day_of_the_year_follows_the_calendar(first, days, tmp_path):
    trace = write_years(tmp_path / "days.csv", first, 3)
    assert readings(fresh({"harvest.trace": trace, "frame.length": "12 h"}))[1][::2] == days


def test_a_typical_year_wraps_and_a_brown_out_can_lose_the_date():
    window = {"harvest.start": "12-31", "harvest.duration": "2 d"}
    assert sorted(set(readings(ohmnode.load("lora", window))[1]) - {363}) == [0, 364]
    dying = {"mcu.keeps_time": False, "battery.capacity": "1 J", "harvest.start": "06-01"}
    days = readings(ohmnode.load("lora", window | dying))[1]
    assert (days[0], days[-1]) in [(150, -1), (151, -1)]
