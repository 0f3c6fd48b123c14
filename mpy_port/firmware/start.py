"""The entry point that main.py calls. To save heap, it loads the agent only while a computer talks to it."""

import sys

from .chip import is_power_up, retained
from .console import Console
from .loader import FOLDER, Firmware, exists, imported, unload

BOOT_DELAY_MS = 5000  # with no sleep, so that Ctrl-C or a computer gets in
SHORT_DELAY_MS = 250  # in its place after a power-up on a low store, which is most likely a brown-out


def main() -> None:
    firmware, console = Firmware(), Console()
    if not exists(FOLDER + "hardware"):
        from .agent import serve

        serve(firmware, console)
        return

    def listen(is_low: bool) -> None:
        if not is_low:
            print("ohmnode: Ctrl-C for the REPL, or the node starts in %d s" % (BOOT_DELAY_MS // 1000))
        if line := console.line_within(SHORT_DELAY_MS if is_low else BOOT_DELAY_MS):
            imported("ohmnode.agent").serve_until_idle(firmware, console, line, BOOT_DELAY_MS)
            unload("agent", "wire")

    # After a power-up the loop reads the store first. After any other reset but deep sleep, no driver runs
    # before the delay, so that one which hangs cannot lock its owner out.
    powered_up = is_power_up()
    if not (powered_up or any(retained())):
        listen(False)
    sys.path.insert(0, FOLDER + "hardware")
    loop = imported("ohmnode.standalone").StandaloneLoop(firmware, imported("ohmnode.config"), console)
    loop.run(listen if powered_up else None)
