"""Reference cases, whose ranges were computed apart from ohmnode. The last column says how."""

import csv
from functools import reduce
from itertools import groupby

import pytest
from commands import CASES

import ohmnode
from ohmnode.sim.results.life import likely_frames

MOST_SIMPY_FRAMES, FRAMES_TO_START = 100_000, 50


def rows_of(folder):
    with open(CASES / folder / "expected.csv") as file:
        return [row | {"case": f"{folder}/{row['case']}"} for row in csv.DictReader(file)]


ROWS = sorted([*rows_of("."), *rows_of("power")], key=lambda row: (row["case"], row["set"], row["policy"]))
GROUPS = {
    key: list(rows) for key, rows in groupby(ROWS, lambda row: (row["case"], row["set"], row["policy"]))
}


@pytest.mark.slow
@pytest.mark.parametrize(("case", "setting", "policy"), GROUPS)
def test_each_figure_is_in_range(case, setting, policy):
    scenario = ohmnode.load(CASES / f"{case}.toml", dict([setting.split("=")] if setting else []))
    # The engines are held equal elsewhere, so the slow one is spared the longest cases.
    is_long = scenario.runs * (likely_frames(scenario) + FRAMES_TO_START) > MOST_SIMPY_FRAMES
    for engine in ("batch",) if is_long else ("batch", "events"):
        figures = ohmnode.run(scenario, policy, engine=engine).to_json()
        for row in GROUPS[case, setting, policy]:
            figure = reduce(dict.get, row["field"].split("."), figures)
            assert float(row["low"]) <= figure <= float(row["high"]), (engine, row)
