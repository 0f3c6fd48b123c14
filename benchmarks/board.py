"""Each policy on the emulated Pico: its decision time, its bytes and its heap.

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
POLICIES = {
    "solar": ("greedy", "direct", "cpsr", "ctsr", "statistical", "table"),
    "lora": ("greedy", "fixed", "threshold", "ladder", "statistical", "kansal", "eno-max", "table"),
}
MAX_TIMES_GREEDY = 10
BOOT_S = 60


def measure() -> Iterator[Figure]:
    with emulated_pico(standins_folder()) as pico:
        for example, policies in POLICIES.items():
            yield from _on_board(pico.port, example, policies)


def _on_board(port: str, example: str, policies: tuple[str, ...]) -> Iterator[Figure]:
    scenario = load(example)
    median_s = {}
    for policy in policies:
        made = build(scenario, plan_for_board(scenario, policy))
        with held_at_repl(port, BOOT_S) as held:
            flash(made, held)
        with linked(port) as link:
            outcome = run_hil(scenario, policy, link, frames=FRAMES)
        median_s[policy], longest_s = outcome.decision_s["median"] or 0.0, outcome.decision_s["max"] or 0.0
        method = (
            f"median of {FRAMES} frames, the longest {1e3 * longest_s:.3g} ms; {made.total_bytes:,} bytes of "
            f"files; {outcome.board['heap_used_bytes']:,} bytes of heap, with MicroPython's own"
        )
        yield Figure(f"`{policy}` on the emulated Pico, `{example}`", 1e3 * median_s[policy], "ms", method)
    yield Figure(
        f"`table` against `greedy` on the emulated Pico, `{example}`",
        median_s["table"] / median_s["greedy"],
        "times",
        "the two medians above",
        at_most=MAX_TIMES_GREEDY,
    )
