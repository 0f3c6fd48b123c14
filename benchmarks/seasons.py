"""Planning the table that goes by the date, from made-up years of hourly weather."""

import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

from engines import BARE_FRAMES, bare_loop
from figure import Figure, best_seconds

from ohmnode.sim.planning.catalogue import plan


def planning_s(years: int) -> float:
    sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
    from fresh_node import fresh, write_years

    with tempfile.TemporaryDirectory() as folder:
        scenario = fresh({"harvest.trace": write_years(Path(folder, "years.csv"), "1970-01-01", 365 * years)})

    def plan_anew() -> None:
        with tempfile.TemporaryDirectory() as cache, patch.dict(os.environ, OHMNODE_CACHE=cache):
            plan(scenario, "table")

    return best_seconds(plan_anew)


def measure() -> Iterator[Figure]:
    five_s, fifty_s, frame_s = planning_s(5), planning_s(50), best_seconds(bare_loop) / BARE_FRAMES
    method = f"{five_s:.3g} s for `tests/cases/studies/fresh.toml` in made-up weather, with an empty cache"
    yield Figure("Planning `table` from five years", five_s / frame_s, "bare frames", method, at_most=3e6)
    method = f"the same: {fifty_s:.3g} s for fifty. Each year then gets fewer shifted copies"
    yield Figure(
        "Planning `table` from ten times the years", fifty_s / five_s, "times the time", method, at_most=12
    )
