import pytest

from ohmnode.sim.support.formatting import either, human, human_duration, quoted


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (1312.0, "1.31 kJ"),
        (350, "350 J"),
        (999.7, "1 kJ"),
        (-0.0, "0 J"),
        (-2.5e-5, "-25 µJ"),
        (1e-20, "1e-20 J"),
    ],
)
def test_three_figures_and_a_prefix(value, text):
    assert human(value, "J") == text


def test_a_duration_takes_the_largest_unit_of_which_there_are_two():
    texts = [human_duration(seconds) for seconds in (0.05, 90, 1200, 86400, 210 * 86400, 3650 * 86400)]
    assert texts == ["50 ms", "90 s", "20 min", "24 h", "210 d", "3,650 d"]


def test_a_list_reads_as_a_sentence():
    assert [either(["a", "b", "c"][:count]) for count in (1, 2, 3)] == ["a", "a or b", "a, b or c"]


def test_a_quoted_value_is_one_short_line_that_cannot_drive_a_terminal():
    text = quoted("5 Ω\n\x1b[2J\x9b" + "x" * 1000)
    assert text.startswith('"5 Ω') and text.isprintable() and len(text) < 140
