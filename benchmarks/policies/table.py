"""`python benchmarks/policies/table.py WEATHER START DAYS` prints the table of docs/baselines.md.

Each policy learns from, or is tuned on, the weather before START, and is scored on DAYS from there.
"""

import sys

import ohmnode
from ohmnode.sim.planning.catalogue import CATALOGUE, FUTURE, misfit

EXAMPLES = ("solar", "lora", "soil")
TUNED = ("fixed", "threshold", "ladder", "kansal", "eno-max")


def column(scenario: ohmnode.Scenario) -> dict[str, str]:
    offline = ohmnode.run(scenario, "offline")

    def cell(result: ohmnode.Result) -> str:
        return f"{result.score / offline.score:.1%}" + f" ({result.brownouts:,.0f})" * bool(result.brownouts)

    cells = {}
    for name, entry in CATALOGUE.items():
        if entry.off_board != FUTURE and not misfit(name, scenario):
            cells[f"`{name}`"] = cell(ohmnode.run(scenario, name, engine="batch"))
            if name in TUNED:
                cells[f"`{name}`, tuned"] = cell(ohmnode.tune(scenario, name).result)
    return cells | {"`offline`": f"{offline.score:.4g} {offline.score_unit}"}


def main(weather: str, start: str, days: str) -> None:
    years = {"trace": weather, "start": start, "duration": f"{days} d", "train": "earlier"}
    overrides = {f"harvest.{key}": value for key, value in years.items()}
    columns = [column(ohmnode.load(example, overrides)) for example in EXAMPLES]
    print(f"| policy | {' | '.join(f'`{each}`' for each in EXAMPLES)} |\n|---|---|---|---|")
    for row in (f"`{name}`{tuned}" for name in CATALOGUE for tuned in ("", ", tuned")):
        if any(row in each for each in columns):
            print(f"| {row} | {' | '.join(each.get(row, '') for each in columns)} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
