"""Sets each cell of a sweep beside the others at its point: the paired gap, and the share of `offline`."""

from base64 import b64decode, b64encode
from collections.abc import Mapping

import numpy as np

from ohmnode.sim.execution.tasks import Planned
from ohmnode.sim.results.result import Figures, ci95

PAIRED = ("gap", "gap_ci95", "share_of_offline")
RUN_SCORES = "run_scores"  # among a cell's figures until it is paired: 64-bit floats, in base 64
MOST_RUN_SCORES = 10_000  # past this they are the means of so many batches, which pair just as well


def with_run_scores(planned: Planned) -> Figures:
    """The job of a cell."""
    result = planned.simulate()
    scores = result.scores
    if len(scores) > MOST_RUN_SCORES:
        scores = np.array([batch.mean() for batch in np.array_split(scores, MOST_RUN_SCORES)])
    return result.to_json() | {RUN_SCORES: b64encode(scores.astype("<f8").tobytes()).decode()}


def paired(point: Mapping[str, Figures | None], baseline: str) -> dict[str, Figures | None]:
    """Each policy's figures with the PAIRED ones, and without the scores of its runs.

    They are null where the cell to compare with has failed.
    """
    base, offline = point[baseline], point.get("offline")

    def with_gap(figures: Figures) -> Figures:
        added: Figures = {"gap": None, "gap_ci95": None}
        if base:
            gaps = np.subtract(
                *(np.frombuffer(b64decode(each[RUN_SCORES]), "<f8") for each in (figures, base))
            )
            added = {"gap": figures["score"] - base["score"], "gap_ci95": ci95(gaps)}
        if "offline" in point:
            added["share_of_offline"] = (
                figures["score"] / offline["score"] if offline and offline["score"] else None
            )
        return {name: value for name, value in figures.items() if name != RUN_SCORES} | added

    return {policy: figures and with_gap(figures) for policy, figures in point.items()}
