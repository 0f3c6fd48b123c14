from typing import Annotated

import typer

from ohmnode._cli import options
from ohmnode._cli.build import Hardware, built, described
from ohmnode._cli.terminal import console, print_json, progress_bar, warn

Port = Annotated[
    str | None,
    typer.Option(
        "--port", metavar="PORT", help="A device or a pyserial URL. Default: the only board on USB."
    ),
]
Wait = Annotated[
    int,
    typer.Option("--wait", metavar="SECONDS", min=0, help="Wait for a sleeping board while you reset it."),
]


def command(
    scenario_name: options.ScenarioName,
    policy: options.OnePolicy,
    port: Port = None,
    hardware: Hardware = None,
    settings: options.Settings = None,
    wait_s: Wait = 0,
    as_json: options.AsJson = False,
) -> None:
    """Build the firmware, copy it to a board, verify it and start it."""
    from ohmnode.hil.link.connection import held_at_repl
    from ohmnode.hil.link.port import only_board

    port = port or only_board(wait_s=wait_s)
    with held_at_repl(port, wait_s) as held, progress_bar() as progress:
        from ohmnode.hil.link.flash import flash  # only now, so that a wrong port is told at once

        made = built(scenario_name, settings, policy, hardware, progress)
        notes, faults = flash(made, held, progress)
    if as_json:
        print_json({"port": port, **made.manifest(), "notes": notes, "faults": faults})
    else:
        doing = "It waits for `ohmnode hil`; add --hardware to run standalone."
        if made.standalone:
            doing = "It has started, but with faults." if faults else "It is running standalone."
        for line in (*made.notes, f"Flashed and verified {described(made)} on {port}.", doing, *notes):
            console().print(line, soft_wrap=True)
    warn(f"On the board, {fault}" for fault in faults)
