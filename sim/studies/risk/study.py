"""Runs a node through every whole year of its weather, and counts the years in which it fails."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from ohmnode.sim.execution.cluster import open_pool
from ohmnode.sim.execution.pool import Pool
from ohmnode.sim.execution.snapshot import take_snapshot
from ohmnode.sim.planning.parameters import check_parameters
from ohmnode.sim.policy.loader import policy_name
from ohmnode.sim.policy.policy import Decide
from ohmnode.sim.results.life import can_go_down, is_never_charged
from ohmnode.sim.results.result import Figures
from ohmnode.sim.results.warnings import CUT_SEASON
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.studies.risk.result import Effect, Risk, YearOutcome
from ohmnode.sim.studies.risk.statistics import rank_slopes
from ohmnode.sim.studies.risk.tolerances import USUAL_NODES, Tolerances, node_count, span_of, spreads_of
from ohmnode.sim.studies.risk.trials import NOMINAL, Settings, Trial, Trials
from ohmnode.sim.studies.risk.years import record_of
from ohmnode.sim.studies.sizing.requirements import read_requirement
from ohmnode.sim.studies.sizing.runs import check_length
from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.progress import Progress, unreported

NO_BROWNOUT = "brownouts<=0"
AFRESH = "Each year starts afresh from battery.initial, so years in a row go worse than this shows"


def risk(
    scenario: Scenario,
    policy: str | Decide,
    requirements: str | Sequence[str] = (),
    tolerances: Tolerances | None = None,
    *,
    nodes: int | None = None,
    engine: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = True,
    progress: Progress = unreported,
) -> Risk:
    opening = open_pool(workers, scheduler, progress)
    trials = trials_for(scenario, policy, requirements, tolerances, nodes, engine, resume)
    with opening as pool:
        return assess(trials, pool, (), lambda _, share: progress("Running the years", share))


def trials_for(
    scenario: Scenario,
    policy: str | Decide,
    requirements: str | Sequence[str],
    tolerances: Tolerances | None,
    nodes: int | None,
    engine: str | None,
    resume: bool,
    usual_nodes: int = USUAL_NODES,
    tries: int = 1,
) -> Trials:
    """Checks all that is asked, before any long work. Each node-year is expected to be run `tries` times."""
    texts = [requirements] if isinstance(requirements, str) else list(dict.fromkeys(requirements))
    wanted = tuple(read_requirement(text, scenario) for text in texts or [NO_BROWNOUT])
    record = record_of(scenario)
    if not texts and not can_go_down(scenario):
        raise InputError(
            f"{scenario.name}: this node has no load that must be met, so it never browns out. Say what "
            "counts "
            'as failing, as in --require "score>=1 kbit/s", or set mcu.sleep_power.'
        )
    spreads = spreads_of(scenario, tolerances)
    for key, spread in spreads.items():
        span_of(record.scenario, key, spread)
    nodes = node_count(scenario, len(spreads), nodes, usual_nodes)
    year = record.plan_for(record.scenario, record.years[0])
    check_length(year, wanted, may_lengthen=False)
    snapshot = take_snapshot(year, policy_name(policy), policy, engine, tries * nodes * len(record.years))
    check_parameters(year, {snapshot.name: snapshot.parameters})
    return Trials(record, spreads, nodes, wanted, snapshot, engine, resume)


def assess(trials: Trials, pool: Pool, settings: Settings, progress: Progress) -> Risk:
    record, scenario, places = trials.record, trials.scenario_at(settings), range(len(trials.record.years))
    own = [Trial(settings, NOMINAL, place, in_full=True) for place in places]
    drawn = [
        [own[place] if node == NOMINAL else Trial(settings, node, place) for node in trials.drawn]
        for place in places
    ]
    found = trials.run(pool, [*own, *(trial for year in drawn for trial in year)], progress)
    failed = np.array([[not found[trial]["met"] for trial in year] for year in drawn], float)
    by_year = [
        YearOutcome(
            name=year.name,
            failed_share=float(failed[place].mean()),
            looks_filled_in=record.looks_filled_in(year),
            scenario=record.node_in(scenario, year),
            failed=not found[own[place]]["met"],
            **{name: found[own[place]][name] for name in ("result", "cause", "store")},
        )
        for place, year in enumerate(record.years)
    ]
    worst = min(places, key=lambda place: (-failed[place].mean(), found[own[place]]["rank"]))
    ranks = np.mean([_ranks([found[trial] for trial in year]) for year in drawn], axis=0)
    done = Risk(
        scenario=scenario,
        policy=trials.snapshot.name,
        requirements=trials.requirements,
        spreads=trials.spreads,
        nodes=len(trials.drawn),
        by_year=tuple(by_year),
        worst=by_year[worst],
        effects=tuple(sorted(_effects(trials, scenario, ranks, failed), key=lambda each: -each.sensitivity)),
        is_typical=record.weather.typical,
        resumed=trials.resumed,
    )
    warnings = [*record.warnings, *scenario.warnings, *trials.warnings, *_warnings(done)]
    return replace(done, warnings=tuple(dict.fromkeys(warnings)))


def _ranks(nodes: Sequence[Figures]) -> Floats:
    """From 0 for the worst. Nodes that do alike share a rank."""
    ranks, below = np.zeros(len(nodes)), 0
    in_order = sorted(range(len(nodes)), key=lambda node: nodes[node]["rank"])
    for _, alike in groupby(in_order, lambda node: nodes[node]["rank"]):
        tied = list(alike)
        ranks[tied], below = below + (len(tied) - 1) / 2, below + len(tied)
    return ranks


def _effects(trials: Trials, scenario: Scenario, ranks: Floats, failed: Floats) -> Iterator[Effect]:
    if not trials.spreads:
        return
    slopes = rank_slopes(trials.shares, ranks)
    slopes /= max(float(np.linalg.norm(slopes)), 1.0)  # with few nodes the squares can add up to over 1
    for (key, spread), shares, slope in zip(trials.spreads.items(), trials.shares.T, slopes, strict=True):
        is_upper = shares > np.median(shares)
        yield Effect(
            span=span_of(scenario, key, spread, check=False),
            sensitivity=round(float(slope) ** 2, 4),
            more_is_worse=bool(slope < 0),
            failed_shares=(float(failed[:, ~is_upper].mean()), float(failed[:, is_upper].mean())),
        )


def _warnings(done: Risk) -> Iterator[str]:
    """Those of the worst year; a store that ends a year low gets one of its own."""

    def ends_low(warning: str) -> bool:
        return warning == CUT_SEASON or "lives off its initial charge" in warning

    yield from (each for each in done.worst.result["warnings"] if not ends_low(each))
    low = [year.name for year in done.by_year if any(map(ends_low, year.result["warnings"]))]
    if is_never_charged(done.scenario):
        yield f"{AFRESH}: nothing recharges the store. `ohmnode run` gives its life."
    elif low:
        yield f"{AFRESH}: the store ends {len(low)} of them much lower than it began, first {low[0]}."
    if done.scenario.plant.storage.fade_per_s:
        yield "The cell is as old as battery.age at the start of each year. Set that to try its last winter."
