import sys
from contextlib import nullcontext, redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from ohmnode._cli import options
from ohmnode._cli.terminal import print_json, progress_bar, warn
from ohmnode.sim.support.files import written_whole

FramesOut = Annotated[
    Path | None, typer.Option("--frames-out", metavar="FILE.csv", help="Write each frame of the first run.")
]
TimelineOut = Annotated[
    Path | None, typer.Option("--timeline-out", metavar="FILE.csv", help="Write each event of the first run.")
]


def command(
    scenario_name: options.ScenarioName,
    policies: options.Policies = None,
    settings: options.Settings = None,
    actual: options.Actual = None,
    engine: options.EngineName = None,
    frames_out: FramesOut = None,
    timeline_out: TimelineOut = None,
    report: options.ReportPath = None,
    as_json: options.AsJson = False,
) -> None:
    """Simulate a scenario and compare policies."""
    from ohmnode._cli.summary import print_results
    from ohmnode.sim.planning.catalogue import why_no_offline
    from ohmnode.sim.results.frame_log import frames_csv
    from ohmnode.sim.results.timeline import write_timelines
    from ohmnode.sim.results.verdict import as_run, share_of_offline, verdict
    from ohmnode.sim.scenario.loading import load
    from ohmnode.sim.studies.compare import named_policies, run_policies

    scenario = load(scenario_name, options.overrides(settings, actual))
    named = named_policies(scenario, options.policy_names(policies))
    # Outputs are opened first, so that a bad path is refused at once. A user's policy may print.
    with written_whole(report) if report else nullcontext() as page, progress_bar() as progress:
        with written_whole(timeline_out) if timeline_out else nullcontext() as events:
            with (
                frames_csv(frames_out, scenario) if frames_out else nullcontext() as sink_for,
                redirect_stdout(sys.stderr),
            ):
                results = run_policies(scenario, named, engine=engine, sink_for=sink_for, progress=progress)
            if events:
                write_timelines(events, {name: result.timeline for name, result in results.items()})
        if page:
            from ohmnode._report.page import run_report

            progress("drawing the report", 0.0)
            page.write_text(run_report(scenario, results), encoding="utf-8")

    warnings = [*scenario.warnings, *(warning for result in results.values() for warning in result.warnings)]
    if not options.policy_names(policies) and (left_out := why_no_offline(scenario)):
        warnings.append(left_out)
    if as_json:
        answers = {name: result.to_json() for name, result in results.items()}
        if "offline" in results:
            for name, result in results.items():
                answers[name]["share_of_offline"] = share_of_offline(result, results)
        about = {
            "frames": as_run(results).frames,
            "runs": scenario.runs,
            "verdict": verdict(scenario, results),
        }
        print_json({**about, "policies": answers, "warnings": list(dict.fromkeys(warnings))})
    else:
        print_results(scenario, results)
    warn(warnings)
