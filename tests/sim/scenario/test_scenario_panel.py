"""The panel's size and efficiency, and the slips that are easy to make with them."""

import pytest

from ohmnode import InputError, load


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"harvest.area": "1.667 cm^2"}, 'harvest.efficiency = "75 %" is more than a solar panel gives'),
        (
            {"harvest.area": "1.667 cm^2", "harvest.efficiency": None},
            '"100 %" (default) is more than a solar',
        ),
        ({"harvest.efficiency": "15 %"}, "is low for a charger alone"),
    ],
)
def test_a_chargers_efficiency_is_not_taken_for_a_panels_in_silence(settings, said):
    (warning,) = load("lora", settings).warnings
    assert said in warning


def test_an_area_with_a_panels_efficiency_gives_the_rated_panels_harvest_and_no_warning():
    """15% of 1000 W/m² on 1.667 cm² is 25 mW, of which the charger passes 75%."""
    by_area = load("lora", {"harvest.area": "1.667 cm^2", "harvest.efficiency": "11.25 %"})
    assert by_area.harvest.harvest_w.values == pytest.approx(load("lora").harvest.harvest_w.values, rel=1e-3)
    assert not by_area.warnings


@pytest.mark.parametrize("peak", ["25 mWp", "0.025Wp", "2.5e-5 kWp", "25 mWpk"])
def test_a_rating_may_be_in_watts_peak(peak):
    assert load("lora", {"harvest.peak": peak}).plant == load("lora", {"harvest.peak": "25 mW"}).plant


def test_megawatts_peak_are_questioned_like_megawatts():
    with pytest.raises(InputError, match="Write mWp for milli"):
        load("lora", {"harvest.peak": "25 MWp"})
