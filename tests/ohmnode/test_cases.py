"""Reference cases, whose ranges were computed apart from ohmnode. The last column says how."""

import csv
from functools import reduce
from itertools import groupby

import pytest
from commands import CASES

import ohmnode


def rows_of(folder):
    with open(CASES / folder / "expected.csv") as file:
        return [row | {"case": f"{folder}/{row['case']}"} for row in csv.DictReader(file)]


ROWS = sorted([*rows_of("."), *rows_of("power")], key=lambda row: (row["case"], row["set"], row["policy"]))
GROUPS = {
    key: list(rows) for key, rows in groupby(ROWS, lambda row: (row["case"], row["set"], row["policy"]))
}


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["events", "batch"])
@pytest.mark.parametrize(("case", "setting", "policy"), GROUPS)
def test_each_figure_is_in_range(case, setting, policy, engine):
    scenario = ohmnode.load(CASES / f"{case}.toml", dict([setting.split("=")] if setting else []))
    figures = ohmnode.run(scenario, policy, engine=engine).to_json()
    for row in GROUPS[case, setting, policy]:
        assert (
            float(row["low"]) <= reduce(dict.get, row["field"].split("."), figures) <= float(row["high"])
        ), row
