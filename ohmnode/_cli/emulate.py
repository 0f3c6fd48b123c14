import sys
from contextlib import ExitStack, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ohmnode._cli import options
from ohmnode._cli.hil import BAD_LINE, INTERRUPTED
from ohmnode._cli.run import FramesOut, TimelineOut
from ohmnode._cli.terminal import complain, console, print_json, progress_bar, warn
from ohmnode.sim.support.files import written_whole

if TYPE_CHECKING:
    from ohmnode.hil.virtual.outcome import Emulation

Main = Annotated[Path | None, typer.Option("--main", metavar="FILE.py", help="A MicroPython program.")]
Policy = Annotated[
    str | None, typer.Option("--policy", metavar="NAME", help="Or the firmware that `flash` would write.")
]
Hardware = Annotated[
    Path | None,
    typer.Option("--hardware", metavar="FILE.py", help="Your drivers for that. Default: the reference node."),
]
Libraries = Annotated[
    list[Path] | None,
    typer.Option("--lib", metavar="DIR", help="Modules for the board's lib. May be repeated."),
]
Devices = Annotated[
    Path | None, typer.Option("--devices", metavar="FILE.py", help="Your own I²C, SPI or UART devices.")
]
Spawn = Annotated[
    str | None, typer.Option("--spawn", metavar="COMMAND", help="Run it on this MicroPython, not on CPython.")
]
ConsoleOut = Annotated[
    Path | None,
    typer.Option("--console-out", metavar="FILE.txt", help="Write what it prints, with the date."),
]


def command(
    scenario_name: options.ScenarioName,
    main: Main = None,
    policy: Policy = None,
    hardware: Hardware = None,
    libraries: Libraries = None,
    devices: Devices = None,
    spawn: Spawn = None,
    settings: options.Settings = None,
    actual: options.Actual = None,
    frames_out: FramesOut = None,
    timeline_out: TimelineOut = None,
    console_out: ConsoleOut = None,
    report: options.ReportPath = None,
    as_json: options.AsJson = False,
) -> None:
    """Run a whole MicroPython program on a virtual board, through the scenario's weather."""
    from ohmnode.hil.virtual.emulation import emulate, set_up
    from ohmnode.sim.results.console_log import console_file
    from ohmnode.sim.results.frame_log import frames_csv
    from ohmnode.sim.results.timeline import timeline_csv
    from ohmnode.sim.scenario.loading import load

    scenario = load(scenario_name, options.overrides(settings, actual))
    with ExitStack() as stack:
        # Outputs are opened first, so that a bad path is refused at once. A user's policy may print.
        page = report and stack.enter_context(written_whole(report))
        sink_for = frames_out and stack.enter_context(frames_csv(frames_out, scenario))
        timeline_for = timeline_out and stack.enter_context(timeline_csv(timeline_out))
        on_line = stack.enter_context(console_file(console_out, scenario)) if console_out else None
        stack.enter_context(redirect_stdout(sys.stderr))
        progress = stack.enter_context(progress_bar())
        given = {"main": main, "policy": policy, "hardware": hardware, "devices": devices, "spawn": spawn}
        setup = set_up(scenario, libraries=libraries or (), progress=progress, **given)  # type: ignore[arg-type]
        done = emulate(
            setup,
            on_frames=sink_for(setup.policy.name) if sink_for else None,
            timeline=timeline_for(setup.policy.name) if timeline_for else None,
            on_line=on_line,
            stops_on_interrupt=True,
            progress=progress,
        )
        if page:
            from ohmnode._report.page import emulate_report

            progress("drawing the report", 0.0)
            pairs = [*given.items(), *(("lib", folder) for folder in libraries or ())]
            arguments = [word for name, value in pairs if value for word in (f"--{name}", str(value))]
            page.write_text(emulate_report(done, arguments), encoding="utf-8")

    if as_json:
        print_json(done.to_json())
    else:
        _print_emulation(done)
    warn(done.warnings)
    if done.error:
        if as_json or not sys.stdout.isatty():  # else it leads the verdict, just above
            complain(done.error)
        raise typer.Exit(INTERRUPTED if done.was_interrupted else BAD_LINE)


def _print_emulation(done: "Emulation") -> None:
    from ohmnode._cli.summary import print_results, print_table
    from ohmnode._report.firmware import board_facts, costs_table, tracebacks

    out, result, table = console(), done.result, costs_table(done)
    print_results(result.scenario, {result.policy: result}, done.verdict)
    if table.rows:
        out.print("\nWhat the loads took:", end="")
        print_table([title.lower() for title in table.head], table.rows)
    facts = (f"{name.lower():<8}{text}" for name, text in board_facts(done).items())
    out.print("", *facts, *done.notes, sep="\n", soft_wrap=True)
    if text := tracebacks(done):
        out.print("", text, sep="\n", soft_wrap=True)
