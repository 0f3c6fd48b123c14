import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ohmnode._cli import options
from ohmnode._cli.terminal import complain, console, print_json, progress_bar, warn
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.traces.options import Reading

if TYPE_CHECKING:
    from ohmnode.sim.studies.fitting.result import Fit

Log = Annotated[Path, typer.Argument(metavar="LOG", help="A table of the store's voltage against time.")]
Free = Annotated[
    list[str] | None,
    typer.Option(
        "--free",
        metavar="KEY[=LOW..HIGH]",
        help="A key to fit. May be repeated. With none, it only compares.",
    ),
]
Until = Annotated[
    str | None, typer.Option("--until", metavar="DATE", help="Fit the rows before it, and test on the rest.")
]
Policy = Annotated[
    str | None, typer.Option("--policy", metavar="NAME", help="The policy that the node ran. Default: fixed.")
]
Unit = Annotated[
    str | None,
    typer.Option("--unit", metavar="UNIT", help='Of the values: V, mV, or "2 V" behind a divider.'),
]


def command(
    scenario_name: options.ScenarioName,
    log: Log,
    free: Free = None,
    until: Until = None,
    policy: Policy = None,
    output: options.ScenarioOut = None,
    column: options.Column = None,
    unit: Unit = None,
    timezone: options.Timezone = None,
    dates: options.Dates = None,
    decimal: options.Decimal = None,
    settings: options.Settings = None,
    engine: options.EngineName = None,
    workers: options.Workers = None,
    report: options.ReportPath = None,
    as_json: options.AsJson = False,
) -> None:
    """Hold the model against a node's log of its voltage, and fit keys to it."""
    from ohmnode._cli.studies import check_writable, write_report, write_scenario
    from ohmnode.sim.scenario.loading import load
    from ohmnode.sim.studies.fitting.fitter import fit
    from ohmnode.sim.support.files import note_input

    keys = [key for each in free or () for key in ([each] if "=" in each else each.split(","))]
    if output and not keys:
        raise InputError(f"-o {output}: nothing is fitted. Name a key, as in --free mcu.sleep_power.")
    reading = Reading(
        column=column,
        unit=unit,
        timezone=timezone,
        dates=options.date_order(dates),
        decimal=options.mark(decimal),
    )
    scenario = load(scenario_name, options.overrides(settings))
    note_input(log)
    check_writable(output, report)
    with redirect_stdout(sys.stderr), progress_bar() as progress:  # a user's policy may print
        done = fit(
            scenario, log, keys, until, policy, reading, engine=engine, workers=workers, progress=progress
        )
    try:
        write_scenario(output if done.follows_log else None, done.scenario)
        write_report(report, lambda pages: pages.fit_report(done, _arguments(log, keys, until, reading)))
    finally:  # even with a full disk, the answer is not lost
        if as_json:
            print_json(done.to_json())
        else:
            _print_fit(done)
        warn(done.warnings)
    if output and not done.follows_log:
        complain(f"{output} was not written, as the model does not follow the log.")
        raise typer.Exit(1)


def _arguments(log: Path, keys: list[str], until: str | None, reading: Reading) -> list[str]:
    flags = {"until": until} | {
        name: vars(reading)[name] for name in ("column", "unit", "timezone", "dates", "decimal")
    }
    pairs = [
        *(("--free", key) for key in keys),
        *((f"--{name}", text) for name, text in flags.items() if text),
    ]
    return [log.name, *(word for pair in pairs for word in pair)]


def _print_fit(fit: "Fit") -> None:
    from ohmnode._cli.summary import print_table
    from ohmnode._report.fit_tables import INTERVAL_NOTE, errors_table, keys_table, log_text

    console().print(log_text(fit), soft_wrap=True)
    console().print(fit.verdict, style="bold", soft_wrap=True)
    for table in [keys_table(fit), errors_table(fit)] if fit.keys else [errors_table(fit)]:
        print_table([title.lower() for title in table.head], table.rows, table.text_columns)
    if fit.keys:
        console().print(INTERVAL_NOTE, soft_wrap=True)
