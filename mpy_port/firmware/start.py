"""The entry point that main.py calls. To save heap, it loads the agent or the standalone loop, never both."""

import sys

from .chip import retained
from .console import Console
from .loader import FOLDER, Firmware, exists, imported, unload

BOOT_DELAY_MS = 5000  # after power-up or a reset: no watchdog yet and no sleep, so that Ctrl-C gets in


def main() -> None:
    firmware, console = Firmware(), Console()
    if not exists(FOLDER + "hardware"):
        from .agent import serve

        serve(firmware, console)
        return

    if not any(retained()):  # no boot delay after a deep sleep
        print("ohmnode: Ctrl-C for the REPL, or the node starts in %d s" % (BOOT_DELAY_MS // 1000))
        if line := console.line_within(BOOT_DELAY_MS):
            imported("ohmnode.agent").serve_until_idle(firmware, console, line, BOOT_DELAY_MS)
            unload("agent", "wire")
    sys.path.insert(0, FOLDER + "hardware")
    imported("ohmnode.standalone").StandaloneLoop(firmware, imported("ohmnode.config"), console).run()
