"""Runs several policies on the same random draws, and compares their scores."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ohmnode.sim.engines.choice import check_engine
from ohmnode.sim.engines.compile_check import engine_for_users
from ohmnode.sim.engines.live_node import Process
from ohmnode.sim.engines.simulation import simulate
from ohmnode.sim.planning.catalogue import CATALOGUE, check_policy, plan, usual_policies
from ohmnode.sim.policy.loader import policy_name
from ohmnode.sim.policy.policy import Decide
from ohmnode.sim.results.frame_log import OnFrames
from ohmnode.sim.results.result import Result, ci95
from ohmnode.sim.results.verdict import share_of_offline
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.progress import Progress, unreported

if TYPE_CHECKING:
    import pandas as pd

Policies = Sequence[str | Decide] | Mapping[str, str | Decide]


def named_policies(scenario: Scenario, policies: Policies | str | Decide | None) -> dict[str, str | Decide]:
    """Each policy under a name of its own. Functions that share a name are numbered."""
    if isinstance(policies, Mapping):
        return dict(policies)
    if isinstance(policies, str) or callable(policies):
        policies = [policies]
    named: dict[str, str | Decide] = {}
    for policy in policies or usual_policies(scenario):
        if policy in named.values():
            continue
        name, number = policy_name(policy), 1
        while name in named or (name in CATALOGUE and not isinstance(policy, str)):
            number += 1
            name = f"{policy_name(policy)} {number}"
        named[name] = policy
    return named


def run_policies(
    scenario: Scenario,
    policies: Mapping[str, str | Decide],
    *,
    engine: str | None = None,
    processes: Sequence[Process] = (),
    sink_for: Callable[[str], OnFrames] | None = None,
    progress: Progress = unreported,
) -> dict[str, Result]:
    check_engine(engine)
    for policy in policies.values():
        check_policy(policy, scenario)
    # Users' files load first, so that an error in one is reported before any long planning.
    order = sorted(policies, key=lambda name: isinstance(policies[name], str) and policies[name] in CATALOGUE)
    planned = {name: replace(plan(scenario, policies[name], progress), name=name) for name in order}
    results = {}
    for name in policies:
        progress(f"starting {name}", 0.0)
        skips_compile_check = planned[name].built_in or processes
        results[name] = simulate(
            scenario,
            planned[name],
            engine=engine if skips_compile_check else engine_for_users(scenario, planned[name], engine),
            processes=processes,
            on_frames=sink_for(name) if sink_for else None,
            repeats=len(policies),
            progress=progress,
        )
    return results


def comparison_frame(results: Mapping[str, Result], baseline: str) -> "pd.DataFrame":
    """A row for each policy. `gap` is its score less the baseline's, paired run by run."""
    import pandas as pd

    rows: list[dict[str, Any]] = []
    for result in results.values():
        gaps = result.scores - results[baseline].scores
        figures = result.to_json()
        row = {name: figures.pop(name) for name in ("score", "score_ci95")}
        row |= {"gap": float(gaps.mean()), "gap_ci95": ci95(gaps)}
        if "offline" in results:
            row["share_of_offline"] = share_of_offline(result, results)
        energy_j = figures.pop("energy_j")
        del figures["warnings"]
        rows.append(row | figures | {f"{name}_j": joules for name, joules in energy_j.items()})
    return pd.DataFrame(rows, index=pd.Index(list(results), name="policy"))
