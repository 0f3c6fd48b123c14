"""Runs several policies on the same random draws, and compares their scores."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

from ohmnode.sim.engines.choice import check_engine
from ohmnode.sim.engines.compile_check import engine_for_user_policy
from ohmnode.sim.engines.live_node import Process
from ohmnode.sim.engines.simulation import simulate
from ohmnode.sim.execution.warm_up import warming_up
from ohmnode.sim.planning.catalogue import CATALOGUE, check_policy, plan, usual_policies
from ohmnode.sim.planning.parameters import BUILT_IN, check_parameters
from ohmnode.sim.policy.loader import policy_name
from ohmnode.sim.policy.plan import Plan
from ohmnode.sim.policy.policy import Decide, Policy
from ohmnode.sim.results.frame_log import OnFrames
from ohmnode.sim.results.result import Result, ci95, flat_figures, in_column_order
from ohmnode.sim.results.verdict import share_of_offline
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.progress import Progress, unreported

if TYPE_CHECKING:
    import pandas as pd

Policies = Sequence[str | Decide] | Mapping[str, str | Decide]
Runnable = str | Decide | Plan
P = TypeVar("P", bound=Runnable)


def named_policies(
    scenario: Scenario, policies: Sequence[P] | Mapping[str, P] | P | None
) -> dict[str, P | str]:
    """Each policy under a name of its own. Those that share a name are numbered."""
    if isinstance(policies, Mapping):
        return dict(policies)
    single = isinstance(policies, str | Plan) or callable(policies)
    listed: list[Any] = [policies] if single else list(policies or usual_policies(scenario))  # type: ignore[arg-type]
    named: dict[str, P | str] = {}
    for policy in listed:
        if policy in named.values():
            continue
        reserved = () if isinstance(policy, str) else listed if _is_built_in_plan(policy) else CATALOGUE
        name, number = policy_name(policy), 1
        if isinstance(policy, Plan) and name in reserved:
            name += " (plan)"
        while name in named or name in reserved:
            number += 1
            name = f"{policy_name(policy)} {number}"
        named[name] = policy
    return named


def _is_built_in_plan(policy: Runnable) -> bool:
    return isinstance(policy, Plan) and policy.planned.built_in


def run_policies(
    scenario: Scenario,
    policies: Mapping[str, Runnable],
    *,
    engine: str | None = None,
    processes: Sequence[Process] = (),
    sink_for: Callable[[str], OnFrames] | None = None,
    progress: Progress = unreported,
) -> dict[str, Result]:
    check_engine(engine)
    for policy in policies.values():
        if not isinstance(policy, Plan):
            check_policy(policy, scenario)
    # Users' files and plans come first, so that an error in one is reported before any long planning.
    built_in = {name: each for name, each in policies.items() if isinstance(each, str) and each in CATALOGUE}
    planned = {
        name: _readied(scenario, each, progress) for name, each in policies.items() if name not in built_in
    }
    parameters = {name: [*BUILT_IN.get(each, ())] for name, each in built_in.items()}
    check_parameters(scenario, parameters | {name: [*each.parameters] for name, each in planned.items()})
    with warming_up(scenario, [*built_in.values()], "events" if processes else engine):
        planned |= {name: _readied(scenario, each, progress) for name, each in built_in.items()}
        planned = {name: replace(each, name=name) for name, each in planned.items()}
        results = {}
        for name in policies:
            progress(f"starting {name}", 0.0)
            skips_compile_check = planned[name].built_in or processes
            results[name] = simulate(
                scenario,
                planned[name],
                engine=engine
                if skips_compile_check
                else engine_for_user_policy(scenario, planned[name], engine),
                processes=processes,
                on_frames=sink_for(name) if sink_for else None,
                repeats=len(policies),
                progress=progress,
            )
    return results


def _readied(scenario: Scenario, policy: Runnable, progress: Progress) -> Policy:
    if not isinstance(policy, Plan):
        return plan(scenario, policy, progress)
    if policy.planned.foresee:  # it knows the future, and so the actual node too
        return plan(scenario, policy.name, progress)
    return policy.policy_on(scenario)


def comparison_frame(results: Mapping[str, Result], baseline: str) -> "pd.DataFrame":
    """A row for each policy. `gap` is its score less the baseline's, paired run by run."""
    import pandas as pd

    rows: list[dict[str, Any]] = []
    for result in results.values():
        gaps = result.scores - results[baseline].scores
        figures = flat_figures(result.to_json())
        row = {name: figures.pop(name) for name in ("score", "score_ci95")}
        row |= {"gap": float(gaps.mean()), "gap_ci95": ci95(gaps)}
        if "offline" in results:
            row["share_of_offline"] = share_of_offline(result, results)
        rows.append(row | figures)
    frame = pd.DataFrame(rows, index=pd.Index(list(results), name="policy"))
    return frame[in_column_order(frame.columns)]
