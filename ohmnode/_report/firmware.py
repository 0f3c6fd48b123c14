"""An emulation's own figures, as the terminal and the report show them."""

from typing import TYPE_CHECKING

from ohmnode._report.wording import Table
from ohmnode.sim.results.metrics import span_text
from ohmnode.sim.support.formatting import human

if TYPE_CHECKING:
    from ohmnode.hil.virtual.outcome import Emulation

MOST_COSTS = 12
RESETS = {"deep_sleep": "from deep sleep", "watchdog": "by the watchdog", "brownout": "by brown-out"}


def costs_table(done: "Emulation") -> Table:
    rows = [
        [
            cost["what"].removeprefix("the "),
            human(cost["energy_j"], "J"),
            f"{cost['share']:.1%}",
            span_text(cost["seconds"]),
        ]
        for cost in done.costs[:MOST_COSTS]
    ]
    return Table(["Use", "Energy", "Share", "Time"], rows)


def board_facts(done: "Emulation") -> dict[str, str]:
    resets = [
        f"{count:,} {RESETS.get(name, 'by the program')}" for name, count in done.resets.items() if count
    ]
    return {
        "Board": f"a virtual {done.chip}, on {done.runtime}",
        "Resets": ", ".join(resets) or "none",
        "Awake": f"{100 * done.awake_share:.3g}% of the time that it is up",
    }


def tracebacks(done: "Emulation") -> str:
    """Of the first few exceptions that ended the program or a handler."""
    texts = [each["traceback"] for each in done.exceptions if each["where"] in ("program", "handler")]
    text = "\n\n".join(texts[:3]) if not done.error else ""
    return "".join(letter if letter.isprintable() or letter == "\n" else "?" for letter in text)
