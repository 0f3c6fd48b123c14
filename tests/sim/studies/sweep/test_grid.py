import numpy as np
import pytest

import ohmnode
from ohmnode.sim.studies.sweep.axes import checked_axes, read_grid
from ohmnode.sim.studies.sweep.sweeping import sweep
from ohmnode.sim.support.errors import InputError


def axis(key, values):
    scenario = ohmnode.load("paper")
    (only,), _ = checked_axes(scenario, read_grid(scenario, {key: values}))
    return only


@pytest.mark.parametrize(
    ("key", "values", "expected"),
    [
        ("battery.resistance", "1 ohm, 5ohm,0.01 kohm", [1, 5, 10]),
        ("battery.resistance", "0,0.5,10 ohm", [0, 0.5, 10]),
        ("battery.resistance", '"1 ohm","2 ohm"', [1, 2]),
        ("battery.resistance", "0,5; 1,5 Ω", [0.5, 1.5]),
        ("battery.resistance", "0,5 ohm;1,5 ohm", [0.5, 1.5]),
        ("battery.resistance", "0..10 ohm lin 5", [0, 2.5, 5, 7.5, 10]),
        ("battery.resistance", "0.1ohm..0.5ohm step 0.1", [0.1, 0.2, 0.3, 0.4, 0.5]),
        ("battery.resistance", "0..1 ohm step 400 mohm", [0, 0.4, 0.8]),
        ("battery.resistance", "3..1 ohm lin 3", [3, 2, 1]),
        ("battery.capacity", "0.5 J..0.5 kJ log 4", [0.5, 5, 50, 500]),
        ("battery.capacity", "1e-1,1e1 J", [0.1, 10]),
        ("battery.capacity", "1,2 mAh", [5.4, 10.8]),
        ("battery.initial", "0,50,100 %", [0, 0.05, 0.1]),
        ("channel.path_loss", "50..70 dB lin 3", [50, 60, 70]),
        ("frame.max_rho", "0.5..0.9 lin 3", [0.5, 0.7, 0.9]),
        ("seed", "1..4", [1, 2, 3, 4]),
        ("runs", "1..10 log 4", [1, 2, 5, 10]),
        ("runs", np.arange(1, 4), [1, 2, 3]),
        ("runs", range(1, 3), [1, 2]),
    ],
)
def test_values_are_read_as_meant(key, values, expected):
    assert axis(key, values).values == pytest.approx(expected, rel=1e-12)


def test_a_share_of_a_varied_capacity_stays_a_share():
    scenario = ohmnode.load("paper")
    lists = read_grid(scenario, {"battery.initial": "0,50 %", "battery.capacity": "1,2 J"})
    (initial, capacity), _ = checked_axes(scenario, lists)

    assert (initial.values, initial.unit) == ((0, 50), "%")
    assert (capacity.values, capacity.unit) == ((1, 2), "J")


def test_words_and_lists_are_values_too():
    assert axis("channel.fading", "none,rayleigh").settings == ("none", "rayleigh")
    levels = axis("harvest.levels", '["1 mW", "2 mW"],["3 mW"]')
    assert (levels.settings, levels.values) == (('["1 mW", "2 mW"]', '["3 mW"]'), None)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ("0,5 ohm,1,5 ohm", "decimals with a point"),
        ("0,5,1,5 ohm", "decimals with a point"),
        ("1,000 ohm", "decimals with a point"),
        ("1 ohm,2,3", "the unit after every value"),
        ("1,2,3", "has no unit"),
        ("1 ohm,,2 ohm", "empty"),
        ("", "empty"),
        ("1 ohm,2 V,3 ohm", "2 V"),
        ("1,2,-3 ohm", "negative"),
        ("1..10 ohm", "how many"),
        ("0..10 ohm log 5", "above zero"),
        ("1..10 ohm lin 1", "2 or more"),
        ("1..10 ohm step 0", "above zero"),
        ("1..1 ohm lin 3", "where it starts"),
        ("1..1e999 ohm lin 3", "not a range of numbers"),
        ("0,5..2 ohm lin 3", "decimal comma"),
        ("0.5..2,5 ohm lin 3", "not a range of numbers"),
        ([], "empty"),
        (5, "no list"),
    ],
)
def test_a_doubtful_list_is_refused(values, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        axis("battery.resistance", values)
    assert "battery.resistance" in str(refusal.value)


@pytest.mark.parametrize(
    "grid",
    [
        {"battery.resistance": "0..1 ohm step 1e-15"},
        {"battery.resistance": "0..1 ohm lin 1001", "battery.capacity": "1..2 J log 1000"},
        {"seed": range(10**12)},
    ],
)
def test_too_many_cells_are_refused_before_any_is_made(grid):
    with pytest.raises(InputError, match="limit of 1,000,000"):
        sweep(ohmnode.load("paper"), grid, "greedy")
