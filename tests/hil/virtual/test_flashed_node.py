"""The firmware that `flash` writes, with hardware files, on the virtual board."""

from textwrap import dedent

import pytest
from commands import ROOT
from virtual import cost, emulated, warned

from ohmnode import load
from ohmnode.hil.build.hardware import write_template

pytestmark = pytest.mark.slow

FIRST_TEMPLATE = (ROOT / "tests" / "promises" / "hardware" / "pico.py").read_text()
PICO_RADIO = """
from lora import SX1262
from machine import Pin
radio = SX1262(machine.SPI(1), Pin(3), Pin(2), Pin(20), lora_cfg={"sf": 9, "preamble_len": 8})
radio.sleep()
def send(mode):
    radio.send(bytes(20))
    radio.sleep()
"""
ESP32 = """
import machine, time
def battery_v():
    return machine.ADC(35).read_uv() * 2e-6
def send(mode):
    print("packet")
def deep_sleep(seconds):
    machine.deepsleep(int(seconds * 1000))
"""
TELLS_THE_TIME = """
from ohmnode import send
def tell(now, node, memory):
    print("clock", now.time_of_day_s)
    return send(0, 0)
"""


def flashed(folder, hardware, overrides, policy="fixed", example="soil"):
    (folder / "board.py").write_text(dedent(hardware))
    return emulated(load(example, overrides), policy=policy, hardware=folder / "board.py")


def said(lines, word):
    return [(time_s, line.removeprefix(word).strip()) for time_s, line in lines if line.startswith(word)]


def test_a_sleep_that_ends_early_counts_only_as_long_as_it_lasted(tmp_path):
    overrides = {"board.chip": "rp2040-w", "duration": "30 min", "mcu.active_power": "20 mA"}
    done, _ = flashed(tmp_path, FIRST_TEMPLATE + PICO_RADIO, overrides, example="lora")
    assert 2 * 4 <= done.result.packets_delivered <= 3 * 4
    assert not warned(done, "airtime")


def test_a_pico_w_does_not_take_its_short_deep_sleep_for_a_whole_one(tmp_path):
    hardware = FIRST_TEMPLATE + "def deep_sleep(seconds):\n    machine.deepsleep(int(seconds * 1000))\n"
    _, lines = flashed(tmp_path, hardware, {"board.chip": "rp2040-w", "duration": "30 min"})
    assert [time_s for time_s, _ in said(lines, "a packet")][:1] == pytest.approx([900], abs=10)


def test_an_esp32_that_is_woken_early_goes_back_to_sleep(tmp_path):
    hardware = ESP32.replace("int(seconds * 1000)", "min(int(seconds * 1000), 200000)")
    _, lines = flashed(tmp_path, hardware, {"duration": "1 h"})
    assert [time_s for time_s, _ in said(lines, "packet")][:3] == pytest.approx([900, 1800, 2700], abs=10)


def test_a_picos_clock_keeps_the_time_through_light_sleep(tmp_path):
    (tmp_path / "mine.py").write_text(TELLS_THE_TIME)
    overrides = {"board.chip": "rp2040", "duration": "12 h"}
    _, lines = flashed(tmp_path, FIRST_TEMPLATE, overrides, f"{tmp_path / 'mine.py'}:tell")
    start_s = load("soil").harvest.start_of_day_s
    errors_s = [
        (float(text) - start_s - time_s + 43200) % 86400 - 43200 for time_s, text in said(lines, "clock")
    ]
    assert len(errors_s) == 48 and max(map(abs, errors_s)) < 3


def test_a_power_up_on_a_low_store_costs_about_one_boot(tmp_path):
    done, _ = flashed(
        tmp_path, ESP32, {"duration": "15 min", "battery.initial": "3.71 V", "policy.packets": 0}
    )
    assert cost(done, "the MCU awake")["seconds"] < 0.3


def test_a_power_up_on_a_full_store_leaves_time_for_ctrl_c(tmp_path):
    done, lines = flashed(tmp_path, ESP32, {"duration": "15 min", "policy.packets": 0})
    assert said(lines, "ohmnode: Ctrl-C") and 5 < cost(done, "the MCU awake")["seconds"] < 5.1


def test_after_a_power_up_it_waits_asleep_for_the_restart_level(tmp_path):
    overrides = {"duration": "3 d", "battery.initial": "5 %", "mcu.restart_level": "15 %"}
    overrides["radio.standby_power"] = "1 uA"  # this hardware file leaves the radio alone
    done, lines = flashed(tmp_path, ESP32, overrides)
    first_s, frames = said(lines, "packet")[0][0], done.result.frame_table
    shares = frames.battery_j / done.result.scenario.plant.storage.capacity_j
    assert 0.13 < shares[frames.time_s < first_s].iloc[-1] < 0.18  # it reads the cell under load
    assert first_s > 6 * 3600 and done.awake_share < 1e-3


SLOW_SEND = """
from ohmnode.services import feed, wait
def send(mode):
    time.sleep(2)  # the sensor warms up
    feed()
    wait(11)  # two receive windows, and more
    print("packet")
"""


def test_a_driver_can_feed_the_watchdog(tmp_path):
    done, lines = flashed(tmp_path, FIRST_TEMPLATE + SLOW_SEND, {"board.chip": "rp2040", "duration": "1 h"})
    assert (done.resets["watchdog"], len(said(lines, "packet"))) == (0, 3)


def test_one_that_does_not_is_reported_with_its_line(tmp_path):
    hardware = ESP32.replace('print("packet")', "time.sleep(9)")
    done, _ = flashed(tmp_path, hardware, {"duration": "1 h"})
    assert done.resets["watchdog"] == 3
    assert "board.py, line 6" in warned(done, "watchdog")[0]


def test_a_drivers_own_rtc_memory_outlasts_deep_sleep(tmp_path):
    counting = """
    count = int.from_bytes(machine.RTC().memory(), "little") + 1
    machine.RTC().memory(count.to_bytes(4, "little"))
    print("packet", count)"""
    _, lines = flashed(tmp_path, ESP32.replace('\n    print("packet")', counting), {"duration": "75 min"})
    assert [text for _, text in said(lines, "packet")][:4] == ["1", "2", "3", "4"]


@pytest.mark.parametrize("chip", ["esp32", "rp2040"])
def test_a_hardware_file_has_retained_bytes_and_a_numbered_payload(chip, tmp_path):
    hardware = """
    import machine, struct
    from ohmnode.services import retained
    def battery_v():
        return 4.125
    def send(mode, payload):
        retained[:] = bytes([retained[0] + 10 if retained else 0, 0])
        print("packet", list(retained), struct.unpack(">IH", payload[:6]), len(payload))
    def deep_sleep(seconds):
        machine.deepsleep(int(seconds * 1000))
    """
    done, lines = flashed(tmp_path, hardware, {"board.chip": chip, "duration": "1 h"})
    assert done.resets["deep_sleep"] >= 3
    assert [text for _, text in said(lines, "packet")][:3] == [
        f"[{10 * n}, 0] ({n}, 4125) 20" for n in range(3)
    ]


def test_the_template_sends_and_puts_the_radio_to_sleep(tmp_path):
    write_template(tmp_path / "template.py")
    scenario = load("lora", {"board.chip": "rp2040", "duration": "1 h", "mcu.active_power": "20 mA"})
    done, _ = emulated(scenario, policy="fixed", hardware=tmp_path / "template.py")
    assert done.result.packets_delivered >= 5 * 4
    assert cost(done, "the radio in standby")["seconds"] < 10


def test_a_fault_of_the_hardware_file_is_reported_once_with_its_count(tmp_path):
    done, _ = flashed(tmp_path, ESP32.replace('print("packet")', "1 / 0"), {"duration": "1 h"})
    (raised,) = done.exceptions
    assert (raised["where"], raised["count"]) == ("send", 3)
    assert "ZeroDivisionError" in warned(done, "send fails 3 times")[0]
