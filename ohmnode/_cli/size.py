import sys
from contextlib import redirect_stdout
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ohmnode._cli import options
from ohmnode._cli.terminal import complain, print_json, progress_bar, resume_hint_on_ctrl_c, warn
from ohmnode.sim.support.errors import InputError

if TYPE_CHECKING:
    from ohmnode.sim.studies.risk.sizing import RiskSizing

Find = Annotated[
    list[str], typer.Option("--find", metavar="KEY", help="The key to size. Give two for their frontier.")
]
Risk = Annotated[
    str | None,
    typer.Option("--risk", metavar="SHARE", help='Size for this chance of failing in a year, such as "5 %".'),
]
Between = Annotated[
    tuple[str, str] | None,
    typer.Option(
        "--between", metavar="LOW HIGH", help="Where to look, once for each key. Default: around its value."
    ),
]


def command(
    scenario_name: options.ScenarioName,
    find: Find,
    require: options.Require = None,
    policy: options.StudiedPolicy = None,
    between: Between = None,
    risk: Risk = None,
    tolerance: options.Tolerance = None,
    nodes: options.Nodes = None,
    settings: options.Settings = None,
    actual: options.Actual = None,
    engine: options.EngineName = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    fresh: options.Fresh = False,
    report: options.ReportPath = None,
    as_json: options.AsJson = False,
) -> None:
    """Find the least value of a key that meets the requirements, or that keeps to a risk."""
    from ohmnode._cli.risk import print_risk_sizing, remark_on
    from ohmnode._cli.studies import check_writable, load_with, print_sizing, write_report
    from ohmnode.sim.studies.sizing.sizer import default_policy, size
    from ohmnode.sim.studies.sizing.sizing import Sizing

    if risk is None and (tolerance or nodes is not None):
        raise InputError('--tolerance and --nodes go with --risk, such as --risk "5 %".')
    keys = [key.strip() for listed in find for key in listed.split(",")]
    ranges = _every_range(between)
    highs = {key: high for key, (_, high) in zip(keys, ranges, strict=False)}
    scenario = load_with(scenario_name, options.overrides(settings, actual), highs)
    policy = policy or default_policy(scenario)
    running: dict[str, Any] = {"engine": engine, "workers": workers, "scheduler": scheduler}
    check_writable(report)
    done: Sizing | RiskSizing
    with redirect_stdout(sys.stderr), progress_bar() as progress:  # a user's policy may print
        if risk is None:
            done = size(scenario, keys, require or [], policy, ranges, **running, progress=progress)
        else:
            from ohmnode.sim.studies.risk.sizer import size_for_risk

            spreads = options.tolerances(tolerance)
            running |= {"nodes": nodes, "resume": not fresh, "progress": progress}
            with resume_hint_on_ctrl_c():
                done = size_for_risk(scenario, keys, require or [], policy, risk, ranges, spreads, **running)
    try:
        write_report(
            report, lambda pages: (pages.size_report if risk is None else pages.risk_size_report)(done)
        )
    finally:  # even with a full disk, the answer is not lost
        if as_json:
            print_json(done.to_json())
        elif isinstance(done, Sizing):
            print_sizing(done)
        else:
            print_risk_sizing(done)
        if isinstance(done, Sizing):
            warn(done.warnings)
        else:
            remark_on(done.there, done.warnings)
    if not done.found:
        if as_json:
            complain(done.verdict)
        raise typer.Exit(1)


def _every_range(last: tuple[str, str] | None) -> list[tuple[str, str]]:
    """typer cannot repeat an option that takes two values: it keeps only the last."""
    triples = zip(sys.argv, sys.argv[1:], sys.argv[2:], strict=False)
    typed = [(low, high) for flag, low, high in triples if flag == "--between"]
    return typed if last in typed else [last] if last else []
