"""The model against measurements, and the page that shows it."""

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


def test_the_page_shows_these_figures():
    page = validation.PAGE.read_text("utf-8")
    assert [name for _, name, _ in validation.BLOCK.findall(page)] == list(validation.TABLES)
    assert page == validation.refreshed(page), "run: python tests/support/validation.py"
