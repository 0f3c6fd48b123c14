"""Which part of a recording is the wake, and the steps that it becomes."""

import numpy as np
import pytest
from commands import CASES
from needs import measured
from profiles import FLOOR_A, WAKE, charge, ppk2, read, refused, sampled, sleep
from pytest import approx
from trace_files import warned

from ohmnode.sim.traces.profile import read_profile

LORAWAN = [(4e-3, 0.03), (0.12, 0.06), *sleep(1), (11e-3, 0.012), *sleep(1), (11e-3, 0.04)]


def profile_of(folder, steps, step_s=1e-3):
    return read(folder, ppk2(sampled(steps, step_s), step_s))


def test_the_reference_wake():
    profile = read_profile(CASES / "power" / "wake.csv")
    assert np.array(profile.steps) == approx(np.array(WAKE))
    assert (profile.charge_c, profile.duration_s) == approx((150e-6 + 1080e-6 + 300e-6 + 160e-6, 0.38))
    assert (profile.peak_a, profile.floor_a) == approx((16e-3, 8e-6))
    assert (profile.name, profile.events, profile.supply_v, profile.warnings) == ("wake.csv", 1, None, ())


def test_a_measured_esp32():
    """The first wake is cut off by the file's start, and 240 stamps are a second early."""
    path = measured("esp32-wake-cycle.csv")
    amps = np.loadtxt(path, delimiter=",", skiprows=1, usecols=2)
    profile = read_profile(path)
    assert profile.charge_c == approx(amps[659:983].sum() * 0.1, rel=1e-3)
    assert (profile.duration_s, profile.floor_a, profile.supply_v) == approx((32.4, 13.2e-3, 5), rel=5e-3)
    assert (profile.events, profile.peak_a) == (2, amps[659:983].max())
    assert warned(profile, "starts during a wake (3.99 C") and warned(profile, "neighbours: 240")


def test_receive_windows_belong_to_the_wake(tmp_path):
    profile = profile_of(tmp_path, sleep(2) + LORAWAN + sleep(2))
    assert np.array(profile.steps) == approx(np.array(LORAWAN))
    assert (profile.events, profile.warnings) == (1, ())


@pytest.mark.parametrize("sleep_s", [2.5, 6.5, 20])
def test_wakes_with_waits_are_counted_at_any_period(tmp_path, sleep_s):
    profile = profile_of(tmp_path, sleep(1.5) + (LORAWAN + sleep(sleep_s)) * 3, 2e-3)
    assert (profile.events, profile.charge_c, profile.floor_a) == approx((3, charge(LORAWAN), FLOOR_A))


@pytest.mark.parametrize(
    "warm_up", [[(60e-6, 20)], [(2e-3, 0.02), *sleep(4)], [(2e-3, 0.02), *sleep(15)]], ids=str
)
def test_a_sensors_warm_up_belongs_to_the_wake(tmp_path, warm_up):
    wake = [*warm_up, (0.1, 0.2)]
    profile = profile_of(tmp_path, sleep(1) + wake + sleep(60), 1e-2)
    assert (profile.events, profile.charge_c, profile.floor_a) == approx((1, charge(wake), FLOOR_A))


def test_each_advertisement_of_a_beacon_is_a_wake(tmp_path):
    advertisement = [(1e-3, 4e-4), *[(8e-3, 4e-4), (2e-3, 2e-4)] * 3]
    profile = profile_of(tmp_path, sleep(0.05) + (advertisement + sleep(0.1)) * 8, 1e-4)
    assert (profile.events, profile.charge_c, profile.peak_a) == approx((8, charge(advertisement), 8e-3))


def test_a_train_of_bursts_in_one_wake_is_pointed_out(tmp_path):
    wake = [(8e-3, 0.01), *sleep(0.1)] * 12 + [(8e-3, 0.01)]
    profile = profile_of(tmp_path, sleep(3) + wake + sleep(3))
    assert profile.charge_c == approx(charge(wake))
    assert warned(profile, "13 bursts up to 100 ms apart were read as one wake")


def test_several_wakes_give_their_mean_charge_and_highest_peak(tmp_path):
    high = [(9e-3, 0.2), (30e-3, 0.01)]
    profile = profile_of(tmp_path, sleep(1) + WAKE + sleep(10) + high + sleep(1))
    assert (profile.events, charge(profile.steps)) == approx((2, (charge(WAKE) + charge(high)) / 2))
    assert max(profile.steps) == approx((30e-3, 0.01))
    assert warned(profile, "2 wakes of 1.69 mC to 2.1 mC")


@pytest.mark.parametrize(
    ("before", "after"),
    [(LORAWAN[1:], []), (sleep(0.5) + LORAWAN[3:], []), ([], LORAWAN[:1]), ([], LORAWAN[:2] + sleep(0.5))],
    ids=["start", "start in a wait", "end", "end in a wait"],
)
def test_a_wake_that_is_cut_off_is_left_out(tmp_path, before, after):
    profile = profile_of(tmp_path, before + sleep(10) + LORAWAN + sleep(10) + after, 2e-3)
    assert profile.charge_c == approx(charge(LORAWAN))
    assert warned(profile, "left out as incomplete")


def test_a_lone_wake_that_is_cut_off_is_used_with_a_warning(tmp_path):
    profile = profile_of(tmp_path, WAKE + sleep(1))
    assert profile.charge_c == approx(charge(WAKE))
    assert warned(profile, "starts during a wake, so the true charge may be higher")


def test_a_recording_without_sleep(tmp_path):
    profile = profile_of(tmp_path, WAKE)
    assert profile.charge_c == approx(charge(WAKE))
    assert warned(profile, "no sleep before or after")


def test_a_board_that_is_off_at_first(tmp_path):
    profile = profile_of(tmp_path, [(0, 0.5), *WAKE, *sleep(2)])
    assert (profile.charge_c, profile.duration_s) == approx((charge(WAKE), 0.38))
    assert warned(profile, "sleeps at 0 A at the start and at 5 µA at the end")


def asleep(kind, count):
    amps = np.full(count, FLOOR_A)
    if kind == "noise":
        amps += np.random.default_rng(1).normal(0, 2 * FLOOR_A, count)
    elif kind == "refresh":
        amps[25::50] = 2e-3
    elif kind == "ripple":
        amps += FLOOR_A * np.sin(np.arange(count) * np.pi / 10)
    return amps


@pytest.mark.parametrize("kind", ["steady", "noise", "refresh", "ripple"])
def test_sleep_is_no_event_and_its_mean_is_the_floor(tmp_path, kind):
    assert "it has no event" in refused(tmp_path, ppk2(asleep(kind, 4000)))
    profile = read(tmp_path, ppk2(np.concatenate([asleep(kind, 2000), sampled(WAKE), asleep(kind, 2000)])))
    assert (profile.events, profile.charge_c, profile.duration_s) == approx((1, charge(WAKE), 0.38), rel=1e-3)
    assert profile.floor_a == approx(asleep(kind, 2000).mean(), rel=1e-3)


def test_small_bursts_all_through_the_sleep_are_floor(tmp_path):
    ticking = [*sleep(0.24), (2e-3, 0.01), *sleep(0.25)] * 10
    profile = profile_of(tmp_path, ticking + WAKE + ticking)
    assert (profile.charge_c, profile.floor_a) == approx((charge(WAKE), charge(ticking) / 5))


def test_a_rare_tick_does_not_join_two_wakes(tmp_path):
    ticking = [*sleep(1), (1e-3, 0.004), *sleep(1)] * 4
    profile = profile_of(tmp_path, sleep(0.2) + WAKE + ticking + WAKE + sleep(0.2), 2e-3)
    assert (profile.events, profile.charge_c) == approx((2, charge(WAKE)))


def test_a_coarse_meters_flicker_is_floor(tmp_path):
    flicker = [(0, 0.9), (1e-4, 0.03), (0, 0.2), (1e-4, 0.01)] * 3
    profile = profile_of(tmp_path, (flicker[:3] + WAKE + [(0, 3)] + flicker) * 2, 1e-2)
    assert (profile.events, profile.charge_c) == approx((2, charge(WAKE)), rel=1e-3)


def test_a_narrow_peak_keeps_its_width_and_its_place(tmp_path):
    rough = [(level * 1e-3, 0.3) for level in (10, 30, 12, 35, 8, 28, 14, 33, 9, 31)]
    profile = profile_of(tmp_path, sleep(1) + rough[:7] + [(45e-3, 0.002)] + rough[7:] + sleep(1))
    at = profile.steps.index(max(profile.steps))
    assert profile.steps[at] == approx((45e-3, 0.002))
    assert sum(seconds for _, seconds in profile.steps[:at]) == approx(2.1)


def test_a_spike_of_microseconds_is_not_the_peak(tmp_path):
    wake = [(10e-3, 0.01), (0.1, 1e-5), (10e-3, 0.00999), (30e-3, 0.005)]
    profile = profile_of(tmp_path, sleep(0.02) + wake + sleep(0.02), 1e-5)
    assert (profile.charge_c, *max(profile.steps)) == approx((charge(wake), 30e-3, 0.005))
    assert warned(profile, "highest sample is 100 mA")


@pytest.mark.parametrize("seed", range(25))
def test_any_wake_keeps_its_charge_peak_and_length(tmp_path, seed):
    rng = np.random.default_rng(seed)
    wake = sampled([(10 ** rng.uniform(-3, -1), rng.integers(3, 90) / 1e3) for _ in range(1 + seed)])
    wake *= rng.normal(1, 0.03, len(wake))
    profile = read(tmp_path, ppk2(np.concatenate([asleep("noise", 300), wake, asleep("noise", 300)])))
    assert len(profile.steps) <= 8 and all(amps >= 0 and seconds > 0 for amps, seconds in profile.steps)
    assert (charge(profile.steps), profile.charge_c) == approx((wake.sum() / 1e3,) * 2, rel=1e-6)
    assert (max(profile.steps)[0], profile.peak_a) == approx((wake.max(),) * 2, rel=1e-6)
    assert profile.duration_s == approx(len(wake) / 1e3)
