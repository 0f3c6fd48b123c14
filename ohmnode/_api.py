"""The public functions."""

import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, overload

from ohmnode._report.notebook import Result, shown
from ohmnode.hil.virtual.outcome import Emulation
from ohmnode.sim.engines.live_node import Process
from ohmnode.sim.planning import catalogue
from ohmnode.sim.policy.loader import policy_name
from ohmnode.sim.policy.plan import Plan
from ohmnode.sim.policy.policy import Decide
from ohmnode.sim.scenario.loading import load
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.studies.compare import Policies, Runnable, comparison_frame, named_policies, run_policies
from ohmnode.sim.support.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from ohmnode.sim.studies.fitting.free_keys import Free
    from ohmnode.sim.studies.fitting.result import Fit
    from ohmnode.sim.studies.risk.result import Risk
    from ohmnode.sim.studies.risk.sizing import RiskSizing
    from ohmnode.sim.studies.risk.tolerances import Tolerances
    from ohmnode.sim.studies.sizing.ranges import Between
    from ohmnode.sim.studies.sizing.sizing import Sizing
    from ohmnode.sim.studies.sweep.result import Sweep
    from ohmnode.sim.studies.tuning.free_keys import Ranges
    from ohmnode.sim.studies.tuning.tuning import Tuning

__all__ = [
    "Emulation",
    "Plan",
    "Result",
    "Scenario",
    "compare",
    "emulate",
    "fit",
    "load",
    "plan",
    "risk",
    "run",
    "size",
    "sweep",
    "tune",
]


def plan(scenario: Scenario | str | Path, policy: str | Decide) -> Plan:
    """Plans or tunes a policy once, so that `run` and `compare` can try it on other nodes and weather.

    The other scenario must have the same radio modes.
    """
    return catalogue.plan_to_move(_loaded(scenario), policy)


def run(
    scenario: Scenario | str | Path,
    policy: Runnable,
    *,
    engine: str | None = None,
    processes: Sequence[Process] | Process = (),
) -> Result:
    """Simulates a policy: a built-in name, "FILE.py:FUNCTION", a function of (now, node, memory) or a Plan.

    `engine` is "events" (simpy) or "batch" (numba); by default, the one that will answer sooner.
    `processes` are simpy processes of your own, as generator functions of (env, node).
    """
    scenario = _loaded(scenario)
    results = run_policies(
        scenario, named_policies(scenario, [policy]), engine=engine, processes=_listed(processes)
    )
    return shown(next(iter(results.values())))


def compare(
    scenario: Scenario | str | Path,
    policies: Sequence[Runnable] | Mapping[str, Runnable] | None = None,
    baseline: Runnable | None = None,
    *,
    engine: str | None = None,
    processes: Sequence[Process] | Process = (),
) -> "pd.DataFrame":
    """A row for each policy, all on the same draws. Give a dict to name them yourself.

    `gap` is a policy's score less the baseline's, and `gap_ci95` its half-width, paired run by run.
    The baseline is the first policy unless one is given, and is run too if it is not among them.
    """
    from ohmnode._report.tables import comparison_table

    scenario = _loaded(scenario)
    named: dict[str, Runnable] = named_policies(scenario, policies)
    if not named:
        raise InputError("There are no policies to compare.")
    names = [name for name, policy in named.items() if baseline in (None, name, policy)]
    if not names and baseline is not None:
        names = list(added := named_policies(scenario, [baseline]))
        names = [f"{names[0]} (baseline)"] if names[0] in named else names
        named[names[0]] = next(iter(added.values()))
    results = run_policies(scenario, named, engine=engine, processes=_listed(processes))
    return comparison_table(comparison_frame(results, names[0]), scenario, results)


def emulate(
    scenario: Scenario | str | Path,
    main: str | Path | None = None,
    *,
    policy: str | Decide | None = None,
    hardware: str | Path | None = None,
    lib: str | Path | Sequence[str | Path] = (),
    devices: str | Path | None = None,
    spawn: str | None = None,
    console: Callable[[float, str], None] | None = None,
    processes: Sequence[Process] | Process = (),
) -> Emulation:
    """Runs the MicroPython program `main`, or the firmware of `policy`, on a virtual board.

    `console` is given each line that it prints, after its time in seconds. A run that has to stop early
    gives a warning, and the figures so far.
    """
    from ohmnode.hil.virtual import emulation

    setup = emulation.set_up(
        _loaded(scenario),
        main=None if main is None else Path(main),
        policy=policy,
        hardware=None if hardware is None else Path(hardware),
        libraries=[Path(lib)] if isinstance(lib, str | Path) else [*map(Path, lib)],
        devices=None if devices is None else Path(devices),
        spawn=spawn,
        processes=_listed(processes),
    )
    done = emulation.emulate(setup, on_line=console)
    if done.error:
        warnings.warn(done.error, stacklevel=2)
    return replace(done, result=shown(done.result))


def sweep(
    scenario: Scenario | str | Path,
    grid: Mapping[str, Sequence[object] | str],
    policies: Policies | str | Decide | None = None,
    *,
    baseline: str | Decide | None = None,
    engine: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = True,
) -> "pd.DataFrame":
    """A row for each policy at each combination of the grid's values.

    `gap` and `gap_ci95` are as in `compare`. The baseline is one of the policies: by default the first.
    A cell that fails holds its error and NaN, and gives a warning.
    `scheduler` is the address of a Dask scheduler; by default this machine's cores do the work.
    Cells that an earlier sweep finished are not run again, unless `resume` is false.
    """
    from ohmnode._report.tables import sweep_table
    from ohmnode.sim.studies.sweep import sweeping

    done = sweeping.sweep(
        _loaded(scenario),
        grid,
        policies,
        baseline=baseline and policy_name(baseline),
        engine=engine,
        workers=workers,
        scheduler=scheduler,
        resume=resume,
    )
    _remark_on(done)
    return sweep_table(done)


def risk(
    scenario: Scenario | str | Path,
    policy: str | Decide,
    require: str | Sequence[str] = (),
    tolerance: "Tolerances | None" = None,
    *,
    nodes: int | None = None,
    engine: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = True,
) -> "Risk":
    """Runs every whole year of the weather, and counts those that miss the requirements, or else brown out.

    `tolerance` maps keys to spreads such as "30 %". The answer has `years`, `nodes`, `failed_share`,
    `failed_ci95`, `worst_year`, `by_year`, `sensitivity`, `verdict` and `warnings`.
    """
    from ohmnode.sim.studies.risk import study

    running: dict[str, Any] = {"engine": engine, "workers": workers, "scheduler": scheduler, "resume": resume}
    return study.risk(_loaded(scenario), policy, require, tolerance, nodes=nodes, **running)


@overload
def size(
    scenario: Scenario | str | Path,
    find: str | Sequence[str],
    require: str | Sequence[str],
    policy: str | Decide,
    between: "Between | None" = None,
    *,
    risk: None = None,
    engine: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> "Sizing": ...
@overload
def size(
    scenario: Scenario | str | Path,
    find: str | Sequence[str],
    require: str | Sequence[str],
    policy: str | Decide,
    between: "Between | None" = None,
    *,
    risk: str | float,
    tolerance: "Tolerances | None" = None,
    nodes: int | None = None,
    engine: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = True,
) -> "RiskSizing": ...
def size(
    scenario: Scenario | str | Path,
    find: str | Sequence[str],
    require: str | Sequence[str],
    policy: str | Decide,
    between: "Between | None" = None,
    *,
    risk: str | float | None = None,
    tolerance: "Tolerances | None" = None,
    nodes: int | None = None,
    engine: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = True,
) -> "Sizing | RiskSizing":
    """The least value of a key, or the frontier of two, that meets requirements such as "brownouts<=0".

    The answer has `found`, `value` (in SI), `frontier`, `result`, `verdict` and `warnings`. With a `risk`
    such as "5 %", it is the value that fails in that share of years, and also has `risk` and `needs`.
    """
    from ohmnode.sim.studies.sizing import sizer

    asked = _loaded(scenario), find, require, policy
    running: dict[str, Any] = {"engine": engine, "workers": workers, "scheduler": scheduler}
    if risk is not None:
        from ohmnode.sim.studies.risk.sizer import size_for_risk

        sized = size_for_risk(*asked, risk, between, tolerance, nodes=nodes, resume=resume, **running)
        return replace(sized, result=shown(sized.result))
    if tolerance or nodes is not None:
        raise InputError('`tolerance` and `nodes` go with a `risk`, such as "5 %".')
    sizing = sizer.size(*asked, between, **running)
    return replace(sizing, result=shown(sizing.result))


def fit(
    scenario: Scenario | str | Path,
    log: str | Path,
    free: "Free" = (),
    until: str | date | None = None,
    policy: str | Decide | None = None,
    *,
    column: str | int | None = None,
    unit: str | None = None,
    timezone: str | None = None,
    dates: Literal["day-first", "month-first"] | None = None,
    decimal: Literal[".", ","] | None = None,
    engine: str | None = None,
    workers: int | None = None,
) -> "Fit":
    """Fits the `free` keys to a log of the store's voltage, before `until`, and tests on the rest.

    The answer has `fitted` (in SI), `intervals`, `rms_v`, `held_out`, `departures`, `verdict` and `warnings`.
    Its `scenario` has the fitted values.
    """
    from ohmnode.sim.studies.fitting import fitter
    from ohmnode.sim.traces.options import Reading

    reading = Reading(column=column, unit=unit, timezone=timezone, dates=dates, decimal=decimal)
    return fitter.fit(
        _loaded(scenario), Path(log), free, until, policy, reading, engine=engine, workers=workers
    )


def tune(
    scenario: Scenario | str | Path,
    policy: str | Decide,
    free: "Ranges | None" = None,
    *,
    engine: str | None = None,
    workers: int | None = None,
) -> "Tuning":
    """Fits a policy's settings on stressed copies of the training weather, and scores them on the run itself.

    `free` maps `policy` keys to ranges such as "5..50 %". The answer has `tuned`, which `load` takes as
    overrides, and `result`, `before`, `rungs`, `verdict` and `warnings`.
    """
    from ohmnode.sim.studies.tuning import tuner

    tuning = tuner.tune(_loaded(scenario), policy, free, engine=engine, workers=workers)
    return replace(tuning, result=shown(tuning.result), before=shown(tuning.before))


def _remark_on(done: "Sweep") -> None:
    """What the command says beside its table."""
    cells = f"of {len(done.cells):,} cells"
    if done.resumed:
        print(
            f"{done.resumed:,} {cells} were finished before; resume=False runs them again.", file=sys.stderr
        )
    for warning in done.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    if failed := done.failed:
        first = f"The first is {done.label(failed[0])}: {failed[0].error}"
        warnings.warn(f"{len(failed):,} {cells} failed; see the `error` column. {first}", stacklevel=3)


def _loaded(scenario: Scenario | str | Path) -> Scenario:
    return scenario if isinstance(scenario, Scenario) else load(scenario)


def _listed(processes: Sequence[Process] | Process) -> Sequence[Process]:
    return [processes] if callable(processes) else list(processes)
