import sys
from contextlib import redirect_stdout
from typing import Annotated

import typer

from ohmnode._cli import options
from ohmnode._cli.sweep import Workers
from ohmnode._cli.terminal import complain, print_json, progress_bar, warn
from ohmnode.sim.support.files import written_whole

Find = Annotated[
    list[str], typer.Option("--find", metavar="KEY", help="The key to size. Give two for their frontier.")
]
Require = Annotated[
    list[str],
    typer.Option(
        "--require",
        metavar='"METRIC>=X"',
        help='Such as "uptime>=99.9 %", "brownouts<=0" or "longest_silence_s<=6 h". May be repeated.',
    ),
]
Policy = Annotated[
    str | None,
    typer.Option(
        "--policy",
        metavar="NAME",
        help="A built-in policy, or FILE.py:FUNCTION. Default: table; fixed where there is nothing to plan.",
    ),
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
    require: Require,
    policy: Policy = None,
    between: Between = None,
    settings: options.Settings = None,
    actual: options.Actual = None,
    engine: options.EngineName = None,
    workers: Workers = None,
    report: options.ReportPath = None,
    as_json: options.AsJson = False,
) -> None:
    """Find the least value of a key that meets the requirements."""
    from ohmnode._cli.studies import check_writable, load_with, print_sizing
    from ohmnode.sim.studies.sizing.sizer import default_policy, size

    keys = [key.strip() for listed in find for key in listed.split(",")]
    ranges = _every_range(between)
    highs = {key: high for key, (_, high) in zip(keys, ranges, strict=False)}
    scenario = load_with(scenario_name, options.overrides(settings, actual), highs)
    policy = policy or default_policy(scenario)
    check_writable(report)
    with redirect_stdout(sys.stderr), progress_bar() as progress:  # a user's policy may print
        sizing = size(
            scenario, keys, require, policy, ranges, engine=engine, workers=workers, progress=progress
        )
    try:
        if report:
            from ohmnode._report.page import size_report

            with written_whole(report) as draft:
                draft.write_text(size_report(sizing), encoding="utf-8")
    finally:  # even with a full disk, the answer is not lost
        if as_json:
            print_json(sizing.to_json())
        else:
            print_sizing(sizing)
        warn(sizing.warnings)
    if not sizing.found:
        if as_json:
            complain(sizing.verdict)
        raise typer.Exit(1)


def _every_range(last: tuple[str, str] | None) -> list[tuple[str, str]]:
    """typer cannot repeat an option that takes two values: it keeps only the last."""
    triples = zip(sys.argv, sys.argv[1:], sys.argv[2:], strict=False)
    typed = [(low, high) for flag, low, high in triples if flag == "--between"]
    return typed if last in typed else [last] if last else []
