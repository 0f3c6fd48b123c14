"""The search for a least value."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ohmnode.sim.studies.sizing.search import Scale, Search


@given(st.floats(0.01, 9000))
def test_a_search_ends_just_above_the_edge(edge):
    search = Search(Scale(0.0, 1e4), lambda values: [value >= edge for value in values])
    search.scan_and_bisect()

    assert edge <= search.least <= edge * 1.0021
    assert not search.reversal and len(search.passes) < 35


def test_a_search_finds_a_lower_stretch_that_halving_would_miss():
    search = Search(Scale(1.0, 1e4), lambda values: [3 <= value < 9 or value > 500 for value in values])
    search.scan_and_bisect()

    assert search.least == pytest.approx(3, rel=0.003) and search.reversal
