import sys
from contextlib import redirect_stdout
from typing import TYPE_CHECKING, Annotated

import typer

from ohmnode._cli import options
from ohmnode._cli.terminal import console, print_json, progress_bar, warn
from ohmnode.sim.support.errors import InputError

if TYPE_CHECKING:
    from ohmnode.sim.studies.tuning.tuning import Tuning

Free = Annotated[
    list[str] | None,
    typer.Option(
        "--free",
        metavar="KEY=LOW..HIGH",
        help='A `policy` key to fit, such as policy.low="5..50 %". May be repeated.',
    ),
]


def command(
    scenario_name: options.ScenarioName,
    policy: options.OnePolicy,
    free: Free = None,
    output: options.ScenarioOut = None,
    settings: options.Settings = None,
    actual: options.Actual = None,
    engine: options.EngineName = None,
    workers: options.Workers = None,
    as_json: options.AsJson = False,
) -> None:
    """Fit a policy's settings on stressed copies of the training weather, and score them on the rest."""
    from ohmnode._cli.studies import check_writable, write_scenario
    from ohmnode.sim.scenario.loading import load
    from ohmnode.sim.studies.tuning.tuner import tune

    scenario, ranges = load(scenario_name, options.overrides(settings, actual)), _ranges(free or [])
    check_writable(output)
    with redirect_stdout(sys.stderr), progress_bar() as progress:  # a user's policy may print
        tuning = tune(scenario, policy, ranges, engine=engine, workers=workers, progress=progress)
    try:
        write_scenario(output, tuning.result.scenario)
    finally:  # even with a full disk, the answer is not lost
        if as_json:
            print_json(tuning.to_json())
        else:
            _print_tuning(tuning)
        warn(tuning.warnings)


def _ranges(free: list[str]) -> dict[str, str]:
    ranges: dict[str, str] = {}
    for each in free:
        key, _, ends = (part.strip() for part in each.partition("="))
        if key in ranges:
            raise InputError(f"--free {each}: {key} is given twice. Give it one range.")
        ranges[key] = ends
    return ranges


def _print_tuning(tuning: "Tuning") -> None:
    from ohmnode._cli.summary import print_results, print_table

    out, rungs = console(), tuning.rungs
    out.print(tuning.verdict, style="bold", soft_wrap=True)
    out.print("", *(f"{key} = {text}" for key, text in tuning.tuned.items()), sep="\n", soft_wrap=True)
    if rungs:
        has_volts = rungs[0].millivolts is not None
        rows = [
            [f"{rung.share:.0%}", *[f"{rung.millivolts}"] * has_volts, f"{rung.minutes:.6g}"]
            for rung in rungs
        ]
        print_table(["at or above", *["mV at rest"] * has_volts, "minutes between reports"], rows)
        volts = "" if has_volts else " To have the rungs in millivolts, give the cell's curve in battery.ocv."
        out.print(f"Under the last rung it is silent.{volts}", soft_wrap=True)
    out.print()
    print_results(tuning.result.scenario, {tuning.result.policy: tuning.result})
