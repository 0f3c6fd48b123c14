"""The table file. Every later release must read those in promises/tables."""

import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from sunshine import PACKETS, sunny

from ohmnode.mpy_port.model.observation import Observation
from ohmnode.mpy_port.policies import table_row as at
from ohmnode.mpy_port.policies.table import table
from ohmnode.sim.engines.simulation import simulate
from ohmnode.sim.model.policy_view import node_of
from ohmnode.sim.planning.catalogue import plan
from ohmnode.sim.planning.dp.table import future_value, with_table
from ohmnode.sim.planning.dp.table_packing import concave_prices, numbers_of, sealed
from ohmnode.sim.policy.policy import Policy
from ohmnode.sim.scenario.loading import load
from ohmnode.sim.support.errors import InputError

BURSTY = Path(__file__).parents[2] / "cases" / "bursty.toml"
FRAMES_LEFT, TIME_OF_DAY = (
    (Path(__file__).parents[2] / "promises" / "tables" / f"version-1-{clock}.table").read_bytes()
    for clock in ("frames-left", "time-of-day")
)


def score_with(data, scenario):
    policy = Policy(decide=table, node=with_table(node_of(scenario), data), built_in=True)
    return simulate(scenario, policy, engine="batch").score


def test_version_1_tables_still_score_as_they_did():
    assert score_with(FRAMES_LEFT, load(BURSTY, {"frames": 4})) == pytest.approx(1305325.745, rel=1e-5)
    frosty = sunny(30, peak_w=0.02, **PACKETS | {"frame_s": 43200.0, "min_charge_c": 0.0})
    assert score_with(TIME_OF_DAY, frosty) == pytest.approx(1.26797, rel=1e-5)


def test_a_version_2_table_still_scores_as_it_did():
    data = (Path(__file__).parents[2] / "promises" / "tables" / "version-2-seasons.table").read_bytes()
    assert score_with(data, load("soil", {"policy.max_packets": 1})) == pytest.approx(75.10, rel=1e-3)


def test_a_file_is_laid_out_as_the_manual_says():
    node = plan(load(BURSTY), "table").node
    data = bytes(node.table)
    magic, version, size, count = struct.unpack_from("<4sHHH", data)
    numbers = struct.unpack_from(f"<{count}f", data, 10)
    assert (magic, version, size) == (b"OHMT", 2, len(data))
    assert data[-4:] == zlib.crc32(data[:-4]).to_bytes(4, "little")

    row, cell = 7, 20
    price = np.exp(numbers[11] + numbers[12] * data[int(numbers[8] + row * numbers[6] + cell)])
    now = Observation(0.0, 1.0, numbers[26 + cell], 20.0, 0.0, row + 1)
    assert future_value(now, node, [0.0] * 8, 1e-4) == pytest.approx(1e-4 * price)


@pytest.mark.parametrize(
    ("place", "value", "reason"),
    [
        (at.TIMES, 6, "do not add up"),
        (at.PRICES_AT, 9000, "do not add up"),
        (at.CELLS, 31.5, "not whole"),
        (at.LAST_ROW_FRAMES, 1e30, "out of range"),
        (at.WAKE_J, np.nan, "not finite"),
        (at.LAST_ROW_FRAMES, 99, "too few rows"),
        (at.KNOTS_J + 3, 7, "do not rise"),
        (at.LOG_PRICE_STEP, 2, "32-bit float"),
        (at.SPEND_DOWN, -1, "negative"),
        (at.BY_DATE, 1, "no rows for the weeks"),
    ],
)
def test_numbers_that_make_no_sense_are_refused_despite_a_true_checksum(place, value, reason):
    numbers = numbers_of(FRAMES_LEFT)
    body = FRAMES_LEFT[int(numbers[at.EDGES_AT]) : -4]
    numbers[[at.EDGES_AT, at.PRICES_AT]] += 8  # version 2 has two more numbers
    assert (numbers_of(sealed(numbers, body)) == numbers).all()
    numbers[place] = value
    with pytest.raises(InputError, match=reason):
        numbers_of(sealed(numbers, body))


def test_prices_are_the_slopes_of_the_least_concave_curve_above():
    levels_j, later = np.array([0.0, 1, 2, 4, 5]), np.array([[0.0, 1, 6, 6, 9]])
    assert concave_prices(levels_j, later, 1).tolist() == [[3, 3, 1, 1]]
    assert concave_prices(levels_j, later, 2).tolist() == [[3, 1]]
