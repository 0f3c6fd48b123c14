import sys
from contextlib import ExitStack, redirect_stdout
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from ohmnode._cli import options
from ohmnode._cli.flash import Port
from ohmnode._cli.run import FramesOut
from ohmnode._cli.terminal import complain, console, print_json, progress_bar, warn
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.files import written_whole

if TYPE_CHECKING:
    from ohmnode.hil.check.loop import Outcome

MISMATCH, BAD_LINE, INTERRUPTED = 1, 2, 130
Spawn = Annotated[
    str | None,
    typer.Option("--spawn", metavar="COMMAND", help="Start a local MicroPython instead of a board."),
]
Frames = Annotated[
    int | None,
    typer.Option("--frames", metavar="N", min=1, help="Stop after N frames. The plan is the same."),
]


def command(
    scenario_name: options.ScenarioName,
    policy: options.OnePolicy,
    port: Port = None,
    spawn: Spawn = None,
    settings: options.Settings = None,
    actual: options.Actual = None,
    frames: Frames = None,
    frames_out: FramesOut = None,
    report: options.ReportPath = None,
    as_json: options.AsJson = False,
) -> None:
    """Simulate with a board deciding each frame, and check it against the desktop."""
    from ohmnode.hil.link.connection import linked
    from ohmnode.hil.link.port import only_board

    if port is not None and spawn is not None:
        raise InputError("Give --port or --spawn, not both.")
    with ExitStack() as stack:
        board = spawn if spawn is not None else stack.enter_context(linked(port or only_board()))
        # Only now, so that a wrong port is told at once.
        from ohmnode.hil.check.loop import STOPPED, run_hil
        from ohmnode.sim.results.frame_log import frames_csv
        from ohmnode.sim.scenario.loading import load

        scenario = load(scenario_name, options.overrides(settings, actual))
        stack.enter_context(redirect_stdout(sys.stderr))  # a user's policy may print
        page = report and stack.enter_context(written_whole(report))
        sink = stack.enter_context(frames_csv(frames_out, scenario))(policy) if frames_out else None
        progress = stack.enter_context(progress_bar())
        outcome = run_hil(scenario, policy, board, frames=frames, on_frames=sink, progress=progress)
        # A result's warnings are about a whole run.
        shown = replace(outcome.result, warnings=()) if frames else outcome.result
        if page:
            from ohmnode._report.page import hil_report

            progress("drawing the report", 0.0)
            page.write_text(hil_report(outcome.to_json(), shown, outcome.first_mismatch), "utf-8")

    if as_json:
        print_json(outcome.to_json())
    else:
        _print_outcome(outcome)
    warn(outcome.warnings)
    if outcome.mismatches:
        complain(f"The first mismatch: {outcome.first_mismatch}")
    if outcome.error:
        kept = f"are kept in {frames_out}" if frames_out else "are in the figures above"
        complain(f"{outcome.error} The {outcome.frames:,} frames so far {kept}.")
        raise typer.Exit(INTERRUPTED if outcome.error == STOPPED else BAD_LINE)
    warn([*scenario.warnings, *shown.warnings])
    if outcome.mismatches:
        raise typer.Exit(MISMATCH)


def _print_outcome(outcome: "Outcome") -> None:
    from ohmnode._cli.summary import print_results
    from ohmnode.sim.support.formatting import human

    result, board = outcome.result, outcome.board
    print_results(result.scenario, {result.policy: result})
    lines = {
        "board": f"{board['runtime']} on {board['platform']}, {board['float_bits']}-bit floats",
        "build": f"{board['build']} of `{board['policy']}`",
        "line": f"retries {outcome.retries:,}, resets {outcome.resets:,}",
    }
    median_s, longest_s = outcome.decision_s["median"], outcome.decision_s["max"]
    if median_s is not None and longest_s is not None:
        lines["decision"] = f"median {human(median_s, 's')}, longest {human(longest_s, 's')}"
    if board["heap_free_bytes"] is not None:
        lines["heap"] = (
            f"{board['heap_free_bytes']:,} bytes free, {board['heap_used_bytes']:,} used "
            f"({board['heap_used_at_start_bytes']:,} at the start)"
        )
    if outcome.desktop_score:
        lines["score"] = f"{result.score / outcome.desktop_score:.3%} of the desktop's"
    verdict = "FAILED" if outcome.mismatches else "CUT SHORT" if outcome.error else "PASSED"
    mismatches = f"{outcome.mismatches:,} mismatch{'es' * (outcome.mismatches != 1)}"
    out = console()
    out.print("", *(f"{name:<10}{text}" for name, text in lines.items()), sep="\n", soft_wrap=True)
    out.print(f"{verdict}: {mismatches} in {outcome.frames:,} frames", style="bold")
