"""The virtual SX1262. Airtimes are those of Semtech's formula, worked out by hand."""

import pytest
from pytest import approx
from virtual import RUNTIMES, cost, program, warned

SLEEP = "\ncommand(0x84, 4)\nmachine.deepsleep()"


def run(folder, source, overrides=None, runtime="cpython"):
    return program(folder, source + SLEEP, overrides, runtime, radio=True)


@pytest.mark.parametrize("runtime", RUNTIMES)
@pytest.mark.parametrize(
    ("setup", "airtime_s"),
    [
        ("pass", 0.056576),  # SF7, 125 kHz, 4/5, 20 bytes
        ("command(0x8B, 9, 4, 1, 0)", 0.185344),
        ("command(0x8B, 12, 4, 1, 1)", 1.318912),
        ("command(0x8B, 9, 6, 4, 0); command(0x8C, 0, 12, 1, 10, 0, 0)", (12 + 4.25 + 8 + 2 * 8) * 1.024e-3),
        ("command(0x8C, 0, 8, 0, 20, 0, 0)", (8 + 4.25 + 8 + 6 * 5) * 1.024e-3),  # no CRC
        ("command(0x8B, 5, 4, 1, 0)", (8 + 6.25 + 8 + 9 * 5) * 0.256e-3),
    ],
)
def test_the_airtime_follows_from_what_the_program_set(setup, airtime_s, runtime, tmp_path):
    done, _ = run(tmp_path, f"{setup}\nsend()", runtime=runtime)
    assert done.result.airtime_s_per_day == approx(24 * airtime_s, rel=1e-5)
    assert cost(done, "the radio transmitting")["energy_j"] == approx(3 * 0.045 * airtime_s, rel=1e-5)


@pytest.mark.parametrize(
    ("amplifier", "power", "output_dbm", "amps"),
    [
        ((4, 7), 22, 22, 0.12),
        ((3, 5), 22, 20, 0.10125),
        ((2, 2), 22, 14, 0.045),
        ((4, 7), 12, 12, 0.0375),
        ((4, 7), 30, 22, 0.12),
    ],
)
def test_the_output_follows_from_the_amplifier_and_the_power_together(
    amplifier, power, output_dbm, amps, tmp_path
):
    done, _ = run(tmp_path, f"command(0x95, *{amplifier}, 0, 1)\ncommand(0x8E, {power}, 4)\nsend()")
    assert done.result.energy_j["transmitted"] == approx(1e-3 * 10 ** (output_dbm / 10) * 0.056576)
    assert cost(done, "the radio transmitting")["energy_j"] == approx(3 * amps * 0.056576)


def test_a_packet_arrives_by_its_own_sensitivity(tmp_path):
    """14 dBm less 140 dB is under SF7's -124.5 dBm, and over SF8's -127."""
    done, _ = run(tmp_path, "send()\ncommand(0x8B, 8, 4, 1, 0)\nsend()", {"channel.path_loss": "140 dB"})
    assert (done.result.packets_delivered, done.result.frame_table.packets[0]) == (1, 2)
    assert warned(done, "at SF7 and 14 dBm arrives")


def test_a_receive_window_ends_at_its_timeout_with_nothing(tmp_path):
    source = "command(0x82, 0, 0xFA, 0)\nwhile not dio1(): pass\nprint(list(command(0x12, 0, 0, 0)))"
    done, lines = run(tmp_path, source)
    assert lines == ["[34, 34, 2, 0]"]
    assert cost(done, "the radio receiving")["energy_j"] == approx(3 * 4.6e-3 * 1.0)


@pytest.mark.parametrize(("start", "read"), [(4, "[9, 8]"), (0, "[0, 0]")])
def test_it_keeps_its_state_through_deep_sleep_unless_its_own_sleep_is_cold(start, read, tmp_path):
    source = f"""
if machine.reset_cause() != machine.DEEPSLEEP_RESET:
    command(0x0D, 0x02, 0x9F, 9, 8)
    command(0x84, {start})
    print(busy())
    machine.deepsleep(1000)
print(list(command(0x1D, 0x02, 0x9F, 0, 0, 0))[4:])"""
    done, lines = run(tmp_path, source)
    assert lines == ["1", read]
    assert cost(done, "the radio asleep")["seconds"] == approx(3600 - 0.25, abs=0.01)
    assert not warned(done, "radio")


def test_a_timeout_that_is_shorter_than_the_packet_ends_it(tmp_path):
    source = "command(0x0E, 0, *range(20))\ncommand(0x83, 0, 2, 0x80)\nwhile not dio1(): pass"
    done, lines = run(tmp_path, source + "\nprint(list(command(0x12, 0, 0, 0))[2:])")
    assert (lines, done.result.packets_delivered) == (["[2, 0]"], 0)
    assert cost(done, "the radio transmitting")["seconds"] == approx(640 * 15.625e-6)


def test_an_interrupt_that_is_masked_is_not_raised(tmp_path):
    source = "command(0x08, 2, 0, 2, 0)\ncommand(0x83, 0, 0, 0)\ntime.sleep(1)"
    done, lines = run(tmp_path, source + "\nprint(list(command(0x12, 0, 0, 0))[2:])")
    assert (lines, done.result.packets_delivered) == (["[0, 0]"], 1)


def test_the_payload_starts_at_the_buffers_base_address(tmp_path):
    done, _ = run(tmp_path, "command(0x8F, 3, 0)\ncommand(0x8C, 0, 8, 0, 2, 1, 0)\nsend()")
    assert done.result.timeline.query("event == 'transmit'").detail.iloc[0].endswith(": 0304")


def test_receiving_at_intervals_draws_its_mean(tmp_path):
    done, _ = program(tmp_path, "command(0x94, 0, 0, 10, 0, 0, 30)\nmachine.deepsleep()", radio=True)
    listening = cost(done, "the radio receiving at intervals")
    assert listening["energy_j"] / listening["seconds"] == approx(3 * (0.25 * 4.6e-3 + 0.75 * 1e-6))


def test_a_packet_that_is_cut_short_does_not_arrive(tmp_path):
    done, _ = run(tmp_path, "command(0x83, 0, 0, 0)\ntime.sleep_ms(10)")
    assert done.result.packets_delivered == 0 and warned(done, "cut short")


@pytest.mark.parametrize(("period_s", "is_over"), [(5.6, False), (5.0, True)])
def test_airtime_over_the_limit_is_named(period_s, is_over, tmp_path):
    done, _ = run(tmp_path, f"while True:\n send()\n machine.lightsleep({int(1000 * period_s) + 10})")
    assert bool(warned(done, "over the limit: 1.12%")) == is_over == bool(warned(done, "over the limit"))
    assert warned(done, "The radio is left in standby")
