"""The decision time of `table` against `greedy`'s, on the emulated Pico.

The times are the board's own, and the emulator's clock counts cycles, so a busy computer does not move them.
"""

from collections.abc import Iterator

from figure import Figure

from ohmnode.hil.build.builder import build, plan_for_board
from ohmnode.hil.check.loop import run_hil
from ohmnode.hil.link.connection import held_at_repl, linked
from ohmnode.hil.link.flash import flash
from ohmnode.hil.standins import emulated_pico, standins_folder
from ohmnode.sim.scenario.loading import load

FRAMES = 144
MAX_TIMES_GREEDY = 10
BOOT_S = 60


def measure() -> Iterator[Figure]:
    with emulated_pico(standins_folder()) as pico:
        yield from (_on_board(pico.port, example) for example in ("solar", "lora"))


def _on_board(port: str, example: str) -> Figure:
    scenario = load(example)
    median_s = {}
    for policy in ("greedy", "table"):
        made = build(scenario, plan_for_board(scenario, policy))
        with held_at_repl(port, BOOT_S) as held:
            flash(made, held)
        with linked(port) as link:
            outcome = run_hil(scenario, policy, link, frames=FRAMES)
        median_s[policy] = outcome.decision_s["median"] or 0.0
    method = f"medians of {FRAMES} frames; `table` takes {1e3 * median_s['table']:.2g} ms"
    title = f"`table` against `greedy` on the emulated Pico, `{example}`"
    return Figure(title, median_s["table"] / median_s["greedy"], "times", method, at_most=MAX_TIMES_GREEDY)
