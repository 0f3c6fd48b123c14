"""What each key means, against values worked out by hand."""

import math

import numpy as np
import pytest
from commands import CASES

from ohmnode.sim.scenario.loading import load, with_settings
from ohmnode.sim.scenario.schema import KEYS
from ohmnode.sim.support.errors import InputError

DARK = CASES / "dark.toml"
SUPERCAP = CASES / "supercap.toml"
SEQUENCE = CASES / "silent-frames.toml"
SLOW = {"draw": "1 W", "airtime": "2 s", "output": "14 dBm", "sensitivity": "-137 dBm", "name": "slow"}
FAST = SLOW | {"airtime": "50 ms", "name": "fast"}


def test_the_papers_node():
    scenario = load("paper")
    plant = scenario.plant
    assert (scenario.frames, scenario.runs, scenario.seed, scenario.in_sample) == (5, 20000, 0, False)
    assert (
        plant.storage.capacity_j,
        plant.storage.initial_j,
        plant.storage.resistance_ohm,
        plant.storage.voltage_v,
    ) == (0.1, 0, 5, 1.5)
    assert plant.radio.snr_per_j == pytest.approx(1e-6 / (1e6 * 1e-15))
    assert plant.storage.paper_curve and plant.sensors.sees_channel and scenario.channel.rayleigh
    assert (scenario.harvest.powers_w, scenario.harvest.weights) == ((0.05, 0.1), (0.5, 0.5))


def test_defaults():
    scenario = load(DARK, {"battery.initial": None, "mcu.restart_level": None, "policy.packets": None})
    plant, rules = scenario.plant, scenario.rules
    assert (
        plant.storage.initial_j,
        plant.loads.restart_j,
        plant.radio.max_rho,
        plant.regulator.efficiency,
    ) == (10, 1, 0.99, 1)
    assert (rules.packets, rules.mode, rules.low_j, rules.high_j, rules.reserve_j) == (1, None, 2, 4, 0)
    assert (
        plant.loads.keeps_time
        and plant.sensors.exact
        and not plant.sensors.sees_channel
        and not plant.storage.paper_curve
    )
    assert plant.charger.min_charge_c == -math.inf


def test_a_charge_takes_the_batterys_voltage_and_a_current_the_regulators():
    settings = {"battery.capacity": "6.4 mAh", "mcu.sleep_power": "10 uA", "radio.modes.0.draw": "40 mA"}
    own = load(DARK, settings).plant
    assert (own.storage.capacity_j, own.loads.sleep_w, own.radio.modes[0].power_w) == pytest.approx(
        (69.12, 30e-6, 0.12)
    )
    fed = load(DARK, settings | {"regulator.voltage": "2 V", "regulator.efficiency": "50 %"}).plant
    assert (fed.storage.capacity_j, fed.loads.sleep_w, fed.radio.modes[0].power_w) == pytest.approx(
        (69.12, 20e-6, 0.08)
    )


def test_a_capacitor_holds_what_lies_above_its_cutoff():
    plant = load(SUPERCAP).plant
    assert (
        plant.storage.capacity_j,
        plant.storage.initial_j,
        plant.storage.leak_a,
        plant.storage.leak_w,
    ) == (10.5, 10.5, 1e-5, 0)


@pytest.mark.parametrize("leakage", ["20 %", "20 %/month", "20 % per month"])
def test_a_share_leaks_over_thirty_days(leakage):
    plant = load(DARK, {"battery.leakage": leakage}).plant
    assert (plant.storage.leak_w, plant.storage.leak_a) == pytest.approx((2 / (30 * 86400), 0))


def test_the_microcontroller_and_the_sensors():
    settings = {
        "mcu.wake_energy": "1 mJ",
        "mcu.boot_energy": "1 uAh",
        "mcu.down_power": "1 uA",
        "mcu.keeps_time": False,
        "sensors.noise": "5 %",
        "sensors.bits": 8,
        "sensors.voltage_error": "20 mV",
        "sensors.harvest": False,
        "channel.known": True,
    }
    plant = load(SUPERCAP, settings).plant
    assert (plant.loads.wake_j, plant.loads.boot_j, plant.loads.down_w) == pytest.approx((1e-3, 0.018, 5e-6))
    assert (plant.sensors.noise, plant.sensors.bits, plant.sensors.voltage_error_v) == (0.05, 8, 0.02)
    assert plant.sensors.sees_channel and not plant.sensors.sees_harvest and not plant.loads.keeps_time


def test_a_mode_sends_as_many_packets_as_the_limits_allow():
    settings = {"radio.modes": [SLOW, FAST], "radio.duty_limit": "1 %", "radio.overhead": "10 mJ"}
    slow, fast = load(DARK, settings).plant.radio.modes
    assert (slow.most_packets, fast.most_packets, fast.packet_j) == (0, 12, pytest.approx(0.06))
    assert load(DARK, settings | {"policy.max_packets": 3}).plant.radio.modes[1].most_packets == 3


@pytest.mark.parametrize("mode", [1, "1", "fast", "FAST"])
def test_a_mode_is_chosen_by_number_or_name(mode):
    assert load(DARK, {"radio.modes": [SLOW, FAST], "policy.mode": mode}).rules.mode == 1


def test_weights_are_shares_and_a_level_without_weight_is_no_harvest():
    scenario = load(DARK, {"harvest.levels": ["1 W", "2 W", "9 W"], "harvest.weights": [3, 1, 0]})
    assert (scenario.harvest.weights, scenario.plant.sensors.harvest_scale_w) == ((0.75, 0.25, 0), 2)


def test_frames_shorten_a_sequence_and_its_gains():
    scenario = load(SEQUENCE, {"frames": 1, "frame.length": "0.1 s", "harvest.efficiency": "50 %"})
    assert (scenario.frames, scenario.in_sample, scenario.plant.sensors.harvest_scale_w) == (1, True, 0.0051)
    whole = load(SEQUENCE, {"frame.length": "0.1 s"})
    assert np.array_equal(whole.harvest.frame_harvest_w(0.1, 5, 3), [0.0085, 0.0166, 0.0082])
    assert np.array_equal(whole.channel.frame_gains(0.1, 5, 3), [1.677, 0.209, 0.786])


def test_a_wrong_unit_gets_the_whole_story():
    with pytest.raises(InputError) as error:
        load("solar", {"battery.capacity": "100 mA"})
    assert str(error.value) == (
        'solar: battery.capacity = "100 mA" is a current. '
        'Give an energy or a charge, such as "1.3 kJ" or "100 mAh".'
    )


@pytest.mark.parametrize(
    ("source", "settings", "cause"),
    [
        ("paper", {"battery.capacty": "1 J"}, "Did you mean battery.capacity?"),
        ("paper", {"resistance": "1 ohm"}, "Did you mean battery.resistance?"),
        ("paper", {"frame.runs": 3}, "It belongs above the first [table]"),
        ("paper", {"mcu.sleep_current": "1 uA"}, "Did you mean mcu.sleep_power?"),
        ("paper", {"battery.esr": "1 ohm"}, "The keys of [battery] are"),
        ("paper", {"batery.voltage": "1 V"}, "Did you mean battery.voltage?"),
        ("paper", {"run": 3}, "Did you mean runs?"),
        ("solar", {"harvest.trace": "a\0b"}, "control character"),
        ("paper", {"battery": "1 J"}, "is a table"),
        ("paper", {"battery.capacity": "-1 J"}, '"-1 J" is negative'),
        ("paper", {"battery.capacity": 5}, "has no unit"),
        ("paper", {"battery.capacity": None}, "battery.capacity is missing"),
        ("paper", {"battery.capacity": ""}, "has no value"),
        ("paper", {"battery.initial": 0.5}, "has no unit"),
        ("paper", {"battery.initial": "101 %"}, "at most 100 %"),
        ("paper", {"battery.initial": "1 J"}, "more than the 100 mJ"),
        ("paper", {"battery.voltage": "0 V"}, "too low"),
        ("paper", {"battery.cutoff": "1.5 V"}, "leaves nothing"),
        ("paper", {"battery.capacitance": "1 F"}, "needs a battery.cutoff"),
        ("paper", {"battery.ocv": ["1.6 V", "1.2 V"]}, "from empty to full"),
        ("paper", {"battery.ocv": ["3 V", "4 V"]}, "lies outside battery.ocv"),
        ("paper", {"battery.min_charge_temperature": "0 C"}, "harvest.levels has none"),
        ("paper", {"frame.max_rho": 1}, "below 1"),
        ("paper", {"frame.max_rho": math.nan}, "finite"),
        ("paper", {"regulator.efficiency": 90}, 'write "90 %"'),
        ("paper", {"frames": 10**8 + 1}, "limit of 100,000,000"),
        ("paper", {"frames": None}, "frames is missing"),
        ("paper", {"runs": 2.5}, "not whole"),
        ("paper", {"runs": True}, "wrong type"),
        ("paper", {"runs": "10.000"}, "Write 10000 or 10."),
        ("paper", {"seed": -1}, "too low"),
        ("paper", {"seed": 10**5000}, "too large"),
        ("paper", {"harvest.levels": []}, "is empty"),
        ("paper", {"harvest.levels": ["1 W", "2 V"]}, 'harvest.levels.1 = "2 V" is a voltage'),
        ("paper", {"harvest.weights": [1]}, "does not match the 2 levels"),
        ("paper", {"harvest.weights": [0, 0]}, "all zero"),
        ("paper", {"harvest.area": "1 cm^2"}, "does nothing without harvest.trace"),
        ("paper", {"harvest.train": "greensboro"}, "does nothing"),
        ("paper", {"policy.packets": 2}, "does nothing without radio.modes or radio.part"),
        ("paper", {"sensors.voltage_error": "1 mV"}, "does nothing"),
        ("paper", {"channel.gains": [1, 1]}, "covers 2 of the 5 frames"),
        ("paper", {"channel.gains": [1] * 5, "channel.fading": "rayleigh"}, "clashes with"),
        ("paper", {"channel.fading": "rice"}, '"none" or "rayleigh"'),
        ("paper", {"channel.path_loss": "-60 dB"}, "is negative"),
        ("paper", {"radio.symbols": None}, "radio.symbols is missing"),
        ("solar", {"frame.length": "1 ms"}, "limit of 100,000,000 frames"),
        ("solar", {"frame.length": "2 years"}, "is longer than the 365 d"),
        ("solar", {"harvest.trace": "absent.csv"}, "no such file"),
        (SEQUENCE, {"frames": 9}, "more than the 8 frames"),
        (SUPERCAP, {"battery.capacity": "5 J"}, "clashes with"),
        (DARK, {"radio.modes": None}, "there is no radio"),
        (DARK, {"radio.payload": 12}, "does nothing without radio.part"),
        (DARK, {"radio.modes.0.output": "21 dBm"}, "covers the output"),
        (DARK, {"radio.modes.0.airtime": "61 s"}, "no packet fits"),
        (DARK, {"radio.modes.0.drow": "1 W"}, "radio.modes.0.drow"),
        (DARK, {"radio.modes.1.draw": "1 W"}, "Count from 0 to 0"),
        (DARK, {"radio.modes": [{"draw": "1 W"}]}, "has no airtime"),
        (DARK, {"policy.mode": 1}, "from 0 to 0"),
        (DARK, {"radio.modes": [SLOW, FAST], "radio.duty_limit": "1 %", "policy.mode": 0}, "can never send"),
        (DARK, {"policy.low": "50 %"}, 'policy.high = "40 %" (default)'),
        (DARK, {"mcu.restart_level": "11 J"}, "more than the 10 J"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused_with_its_cause(source, settings, cause):
    with pytest.raises(InputError) as error:
        load(source, settings)
    assert str(error.value).startswith(f"{source}: ")
    assert cause in str(error.value)


@pytest.mark.parametrize(
    "odd", ["[[]]", "{a = 1}", "[{}]", '""', "12:00:00", "\x1b[2J", math.inf, [None]], ids=ascii
)
def test_every_key_refuses_a_value_of_the_wrong_shape(odd):
    scenario = load(DARK)
    for key in KEYS:
        with pytest.raises(InputError) as error:  # the parameters are a table of numbers
            with_settings(
                scenario, {key: "{a = {}}" if (key, odd) == ("policy.parameters", "{a = 1}") else odd}
            )
        assert key in str(error.value) and str(error.value).isprintable()
