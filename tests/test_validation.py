"""The model against measurements, and the page that shows it."""

import field_logs
import pytest
import validation

pytestmark = pytest.mark.slow


def test_a_cells_time_to_its_cutoff_is_within_8_percent_at_every_temperature():
    errors = validation.a123_errors()
    assert len(errors) == 16
    assert errors["model"].abs().max() < 0.08 < errors["no cold factor"].abs().max()


def test_the_capacitor_runs_are_within_3_3_and_11_percent():
    runs = validation.feather_errors()
    assert (runs["linear"].abs().sort_values() < [0.03, 0.03, 0.11]).all()
    assert (runs["linear"].abs() < runs["switching"].abs()).all()


def test_a_measured_wake_keeps_its_charge_and_its_peak():
    for in_file, simulated in validation.esp32_cycle().values():
        assert simulated == pytest.approx(in_file, rel=5e-3)


def test_a_made_up_log_gives_back_its_true_figures():
    fit = field_logs.telemetry()
    assert fit.fitted == pytest.approx({"harvest.peak": 0.024, "mcu.sleep_power": 0.6732e-3}, rel=0.05)
    assert fit.held_out.rms_v < 0.02


def test_real_nodes_are_followed_through_the_rows_that_are_held_out():
    station, mote = field_logs.healthy_station().held_out, field_logs.office().held_out
    assert station.dark_rms_v < 0.13 and station.brownouts == 0
    assert mote.rms_v < 0.075 < mote.baseline_rms_v


def test_the_station_that_failed_in_2019_leaves_its_course_in_the_winter_before():
    first = field_logs.failing_station().to_json()["departures"][0]
    assert "2018-10" < first["start"] < "2019-01" and first["error_v"] < 0


def test_the_page_shows_these_figures():
    page = validation.PAGE.read_text("utf-8")
    assert [name for _, name, _ in validation.BLOCK.findall(page)] == list(validation.TABLES)
    assert page == validation.refreshed(page), "run: python tests/support/validation.py"
