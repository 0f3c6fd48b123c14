"""The keys of the power path: what they mean together, and how they are refused."""

import shutil

import pytest
from commands import CASES
from pytest import approx

from ohmnode.mpy_port.model.battery import voltage_at
from ohmnode.sim.scenario.loading import as_toml, load
from ohmnode.sim.scenario.lookup import setting_value
from ohmnode.sim.support.cache import digest
from ohmnode.sim.support.errors import InputError

POWER = CASES / "power"
SAG, COIN, START, REPEATER = (
    POWER / f"{name}.toml" for name in ("cold-sag", "coin", "cold-start", "repeater")
)
WAKE = {"name": "x", "when": "wake", "draw": "1 mA", "duration": "1 s"}


@pytest.mark.parametrize(
    ("path", "overrides", "cause"),
    [
        (REPEATER, {"regulator.efficiency": "90 %"}, 'clashes with regulator.kind = "linear"'),
        (REPEATER, {"charger.efficiency": "90 %"}, 'clashes with charger.kind = "linear"'),
        (REPEATER, {"charger.input_voltage": None}, "charger.input_voltage is missing"),
        (START, {"charger.input_voltage": "5 V"}, r'clashes with charger.kind = "mppt" \(default\)'),
        (START, {"charger.cold_start_voltage": None, "charger.cold_start_efficiency": "5 %"}, "does nothing"),
        (START, {"charger.efficiency": [["1 mW", "60 %"], ["1 mW", "70 %"]]}, "one input power twice"),
        (REPEATER, {"charger.voltage": "3.2 V"}, "is not above the 3.3 V"),
        (REPEATER, {"battery.series": 2, "mcu.restart_level": "7 V"}, "for all 2 cells in series"),
        (REPEATER, {"battery.series": 2}, "voltage of all 2 cells in series"),
        (REPEATER, {"battery.series": 2, "battery.cutoff": "6 V"}, "describe one cell"),
        (REPEATER, {"battery.max_charge_temperature": "-5 degC"}, "would never charge"),
        (REPEATER, {"harvest.air": "5 degC"}, "has its own"),
        (REPEATER, {"mcu.active_power": "0.01 mA"}, "is less than mcu.sleep_power"),
        (REPEATER, {"battery.initial": "4.5 V"}, "3.1 V when empty to 4.2 V when full"),
        (REPEATER, {"battery.ocv": None}, "is a voltage, but this cell's is the same"),
        (REPEATER, {"battery.empty_voltage": "0 V"}, "does nothing without battery.capacitance"),
        (REPEATER, {"battery.fade": "50 %", "battery.age": "2 year"}, "leaves no capacity"),
        (REPEATER, {"battery.age": "2 year"}, "does nothing without battery.fade"),
        (REPEATER, {"duration": "300 d"}, "is longer than the 210 d"),
        (START, {"battery.empty_voltage": "3 V"}, "is above battery.cutoff"),
        (START, {"battery.empty_voltage": None}, "set battery.empty_voltage"),
        (START, {"battery.curve": "paper", "battery.empty_voltage": "0 V"}, "clashes with battery.curve"),
        (START, {"battery.max_charge_temperature": "40 degC"}, "needs the air temperature"),
        (START, {"battery.warming": "5 K", "harvest.air": "5 degC"}, "needs the sunshine on the panel"),
        (SAG, {"frames": 5, "duration": "1 d"}, "clashes with"),
        (SAG, {"duration": "10 s"}, "is longer than duration"),
        (SAG, {"duration": "1e6 year"}, "past the limit"),
        (SAG, {"duration": None, "runs": 2}, "needs runs of one length"),
        (SAG, {"mcu.wake_time": "1 s", "mcu.wake_energy": "1 mJ"}, "clashes with"),
        (SAG, {"frame.length": "3 s"}, "too short for its loads.*take 2.9 s, and the shortest packet 200 ms"),
        (SAG, {"mcu.boot_time": "900 s"}, "too short for its loads.*after a restart"),
        (SAG, {"radio.modes": None, "channel.path_loss": None}, "has no packet radio"),
        (SAG, {"loads.sensor.duration": None}, r'loads.0 \("sensor"\) has no duration'),
        (SAG, {"loads.1.draw": None}, "has no draw"),
        (SAG, {"loads.1.when": "always"}, "always on, so it has no duration"),
        (SAG, {"loads.1.when": "later"}, "loads.1.when.*not one of the choices"),
        (SAG, {"loads.1.unit": "mA"}, "but no profile"),
        (SAG, {"loads": [WAKE] * 33}, "past the limit of 32"),
        (COIN, {"loads.0.draw": "1 mA"}, "both a profile and a draw"),
        (COIN, {"loads.0.when": "always"}, "which is one event"),
        (COIN, {"loads.0.profile": "missing.csv"}, r'loads.0 \("measured"\).*missing.csv'),
        (COIN, {"frame.length": "0.1 s"}, "too short for its loads"),
        (COIN, {"channel.path_loss": "100 dB"}, r"no radio for \[channel\]"),
    ],
)
def test_what_cannot_be_is_refused_with_its_cause(path, overrides, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        load(path, overrides)
    assert "\n" not in str(refusal.value)


def test_a_profile_with_no_event_is_refused(tmp_path):
    (flat := tmp_path / "flat.csv").write_text(
        "time (s),current (uA)\n" + "".join(f"{n / 10},8\n" for n in range(99))
    )
    with pytest.raises(InputError, match="no event"):
        load(COIN, {"loads.0.profile": flat})


@pytest.mark.parametrize(
    ("path", "overrides", "text"),
    [
        (SAG, {"harvest.air": None}, "cold_factor = 7.0 does nothing"),
        (SAG, {"mcu.active_power": None}, "costs no more than sleeping"),
        (REPEATER, {"charger.voltage": "5.2 V"}, "would damage it"),
        (COIN, {"mcu.sleep_power": "1 uA"}, "sleeps at 8 µA"),
        (COIN, {"mcu.wake_energy": "1 mJ"}, "own wake is counted as well"),
        (POWER / "ageing.toml", {"harvest.efficiency": "80 %"}, "both count"),
    ],
)
def test_what_may_be_a_slip_gets_a_warning(path, overrides, text):
    assert [each for each in load(path, overrides).warnings if text in each]
    assert not load(path).warnings


def test_setting_a_kind_drops_the_keys_of_the_other():
    assert load(SAG, {"regulator.kind": "linear"}).plant.regulator.linear_v == 3.3
    assert load(REPEATER, {"charger.kind": "mppt"}).plant.charger.input_v == 0
    linear = load(START, {"charger.kind": "linear", "charger.input_voltage": "5 V"}).plant.charger
    assert (linear.efficiencies, linear.cold_start_v) == ((1.0,), 0)


def test_every_level_takes_volts():
    volts = {"battery.initial": 3.9, "mcu.restart_level": 3.6, "policy.low": 3.5, "policy.high": 3.75}
    scenario = load(REPEATER, {key: f"{each} V" for key, each in (volts | {"policy.reserve": 3.4}).items()})
    plant, rules = scenario.plant, scenario.rules
    levels_j = plant.storage.initial_j, plant.loads.restart_j, rules.low_j, rules.high_j, rules.reserve_j
    assert [voltage_at(plant.storage, each) for each in levels_j] == approx([*volts.values(), 3.4])


def test_the_voltage_that_a_cell_is_charged_to_means_full():
    storage = load("repeater", {"battery.initial": "4.2 V"}).plant.storage
    assert storage.ocv_v[-1] < 4.2 and storage.initial_j == storage.capacity_j


def test_capacitors_in_series_and_parallel():
    storage = load(
        START, {"battery.series": 2, "battery.parallel": 3, "mcu.restart_level": "6 V"}
    ).plant.storage
    assert (storage.capacitance_f, storage.voltage_v, storage.cutoff_v) == approx((0.705, 10, 4.4))
    assert (storage.capacity_j, storage.resistance_ohm, storage.leak_a) == approx((35.25, 4 / 3, 3e-6))


def test_a_part_draws_its_own_power_on_a_lower_rail():
    def draw_w(rail):
        return load("supercap", {"regulator.voltage": rail}).plant.radio.modes[-1].power_w

    assert draw_w("1.8 V") == draw_w("3.3 V") == approx(0.0255 * 3.3)


def test_a_duration_wraps_a_typical_year_round():
    assert load("lora", {"duration": "2 year"}).frames == 2 * 365 * 144


def test_a_load_is_set_by_its_name_or_its_number():
    assert setting_value(load(SAG, {"loads.receive.draw": "10 mA"}), "loads.1.draw") == (approx(0.033), "W")


def test_a_scenario_with_a_profile_is_written_back_from_any_folder(tmp_path, monkeypatch):
    scenario = load(COIN)
    (tmp_path / "copy.toml").write_text(as_toml(scenario), "utf-8")
    assert digest(load(tmp_path / "copy.toml").plant) == digest(scenario.plant)
    shutil.copy(POWER / "wake.csv", tmp_path / "2024.csv")
    monkeypatch.chdir(tmp_path)
    assert load(COIN, {"loads.measured.profile": "2024.csv"}).plant == scenario.plant
