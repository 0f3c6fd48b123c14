"""The virtual board's modules, on CPython and on 32-bit MicroPython."""

import calendar
import time

import pytest
from pytest import approx
from virtual import RUNTIMES, bench, cost, emulated, program, spawn_of, warned

both = pytest.mark.parametrize("runtime", RUNTIMES)
PICO = {"board.chip": "rp2040"}
SMALL = {"battery.capacity": "2 mAh", "mcu.restart_level": "50 %", "radio.standby_power": "0 A"}


@both
def test_each_state_draws_its_own_current_and_the_ledger_closes(runtime, tmp_path):
    source = """
    import machine, time
    probe = machine.Pin(22, machine.Pin.OUT, value=1)
    time.sleep(2)
    probe.off()
    machine.lightsleep(100_000)
    machine.deepsleep(497_750)
    """
    done, _ = program(tmp_path, source, runtime=runtime)
    charges_c = {
        "the MCU starting": 6 * 0.25 * 40e-3,
        "the MCU awake": 6 * 2 * 40e-3,
        'the load "probe"': 6 * 2 * 30e-3,
        "the MCU in light sleep": 6 * 100 * 1e-3,
        "the MCU in deep sleep": 6 * 497.75 * 10e-6,
        "the radio in standby": 3600 * 0.6e-3,
    }
    assert {each["what"]: each["energy_j"] / 3 for each in done.costs} == approx(charges_c, rel=1e-3)
    energy_j = dict(done.result.energy_j)
    assert -energy_j["stored_change"] == approx(4 * sum(charges_c.values()), rel=1e-3)
    assert energy_j.pop("harvested") == approx(sum(energy_j.values()), abs=1e-9)
    assert done.result.loads_j == approx({"probe": 3 * charges_c['the load "probe"']}, rel=1e-3)
    assert done.awake_share == approx(2.25 / 600, rel=1e-3)
    assert done.resets == {"deep_sleep": 5, "watchdog": 0, "brownout": 0, "other": 0}


@both
def test_a_reset_gives_fresh_modules_and_its_cause_and_keeps_rtc_memory_and_files(runtime, tmp_path):
    (tmp_path / "helper.py").write_text("seen = []")
    source = """
    import helper, machine, os, time
    helper.seen.append(1)
    starts = len(machine.RTC().memory())
    machine.RTC().memory(bytes(starts + 1))
    with open("/log.txt", "a") as log:
        log.write("x")
    print(machine.reset_cause(), helper.seen, starts, os.stat("log.txt")[6], time.ticks_ms())
    try:
        if starts == 0:
            machine.deepsleep(1000)
        if starts == 1:
            machine.reset()
        if starts == 2:
            machine.WDT(timeout=500)
            time.sleep(1)
    except:
        print("no program can catch a reset")
    finally:
        print("nor does anything run after it") if starts < 3 else None
    machine.deepsleep()
    """
    done, lines = program(tmp_path, source, runtime=runtime)
    assert lines == ["1 [1] 0 1 250", "4 [1] 1 2 250", "2 [1] 2 3 250", "3 [1] 3 4 250"]
    assert done.resets == {"deep_sleep": 1, "watchdog": 1, "brownout": 0, "other": 1}
    assert "node.py, line 15" in warned(done, "watchdog resets the board once")[0]


@both
def test_a_brown_out_loses_memory_and_clock_and_lasts_until_the_restart_level(runtime, tmp_path):
    """7.2 C last 190 s at 40 mA less 2 mA of harvest, and half of them come back in 30 min."""
    source = """
    import machine, time
    print(machine.reset_cause(), len(machine.RTC().memory()), time.localtime()[0])
    machine.RTC().memory(b"kept")
    while True:
        time.sleep(10)
        open("alive", "w").close()
    """
    (tmp_path / "node.py").write_text("if True:" + source)
    scenario = bench(tmp_path, SMALL | {"harvest.levels": "8 mW", "duration": "40 min"})
    done, lines = emulated(scenario, tmp_path / "node.py", spawn=spawn_of(runtime))
    assert [line for _, line in lines] == ["1 0 2025", "1 0 2000"]
    assert done.result.first_brownout_s == approx(7.2 / 0.038)
    assert lines[1][0] == approx(7.2 / 0.038 + 1800 + 0.25, abs=1.0)
    assert done.result.uptime == approx((7.2 + 3.6) / 0.038 / 2400, rel=1e-3)
    assert (done.resets["brownout"], done.result.brownouts) == (2, 2)


def test_what_a_program_would_do_after_the_power_fails_leaves_no_trace(tmp_path):
    source = """
    import os, time
    print(os.listdir())
    time.sleep(1000)
    print("never")
    open("never", "w").close()
    """
    _, lines = program(tmp_path, source, SMALL | {"harvest.levels": "8 mW"})
    assert lines == ["['main.py']"] * 2


@both
def test_the_adc_reads_the_terminals_under_the_present_load(runtime, tmp_path):
    source = """
    from machine import ADC, Pin, deepsleep
    cell = ADC(Pin(35))
    print(cell.read_uv())
    Pin(22, Pin.OUT, value=1)
    print(cell.read_uv(), ADC(Pin(39)).read_uv(), ADC(Pin(34)).read_u16())
    deepsleep()
    """
    done, lines = program(
        tmp_path, source, {"battery.resistance": "5 ohm", "harvest.air": "-12 degC"}, runtime
    )
    volts = [int(word) / 1e6 for word in " ".join(lines).split()]
    assert volts == approx([(4 - 5 * 0.0406) / 2, (4 - 5 * 0.0706) / 2, 0.38, 0], abs=0.5 * 3.3 / 4095 + 1e-4)
    assert warned(done, "The ADC on pin 34 reads 0")


def test_the_adc_has_the_errors_of_the_sensors_keys(tmp_path):
    source = "import machine\nfor _ in range(400): print(machine.ADC(35).read_u16())\nmachine.deepsleep()"
    _, lines = program(tmp_path, source, {"sensors.noise": "2 %", "sensors.bits": 8})
    codes = [int(line) for line in lines]
    mean = sum(codes) / 400
    assert mean == approx(65535 * 2 / 3.3, rel=0.004) and {code % 257 for code in codes} == {0}
    assert (sum((code - mean) ** 2 for code in codes) / 400) ** 0.5 == approx(0.02 * mean, rel=0.15)


NAPS = """
import machine, time
start, ticks = time.time(), time.ticks_ms()
machine.lightsleep(5000)
print(time.time() - start, time.ticks_diff(time.ticks_ms(), ticks), hasattr(machine.RTC(), "memory"))
machine.WDT(timeout=8000)
for _ in range(200):
    machine.lightsleep(100)
print("fed by nobody")
"""


@both
@pytest.mark.parametrize(
    ("chip", "said"),
    [
        ("esp32", ["5 5000 True", "fed by nobody"]),
        ("rp2040", ["0 5000 False"] * 2),
        ("rp2040-w", ["0 64 False"] * 2),
    ],
)
def test_each_chip_has_its_own_light_sleep(chip, said, runtime, tmp_path):
    _, lines = program(
        tmp_path, NAPS, {"board.chip": chip, "duration": "30 s", "frame.length": "30 s"}, runtime
    )
    assert lines[:2] == said


@pytest.mark.parametrize(
    ("overrides", "line", "error"),
    [
        (PICO, "machine.WDT(timeout=8389)", "ValueError: timeout exceeds 8388"),
        (PICO, "machine.deepsleep(5_000_000)", "ValueError: sleep too long"),
        (PICO, "machine.DEEPSLEEP_RESET", "AttributeError"),
        (PICO, "machine.ADC(machine.Pin(5))", "ValueError: Pin doesn't have ADC"),
        ({}, "machine.RTC().memory(bytes(2049))", "ValueError: buffer too long"),
        ({}, "machine.Pin(35, machine.Pin.OUT)", "ValueError: pin can only be input"),
        ({}, "machine.deepsleep(1000.0)", "TypeError: can't convert float to int"),
    ],
)
def test_what_the_real_chip_refuses_is_refused(overrides, line, error, tmp_path):
    done, _ = program(tmp_path, f"import machine\n{line}", overrides)
    assert done.exceptions[0]["error"].startswith(error) and done.error is None


@both
def test_the_calendar_and_the_ticks_agree_with_the_standard_librarys(runtime, tmp_path):
    moments = [(1972, 2, 29), (2000, 3, 1), (2023, 12, 31), (2024, 12, 31), (2100, 3, 1)]
    stamps = [calendar.timegm((*moment, 23, 59, 58)) for moment in moments]
    source = f"""
    import machine, utime as time
    for stamp in {stamps}:
        print(time.localtime(stamp), time.mktime(time.localtime(stamp)))
    start = time.ticks_us()
    time.sleep(1200)
    print(time.ticks_us() < 2**30, time.ticks_diff(time.ticks_add(start, 2**29 - 1), start) == 2**29 - 1)
    machine.deepsleep()
    """
    _, lines = program(tmp_path, source, PICO, runtime)
    assert lines == [*(f"{tuple(time.gmtime(stamp))[:8]} {stamp}" for stamp in stamps), "True True"]


@both
def test_timers_pin_interrupts_and_schedule_run_their_handlers(runtime, tmp_path):
    source = """
    import micropython
    seen = []
    timer = machine.Timer(0, period=300, callback=lambda _: seen.append(time.ticks_ms() // 100))
    time.sleep(1)
    timer.deinit()
    dio1.irq(lambda pin: micropython.schedule(seen.append, "sent"), Pin.IRQ_RISING)
    send()
    machine.Timer(1).init(mode=machine.Timer.ONE_SHOT, period=10, callback=lambda _: 1 / 0)
    time.sleep(1)
    print(seen, Pin(13, Pin.IN, Pin.PULL_UP).value(), Pin(12, Pin.IN).value())
    machine.deepsleep()
    """
    done, lines = program(tmp_path, source, runtime=runtime, radio=True)
    assert lines[-1] == "[5, 8, 11, 'sent'] 1 0"
    assert [(each["where"], each["count"]) for each in done.exceptions] == [("handler", 1)]


@both
@pytest.mark.parametrize("body", ["pass", "time.sleep_ms(10)", "machine.idle()", "time.ticks_ms()"])
def test_a_hang_of_an_hour_ends_at_the_watchdog(body, runtime, tmp_path):
    source = f"""
    import machine, time
    machine.WDT(timeout=3_000_000)
    ready = machine.Pin(26, machine.Pin.IN)
    while not ready.value():
        {body}
    """
    done, _ = program(tmp_path, source, runtime=runtime)
    resets = done.result.timeline.query("event == 'reset'") if body == "pass" else None
    assert (done.resets["watchdog"], done.error) == (1, None)
    assert resets is None or list(resets.time_s) == approx([3000.25], abs=1e-3)


@pytest.mark.parametrize(
    "feeding", ["dog.feed()", "if time.ticks_ms() - fed > 7500: dog.feed(); fed = time.ticks_ms()"]
)
def test_skipping_ahead_does_not_starve_a_watchdog_that_the_loop_feeds(feeding, tmp_path):
    source = f"""
    import machine, time
    dog, ready, fed = machine.WDT(timeout=8000), machine.Pin(26, machine.Pin.IN), 0
    while not ready.value():
        {feeding}
    """
    done, _ = program(tmp_path, source, {"duration": "10 min"})
    assert (done.resets["watchdog"], done.error) == (0, None)
    assert warned(done, "The MCU is awake 100%")


def test_a_loop_that_counts_is_timed_exactly_or_warned_of(tmp_path):
    source = """
    import machine, time
    ready = machine.Pin(26, machine.Pin.IN)
    for turns in 10_000, 20_300:
        start = time.ticks_ms()
        print("counting")
        for _ in range(turns):
            ready.value()
        print("counted")
        print(time.ticks_ms() - start)
    machine.deepsleep()
    """
    done, lines = program(tmp_path, source)
    assert lines[2] == "500"
    assert "node.py, line 8" in warned(done, "counts its turns")[0]


DEVICES = """
from ohmnode_virtual import Device

class Thermometer(Device):
    i2c_address = 0x44

    def write(self, data):
        self.draw(1.5e-3, "measuring")
        self.after(0.5, lambda: self.draw(0.0, "idle"))

    def read(self, count):
        return bytes([round(self.air_c()) + 100])

class Echo(Device):
    name, uart = "modem", 1

    def write(self, data):
        self.after(0.2, lambda: self.send(data.upper()))

class Inverter(Device):
    spi_select = 21

    def transfer(self, data):
        return bytes(255 - byte for byte in data)
"""


@both
def test_a_users_devices_answer_on_each_bus_and_set_their_draws(runtime, tmp_path):
    (tmp_path / "devices.py").write_text(DEVICES)
    source = """
    import machine
    i2c, uart = machine.I2C(0), machine.UART(1, 9600, timeout=1000)
    uart.write("at\\n")
    machine.Pin(21, machine.Pin.OUT, value=0)
    print(i2c.scan(), i2c.readfrom_mem(0x44, 0, 1)[0], uart.any(), uart.readline(), end=" ")
    print(machine.SPI(1).read(1, 15))
    try:
        i2c.readfrom(0x76, 1)
    except OSError as error:
        print(error.errno)
    machine.deepsleep()
    """
    done, lines = program(
        tmp_path, source, {"harvest.air": "-7 degC"}, runtime, devices=tmp_path / "devices.py"
    )
    assert lines == [r"[68] 93 0 b'AT\n' b'\xf0'", "19"]
    assert done.result.loads_j["Thermometer"] == approx(1.5e-3 * 3 * 0.5)
    assert cost(done, 'the load "Thermometer", measuring')["seconds"] == approx(0.5)
    assert warned(done, "Nothing answers at I²C address 0x76")


@both
def test_it_finds_boot_py_neighbours_named_files_and_libraries(runtime, tmp_path):
    files = {
        "boot.py": "print('boot')",
        "main.py": "import json, machine, near\nfrom far import part\n"
        "print(json.load(open('config.json')), part.X)\n"
        "import struct, os\nprint(struct.pack('>bH', 200, 70000), os.listdir('/'))\nmachine.deepsleep()",
        "near.py": "X = const(2)",
        "config.json": "[1]",
        "secret.txt": "",
        "drivers/far/__init__.py": "",
        "drivers/far/part.py": "from . import other\nfrom near import X",
        "drivers/far/other.py": "",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    _, lines = emulated(
        bench(tmp_path), tmp_path / "main.py", lib=tmp_path / "drivers", spawn=spawn_of(runtime)
    )
    listed = "['boot.py', 'config.json', 'lib', 'main.py', 'near.py']"
    assert [line for _, line in lines] == ["boot", "[1] 2", rf"b'\xc8\x11p' {listed}"]


@both
def test_micropythons_own_ways_work_on_both_runtimes(runtime, tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / "near.py").write_text("")
    source = """
    import machine, near, ubinascii, ujson, ustruct
    print(ujson.dumps([ubinascii.hexlify("ab")]), end=" ")
    print(ustruct.calcsize("LHf"), ustruct.unpack("L", b"\\1\\0\\0\\0\\0"))
    machine.deepsleep()
    """
    assert program(tmp_path, source, runtime=runtime)[1] == ['["6162"] 12 (1,)']


@both
@pytest.mark.parametrize(
    ("source", "overrides", "words"),
    [
        ("try: import network\nexcept Exception: pass", {}, "catches the error of importing `network`"),
        ("machine.lightsleep()", {}, "sleeps with no time"),
        ("machine.ADC(35, atten=0).read()", {}, "would saturate"),
        ("machine.lightsleep(100)", {"board.chip": "rp2040-w"}, "ends each sleep after 64 ms"),
        ("pass", PICO | {"mcu.light_sleep_power": "15 uA"}, "a Pico draws about 5 mW"),
    ],
)
def test_what_would_mislead_is_warned_of(source, overrides, words, runtime, tmp_path):
    assert warned(program(tmp_path, f"import machine\n{source}", overrides, runtime)[0], words)


def test_a_brown_out_is_put_down_to_the_slip_and_not_to_the_weather(tmp_path):
    overrides = {"battery.capacity": "0.5 mAh", "harvest.levels": "0.5 mW", "duration": "3 h"}
    done, _ = program(tmp_path, "import machine\nmachine.deepsleep(600_000)", overrides)
    assert done.result.brownouts and "left in standby" in done.verdict and "harvest" not in done.verdict


def test_a_simpy_process_shares_the_power_bus_with_the_board(tmp_path):
    def heater(env, node):
        yield env.timeout(100.3)
        yield node.draw(0.03, 1000)

    source = "import machine\nmachine.deepsleep(60_000)"
    alone, shared = (program(tmp_path, source, processes=each)[0] for each in ((), heater))
    assert shared.result.energy_j["mcu"] - alone.result.energy_j["mcu"] == approx(30)
    assert shared.resets == alone.resets


def test_a_pin_that_is_left_high_is_named(tmp_path):
    source = (
        "import machine\nmachine.Pin(22, machine.Pin.OUT, value=1)\nwhile True: machine.lightsleep(60_000)"
    )
    done, _ = program(tmp_path, source)
    assert warned(done, 'Pin 22 is left high: the load "probe"')
    assert 'What costs most is the load "probe"' in done.verdict
