"""Reading and testing requirements."""

import pytest

import ohmnode
from ohmnode.sim.studies.sizing.requirements import read_requirement
from ohmnode.sim.support.errors import InputError


@pytest.mark.parametrize(
    ("text", "bound"),
    [
        ("uptime>=99.9 %", 0.999),
        (" uptime ≥ 0.5", 0.5),
        ("longest_silence_s<=6 h", 21600),
        ("longest_silence_s<600", 600),
        ("score>=1.2 Mbit/s", 1.2e6),
        ("energy_j.spilled<=1 Wh", 3600),
        ("brownouts=0", 0),
    ],
)
def test_a_requirement_is_read_with_its_unit(text, bound):
    assert read_requirement(text, ohmnode.load("paper")).bound == pytest.approx(bound)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("uptime>=99.9", '"99.9 %"'),
        ("uptime", "in quotes"),
        ("uptme>=1", "Did you mean `uptime`"),
        ("longest_silence_s<=6 J", "is an energy"),
        ("packets_delivered>=1", "sends no packets"),
        ("score>=nan", "finite"),
    ],
)
def test_an_unclear_requirement_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read_requirement(text, ohmnode.load("paper"))


@pytest.mark.parametrize("text", ["brownouts<=0", "first_brownout_s>=1 s", "min_battery_j>=0 J", "uptime<=1"])
def test_a_node_that_is_never_up_meets_no_requirement(text):
    requirement = read_requirement(text, ohmnode.load("paper"))
    figures = {"uptime": 1.0, "brownouts": 0.0, "first_brownout_s": None, "min_battery_j": 1.0}
    assert requirement.is_met(figures) and not requirement.is_met(figures | {"uptime": 0.0})
