import sys
from contextlib import redirect_stdout
from typing import TYPE_CHECKING

from ohmnode._cli import options
from ohmnode._cli.terminal import complain, console, print_json, progress_bar, resume_hint_on_ctrl_c, warn

if TYPE_CHECKING:
    from ohmnode.sim.studies.risk.result import Risk
    from ohmnode.sim.studies.risk.sizing import RiskSizing


def command(
    scenario_name: options.ScenarioName,
    policy: options.StudiedPolicy = None,
    require: options.Require = None,
    tolerance: options.Tolerance = None,
    nodes: options.Nodes = None,
    settings: options.Settings = None,
    actual: options.Actual = None,
    engine: options.EngineName = None,
    report: options.ReportPath = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    fresh: options.Fresh = False,
    as_json: options.AsJson = False,
) -> None:
    """Give the odds over every whole year of the weather, for nodes within their tolerances."""
    from ohmnode._cli.studies import check_writable, write_report
    from ohmnode.sim.scenario.loading import load
    from ohmnode.sim.studies.risk.study import risk
    from ohmnode.sim.studies.sizing.sizer import default_policy

    scenario = load(scenario_name, options.overrides(settings, actual))
    check_writable(report)
    with resume_hint_on_ctrl_c(), redirect_stdout(sys.stderr), progress_bar() as progress:
        done = risk(
            scenario,
            policy or default_policy(scenario),
            require or (),
            options.tolerances(tolerance),
            nodes=nodes,
            engine=engine,
            workers=workers,
            scheduler=scheduler,
            resume=not fresh,
            progress=progress,
        )
    try:
        write_report(report, lambda pages: pages.risk_report(done))
    finally:  # even with a full disk, the answer is not lost
        if as_json:
            print_json(done.to_json())
        else:
            console().print(done.verdict, style="bold", soft_wrap=True)
            print_years(done)
        remark_on(done, done.warnings)


def print_risk_sizing(sizing: "RiskSizing") -> None:
    console().print(sizing.verdict, style="bold", soft_wrap=True)
    print_years(sizing.there, sizing)


def print_years(risk: "Risk", sizing: "RiskSizing | None" = None) -> None:
    from ohmnode._cli.summary import print_table
    from ohmnode._report.risk_tables import ranking_table, years_caption, years_table

    years = years_table(risk, sizing)
    if caption := years_caption(risk, sizing):
        console().print(f"\n{caption}", end="", soft_wrap=True)
    for table in [years, ranking_table(risk)] if risk.effects else [years]:
        print_table([title.lower() for title in table.head], table.rows, table.text_columns)


def remark_on(risk: "Risk", warnings: tuple[str, ...]) -> None:
    if risk.resumed:
        complain(f"{risk.resumed:,} runs of a year were finished before; --fresh runs them again.")
    warn(warnings)
