import pytest
from commands import answer, ohmnode, refusal
from pytest import approx
from trace_files import DAY, hours, table, write


@pytest.fixture
def winter(tmp_path):
    """100 W/m2 in January and 200 in February, but for a dim week from 10 January and a missing day."""

    def light(time):
        return (
            ""
            if (time.month, time.day) == (2, 5)
            else 10
            if (1, 10) <= (time.month, time.day) < (1, 17)
            else 100 * time.month
        )

    rows = [f"{time},{light(time)}" for time in hours("2023-01-01", 59 * 24)]
    return write(tmp_path, table("time,[bold]sun (W/m2)", rows))


def test_json_says_what_was_understood(winter):
    said = answer("trace", winter)
    assert (said["format"], said["column"], said["unit"]) == ("table", "[bold]sun (W/m2)", "W/m2")
    assert (said["samples"], said["missing"], said["step_s"], said["duration_s"]) == (
        1416,
        24,
        3600,
        59 * DAY,
    )
    assert said["mean"] == approx((24 * 100 + 7 * 10 + 27 * 200) / 58)
    assert said["monthly_means"] == approx({"2023-01": (24 * 100 + 7 * 10) / 31, "2023-02": 200})
    assert said["darkest_week"] == approx({"start_s": 9 * DAY, "mean": 10})
    assert (said["gaps"], said["gaps_s"]) == (1, DAY)
    assert "a gap of 24 h" in said["warnings"][0]


def test_the_page_shows_it_with_warnings_apart(winter):
    done = ohmnode("trace", winter)
    for text in ["[bold]sun (W/m2)", "from 2023-01-01 00:00", "10.0 W/m2, from 2023-01-10", "200.0 W/m2"]:
        assert text in done.stdout
    assert "warning: " in done.stderr and "warning" not in done.stdout


@pytest.mark.slow
def test_a_named_year():
    said = answer("trace", "sand-point")
    assert (said["typical"], said["latitude"], len(said["monthly_means"])) == (True, 55.317, 12)


@pytest.mark.slow
def test_flags_turn_volts_into_watts(tmp_path):
    path = write(tmp_path, "7\t3.0\n8\t3.0\n")
    said = answer("trace", path, "--unit", "V", "--load", "30 kohm", "--step", "1 ms")
    assert (said["unit"], said["mean"], said["duration_s"]) == ("W", approx(3e-4), approx(2e-3))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "Set --unit"),
        (["--unit", "W", "--step", "5 V"], '--step = "5 V"'),
        (["--unit", "W", "--step", "0 s"], "more than 0"),
        (["--dates", "european"], '"day-first" or "month-first"'),
    ],
)
def test_a_refusal_names_the_flag_that_settles_it(tmp_path, flags, cause):
    assert cause in refusal("trace", write(tmp_path, "time,value\n0,1\n1,2\n"), *flags)


def test_a_missing_file(tmp_path):
    assert "no such file" in refusal("trace", tmp_path / "absent.csv")
