"""A requirement that names a time gets a run of that length, or is refused."""

from datetime import datetime

import pytest
from commands import CASES
from sleeper import DAY_J, SLEEPER, quick, with_years

import ohmnode
from ohmnode.sim.studies.sizing.sizer import size
from ohmnode.sim.support.errors import InputError

DARK = 'levels = ["0 mW"]'


def node(folder, harvest=DARK, **settings):
    """The sleeper, for ten days unless its harvest has a length of its own."""
    frames = "frames = 10" if "levels" in harvest else ""
    (folder / "node.toml").write_text(frames + SLEEPER.format(harvest=harvest))
    return ohmnode.load(folder / "node.toml", settings)


def least(scenario, *require):
    return quick(scenario, "battery.capacity", require, "fixed", ("100 J", "100 kJ"))


def test_ten_years_of_10_microamps_need_876_mah():
    coin = ohmnode.load(CASES / "sizing" / "coin.toml")
    sizing = size(coin, "battery.capacity", "first_brownout_s>=10 year", "fixed", workers=1)

    assert sizing.value / 3.0 / 3.6 == pytest.approx(10e-3 * 24 * 3650, rel=0.003)


@pytest.mark.parametrize(
    ("harvest", "short_of"),
    [(DARK, 1.0), (f"sequence = {['1 mW'] * 10}\nefficiency = 0.25", 0.75)],
    ids=["levels", "constant"],
)
@pytest.mark.parametrize("relation", [">=", ">"])
def test_the_run_lasts_until_the_first_brownout_is_allowed(tmp_path, harvest, short_of, relation):
    sizing = least(node(tmp_path, harvest), f"first_brownout_s{relation}100 d")

    assert sizing.value == pytest.approx(100 * DAY_J * short_of, rel=0.003)
    assert sizing.result.scenario.frames == 100 and "lengthened to 100 d" in sizing.warnings[0]


@pytest.mark.parametrize("trace", ['"greensboro"', '["greensboro", "sand-point"]'])
def test_a_typical_year_repeats(tmp_path, trace):
    shaded = node(tmp_path, f'trace = {trace}\npeak = "0 W"')

    assert least(shaded, "first_brownout_s>=500 d").value == pytest.approx(500 * DAY_J, rel=0.003)


def test_a_silence_that_is_longer_than_the_run_is_still_tested(tmp_path):
    """The run becomes 10 + 30 days, and the node must still send at the end of the tenth."""
    sizing = least(node(tmp_path), "longest_silence_s<=30 d")

    assert sizing.value == pytest.approx(10 * DAY_J, rel=0.003)


def test_a_total_keeps_the_scenario_s_own_length(tmp_path):
    lasting = "first_brownout_s>=100 d"
    assert not least(node(tmp_path), lasting, "packets_delivered>=11").found

    sizing = least(node(tmp_path), lasting, "packets_delivered>=10")
    assert sizing.value == pytest.approx(100 * DAY_J, rel=0.003)
    assert sizing.to_json()["deciding_run"] == "the weather repeated for 100 d"
    assert sizing.shown.measured == (None, 10)


@pytest.mark.parametrize("require", ["first_brownout_s>=3 year", "longest_silence_s<=2 year"])
def test_real_weather_that_is_too_short_is_refused(tmp_path, require):
    with pytest.raises(InputError, match="cannot be tested: the run lasts 730 d"):
        least(with_years(tmp_path, [], years=2), require)


def test_real_years_in_a_row_can_cover_it(tmp_path):
    years = with_years(tmp_path, [(datetime(2017, 12, 29), 7)], years=2)

    assert least(years, "first_brownout_s>=2 year").value == pytest.approx(7 * DAY_J, rel=0.003)


@pytest.mark.parametrize(
    ("harvest", "settings", "cause"),
    [
        ('sequence = ["0 mW", "9 mW"]', {}, "the run lasts 2 d, 98 d too short"),
        (DARK, {"channel.gains": [1] * 10}, "needs a run of 100 d.*channel.gains"),
        (DARK, {"runs": 10**7}, "1,000,000,000 frames over all runs"),
    ],
)
def test_a_run_that_cannot_be_lengthened_is_refused(tmp_path, harvest, settings, cause):
    with pytest.raises(InputError, match=cause):
        least(node(tmp_path, harvest, **settings), "first_brownout_s>=100 d")
