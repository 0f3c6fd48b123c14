"""What main.py calls. The agent and the stand-alone loop take turns in the heap."""

import sys

from .chip import retained
from .console import Console
from .loader import FOLDER, Firmware, exists, forget, imported

OWNERS_TURN_MS = 5000  # after power-up or a reset: no watchdog yet and no sleep, so that Ctrl-C gets in


def main() -> None:
    firmware, console = Firmware(), Console()
    if not exists(FOLDER + "hardware"):
        from .agent import serve

        serve(firmware, console)
        return

    if not any(retained()):  # as it is after a deep sleep
        print("ohmnode: Ctrl-C for the REPL, or the node starts in %d s" % (OWNERS_TURN_MS // 1000))
        if line := console.line_within(OWNERS_TURN_MS):
            imported("ohmnode.agent").serve_a_caller(firmware, console, line, OWNERS_TURN_MS)
            forget("agent", "wire")
    sys.path.insert(0, FOLDER + "hardware")
    imported("ohmnode.standalone").LoneNode(firmware, imported("ohmnode.config"), console).run()
