"""The built-in parts and examples, and the pages that list them."""

import re

import pytest
from commands import CASES, ROOT

from ohmnode import run
from ohmnode.node.parts import all_parts
from ohmnode.node.state_of_charge import charge_c
from ohmnode.sim.scenario.examples import example_names, example_path
from ohmnode.sim.scenario.loading import load
from ohmnode.sim.scenario.reference import refreshed
from ohmnode.sim.scenario.schema import KEYS
from ohmnode.sim.studies.compare import run_policies
from ohmnode.sim.support.cache import digest
from ohmnode.sim.support.errors import InputError

DARK = CASES / "dark.toml"


def radio(part, **settings):
    overrides = {"radio.part": part} | {f"radio.{key}": value for key, value in settings.items()}
    return {mode.name: mode for mode in load(DARK, overrides).plant.radio.modes}


@pytest.mark.parametrize("part", all_parts(), ids=lambda part: f"{part.table}.{part.name}")
def test_every_part_loads_and_cites_a_source(part):
    plant = load("lora", {f"{part.table}.part": part.name, "policy.mode": None}).plant
    assert part.source and set(part.figures) <= set(KEYS)
    assert plant.storage.capacity_j > 0 and 0 < len(plant.radio.modes) <= 18


def test_a_store_takes_its_figures_from_the_part():
    cell = load("lora", {"battery.part": "V450HR", "battery.ocv": "none"}).plant
    assert (cell.storage.capacity_j, cell.storage.resistance_ohm) == pytest.approx((0.45 * 3600 * 1.2, 0.14))
    assert cell.storage.leak_w * 30 * 86400 == pytest.approx(0.2 * cell.storage.capacity_j)
    assert load("supercap").plant.storage.capacity_j == 0.5 * (25 - 4)


def test_a_key_overrides_the_part_and_none_switches_it_off():
    plant = load("lora", {"battery.capacity": "1 Ah", "battery.ocv": "none", "battery.leakage": None}).plant
    assert (
        plant.storage.capacity_j,
        plant.storage.resistance_ohm,
        plant.storage.ocv_v,
        plant.storage.leak_w,
    ) == (13320, 0.38, (), 0)


def test_a_part_that_the_file_hides_is_pointed_out():
    assert "battery.capacity, battery.voltage and" in load(DARK, {"battery.part": "ms920t"}).warnings[0]


def test_none_for_a_figure_of_the_file_says_that_the_parts_goes_too():
    scenario = load("lora", {"mcu.part": "pico", "mcu.sleep_power": "none"})
    assert scenario.plant.loads.sleep_w == pytest.approx(600e-9 * 3.3)  # the radio's alone
    assert any("also switches off" in warning and "pico" in warning for warning in scenario.warnings)
    assert load("lora", {"battery.leakage": "none"}).warnings == ()


def test_a_coin_cell_is_primary():
    assert not load("lora", {"battery.part": "cr2032"}).plant.storage.rechargeable


@pytest.mark.parametrize(
    ("part", "amp_hours", "empty_v", "full_v"),
    [("18650", 2.6, 2.5, 4.17), ("lto", 0.027, 1.5, 2.69), ("lead-acid", 7, 11.7, 12.72)],
)
def test_a_cell_holds_its_charge_along_its_curve(part, amp_hours, empty_v, full_v):
    storage = load("lora", {"battery.part": part}).plant.storage
    assert charge_c(storage, storage.capacity_j) == pytest.approx(amp_hours * 3600)
    assert (storage.ocv_v[0], storage.ocv_v[-1]) == (empty_v, full_v)


def test_a_chargers_own_current_drains_the_store_in_the_dark():
    dark = {"harvest.levels": "0 W", "frames": 6, "mcu.wake_energy": "0 J", "mcu.sleep_power": "0 W"}
    dark |= {"radio.sleep_power": "0 W", "policy.packets": 0, "charger.part": "cn3065"}
    result = run(load("lora", dark | {"regulator.quiescent": "2 uA"}), "fixed", engine="events")
    assert result.mean_current_a == pytest.approx(5e-6)


def test_an_esp32_cannot_wake_on_a_coin_cell_for_long():
    """Its 132 mW are 44 mA at 3 V. Through 20 ohm they leave 2 V until 60% is spent, at 2.88 V."""
    alone = {"mcu.part": "esp32", "loads": "none", "policy.packets": 0, "frame.length": "1 min"}
    result = run(load("coin", alone), "fixed", engine="events")
    assert result.first_brownout_s == pytest.approx(0.6 * 810 / (0.5 * 0.044 / 60 + 3e-6), rel=0.01)


def test_the_plain_figures_can_be_had_back():
    parts = {"battery.part": "lifepo4", "mcu.part": "esp32", "mcu.wake_energy": "66 mJ"}
    plain = {"battery.ocv": "none", "battery.cold_factor": 1, "mcu.active_power": "none"}
    corrected, scenario = load("lora", parts).plant, load("lora", parts | plain)
    assert (corrected.storage.cold_factor, corrected.loads.wake_j) == (11, 0)
    storage, loads = scenario.plant.storage, scenario.plant.loads
    assert (storage.capacity_j, storage.cold_factor) == pytest.approx((0.6 * 3600 * 3.2, 1))
    assert (loads.wake_j, loads.timed) == (0.066, ())


def test_a_parts_curve_follows_a_voltage_that_stands_for_cells_in_series():
    scenario = load("lora", {"battery.part": "v450hr", "battery.voltage": "3.6 V"})
    assert scenario.plant.storage.ocv_v[-1] == pytest.approx(3 * 1.42)
    assert sum("battery.series" in warning for warning in scenario.warnings) == 1


def test_a_cells_rated_energy_counts_as_full():
    storage = load("coin", {"battery.initial": "675 mWh"}).plant.storage
    assert storage.initial_j == storage.capacity_j < 2430
    with pytest.raises(InputError, match="is more than"):
        load("coin", {"battery.initial": "680 mWh"})


def test_a_parts_boot_that_outlasts_a_frame_stays_an_energy():
    scenario = load("coin", {"frame.length": "0.2 s", "frames": 1})
    assert scenario.plant.loads.boot_j == 0.005 and "more than a frame" in scenario.warnings[0]


def test_a_parts_frost_limit_without_any_weather_is_only_a_warning():
    assert "no air temperature is known" in load("lora", {"harvest.levels": "1 mW", "frames": 1}).warnings[0]


def test_a_lora_mode_follows_from_the_datasheet():
    modes = radio("sx1262", overhead="0 J")
    assert len(modes) == 18
    strongest = modes["SF12 22 dBm"]
    assert (strongest.power_w, strongest.airtime_s) == pytest.approx((0.1179 * 3.3, 1.318912))
    assert strongest.needed_gain == pytest.approx(10 ** ((-137.03 + 120 - 22) / 10), rel=1e-3)


def test_the_strongest_output_is_the_one_allowed():
    modes = radio("sx1261", spreading_factors="7,9", max_output="12 dBm", overhead="0 J")
    assert list(modes) == [f"SF{factor} {dbm} dBm" for factor in (7, 9) for dbm in (0, 10, 12)]
    assert modes["SF7 12 dBm"].power_w == pytest.approx(0.022 * 3.3)
    with pytest.raises(InputError, match="0 dBm or more"):
        radio("sx1261", max_output="-3 dBm")


def test_a_spreading_factor_names_its_strongest_mode():
    for output in ("14 dBm", "10 dBm"):
        scenario = load("lora", {"radio.max_output": output, "policy.mode": "sf9"})
        assert scenario.plant.radio.modes[scenario.rules.mode].name == f"SF9 {output}"


def test_a_radios_currents_can_be_replaced():
    modes = radio("sx1262", currents=[["14 dBm", "45 mA"]], spreading_factors=7, overhead="0 J")
    assert [mode.power_w for mode in modes.values()] == [pytest.approx(0.045 * 3)]


def test_a_bluetooth_packet_takes_eight_microseconds_a_byte():
    assert radio("nrf52840", payload="30 bytes")["1 Mbit/s 8 dBm"].airtime_s == pytest.approx(320e-6)
    with pytest.raises(InputError, match="clashes with"):
        radio("nrf52840", spreading_factors=7)


@pytest.mark.parametrize(("example", "case"), [("paper", "paper-online"), ("solar", "solar-year")])
def test_an_example_is_its_reference_case(example, case):
    assert digest(load(example)) == digest(load(CASES / f"{case}.toml"))


@pytest.mark.parametrize("example", ["lora", "supercap", "soil", "beacon"])
def test_in_the_real_examples_care_gets_through_where_fixed_does_not(example):
    scenario = load(example)
    results = run_policies(scenario, {"fixed": "fixed", "threshold": "threshold"}, engine="batch")
    assert results["fixed"].brownouts > results["threshold"].brownouts == 0
    assert scenario.warnings == ()


@pytest.mark.parametrize("example", example_names())
def test_an_example_loads_with_no_warning(example):
    assert load(example).warnings == ()


def test_the_repeater_is_saved_by_a_larger_panel_and_not_by_sending_less():
    assert run(load("repeater", {"policy.packets": 0}), "fixed").brownouts > 0
    assert run(load("repeater", {"harvest.peak": "5 W"}), "fixed").brownouts == 0


def test_the_beacons_nights_and_weekends_are_dark():
    scenario = load("beacon")
    hours_w = scenario.harvest.frame_harvest_w(3600.0, 0, 28 * 24).reshape(4, 7, 24)
    assert hours_w[:, :5, 12].all() and not hours_w[:, 5:].any() and not hours_w[:, :, :5].any()


def test_the_coin_cell_lasts_as_its_mean_current_says():
    wake_c = 3e-3 * 0.02 + 4e-3 * 0.05 + 3 * ((16.4e-3 + 3e-3) * 328e-6 + 25e-6 / 3)
    amps = 3e-6 + wake_c / 300 + 0.01 * 810 / (365 * 86400)
    # A packet sags the cell by 0.43 V, so the last tenth is out of reach.
    assert run("coin", "fixed").first_brownout_s == pytest.approx(0.9 * 810 / amps, rel=0.05)


def test_lora_takes_whole_years_of_other_weather(traces):
    scenario = load(
        "lora", {"harvest.trace": traces / "iowa-2013.csv", "harvest.train": traces / "iowa-2012.csv"}
    )
    assert (scenario.duration_s, scenario.in_sample) == (365 * 86400, False)


@pytest.mark.parametrize("example", example_names())
def test_the_lines_that_an_example_offers_can_be_switched_on(example, tmp_path):
    text = example_path(example).read_text(encoding="utf-8").replace("last-year.csv", "greensboro")
    (tmp_path / "node.toml").write_text(re.sub(r"(?m)^# (\w+ = )", r"\1", text), encoding="utf-8")
    key, value = re.search(r'--set (\S+)="(.+)"', text).groups()
    assert digest(load(tmp_path / "node.toml", {key: value})) != digest(load(example))


def test_the_reference_pages_are_up_to_date():
    pages = [(ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("scenario.md", "parts.md")]
    assert pages == list(map(refreshed, pages)), "run: python -m ohmnode.sim.scenario.reference docs/*.md"
    assert all(f"| `{key}` |" in pages[0] for key in KEYS)
    assert all(f"| `{part.name}` | {part.title}" in pages[1] for part in all_parts())
