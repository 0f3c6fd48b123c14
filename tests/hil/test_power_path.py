"""A board on a power path in volts and amps."""

import struct
import sys

import pytest
from boards import interpreter

from ohmnode import InputError, load
from ohmnode.hil.build.builder import build, plan_for_board
from ohmnode.hil.build.settings import config_module
from ohmnode.hil.check.loop import run_hil

UNTIL_DOWN = """
[frame]
length = "10 min"
[battery]
capacity = "10 J"
voltage = "3 V"
resistance = "1 ohm"
initial = "100 %"
[mcu]
sleep_power = "30 uW"
"""
RADIO = """
[[radio.modes]]
draw = "30 mW"
airtime = "0.1 s"
output = "10 dBm"
sensitivity = "-123 dBm"
[channel]
path_loss = "120 dB"
"""


def loaded(folder, text, overrides=None):
    (folder / "node.toml").write_text(text)
    return load(folder / "node.toml", overrides)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("example", "overrides", "policy", "frames"),
    [
        ("soil", {}, "table", None),
        ("soil", {"battery.fade": "20 %/year", "battery.warming": "15 K"}, "statistical", 1500),
        ("soil", {"frame.length": "24 h", "policy.max_packets": 300}, "table", None),
        ("beacon", {"harvest.duration": "28 d"}, "table", 3000),
        ("repeater", {}, "greedy", 1500),
    ],
)
def test_policies_pass_on_32_bit_floats(example, overrides, policy, frames):
    outcome = run_hil(load(example, overrides), policy, interpreter("micropython32"), frames=frames)
    assert (outcome.mismatches, outcome.error, outcome.board["float_bits"]) == (0, None, 32), (
        outcome.first_mismatch
    )
    assert outcome.result.score == pytest.approx(outcome.desktop_score, rel=2e-3)
    assert (outcome.result.score > 0, outcome.result.brownouts) == (True, 0)


def test_the_standalone_loop_leaves_time_for_the_loads_of_each_packet():
    soil, names = load("soil"), {"unpack": struct.unpack}
    exec(next(line for line in config_module(soil).splitlines() if line.startswith("BUSY_S")), names)
    assert names["BUSY_S"] == pytest.approx([mode.busy_s + 2.0 for mode in soil.plant.radio.modes])


def test_a_cell_that_sags_in_the_cold_needs_a_thermometer(tmp_path):
    (tmp_path / "board.py").write_text(
        "def battery_j(): return 1.0\ndef send(mode): pass\ndef harvest_w(): return 0.0\n"
        "def deep_sleep(seconds): pass\n"
    )
    soil = load("soil", {"battery.min_charge_temperature": "none"})
    (warning,) = build(soil, plan_for_board(soil, "greedy"), tmp_path / "board.py").warnings
    assert "no air_c()" in warning and "in the cold" in warning


def test_a_node_with_no_radio_is_refused(tmp_path):
    with pytest.raises(InputError, match="no radio, so a board would have nothing to decide"):
        plan_for_board(loaded(tmp_path, UNTIL_DOWN), "fixed")


@pytest.mark.slow
def test_a_run_that_lasts_until_the_node_is_down_builds_and_needs_a_count_of_frames(tmp_path):
    (tmp_path / "board.py").write_text("def battery_j(): return 1.0\ndef send(mode): pass\n")
    life = loaded(tmp_path, UNTIL_DOWN + RADIO)
    assert life.until_down
    assert build(life, plan_for_board(life, "fixed"), tmp_path / "board.py").standalone
    with pytest.raises(InputError, match="Give --frames, or set duration"):
        run_hil(life, "fixed", sys.executable)
    outcome = run_hil(life, "fixed", interpreter("micropython32"), frames=600)
    assert (outcome.frames, outcome.mismatches) == (600, 0)
    assert outcome.result.packets_delivered == 10 // (18e-3 + 3e-3 + 1e-5)  # the sleep, the packet, and r
